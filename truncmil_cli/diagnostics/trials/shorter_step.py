"""The search for a step at which a fault goes away: halve it, and run a few paths to see."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

from ...activity import doing
from ...calibrate.calibration import CalibratedMethod
from ...compile.jobs import build_job
from ...engine.jobs.job import Track
from ...engine.running.threads import sample
from ...maths.evaluate import Array
from ...model.step_limit import Limit
from ..evidence import Evidence
from .step_bias import STEP_BIAS_TOLERANCE, BiasTrial, Shift

SEARCH_WORK = 2**27
"""The most that one trial may cost, in scalar steps. A search gives up there, since a remedy is
not worth a long wait."""

_BIAS_SEARCH_WORK = 2**28
"""For all the trials of one search for an accurate step."""

_AIM = STEP_BIAS_TOLERANCE / 2
"""For the bias at a proposed step. The room to spare is for the noise in measuring it."""

_LEAST_FALL = 0.2
"""A bias that falls more slowly than this power of the step is not for shorter steps to mend."""

_FAIR_TRIAL = 8
"""The factor in the step over which it must have fallen that slowly."""

MOST_STEPS = 2**24
"""In a path. A step that needs more is no remedy."""

_INSIDE_LIMIT = 4
"""A proposed step is this many times shorter than the limit, at which a scheme only just works."""

Fault: TypeAlias = Callable[[Track, Array], Array]
"""From a track's rows, a number for each path that is positive if the path has the fault."""


def well_within(limit: Limit, step: Fraction) -> Fraction:
    """The longest halving of a step that is worth trying under this limit."""
    while step > limit.step / _INSIDE_LIMIT:
        step /= 2
    return step


@doing("searching for a remedy")
def search_step_without(
    fault: Fault,
    evidence: Evidence,
    method: CalibratedMethod,
    step: Fraction,
    *,
    paths: int,
    allowed_share: float = 0.0,
    most_work: int = SEARCH_WORK,
) -> Fraction | None:
    """The longest halving of `step` at which no more than that share of paths have the fault."""
    while True:
        step /= 2
        job = build_job(step, [(method.solver, step)], seed=evidence.study.seed)
        if paths * job.work >= most_work:
            return None
        (rows,) = sample(job, paths)
        if (fault(job.tracks[0], rows) > 0).mean() <= allowed_share:
            return step


@doing("searching for a remedy")
def search_accurate_step(trial: BiasTrial, step: Fraction, shift: Shift | None) -> Fraction | None:
    """The longest halving of `step` whose bias is well within what would be warned of.

    `shift` is the one at `step`, if that is known. Shorter steps are tried while that is cheap and
    still shows a bias. From there on, the last bias that showed is taken to fall at its order.
    """
    shifts = {step: shift} if shift else {}
    work = 0
    while True:
        step /= 2
        if not trial.method.resolves(step):
            continue
        work += trial.work_at(step)
        if work > _BIAS_SEARCH_WORK:
            break
        measured = trial.at(step)
        if measured is None:
            continue
        if measured.largest and measured.largest.size > _AIM:
            shifts[step] = measured.largest
        elif measured.bound <= STEP_BIAS_TOLERANCE or not shifts:
            return step
        else:  # the noise of so few paths hides the bias
            break
    return _extrapolated_step(shifts, trial.study.equation.end_time) if shifts else None


def _extrapolated_step(shifts: dict[Fraction, Shift], end_time: Fraction) -> Fraction | None:
    """None if the shifts hardly fall over a few halvings, or if the step would be too short."""
    longest, shortest = max(shifts), min(shifts)
    first, last, factor = shifts[longest], shifts[shortest], float(longest / shortest)
    if factor >= _FAIR_TRIAL and first.size / (last.size - last.noise) < factor**_LEAST_FALL:
        return None
    # The last shift is the noisiest, and only showed if it came out large. So where the first one
    # predicts a smaller size that is within two standard errors of it, that is taken.
    predicted = first.size / factor**first.order
    size = min(last.size, max(predicted, last.size - 2 * last.noise))
    halvings = max(1, math.ceil(math.log2(size / _AIM) / last.order))
    step = Fraction(shortest / 2**halvings)
    return step if end_time / step <= MOST_STEPS else None
