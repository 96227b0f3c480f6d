"""Paths on which a rate was negative, or on which events piled up.

Where the pilot's paths show either, `calibrate` raises an error. This check is for paths that
are too rare for the pilot, and for steps so long that they make the fault themselves.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from ...compile.events.faults import NEGATIVE_RATE, PILED_UP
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


def faulty_events(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    for kind, counter in ((NegativeRate, NEGATIVE_RATE), (PiledUp, PILED_UP)):
        if tracks := tuple(track for track in method.tracks if track.tally[counter]):
            yield kind(tracks, method=method.label, steps=tuple(track.step for track in tracks))
