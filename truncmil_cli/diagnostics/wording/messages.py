"""`message`, which puts a finding into words, and the phrases that several messages share.

A message says what was seen, what follows from it, and what to do. One that concerns a method
begins with its label. Each is registered in the module named like that of its check.
"""

import functools
from collections.abc import Sequence

from ...engine.jobs.counters import Counter
from ...notation import step_text
from ..evidence import TrackEvidence
from ..findings import Finding


@functools.singledispatch
def message(finding: Finding) -> str:
    raise NotImplementedError(f"{type(finding).__name__} has no message")


def where(tracks: Sequence[TrackEvidence]) -> str:
    """Such as "at steps 2^-4 to 2^-6 and in the reference"."""
    sizes = [step_text(track.step) for track in tracks if not track.is_reference]
    places = []
    if len(sizes) == 1:
        places.append(f"at step {sizes[0]}")
    elif sizes:
        places.append(f"at steps {sizes[0]} to {sizes[-1]}")
    if any(track.is_reference for track in tracks):
        places.append("in the reference")
    return " and ".join(places)


def counted(tracks: Sequence[TrackEvidence], counter: Counter, happened: str) -> str:
    """Such as "9 of 100 paths are not finite at step 2^-4, 2 at step 2^-5"."""
    first, *others = tracks
    parts = [f"{first.tally[counter]:,.0f} of {first.tally.paths:,} paths {happened}"]
    parts += [f"{track.tally[counter]:,.0f}" for track in others]
    return ", ".join(f"{part} {where([track])}" for part, track in zip(parts, tracks, strict=True))
