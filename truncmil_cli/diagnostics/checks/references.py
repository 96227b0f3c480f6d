"""Whether a study's reference is good enough to measure errors against."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...compile.rules.poles import POLE_CROSSED
from ...config.study import Method
from ...engine.jobs.counters import CROSSED, LOST
from ...maths.path_functionals import path_calls
from ..changes import finer_reference
from ..evidence import Command, Evidence
from ..findings import REFERENCE, Finding, Remedy
from ..trials.reference_gaps import run_reference_gaps

_GAP = 8
"""The least ratio of the finest step to the reference's. With order 1, a gap of 8 bends the slope
by about 0.05, and one of 4 by 0.12."""

_MEAN_STEP_ROUNDING = 1e-9
"""A mean step is a quotient of doubles, which must not be rounded up past a whole grid step."""

_SECOND_ERRORS = 4
"""A gap counts only at this many times the second route's own error, which is a rough measure."""

_LEAST_SHARE = 0.1
"""Of the least error measured. A smaller gap changes no result much."""

_ROUNDING = 1e-10
"""Of the state's size. A smaller gap may be the rounding errors of many steps."""


@dataclass(frozen=True)
class ReferenceMissesExtremes(Finding):
    code = "coarse_reference"
    functional: str


@dataclass(frozen=True)
class ReferenceStepTooClose(Finding):
    code = "coarse_reference"
    finest: Fraction
    reference_step: Fraction


@dataclass(frozen=True)
class ReferenceOfLowerOrder(Finding):
    code = "coarse_reference"
    reference: Method
    order: float
    reference_step: Fraction
    better: Method
    finest: Fraction


@dataclass(frozen=True)
class WrongReference(Finding):
    code = "wrong_reference"
    is_exact: bool
    component: str
    second_scheme: str
    gap: float
    second_error: float
    least_error: float


def coarse_reference(evidence: Evidence) -> Iterator[Finding]:
    """A reference whose own error, by its step, bends the fitted slope."""
    study, grid, finest = evidence.study, evidence.study.reference_step, _finest_step(evidence)
    if study.reference_particles and finest == grid:  # the sizes are compared, not the steps
        return
    extremes = [name for name, each in study.functionals if evidence.seen_on_the_grid(each.valued)]
    if extremes and finest < _GAP**2 * grid:  # their order is ½, so they need the gap's square
        finer = _finer(grid, finest / _GAP**2)
        yield ReferenceMissesExtremes(
            extremes[0], method=REFERENCE, steps=(grid,), remedy=finer_reference(finer)
        )
    if finest > grid and all(curve.rounding.all() for curve in evidence.curves):
        return
    if finest < _GAP * grid and _has_step_error(evidence):
        finer = _finer(grid, finest / _GAP)
        yield ReferenceStepTooClose(
            finest, grid, method=REFERENCE, steps=(grid,), remedy=finer_reference(finer)
        )


def _finest_step(evidence: Evidence) -> Fraction:
    """With variable steps it is the least mean step, rounded up to whole steps of the grid."""
    grid = evidence.study.reference_step
    mean = min(float(curve.mean_steps.min()) for curve in evidence.curves)
    return min(*evidence.study.steps, grid * math.ceil(mean / grid * (1 - _MEAN_STEP_ROUNDING)))


def _finer(step: Fraction, most: Fraction) -> Fraction:
    while step > most:
        step /= 2
    return step


def _has_step_error(evidence: Evidence) -> bool:
    """An exact solution has none, unless it holds an integral or the like, taken on the grid."""
    reference = evidence.study.reference
    return isinstance(reference, Method) or bool(path_calls([each.valued for each in reference]))


def reference_of_lower_order(evidence: Evidence) -> Iterator[Finding]:
    """One whose finer step does not make up for that. Each error is taken as (Δ/T)^order.

    It needs no result, so `check` says it too.
    """
    study, calibration, reference = evidence.study, evidence.calibration, evidence.study.reference
    is_study = evidence.command in (Command.RUN, Command.CHECK) and study.steps
    if not (is_study and isinstance(reference, Method)) or reference.scheme.weak:
        return
    if evidence.curves and all(curve.rounding.all() for curve in evidence.curves):
        return
    grid, end_time = study.reference_step, study.equation.end_time
    finest = _finest_step(evidence) if evidence.curves else min(study.steps)
    strong = [method for method in study.methods if not method.scheme.weak]
    better = max(strong, key=lambda method: calibration.of(method).order, default=reference)
    order, better_order = calibration.of(reference).order, calibration.of(better).order
    reference_error = float(grid / end_time) ** order
    if better_order > order and _GAP * reference_error > float(finest / end_time) ** better_order:
        remedy = Remedy(change={"reference.method": better.scheme.name})
        yield ReferenceOfLowerOrder(
            reference, order, grid, better, finest, method=REFERENCE, steps=(grid,), remedy=remedy
        )


def wrong_reference(evidence: Evidence) -> Iterator[Finding]:
    """Is much of the least error that it measures the reference's own, in any component?

    A second route shows that, but knows no cause. So other findings on the reference come first.
    """
    study, best = evidence.study, _most_accurate(evidence)
    if best is None or reference_is_in_doubt(evidence):
        return
    is_for_more_particles = study.reference_particles or not isinstance(study.reference, Method)
    if study.equation.particles and is_for_more_particles:  # the second route has only a few
        return
    if isinstance(study.reference, Method) and study.reference.scheme.weak:
        return
    gaps = run_reference_gaps(evidence, best)
    if gaps is None:
        return
    share, remedy = _LEAST_SHARE, None
    if isinstance(study.reference, Method):
        # Twice the share that a sound reference has, at the least gap in steps.
        share = max(share, 2 * _GAP ** -evidence.calibration.of(study.reference).order)
        remedy = Remedy(change={"reference.method": f"{{scheme: {gaps.scheme}, truncation: auto}}"})
    allowed = [_SECOND_ERRORS * gaps.second_error, share * gaps.least_error, _ROUNDING * gaps.size]
    wrong = gaps.from_second > np.max(allowed, axis=0)
    if wrong.any():
        k = int(wrong.argmax())
        yield WrongReference(
            is_exact=not isinstance(study.reference, Method),
            component=study.equation.state[k],
            second_scheme=gaps.scheme,
            gap=float(gaps.from_second[k]),
            second_error=float(gaps.second_error[k]),
            least_error=float(gaps.least_error[k]),
            method=REFERENCE,
            steps=(study.reference_step,),
            remedy=remedy,
        )


def _most_accurate(evidence: Evidence) -> Method | None:
    """The method with the least error at the finest step, in the first norm."""
    curves = evidence.curves
    weak = {method.label for method in evidence.study.methods if method.scheme.weak}
    errors = [
        (curve.errors[-1], curve.method)
        for curve in curves
        if curve.norm == curves[0].norm and curve.usable[-1] and curve.method not in weak
    ]
    if not errors:
        return None
    _, label = min(errors)
    return next(method for method in evidence.study.methods if method.label == label)


def reference_is_in_doubt(evidence: Evidence) -> bool:
    """Has it been found coarse or wrong, or does it share in a fault of its method's paths?"""
    codes = {finding.code for finding in evidence.found}
    if codes & {ReferenceStepTooClose.code, WrongReference.code}:
        return True
    for method in evidence.methods:
        track = method.reference_track
        if track and evidence.paths_are_spoilt(method.label):
            counters = (CROSSED, LOST, POLE_CROSSED)
            if track.too_long or any(track.tally[counter] for counter in counters):
                return True
    return False
