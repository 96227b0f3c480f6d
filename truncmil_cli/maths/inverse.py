"""Increasing functions of the radius u, such as μ: checking and inverting them numerically.

The truncation's barrier is μ⁻¹(h(Δ)), and a user may type any μ. So it is checked on a grid, and
inverted by a search that needs nothing but its values.
"""

import math

import numpy as np

from .evaluate import Array, evaluate
from .trees import RADIUS, Expr

_PER_OCTAVE = 16
_GRID = np.unique(  # every scale, and more closely up to 64, where a wave would show
    np.concatenate([[0.0], 2.0 ** np.arange(-60, 60, 1 / _PER_OCTAVE), np.arange(1, 4096) / 64])
)
_HUGE = 1e300  # stands for infinity, a little short of overflow
_ROUNDING = 1e-12  # a smaller relative fall is not counted
_SECTIONS = 256  # of the bracket in each round, since one evaluation of many points costs little


def at_radius(function: Expr, radii: Array | float) -> Array:
    """The values of an expression in RADIUS."""
    return np.asarray(evaluate([function], {RADIUS: radii})[0])


def first_descent(function: Expr) -> str | None:
    """Evidence, as a clause for a message, that the function does not increase on [0, ∞)."""
    values = at_radius(function, _GRID)
    overflows = 1 + np.flatnonzero(values[1:] > _HUGE)
    if overflows.size:
        values = values[: overflows[0] + 1]
    if (undefined := np.flatnonzero(np.isnan(values))).size:
        return f"it is not defined at u = {_GRID[undefined[0]]:.3g}"
    with np.errstate(invalid="ignore", over="ignore"):
        # The absolute part forgives cancellation near 0, as in exp(u) - 1 - u.
        slack = _ROUNDING * (abs(values[1:]) + abs(float(at_radius(function, 1.0))))
        falls = 1 + np.flatnonzero(values[1:] + slack < np.maximum.accumulate(values)[:-1])
    if falls.size or values[0] == math.inf:
        first = falls[0] if falls.size else 1
        return f"it is falling at u = {_GRID[first]:.3g}"
    if not overflows.size and not values[-1] > values[-1 - _PER_OCTAVE]:
        return f"it levels off at {values[-1]:.3g}"
    return None


def invert(function: Expr, level: float) -> float:
    """The largest double u with function(u) ≤ level; infinite if it never gets that high."""
    if at_radius(function, _HUGE) <= level:
        return math.inf
    # Positive doubles are ordered as their bit patterns, so the search is over those.
    low, high = 0, int(np.float64(_HUGE).view(np.int64))
    while high - low > 1:
        points = np.array([low + (high - low) * k // _SECTIONS for k in range(_SECTIONS + 1)])
        above = ~(at_radius(function, points[1:].view(np.float64)) <= level)  # NaN counts
        first = int(np.argmax(above))
        low, high = int(points[first]), int(points[first + 1])
    return float(np.int64(low).view(np.float64))
