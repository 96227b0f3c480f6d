"""A grid that has given dates among its points, and that can be halved like an even one.

The time span is cut into `cells` cells. Each stretch between two dates gets a whole number of them,
at least one, and shares its length evenly among those. A step of nominal size Δ then takes the same
share of its cell as it would of an even one. So halving Δ halves every step, even within a stretch
far shorter than Δ, and a coarse grid is always part of a finer one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...maths.evaluate import Array
from ...model.dates import SAME_DATE

_CELLS_PER_STRETCH = 4
"""On average, at the least. Each stretch takes one cell, and the other three quarters or more are
shared by length. So no cell is more than 4/3 of an even one."""


def fewest_cells(dates: Sequence[float]) -> int:
    """The least power of two that serves."""
    return int(2 ** math.ceil(math.log2(_CELLS_PER_STRETCH * (len(dates) + 1))))


@dataclass(frozen=True)
class Calendar:
    dates: tuple[float, ...]
    span: float
    cells: int
    """More than there are dates."""

    @cached_property
    def _ends(self) -> Array:
        """Of the stretches."""
        return np.array([0.0, *self.dates, self.span])

    @cached_property
    def cell_counts(self) -> list[int]:
        """For each stretch. If the dates all lie on the even grid, that is kept."""
        shares = self._ends / self.span
        even = shares * self.cells
        if (abs(even - even.round()) <= SAME_DATE * self.cells).all():
            return list(np.diff(even.round()).astype(int).tolist())
        spare = self.cells - len(self.dates) - 1
        return list((1 + np.diff((shares * spare).round())).astype(int).tolist())

    @cached_property
    def stretch_factors(self) -> Array:
        """For each stretch, the length of its cells over that of an even one."""
        return np.asarray(np.diff(self._ends) / self.cell_counts * (self.cells / self.span))

    def cell_table(self) -> tuple[Array, Array]:
        """Where each cell starts, and its length over that of an even one.

        The stretches stop just short of the dates, on both sides. So a coefficient is never taken
        on a discontinuity, where it may have the value of the wrong side.
        """
        margin = SAME_DATE * self.span
        firsts, lasts = self._ends[:-1].copy(), self._ends[1:].copy()
        firsts[1:] += margin
        lasts[:-1] -= margin
        stretches = zip(firsts, lasts, self.cell_counts, strict=True)
        starts = [np.linspace(*stretch, endpoint=False) for stretch in stretches]
        factors = (lasts - firsts) / self.cell_counts * (self.cells / self.span)
        return np.concatenate(starts), np.repeat(factors, self.cell_counts)
