"""A result checked by a second route: the same noise, through a method that is trusted.

`run_largest_shift` measures the bias of a step against far shorter ones. `run_reference_gaps`
measures a study's reference against the default method. A multilevel estimate takes its own second
route, in analysis/level_checks.py, since a bias that it finds there adds levels.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from ...calibrate.calibration import CalibratedMethod
from ...calibrate.second_route import finer_step, second_method, second_route_job
from ...compile.exact import ExactSolution
from ...compile.jobs import build_job, with_gaussian_areas
from ...compile.solver import Solver
from ...compile.streams import STEP_BIAS
from ...config.study import Formula, Method
from ...engine.jobs.job import Series
from ...engine.jobs.layout import TILE
from ...engine.jobs.rows import functional_values, state_of
from ...engine.running.threads import sample
from ...maths.evaluate import Array
from ...maths.path_functionals import looks_between_steps, path_calls
from ..evidence import Evidence

Functionals: TypeAlias = Sequence[tuple[str, Formula]]

STEP_BIAS_TOLERANCE = 0.1
"""The most that a step may shift a mean, a deviation or E|Y|², without a warning."""

_WORK, _MOST_PATHS = 2**24, 4096
"""What one comparison may spend, in scalar steps and in paths. Every `simulate` pays for it."""

_STANDARD_ERRORS = 4
"""A smaller shift may be chance. Many quantities are compared, so the usual 2 would be too few."""

_HUGE = 1e70
"""Paths past this are left out, since the fourth power that a spread's error needs may overflow."""

_LEAST_RANGE = 1e-9
"""Of a component's size. One that varies by less is judged on that, or rounding would count."""

_LEAST_DEVIATION = 1e-3
"""Of a component's range. One that ends all but certain is judged on the scale that it had."""

_COARSER_FACTORS = range(2, 8)
"""The second route's own error shows at the first of these multiples of its step that divides T."""

_COMPARED_TIMES = 8
"""A wrong exact solution may be right at T, so earlier times are compared too."""


class Quantity(IntEnum):
    MEAN_SQUARE = auto()
    DEVIATION = auto()
    MEAN = auto()
    PATH_FUNCTIONAL = auto()


class Shift(NamedTuple):
    """How far a step moves one quantity at T, relative to its size."""

    size: float
    quantity: Quantity
    name: str = ""
    """Of the component or the functional."""


def run_largest_shift(
    evidence: Evidence, method: CalibratedMethod, step: Fraction, functionals: Functionals
) -> Shift | None:
    """The largest shift against far shorter steps. None if too few paths stay finite to tell."""
    calibration = evidence.calibration
    fine = finer_step(calibration.pilot, step, step)
    of_paths = {name: each.valued for name, each in functionals if path_calls([each.valued])}
    series = [Series((), functional=each) for each in of_paths.values()]
    job = second_route_job(
        calibration, method, step, fine, series, seed=evidence.study.seed, stream=STEP_BIAS
    )
    paths = TILE * min(max(_WORK // (TILE * job.work), 1), _MOST_PATHS // TILE)
    ends = [rows[:, 0] for rows in sample(job, paths)]
    sound = (abs(np.vstack([state_of(job, rows) for rows in ends])) < _HUGE).all(0)
    if sound.sum() < TILE // 2:
        return None
    ends = [rows[:, sound] for rows in ends]
    good, given = (state_of(job, rows) for rows in ends)
    shifts = list(_state_shifts(evidence, good, given))
    end_time = evidence.problem.system.end_time
    for name, functional in of_paths.items():
        good, given = (functional_values(job, functional, rows, end_time)[None] for rows in ends)
        (size,) = relative_shifts(good, given, np.hypot(good.mean(1), good.std(1)))
        if looks_between_steps(functional):  # its bias falls like √Δ, so the fine steps keep more
            size *= 1 + float(fine / step) ** 0.5
        shifts.append(Shift(size, Quantity.PATH_FUNCTIONAL, name))
    largest = max(shifts)
    # A bias of order 1 is the difference of the two routes, times step/(step - fine).
    return largest._replace(size=float(largest.size * step / (step - fine)))


def _state_shifts(evidence: Evidence, good: Array, given: Array) -> Iterator[Shift]:
    """Of each component's mean and deviation, and of E|Y|². The states have shape (d, paths)."""
    names, deviations = evidence.problem.equation.state, good.std(1)
    sizes = np.hypot(deviations, evidence.calibration.pilot.ranges / 2)
    sizes = np.maximum(sizes, _LEAST_RANGE * abs(good).max(1))
    for name, size in zip(names, relative_shifts(good, given, sizes), strict=True):
        yield Shift(size, Quantity.MEAN, name)

    # A deviation changes by half the share that its variance does.
    variances = np.maximum(deviations, _LEAST_DEVIATION * sizes) ** 2
    good_spread, given_spread = ((x - x.mean(1, keepdims=True)) ** 2 for x in (good, given))
    of_deviations = relative_shifts(good_spread, given_spread, 2 * variances)
    for name, size in zip(names, of_deviations, strict=True):
        yield Shift(size, Quantity.DEVIATION, name)

    good_square, given_square = ((x**2).sum(0, keepdims=True) for x in (good, given))
    (size,) = relative_shifts(good_square, given_square, good_square.mean(1))
    yield Shift(size, Quantity.MEAN_SQUARE)


def relative_shifts(good: Array, given: Array, sizes: Array) -> Array:
    """For each row of paths, |mean(given - good)|/size; or 0 if that may be chance."""
    change = given - good
    shift, error = abs(change.mean(1)), change.std(1) / np.sqrt(change.shape[1])
    certain = (shift > _STANDARD_ERRORS * error) & (sizes > 0)
    return np.asarray(np.divide(shift, sizes, out=np.zeros_like(shift), where=certain))


@dataclass(frozen=True)
class ReferenceGaps:
    """Distances along the same paths, for each component: the median path's, at its worst time."""

    scheme: str
    """That of the second route."""
    from_second: Array
    """Of the reference from the second route."""
    second_error: Array
    """Of the second route from itself at a longer step."""
    least_error: Array
    """Of the study's best method from the reference."""
    size: Array
    """Of the second route from 0."""


def run_reference_gaps(evidence: Evidence, best: Method) -> ReferenceGaps | None:
    """Along the study's first paths. None if the reference is itself the second route, or if no
    longer step fits the time span."""
    study, calibration = evidence.study, evidence.calibration
    grid, count = study.reference_step, study.equation.end_time / study.reference_step
    factor = next((k for k in _COARSER_FACTORS if count % k == 0), None)
    if factor is None:
        return None
    reference: Solver | ExactSolution
    if isinstance(study.reference, Method):
        checked = calibration.of(study.reference)
        reference = checked.solver
    else:
        checked = calibration.of(replace(best, adapt=None))
        reference = ExactSolution(evidence.problem, study.reference)
    second = second_method(calibration, checked, grid)
    tracks = [
        (reference, grid),
        (second.solver, grid),
        (second.solver, factor * grid),
        (calibration.of(best).solver, min(study.steps)),
    ]
    job = build_job(grid, tracks, seed=study.seed)
    if evidence.curves[0].job.noise.gaussian_areas:
        job = with_gaussian_areas(job)
    if job.tracks[0] == job.tracks[1]:
        return None

    paths = min(study.paths, TILE)
    increments = None if evidence.increments is None else evidence.increments[:paths]
    own_steps = [job.noise.steps // track.stride for track in job.tracks]
    times = 1 if best.adapt else math.gcd(*own_steps, _COMPARED_TIMES)
    given, fine, coarse, measured = (
        state_of(job, rows) for rows in sample(job, paths, times, increments)
    )
    with np.errstate(all="ignore"):
        return ReferenceGaps(
            second.method.scheme.name,
            from_second=_typical(given - fine),
            second_error=_typical(coarse - fine),
            least_error=_typical(measured - given),
            size=_typical(fine),
        )


def _typical(values: Array) -> Array:
    """From shape (d, times, paths) to (d,)."""
    return np.asarray(np.median(abs(values), axis=2).max(1))
