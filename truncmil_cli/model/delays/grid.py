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

from ...config.study import Equation, Formula
from ...maths.algebra import TIME, Expr, as_float
from ...maths.evaluate import Array, evaluate
from ...maths.past import constant_delay

SAME_POSITION = 2.0**-20
"""Positions that are closer than this differ only by rounding, even after 2^30 steps."""

JUST_AFTER, JUST_BEFORE = 1 + 2.0**-50, 1 - 2.0**-50
"""Factors that move a time by a few roundings, to the side of a discontinuity that is meant. So
floor(t) is 1 at the start of the step from t = 1, and 0 at the end of the step before it."""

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
        starts = _positions(time, numbers * step * JUST_AFTER, step)
        ends = _positions(time, (numbers + 1) * step * JUST_BEFORE, step)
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


def _positions(time: Expr, times: Array, step: float) -> Array:
    return np.asarray(evaluate([time], {TIME: times})[0] / step)


def _is_whole(positions: Array) -> bool:
    return bool((abs(positions - positions.round()) < SAME_POSITION).all())
