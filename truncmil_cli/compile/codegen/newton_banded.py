"""Newton's method, as `newton` describes it, written as loops over indexed families.

The source that is written here only evaluates the residual and the Jacobian, into scratch rows.
The linear solve, the test of convergence and the damping are the same for every equation, and are
`engine.machine.banded.newton_update`. Each path's `least` is its least residual so far, or SOLVED.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ...engine.machine.banded import SOLVED
from ...maths.algebra import Expr
from ...maths.families import INDEX, element, offsets
from .printer import Printer
from .solve import ITERATIONS, LARGEST_START, Solve


@dataclass(frozen=True)
class _Work:
    """Where the parts of the kernel's `work` rows start, as `newton_update` expects them."""

    dimension: int
    half_width: int

    trial = 0

    @property
    def best(self) -> int:
        return self.dimension

    @property
    def residual(self) -> int:
        return 2 * self.dimension

    @property
    def band(self) -> int:
        return 3 * self.dimension

    @property
    def end(self) -> int:
        return self.band + self.width * self.dimension

    @property
    def width(self) -> int:
        return 3 * self.half_width + 1

    def cell(self, row: str, column: str) -> str:
        """Source for the place of J[row, column]: band + width·row + half_width + column - row."""
        return f"{self.band + self.half_width} + {self.width - 1} * {row} + {column}"

    def diagonal(self, row: str) -> str:
        """Source for the place of J[row, row]."""
        return f"{self.band + self.half_width} + {self.width} * {row}"


def write_banded(printer: Printer, solve: Solve, wanted: str, depth: int, scratch: int) -> int:
    """Add the iteration to the loop at `depth`, for the paths on which `wanted` is true.

    Returns how many rows it takes, from the row `scratch` on. The solution stays in those rows.
    """
    lines, work = printer.scopes[depth], _Work(sum(solve.axis), solve.band.half_width)
    lines.append(f"work = scratch + {scratch}")
    _write_start(printer, solve, work, wanted, depth)
    with printer.loop(f"for _ in range({ITERATIONS}):", depth) as iteration:
        _declare_point(printer, solve, solve.root.trial, depth + 1)
        iteration += [
            f"for n in range({work.band}, {work.end}):",
            "    store(work, n, lane, spread(0.0))",
        ]
        for entry in range(len(solve.axis)):
            _write_equations(printer, solve, work, entry, depth + 1)
        places = f"constants + {printer.tables[solve.band.places]}"
        sizes = f"{work.dimension}, {work.half_width}"
        iteration += [
            f"least = newton_update(work, {places}, {sizes}, lane, least)",
            "if not anywhere(least >= 0.0):",
            "    break",
        ]
    lines += [
        "unsolved = least >= 0.0",
        f"for n in range({work.dimension}):",
        "    store(work, n, lane, where(unsolved, nan, load(work, n, lane)))",
    ]
    _declare_point(printer, solve, solve.root.solution, depth)
    return work.end


def _write_start(printer: Printer, solve: Solve, work: _Work, wanted: str, depth: int) -> None:
    """Set the trial and the best point to the first guess, and mark the paths to leave out."""
    lines = printer.scopes[depth]
    lines.append("magnitude = spread(0.0)")
    for start, first, size in zip(solve.root.start, offsets(solve.axis), solve.axis, strict=True):
        with printer.over(INDEX, 0, size, depth) as body:
            guess = printer.assign(printer(start, depth + 1), depth + 1)
            body += [
                f"store(work, {work.trial + first} + n_i, lane, {guess})",
                f"store(work, {work.best + first} + n_i, lane, {guess})",
                f"magnitude = magnitude + absolute({guess})",
            ]
    needed = f"{wanted} & (magnitude < {LARGEST_START})"
    lines.append(f"least = where({needed}, spread(inf), spread({SOLVED}))")


def _declare_point(printer: Printer, solve: Solve, point: Sequence[Expr], depth: int) -> None:
    """Make the point's symbols stand for the trial rows: a view for a family, or else a value."""
    for entry, first in zip(point, offsets(solve.axis), strict=True):
        if entry.args:
            printer.declare(entry.args[0], depth, f"work + {first}")
        else:
            printer.declare(entry, depth, f"load(work, {first}, lane)")


def _write_equations(printer: Printer, solve: Solve, work: _Work, entry: int, depth: int) -> None:
    """Write a loop over one family's members, which stores each one's residual and row of J."""
    root, places, inner = solve.root, solve.band.places, depth + 1
    component = list(offsets(solve.axis))[entry] + INDEX
    residual = f"{work.residual} + place"
    with printer.over(INDEX, 0, solve.axis[entry], depth) as body:
        body.append(f"place = {printer.integer(element(places, component))}")
        body.append(f"store(work, {residual}, lane, {printer(root.residual[entry], inner)})")
        for column, slope in root.jacobian[entry].items():
            value = printer(slope, inner)
            body.append(f"cell = {work.cell('place', printer.integer(element(places, column)))}")
            # Added rather than set, since two columns can meet, as i - 1 and i do at a clamped end.
            body.append(f"store(work, cell, lane, load(work, cell, lane) + ({value}))")
        if entry not in solve.bounded_entries:
            return
        for inside in solve.inside(entry, printer(root.trial[entry], inner)):
            kept = f"where({inside}, load(work, {residual}, lane), inf)"
            body.append(f"store(work, {residual}, lane, {kept})")
        # Where a diagonal entry is turned, an infinite `least` has the move taken untested.
        body += [
            f"diagonal = load(work, {work.diagonal('place')}, lane)",
            "least = where((diagonal < 0.0) & (least >= 0.0), inf, least)",
            f"store(work, {work.diagonal('place')}, lane, absolute(diagonal))",
        ]
