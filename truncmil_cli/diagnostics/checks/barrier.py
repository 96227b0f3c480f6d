"""Paths that cross the barrier, beyond which a truncated scheme solves another equation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...analysis.multilevel import CROSSING_LIMIT
from ...calibrate.calibration import CalibratedMethod
from ...engine.jobs.counters import CROSSED
from ...notation import round_up
from ...schemes.step import AT_EDGE
from ..changes import looser_target
from ..evidence import Command, Evidence, MethodEvidence, TrackEvidence
from ..findings import Finding
from .barrier_remedies import Clearance, Crossing, clear_barrier, clear_edge

_MOST_ERROR_SHARE = 0.5
"""The share of an error past which even a few crossings shape it."""

_TARGET_OVER_PART = 3
"""A proposed target is this many times what the crossings add to the value, of which few paths
gave only a rough measure."""


class ErrorShare(NamedTuple):
    """The share of a strong error that comes from the paths that crossed."""

    share: float
    norm: str


@dataclass(frozen=True)
class BarrierCrossed(Finding):
    code = "barrier_active"
    spoils_paths = True
    command: Command
    tracks: tuple[TrackEvidence, ...]
    """All on which too many paths cross."""
    worst: TrackEvidence
    at_edge: bool
    """Whether most of them met the barrier's inner side, at an edge of the domain."""
    error_share: ErrorShare | None
    reach: float | None
    """The radius that the solution's paths reach, if that was measured."""


@dataclass(frozen=True)
class ValueFromCrossings(Finding):
    code = "barrier_active"
    spoils_paths = True
    barrier: float
    crossed_part: float
    """What the paths that crossed add to E|value|."""
    other_scheme: str | None
    """One whose automatic barrier would rise past the paths."""


def crossings(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """Tracks on which many paths cross, or on which those that do carry most of an error."""
    calibrated = method.calibrated
    if calibrated is None:
        return
    tracks = [
        track
        for track in method.tracks
        if _is_shaped_by_crossings(method, track)
        and not _is_said_elsewhere(evidence, calibrated, track)
    ]
    if not tracks:
        return
    worst = max(tracks, key=lambda track: track.tally[CROSSED])
    # If a few crossings shape an error, a remedy that makes them rarer is not enough.
    few = worst.tally.share(CROSSED) <= CROSSING_LIMIT
    crossing = Crossing(
        method.label,
        calibrated,
        method.steps,
        longest=max(track.step for track in tracks),
        none_among=worst.tally.paths if few else 0,
    )
    at_edge = _is_mostly_at_edge(worst)
    if known := evidence.root_remedy(method.label):
        remedy, reach = Clearance(known)
    elif at_edge:
        remedy, reach = clear_edge(evidence, crossing)
    else:
        remedy, reach = clear_barrier(evidence, crossing)
    yield BarrierCrossed(
        evidence.command,
        tuple(tracks),
        worst,
        at_edge,
        _error_share(method, worst),
        reach,
        method=method.label,
        steps=tuple(track.step for track in tracks),
        remedy=remedy,
    )


def _is_shaped_by_crossings(method: MethodEvidence, track: TrackEvidence) -> bool:
    if track.tally.share(CROSSED) > CROSSING_LIMIT:
        return True
    of_error = _error_share(method, track) if track.tally[CROSSED] else None
    return of_error is not None and of_error.share > _MOST_ERROR_SHARE


def _is_said_elsewhere(evidence: Evidence, method: CalibratedMethod, track: TrackEvidence) -> bool:
    """Are the crossings just exits from the domain, or at a step that the fit has left out?

    A scheme that does not keep the domain may still have a barrier, for its backstop.
    """
    if _is_mostly_at_edge(track) and not method.solver.confines:
        return True
    left_out = evidence.command is Command.RUN and track.too_long
    return left_out and method.solver.settings.has_automatic_barrier


def _is_mostly_at_edge(track: TrackEvidence) -> bool:
    return track.edge_is_barrier and track.tally[AT_EDGE] > track.tally[CROSSED] / 2


def _error_share(method: MethodEvidence, track: TrackEvidence) -> ErrorShare | None:
    """In the norm for which it is largest. None if the track has no strong error."""
    if track.is_reference:
        return None
    column, shares = method.tracks.index(track), []
    for curve in method.curves:
        sums, cell = curve.sums, (curve.index, column)
        if sums.mass[cell] and not (sums.nonfinite[cell] or curve.weak or curve.rounding[column]):
            shares.append(ErrorShare(float(sums.crossed_mass[cell] / sums.mass[cell]), curve.norm))
    return max(shares, default=None)


def value_from_crossings(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """Few paths cross on the finest level, but they add more to a value than its error may be."""
    levels, calibrated, (finest,) = method.levels, method.calibrated, method.tracks
    if levels is None or calibrated is None or finest.tally.share(CROSSED) > CROSSING_LIMIT:
        return
    if not levels.ladder.truncated(levels.target):
        return
    crossed_part = float(levels.ladder.levels.crossed_parts.max())
    target, other_scheme = round_up(_TARGET_OVER_PART * crossed_part), None
    if not calibrated.solver.settings.has_automatic_barrier:
        default = evidence.calibration.default(areas=calibrated.solver.needs_areas)
        other_scheme = default.method.scheme.name
    yield ValueFromCrossings(
        finest.barrier or math.inf,
        crossed_part,
        other_scheme,
        method=method.label,
        steps=(finest.step,),
        remedy=looser_target(target),
    )
