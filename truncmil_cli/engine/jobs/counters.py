"""Counts of what happened to a track's paths, by name.

The engine keeps four counters for every track. Any part of a kernel can add its own: it
names a `Counter`, and gets a row in which to record. Nothing in the engine needs to know of it.
"""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, order=True)
class Counter:
    name: str
    adds_up: bool = False
    """If so, its row is summed over the paths. If not, it counts the paths whose row is above 0."""
    is_crossing: bool = False
    """Whether a path that it counts has met the truncation, and so counts as CROSSED too."""


CROSSED = Counter("crossed")
"""Took a step from beyond the barrier."""

LOST = Counter("lost")
"""Became infinite or NaN."""

OVERFLOWED = Counter("overflowed")
"""Was lost after growing huge."""

UNSOLVED = Counter("unsolved")
"""Was lost because an implicit step found no solution."""

OF_EVERY_TRACK = (CROSSED, LOST, OVERFLOWED, UNSOLVED)

STEPS = Counter("steps", adds_up=True)
"""The steps that were taken. Only a track whose paths keep their own clock has it."""


@dataclass(frozen=True)
class Tally:
    """The counts of one track: `tally[LOST]`. A counter that its kernel lacks reads 0."""

    paths: int
    counts: Mapping[Counter, float]

    def __getitem__(self, counter: Counter) -> float:
        return self.counts.get(counter, 0.0)

    def share(self, counter: Counter) -> float:
        """The count for each path."""
        return self[counter] / self.paths

    def __add__(self, other: "Tally") -> "Tally":
        """Both tracks' paths together."""
        counters = self.counts.keys() | other.counts.keys()
        return Tally(self.paths + other.paths, {c: self[c] + other[c] for c in counters})
