"""Sampled paths checked by a second route: the same noise, at a far shorter step."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from ...config.study import Formula, Method
from ...engine.jobs.job import Series
from ...engine.jobs.layout import STATE, TILE
from ...engine.jobs.rows import functional_values
from ...engine.running.threads import sample
from ...maths.algebra import observed
from ...maths.evaluate import Array
from ...maths.path_functionals import looks_between_steps
from ...notation import percent, step_text
from .planner import Planner

TOLERANCE = 0.1
"""The most that a step may shift a mean, a deviation or E|Y|², without a warning."""

_WORK, _SEARCH_WORK = 2**24, 2**27
_MOST_PATHS = 4096
_STREAM = (4,)
_Named: TypeAlias = Sequence[tuple[str, Formula]]


def step_bias(
    planner: Planner, method: Method, step: Fraction, functionals: _Named = ()
) -> str | None:
    shift, what = _largest_shift(planner, method, step, functionals)
    if shift <= TOLERANCE:
        return None
    size = percent(shift) if shift < 10 else f"a factor of {shift:.2g}"
    found = f"against far shorter steps, step {step_text(step)} shifts {what} by {size}."
    if shorter := accurate_step(planner, method, step, functionals):
        return f"{found} Take steps of at most {step_text(shorter)}."
    second = planner.second_method(method, step / 2**20).scheme
    other = f"Use {second.name}" if second != method.scheme else "Take a shorter sde.end_time"
    return f"{found} No step that is cheap to try mends that. {other}."


def accurate_step(
    planner: Planner, method: Method, step: Fraction, functionals: _Named = ()
) -> Fraction | None:
    """The longest halving of a step that passes with room to spare, if it is cheap to find."""
    while TILE * planner.job(step := step / 2, [(method, step)]).work < _SEARCH_WORK:
        if (
            planner.resolves(method, step)
            and _largest_shift(planner, method, step, functionals)[0] <= TOLERANCE / 2
        ):
            return step
    return None


def _largest_shift(
    planner: Planner, method: Method, step: Fraction, functionals: _Named
) -> tuple[float, str]:
    """The largest relative change at T that is beyond doubt, and what it is of."""
    fine = planner.finer(step, step)
    of_paths = {name: each.valued for name, each in functionals if observed([each.valued])}
    series = [Series((), functional=each) for each in of_paths.values()]
    job = planner.job(
        fine, [(planner.second_method(method, fine), fine), (method, step)], series, _STREAM
    )
    paths = TILE * min(max(_WORK // (TILE * job.work), 1), _MOST_PATHS // TILE)
    ends = [rows[:, 0] for rows in sample(job, paths)]
    good, given = (rows[STATE : STATE + job.dimension] for rows in ends)
    sound = (abs(np.vstack([good, given])) < 1e70).all(0)
    if sound.sum() < TILE // 2:
        return 0.0, ""
    good, given = good[:, sound], given[:, sound]
    spread = good.std(1)
    sizes = np.maximum(np.hypot(spread, planner.pilot.ranges / 2), 1e-9 * abs(good).max(1))
    # A component that is all but dead, or all but certain, is judged on the scale that it had.
    floors = np.maximum(spread, 1e-3 * sizes) ** 2
    good_spread, given_spread = ((x - x.mean(1, keepdims=True)) ** 2 for x in (good, given))
    good_square, given_square = ((x**2).sum(0, keepdims=True) for x in (good, given))
    names = planner.equation.state
    shifts = [
        *zip(_shifts(good, given, sizes), (f"the mean of {x} at T" for x in names), strict=True),
        *zip(
            _shifts(good_spread, given_spread, 2 * floors),
            (f"the deviation of {x} at T" for x in names),
            strict=True,
        ),
        (_shifts(good_square, given_square, good_square.mean(1))[0], "E|Y|² at T"),
    ]
    for name, each in of_paths.items():
        one, other = (
            functional_values(job, each, rows[:, sound], planner.sde.end_time)[None]
            for rows in ends
        )
        slower = 1 + float(fine / step) ** 0.5 * looks_between_steps(each)  # its bias falls like √Δ
        shifts.append(
            (
                slower * _shifts(one, other, np.hypot(one.mean(1), one.std(1)))[0],
                f"the mean of {name}",
            )
        )
    shift, what = max(shifts)
    return float(shift * step / (step - fine)), what


def _shifts(good: Array, given: Array, sizes: Array) -> Array:
    """Per row, the change of the mean over `sizes`; 0 if it is within four standard errors."""
    change = given - good
    plain = abs(change.mean(1)) > 4 * change.std(1) / np.sqrt(change.shape[1])
    return np.where(plain & (sizes > 0), abs(change.mean(1)) / np.where(sizes > 0, sizes, 1), 0.0)
