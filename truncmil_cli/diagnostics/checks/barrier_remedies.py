"""What would keep paths from crossing a barrier: a higher one, or shorter steps. It runs trials.

Where the barrier is a radius that the solution's own reach can be held against, the remedy is
computed from that reach. Elsewhere, shorter steps are tried until few paths cross.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...analysis.multilevel import CROSSING_LIMIT
from ...calibrate.calibration import CalibratedMethod, Calibration
from ...config.study import Truncation
from ...engine.jobs.job import Track
from ...engine.jobs.rows import peak_radius, recorded
from ...maths.evaluate import Array, length
from ...maths.inverse import at_radius
from ...model.truncation import h
from ...notation import round_up
from ...schemes.step import AT_EDGE
from ..changes import method_keys, shorter_steps, truncation_keys
from ..evidence import Evidence
from ..findings import Action, Advice, RaiseBarrier, Remedy, ShorterSteps
from ..trials.reach import MARGIN, run_reach
from ..trials.shorter_step import Fault, search_step_without, well_within
from .domain import reaches_an_edge

_TRIAL_PATHS = 2048
"""So that about ten of them make up the share that a trial allows."""

_MOST_HALVINGS = 30
"""If no barrier of these steps clears the paths, they are taken to outgrow every barrier."""

_LEAST_RADIUS = 1.1
"""The radius Δ^-alpha needs a positive alpha, and so a radius above 1."""

_LARGEST_FACTOR = 1e300
"""On h. A larger one could not be written as a double."""


@dataclass(frozen=True)
class Crossing:
    """The crossings that a remedy is to clear."""

    label: str
    method: CalibratedMethod
    steps: Sequence[Fraction]
    """All of the method's."""
    longest: Fraction
    """The longest step at which too many paths cross."""
    none_among: int
    """Where a few paths are the trouble, the number among which none may cross. Otherwise 0."""


class Clearance(NamedTuple):
    remedy: Remedy
    reach: float | None = None
    """The radius that the paths reach, if the remedy rests on it."""


def clear_edge(evidence: Evidence, crossing: Crossing) -> Clearance:
    """For the barrier's inner side, which closes in on the domain's edge as the step shrinks."""

    def held(track: Track, rows: Array) -> Array:
        return recorded(track, rows, AT_EDGE)

    if remedy := _by_trial(held, evidence, crossing):
        return Clearance(remedy)
    if reaches_an_edge(evidence.calibration):
        return Clearance(Advice(Action.CLOSE_EDGE))
    return Clearance(Advice(Action.IMPLICIT_SCHEME))


def clear_barrier(evidence: Evidence, crossing: Crossing) -> Clearance:
    method = crossing.method.method
    if method.adapt and not method.adapt.step:
        return Clearance(Advice(Action.SHORTER_LEAST_STEP))
    if not (method.adapt or crossing.method.solver.barrier_is_one_sided):
        return _by_reach(evidence, crossing)

    def beyond(track: Track, rows: Array) -> Array:
        return peak_radius(rows) - (track.barrier or math.inf)

    if remedy := _by_trial(beyond, evidence, crossing):
        return Clearance(remedy)
    change = method_keys(evidence.study, crossing.label, {"adapt": "auto"})
    return Clearance(Advice(Action.VARIABLE_STEPS, change=change))


def _by_trial(fault: Fault, evidence: Evidence, crossing: Crossing) -> ShorterSteps | None:
    """It asks for half the share that is warned of, since the user's paths are not the trial's."""
    step = search_step_without(
        fault,
        evidence,
        crossing.method,
        crossing.longest,
        paths=_TRIAL_PATHS,
        allowed_share=0.0 if crossing.none_among else CROSSING_LIMIT / 2,
    )
    return None if step is None else ShorterSteps(step, change=shorter_steps(evidence, step))


def _by_reach(evidence: Evidence, crossing: Crossing) -> Clearance:
    """A barrier must lie beyond the paths, and the step must be stable out to there.

    The automatic barrier is the radius up to which a step is stable, so it gives that step.
    """
    method = crossing.method.method
    calibration = evidence.calibration.in_variables_of(method)
    automatic = crossing.method.solver.settings.has_automatic_barrier
    reach = run_reach(calibration, evidence.study.seed, crossing.none_among)
    longest = crossing.longest / 2 if automatic else max(crossing.steps)
    stable = _stable_out_to(calibration, reach, longest)
    if stable is None or math.isinf(reach):
        return Clearance(Advice(Action.CHECK_FOR_BLOW_UP))
    if automatic:
        remedy = ShorterSteps(stable, change=shorter_steps(evidence, stable))
        return Clearance(remedy, reach / MARGIN)
    radius = _as_ball_about_zero(calibration, reach)
    if method.scheme.truncated and method.truncation:
        raised = _raise_truncation(evidence, crossing, method.truncation, radius, stable)
    else:
        raised = _raise_projection(evidence, crossing, radius, stable)
    return Clearance(raised, radius / MARGIN)


def _stable_out_to(calibration: Calibration, reach: float, longest: Fraction) -> Fraction | None:
    """The longest halving of a step whose automatic barrier is at least that far out."""
    halvings = (longest / 2**k for k in range(_MOST_HALVINGS + 1))
    return next((s for s in halvings if calibration.barriers.at(None, float(s)) >= reach), None)


def step_for_the_default(evidence: Evidence, step: Fraction) -> Fraction | None:
    """The longest halving at which the default method is well resolved, and clears the paths."""
    calibration = evidence.calibration
    if limit := calibration.default().limit:
        step = well_within(limit, step)
    reach = run_reach(calibration, evidence.study.seed)
    return _stable_out_to(calibration, reach, step) if math.isfinite(reach) else None


def _as_ball_about_zero(calibration: Calibration, reach: float) -> float:
    """The radius about 0 that holds the paths which are within `reach` in the automatic frame."""
    frame = calibration.barriers.automatic.frame
    held = list(frame.held)
    sizes = MARGIN * abs(calibration.pilot.states).max((1, 2))
    sizes[held] = np.abs(frame.centre)[held]
    return float(length(sizes)) + reach * max(frame.scales[k] for k in held)


def _raise_truncation(
    evidence: Evidence, crossing: Crossing, truncation: Truncation, radius: float, stable: Fraction
) -> Remedy:
    """The barrier is where μ reaches h(Δ), so h must be at least μ(radius) at every step."""
    study, method = evidence.study, crossing.method.method
    barriers = evidence.calibration.in_variables_of(method).barriers
    lowest = min(h(truncation, float(min(step, stable))) for step in crossing.steps)
    factor = float(at_radius(barriers.mu(truncation), radius)) / lowest
    if not factor < _LARGEST_FACTOR:
        change = method_keys(study, crossing.label, {"truncation": "auto"})
        return Advice(Action.AUTOMATIC_BARRIER, change=change)
    value = round_up(factor * float(truncation.scale))
    keys = {"h": f"{value} ({truncation.h.text})"} if truncation.h else {"scale": value}
    longest, steps_change = _also_shorter(evidence, crossing, stable)
    change = truncation_keys(study, crossing.label, method, keys) | steps_change
    return RaiseBarrier("h" if truncation.h else "scale", value, longest, change=change)


def _raise_projection(
    evidence: Evidence, crossing: Crossing, radius: float, stable: Fraction
) -> Remedy:
    """A built-in projected scheme has the radius Δ^-alpha."""
    if not crossing.method.method.scheme.built_in:
        return Advice(Action.WIDER_PROJECTION)
    if stable >= 1:
        return Advice(Action.STEPS_BELOW_ONE)
    alpha = round_up(math.log(max(radius, _LEAST_RADIUS)) / -math.log(stable))
    longest, steps_change = _also_shorter(evidence, crossing, stable)
    change = method_keys(evidence.study, crossing.label, {"alpha": float(alpha)}) | steps_change
    return RaiseBarrier("alpha", alpha, longest, change=change)


def _also_shorter(
    evidence: Evidence, crossing: Crossing, stable: Fraction
) -> tuple[Fraction | None, dict[str, str]]:
    """The stable step and the change to it, if some of the user's steps are longer."""
    if evidence.user_sets_steps and stable < max(crossing.steps):
        return stable, shorter_steps(evidence, stable)
    return None, {}
