"""Steps that are too long: for the equation, for the moments asked for, or whatever Δ is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...calibrate.calibration import CalibratedMethod
from ...calibrate.second_route import trusted_methods
from ...maths.evaluate import Array
from ...maths.path_functionals import looks_between_steps
from ...model.step_limit import Limit
from ..changes import rule_keys, shorter_steps, use_scheme
from ..evidence import Command, Evidence, MethodEvidence, TrackEvidence
from ..findings import Action, Advice, BoundRule, Finding, Remedy, ShorterSteps
from ..trials.shorter_step import search_accurate_step, well_within
from ..trials.step_bias import STEP_BIAS_TOLERANCE, BiasTrial, Shift

_STUCK = 0.9
"""A rule's steps should halve with Δ. If they keep more than this share, they have stopped."""

_STEPS_WITHOUT_A_LADDER = 1024
"""Where `check` has no steps to go by, Δ is the time span over this."""


@dataclass(frozen=True)
class LongSteps(Finding):
    code = "long_step"
    spoils_paths = True
    command: Command
    tracks: tuple[TrackEvidence, ...]
    limit: Limit


@dataclass(frozen=True)
class StepBias(Finding):
    code = "long_step"
    spoils_paths = True
    shift: Shift
    amount: tuple[float, float] | None = None
    """For a functional, the bias and the half-width of its interval."""


@dataclass(frozen=True)
class StuckRule(Finding):
    code = "long_step"
    is_root_cause = True
    typical_step: float


@dataclass(frozen=True)
class UnboundedRule(Finding):
    code = "long_step"
    is_root_cause = True
    rule: str
    longest_step: float


def long_steps(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """Steps past the limit that the pilot's paths have set."""
    tracks = [track for track in method.tracks if track.too_long]
    if method.coarser_tracks and method.coarser_tracks[-1].too_long:
        tracks = [method.coarser_tracks[-1]]  # the base level
    calibrated = method.calibrated
    if not (tracks and calibrated and calibrated.limit):
        return
    yield LongSteps(
        evidence.command,
        tuple(tracks),
        calibrated.limit,
        method=method.label,
        steps=tuple(track.step for track in tracks),
        remedy=_within_limit(evidence, method, calibrated.limit, tracks[0].step),
    )


def _within_limit(
    evidence: Evidence, method: MethodEvidence, limit: Limit, step: Fraction
) -> Remedy:
    if not evidence.user_sets_steps:
        return Advice(Action.SHORTER_TIME)
    step = well_within(limit, step)
    if evidence.command is Command.RUN:
        return ShorterSteps(step, or_implicit=limit.stiff, change=shorter_steps(evidence, step))
    # Sampled paths must be accurate too, which an implicit scheme at a long step is not.
    step = search_accurate_step(_bias_trial(evidence, method), 2 * step, None) or step
    return ShorterSteps(step, change=shorter_steps(evidence, step))


def _bias_trial(evidence: Evidence, method: MethodEvidence) -> BiasTrial:
    assert method.calibrated
    reported = evidence.reported(method)
    return BiasTrial(evidence.study, evidence.calibration, method.calibrated, reported)


def step_bias(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """A bias that the second route shows. It knows no cause, so any other finding comes first."""
    calibrated, bias = method.calibrated, method.bias
    if calibrated is None or bias is None or evidence.found_about(method.label):
        return
    step, shift = method.tracks[0].step, bias.largest
    if shift is None or shift.size <= STEP_BIAS_TOLERANCE:
        return
    remedy: Remedy
    if _bridge_mends(evidence, method, shift):
        remedy = Advice(Action.MONITOR_CONTINUOUSLY, change={"monitoring": "continuous"})
    elif shorter := search_accurate_step(_bias_trial(evidence, method), step, shift):
        remedy = ShorterSteps(shorter, change=shorter_steps(evidence, shorter))
    else:
        other = trusted_methods(evidence.calibration, calibrated)[-1].method.scheme
        if other == calibrated.method.scheme:
            remedy = Advice(Action.SHORTER_TIME)
        else:
            remedy = use_scheme(evidence.study, method.label, other.name)
    amount = None
    if names := [name for name, _ in evidence.study.functionals]:
        index = names.index(shift.name)
        amount = float(bias.values[index, -1]), float(bias.margins[index, -1])
    yield StepBias(shift, amount, method=method.label, steps=(step,), remedy=remedy)


def _bridge_mends(evidence: Evidence, method: MethodEvidence, shift: Shift) -> bool:
    """Is the shift the grid's missing of extremes? If it may be, this runs paths to find out."""
    study = evidence.study
    formula = dict(study.functionals).get(shift.name)
    if study.monitoring or not (formula and looks_between_steps(formula.valued)):
        return False
    trial = replace(_bias_trial(evidence, method), study=replace(study, monitoring="continuous"))
    bias = trial.at(method.tracks[0].step)
    return bias is not None and not (bias.largest and bias.largest.size > STEP_BIAS_TOLERANCE)


def stuck_rules(evidence: Evidence) -> Iterator[Finding]:
    """Typed rules for variable steps that have stopped falling with Δ, by the shortest Δ used.

    They may stop everywhere, or only at some of the pilot's states, as Δ/x² does near 0.
    """
    study = evidence.study
    used = [t.step for method in evidence.methods for t in method.tracks if not t.is_reference]
    step = min(used or study.steps, default=study.equation.end_time / _STEPS_WITHOUT_A_LADDER)
    for method in study.methods:
        if not (method.adapt and method.adapt.step):
            continue
        calibrated, label = evidence.calibration.of(method), method.label
        fine, coarse = (_steps_taken(evidence, calibrated, each) for each in (step, 2 * step))
        if np.median(fine) > _STUCK * np.median(coarse) and step < study.equation.end_time / 2:
            yield StuckRule(
                float(np.median(fine)), method=label, remedy=Advice(Action.RULE_IN_DELTA)
            )
        elif fine.max() > max(_STUCK * coarse.max(), 2 * step):
            rule = next(e for e in study.written["methods"] if e["label"] == label)["adapt"]["step"]
            bounded = f"min(Δ, {rule})"
            remedy = BoundRule(bounded, change=rule_keys(study, label, {"step": bounded}))
            yield UnboundedRule(rule, float(fine.max()), method=label, remedy=remedy)


def _steps_taken(evidence: Evidence, method: CalibratedMethod, step: Fraction) -> Array:
    """By its rule at the states of the pilot's paths, when Δ is `step`. None outlasts the time."""
    span = float(evidence.study.equation.end_time)
    return np.asarray(np.minimum(method.step_shares(step) * float(step), span))
