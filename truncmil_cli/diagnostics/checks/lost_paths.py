"""Paths that become infinite or NaN, and functionals that do so on finite paths.

No path is ever dropped, since that would hide the worst cases. So each of these makes a value nan.
"""

import functools
import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from ...analysis.convergence import Curve
from ...analysis.over_time import times_of
from ...calibrate.calibration import CalibratedMethod
from ...compile.events.faults import LOST_AT_A_JUMP
from ...engine.jobs.counters import LOST, OVERFLOWED, UNSOLVED, Counter, Tally
from ...model.sde import Sde
from ...schemes.step import AT_EDGE
from ..changes import method_keys, shorter_steps, use_default_scheme
from ..evidence import Command, Evidence, MethodEvidence, TrackEvidence
from ..findings import Action, Advice, Finding, Remedy
from .barrier_remedies import step_for_the_default
from .domain import missing_domain


class Cause(Enum):
    """Why paths were most likely lost."""

    EXACT_SOLUTION = auto()
    UNDEFINED_AT_START = auto()
    UNDEFINED_RULE = auto()
    UNDEFINED_JUMP = auto()
    JUMP_OUT_OF_TRANSFORM = auto()
    UNSOLVED_STEP = auto()
    LEFT_DOMAIN = auto()
    UNDEFINED_COEFFICIENT = auto()
    UNDEFINED_STEP = auto()
    OVERFLOW_WITHOUT_BARRIER = auto()
    OVERFLOW_UNDER_GIVEN_BARRIER = auto()
    OVERFLOW_UNDER_AUTOMATIC_BARRIER = auto()


@dataclass(frozen=True)
class LostPaths(Finding):
    code = "nonfinite_paths"
    spoils_paths = True
    command: Command
    tracks: tuple[TrackEvidence, ...]
    cause: Cause
    sde: Sde
    """For its start, its domain, and the operations that some states leave undefined."""


@dataclass(frozen=True)
class LostOnTheWay(Finding):
    """Paths that are not finite at some time, although they are at the end."""

    code = "nonfinite_paths"
    count: float
    paths: int
    time: float


@dataclass(frozen=True)
class UndefinedValue(Finding):
    """A norm or a functional that is not finite on some paths."""

    code = "nonfinite_paths"
    name: str
    count: float
    paths: int
    track: TrackEvidence | None = None
    time: float | None = None
    """None for the end time."""
    states_are_finite: bool = True


def lost_paths(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    tracks = [track for track in method.tracks if track.tally[LOST]]
    if not tracks:  # of the levels that spoil an estimate, the finest says the most
        tracks = [track for track in method.coarser_tracks if track.tally[LOST]][:1]
    if not tracks:
        return
    sde = evidence.problem.examined
    tally = functools.reduce(operator.add, (track.tally for track in tracks))
    cause = likely_cause(sde, method.calibrated, tally)
    yield LostPaths(
        evidence.command,
        tuple(tracks),
        cause,
        sde,
        method=method.label,
        steps=tuple(track.step for track in tracks),
        remedy=evidence.root_remedy(method.label) or _remedy(evidence, method, cause),
    )


def likely_cause(sde: Sde, calibrated: CalibratedMethod | None, tally: Tally) -> Cause:
    """The first that fits, from the certain ones to those that are only what is left."""

    def mostly(counter: Counter) -> bool:
        return tally[counter] >= tally[LOST] / 2

    if calibrated is None:
        return Cause.EXACT_SOLUTION
    method = calibrated.method
    if not all(np.isfinite(sde.at(vector, sde.initial)).all() for vector in sde.valued.vectors):
        return Cause.UNDEFINED_AT_START
    if method.adapt and method.adapt.step and calibrated.rule_is_undefined:
        return Cause.UNDEFINED_RULE
    if mostly(LOST_AT_A_JUMP) and method.transform:
        return Cause.JUMP_OUT_OF_TRANSFORM
    if mostly(LOST_AT_A_JUMP) and not mostly(OVERFLOWED):
        return Cause.UNDEFINED_JUMP
    if mostly(UNSOLVED):
        return Cause.UNSOLVED_STEP
    if mostly(AT_EDGE) and not calibrated.solver.confines:
        return Cause.LEFT_DOMAIN
    if not mostly(OVERFLOWED) and sde.restrictions and not sde.equation.domain:
        return Cause.UNDEFINED_COEFFICIENT
    if not mostly(OVERFLOWED) and not method.scheme.built_in:
        return Cause.UNDEFINED_STEP
    if not method.scheme.truncated:
        return Cause.OVERFLOW_WITHOUT_BARRIER
    if method.truncation:
        return Cause.OVERFLOW_UNDER_GIVEN_BARRIER
    return Cause.OVERFLOW_UNDER_AUTOMATIC_BARRIER


def _remedy(evidence: Evidence, method: MethodEvidence, cause: Cause) -> Remedy | None:
    label = method.label
    match cause:
        case Cause.UNSOLVED_STEP | Cause.LEFT_DOMAIN:
            return use_default_scheme(evidence, label)
        case Cause.OVERFLOW_WITHOUT_BARRIER:
            return _with_a_barrier(evidence, method)
        case Cause.UNDEFINED_COEFFICIENT:
            return missing_domain(evidence, method)
        case Cause.OVERFLOW_UNDER_GIVEN_BARRIER:
            change = method_keys(evidence.study, label, {"truncation": "auto"})
            return Advice(Action.AUTOMATIC_BARRIER, change=change)
        case Cause.OVERFLOW_UNDER_AUTOMATIC_BARRIER:
            return Advice(Action.SHORTER_STEPS)
        case _:
            return None


def _with_a_barrier(evidence: Evidence, method: MethodEvidence) -> Remedy:
    """A barrier alone would keep the paths finite, but at such a step it may shape the result."""
    remedy, longest = use_default_scheme(evidence, method.label), max(method.steps)
    step = step_for_the_default(evidence, longest) if evidence.user_sets_steps else None
    if step is None or step == longest:
        return remedy
    return replace(remedy, longest=step, change={**remedy.change, **shorter_steps(evidence, step)})


def undefined_errors(_: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """Errors that are not finite on more paths than their track and the reference have lost."""
    for curve in method.curves:
        lost = np.array([curve.sums.tally(track)[LOST] for track in curve.tracks])
        counts = curve.sums.nonfinite[curve.index] - lost - curve.sums.tally(0)[LOST]
        if counts.max() > 0:
            track = method.tracks[int(counts.argmax())]
            yield UndefinedValue(
                curve.norm,
                float(counts.max()),
                curve.sums.count,
                track,
                method=method.label,
                steps=(track.step,),
                remedy=Advice(Action.DEFINE_FUNCTIONAL),
            )


def undefined_earlier_errors(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """The first error that is nan at some time but not at the end, if none has been named yet."""
    if any(each.code == UndefinedValue.code for each in evidence.found_about(method.label)):
        return
    for curve in method.curves:
        counts = curve.sums.nonfinite[earlier_series(curve)]
        cells = np.argwhere((counts > 0) & np.isfinite(curve.errors))
        if len(cells):
            when, column = cells[0]
            track = method.tracks[column]
            yield UndefinedValue(
                curve.norm,
                float(counts[when, column]),
                curve.sums.count,
                track,
                time=times_of(evidence.study, curve)[when],
                states_are_finite=False,
                method=method.label,
                steps=(track.step,),
                remedy=Advice(Action.DEFINE_FUNCTIONAL if curve.weak else Action.SHORTER_STEPS),
            )
            return


def earlier_series(curve: Curve) -> slice:
    """Where a curve's sums at the times before the end lie, among those of all the series."""
    stride = len(curve.job.series)
    return slice(stride + curve.index, None, stride)


def undefined_moments(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """Each at the first time that it happens. |Y|² is finite just where the state is."""
    *functionals, square = method.moments
    sums, steps = square.sums, tuple(method.steps)
    lost = square.of(sums.nonfinite)
    if lost.any() and not lost[-1]:
        first = int((lost > 0).argmax())
        yield LostOnTheWay(
            float(lost[first]),
            sums.count,
            float(square.times[first]),
            method=method.label,
            steps=steps,
            remedy=Advice(Action.SHORTER_STEPS),
        )
    for series in functionals:
        counts = series.of(sums.nonfinite) - lost
        if (counts > 0).any():
            first = int((counts > 0).argmax())
            yield UndefinedValue(
                series.name,
                float(counts[first]),
                sums.count,
                time=float(series.times[first]),
                method=method.label,
                steps=steps,
                remedy=evidence.root_remedy(method.label) or Advice(Action.DEFINE_FUNCTIONAL),
            )


def undefined_estimates(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    if method.levels is None or has_lost_paths(evidence, method):
        return
    samples = method.levels.ladder.samples
    paths = sum(sample.sums.count for sample in samples)
    for index, estimate in enumerate(method.levels.estimates):
        if count := sum(float(sample.sums.nonfinite[index, 0]) for sample in samples):
            remedy = evidence.root_remedy(method.label) or Advice(Action.DEFINE_FUNCTIONAL)
            yield UndefinedValue(estimate.name, count, paths, method=method.label, remedy=remedy)


def has_lost_paths(evidence: Evidence, method: MethodEvidence) -> bool:
    return any(isinstance(each, LostPaths) for each in evidence.found_about(method.label))
