"""Source that solves a sparse linear system by Gaussian elimination, with no loop and no branch.

Which entries are zero is known when the kernel is written, so only the operations on the others
are written out. Each path has its own matrix and may need its own order of rows. So a swap of two
rows is a masked choice of each of their entries, which every path carries out.
"""

from collections.abc import Sequence
from typing import TypeAlias

from ...engine.machine.banded import SMALL_PIVOT
from .printer import Printer

SparseRow: TypeAlias = dict[int, str]
"""The kernel's variable for each column whose entry may not be zero."""

_MOST_SWAPS = 3000
"""Entries that pivoting may exchange. Each is two more lines to compile, and a dense matrix has
about d³/3, so past this the rows keep their order."""

_ZERO = "spread(0.0)"


def write_elimination(
    printer: Printer, matrix: Sequence[SparseRow], right_side: Sequence[str], depth: int
) -> list[str]:
    """Add the solve of matrix·x = right_side to the loop at `depth`, and return x's variables."""
    system = _System(printer, matrix, right_side, depth)
    pivoting = _swapped_entries(matrix) <= _MOST_SWAPS
    for k in range(len(matrix)):
        if pivoting:
            system.choose_pivot(k)
        system.clear_column(k)
    return system.substitute_back()


class _System:
    """The variables that hold the matrix and the right side, as the elimination proceeds."""

    def __init__(
        self, printer: Printer, matrix: Sequence[SparseRow], right_side: Sequence[str], depth: int
    ) -> None:
        self.printer, self.depth = printer, depth
        self.rows = [dict(row) for row in matrix]
        self.right = list(right_side)
        self.inverse_pivots: list[str] = []

    def choose_pivot(self, k: int) -> None:
        """Swap row k with each later row in turn, on the paths where its pivot is too small."""
        pivot_row = self.rows[k]
        for i in self._rows_below(k):
            row = self.rows[i]
            too_small = self._compute(
                f"absolute({pivot_row.get(k, _ZERO)}) < {SMALL_PIVOT} * absolute({row[k]})"
            )
            for j in sorted({*pivot_row, *row}):
                pivot_row[j], row[j] = self._swapped(
                    too_small, pivot_row.get(j, _ZERO), row.get(j, _ZERO)
                )
            self.right[k], self.right[i] = self._swapped(too_small, self.right[k], self.right[i])

    def clear_column(self, k: int) -> None:
        """Subtract multiples of row k from the later rows, so that no row keeps a column k."""
        pivot_row, right = self.rows[k], self.right
        inverse = self._compute(f"1.0 / {pivot_row.pop(k, _ZERO)}")
        self.inverse_pivots.append(inverse)
        for i in self._rows_below(k):
            row = self.rows[i]
            factor = self._compute(f"{row.pop(k)} * {inverse}")
            for j, entry in pivot_row.items():
                row[j] = self._compute(f"{row.get(j, 0.0)} - {factor} * {entry}")
            right[i] = self._compute(f"{right[i]} - {factor} * {right[k]}")

    def substitute_back(self) -> list[str]:
        """Solve the triangular system that is left, from its last row up."""
        x = list(self.right)
        for k in reversed(range(len(self.rows))):
            for j, entry in self.rows[k].items():
                x[k] = self._compute(f"{x[k]} - {entry} * {x[j]}")
            x[k] = self._compute(f"{x[k]} * {self.inverse_pivots[k]}")
        return x

    def _rows_below(self, k: int) -> list[int]:
        """The rows after k that have an entry in column k."""
        return [i for i in range(k + 1, len(self.rows)) if k in self.rows[i]]

    def _compute(self, source: str) -> str:
        """A new variable for source of about two operations, which count towards the limit."""
        self.printer.spend(2)
        return self.printer.assign(source, self.depth)

    def _swapped(self, mask: str, one: str, other: str) -> tuple[str, str]:
        """Variables for (other, one) where the mask is true, and for (one, other) elsewhere."""
        return (
            self.printer.assign(f"where({mask}, {other}, {one})", self.depth),
            self.printer.assign(f"where({mask}, {one}, {other})", self.depth),
        )


def _swapped_entries(matrix: Sequence[SparseRow]) -> int:
    """How many entries pivoting would exchange. Two rows that may swap get the columns of both."""
    patterns, count = [set(row) for row in matrix], 0
    for k, pivot_row in enumerate(patterns):
        for row in patterns[k + 1 :]:
            if k in row:
                pivot_row |= {j for j in row if j >= k}
                row |= pivot_row
                count += sum(j >= k for j in pivot_row)
    return count
