"""Steps that cross a pole of the coefficients, which the solution itself cannot pass."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ...calibrate.calibration import CalibratedMethod
from ...compile.rules.poles import POLE_CROSSED
from ...engine.jobs.counters import LOST
from ...engine.jobs.job import Track
from ...engine.jobs.rows import recorded
from ...maths.evaluate import Array
from ..changes import shorter_steps
from ..evidence import Command, Evidence, MethodEvidence, TrackEvidence
from ..findings import Action, Advice, Finding, Remedy, ShorterSteps
from ..trials.shorter_step import SEARCH_WORK, search_step_without
from .domain import missing_domain

_ROOM = 4
"""A proposed step is this many times shorter than the first at which a trial had no crossing,
since one crossing is enough for a warning, and the trial may have been lucky."""

_SEARCH_WORK = 2 * SEARCH_WORK
"""More than for other searches, since each trial has as many paths as the user asked for."""


@dataclass(frozen=True)
class PoleCrossed(Finding):
    code = "pole_crossed"
    spoils_paths = True
    command: Command
    tracks: tuple[TrackEvidence, ...]


def crossed_poles(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """Where paths were lost, that is said instead."""
    tracks = [each for each in method.tracks if each.tally[POLE_CROSSED] and not each.tally[LOST]]
    if tracks and method.calibrated:
        steps = tuple(track.step for track in tracks)
        remedy = missing_domain(evidence, method) or _clear_step(
            evidence, method.calibrated, min(steps), tracks[0].tally.paths
        )
        yield PoleCrossed(
            evidence.command, tuple(tracks), method=method.label, steps=steps, remedy=remedy
        )


def _clear_step(evidence: Evidence, method: CalibratedMethod, step: Fraction, paths: int) -> Remedy:
    """One at which as many paths all stay clear of the pole, if that is cheap to find."""
    if evidence.user_sets_steps:
        clear = search_step_without(
            _crossed, evidence, method, step, paths=paths, most_work=_SEARCH_WORK
        )
        if clear:
            return ShorterSteps(clear / _ROOM, change=shorter_steps(evidence, clear / _ROOM))
    return Advice(Action.LOGARITHM_OF_DISTANCE)


def _crossed(track: Track, rows: Array) -> Array:
    return recorded(track, rows, POLE_CROSSED)
