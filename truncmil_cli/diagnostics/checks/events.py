"""Paths on which a rate was negative, events piled up, or a jump left the domain.

Where the pilot's paths show one of the first two, `calibrate` raises an error. These checks are
for paths that are too rare for the pilot, and for steps so long that they make the fault.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from ...compile.events.faults import JUMPED_OUT, NEGATIVE_RATE, PILED_UP
from ..evidence import Evidence, MethodEvidence, TrackEvidence
from ..findings import Finding


@dataclass(frozen=True)
class NegativeRate(Finding):
    code = "negative_rate"
    tracks: tuple[TrackEvidence, ...]


@dataclass(frozen=True)
class PiledUp(Finding):
    code = "piled_up"
    spoils_paths = True
    tracks: tuple[TrackEvidence, ...]


@dataclass(frozen=True)
class JumpedOut(Finding):
    code = "left_domain"
    spoils_paths = True
    tracks: tuple[TrackEvidence, ...]


def jumps_out_of_the_domain(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """One path is enough, at any step: the jump is the equation's own, and no step causes it."""
    if any(each.code == JumpedOut.code for each in evidence.found_about(method.label)):
        return
    every_track = (*method.tracks, *method.coarser_tracks)
    if tracks := [track for track in every_track if track.tally[JUMPED_OUT]]:
        plainest = max(tracks, key=lambda track: track.tally[JUMPED_OUT])
        yield JumpedOut((plainest,), method=method.label)


def faulty_events(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    for kind, counter in ((NegativeRate, NEGATIVE_RATE), (PiledUp, PILED_UP)):
        if tracks := tuple(track for track in method.tracks if track.tally[counter]):
            yield kind(tracks, method=method.label, steps=tuple(track.step for track in tracks))
