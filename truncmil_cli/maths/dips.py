"""Zeros of a function of one variable that a grid steps over, with or without a change of sign.

A dip is a point of the grid where the function's size is less than at its neighbours. Each dip is
sampled ever more closely, and counts as a zero if the size there all but vanishes.
"""

from collections.abc import Callable

import numpy as np

from .evaluate import Array

_MOST_DIPS = 64
_CLEARLY = 1.001  # a neighbour must be this much larger, so that noise on a plateau is no dip
_SHARES = np.linspace(0, 1, 33)
_ROUNDS = 12  # each narrows the bracket 16 times, which leaves 2^-48 of it
_VANISHED = 1e-6  # of the size at the larger neighbour


@np.errstate(all="ignore")
def hidden_zero(function: Callable[[Array], Array], grid: Array) -> float | None:
    """A point where the size falls far below that at the neighbouring points of the grid."""
    sizes = abs(function(grid))
    here = sizes[1:-1]
    smaller, larger = np.minimum(sizes[:-2], sizes[2:]), np.maximum(sizes[:-2], sizes[2:])
    dips = np.flatnonzero((here <= smaller) & (_CLEARLY * here < larger) & (smaller > 0))
    dips = dips[:_MOST_DIPS]
    if not dips.size:
        return None
    if not here[dips].all():
        return float(grid[1:-1][dips][here[dips].argmin()])
    low, high, columns = grid[:-2][dips], grid[2:][dips], np.arange(len(dips))
    for _ in range(_ROUNDS):
        points = low + _SHARES[:, None] * (high - low)
        values = np.nan_to_num(abs(function(points)))
        best = values.argmin(0).clip(1, len(_SHARES) - 2)
        low, high = points[best - 1, columns], points[best + 1, columns]
    found = low[values.min(0) < _VANISHED * larger[dips]]
    return float(found[0]) if found.size else None
