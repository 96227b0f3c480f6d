"""Where a lag falls on an even grid.

A lag's *position* is its time in steps: step n reads t - 1 at n - 1/Δ. At a whole position the
state is a stored one, and between two it is interpolated. The positions of all the steps say how
many states a path must keep.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sympy

from ...config.study import Equation, Formula
from ...maths.algebra import TIME, Expr, as_float
from ...maths.evaluate import Array, evaluate
from ...maths.one_sided import on_branch
from ...maths.past import constant_delay

SAME_POSITION = 2.0**-20
"""Positions that are closer than this differ only by rounding, even after 2^30 steps."""

ASIDE = 2.0**-16
"""In steps: how far inside a step a lag is looked at, to tell on which side of a discontinuity it
is. So floor(t) is 1 as the step from t = 1 starts, and 0 as the step before it ends. It is well
above SAME_POSITION, so that t - 1 is plainly still in the history as that earlier step ends."""

_BATCH = 2**20  # steps whose positions are in memory at once


class Reach(NamedTuple):
    """What one lag reads of a path, over all the steps of a grid."""

    back: int
    """The most steps back from the present one."""
    latest: int
    """The number of the last state."""
    is_whole: bool
    """Whether every step starts by reading a grid point, or the history."""
    is_held: bool
    """Whether every step ends by reading what it started with, or the history."""


def reach_of(equation: Equation, lag: Formula, step: float) -> Reach:
    """Raises InputError if the lag is in the future at some point of the grid."""
    steps = round(float(equation.end_time) / step)
    found = _reach(lag.valued, step, steps)
    if found is None:
        raise equation.place.error(
            f"at step {step:g}, the time {lag.text} is somewhere undefined or in the future",
            "The state can be read only at t or before. To cap a time s, write min(s, t).",
        )
    return found


def whole_steps(lag: Formula, step: float) -> int:
    """How many steps a constant delay is. 0 if that is no whole number, or the delay varies."""
    delay = constant_delay(lag.valued)
    if delay is None or not _is_whole(np.array(as_float(delay) / step)):
        return 0
    return round(as_float(delay) / step)


@functools.lru_cache(maxsize=256)  # the methods of a study share their grids
def _reach(time: Expr, step: float, steps: int) -> Reach | None:
    if (delay := constant_delay(time)) is not None:
        back = min(as_float(delay) / step, steps)
        is_history = back == steps
        return Reach(
            math.ceil(back), math.ceil(steps - back), _is_whole(np.array(back)), is_history
        )
    back = latest = 0
    is_whole = is_held = True
    for numbers in _batches(steps):
        starts = _positions(time, numbers, ASIDE, step)
        ends = _positions(time, numbers + 1, -ASIDE, step)
        both = np.array([starts, ends])
        if not (np.isfinite(both).all() and (starts <= numbers + SAME_POSITION).all()):
            return None
        distances = (numbers - np.maximum(both, 0))[both >= -1]
        back = max(back, math.ceil(distances.max(initial=0)))
        latest = max(latest, math.ceil(both.max()))
        is_whole &= _is_whole(starts[starts > 0])
        is_held &= bool((abs(np.maximum(ends, 0) - np.maximum(starts, 0)) < SAME_POSITION).all())
    return Reach(back, latest, is_whole, is_held)


def _batches(steps: int) -> Iterator[Array]:
    for first in range(0, steps, _BATCH):
        yield np.arange(first, min(first + _BATCH, steps), dtype=float)


def _positions(time: Expr, numbers: Array, aside: float, step: float) -> Array:
    """Of a lag at these grid points, as limits from the side that `aside` points to."""
    nearby = sympy.Symbol("nearby")
    at = {TIME: numbers * step, nearby: (numbers + aside) * step}
    return np.asarray(evaluate([on_branch(time, TIME, nearby)], at)[0] / step)


def _is_whole(positions: Array) -> bool:
    return bool((abs(positions - positions.round()) < SAME_POSITION).all())
