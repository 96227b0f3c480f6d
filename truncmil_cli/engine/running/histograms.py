"""A histogram of values that come a few at a time, and are not kept.

Its bins must be fixed before most of the values are seen. So the leading values are held back
until there are enough to choose the bins by. Later values that fall outside are only counted.
"""

from dataclasses import dataclass

import numpy as np

from ...maths.evaluate import Array

_LEADING = 4096
"""Values that choose the bins. A later one lies beyond their range about once in 2,000."""

_FEWEST_BINS, _MOST_BINS = 5, 80
"""Between these, which keep a plot readable, n values get √n bins."""

_TAIL_ONE_IN = 20
_REACH = 1.5
"""The bins end at most this many times the width of the middle nine tenths beyond that middle, so
that a few far values cannot squeeze all the others into one bin."""

_LARGEST = 1e300
"""Edges stay within this, so that their differences are finite."""


@dataclass(frozen=True)
class Histogram:
    edges: Array
    """Evenly spaced. Where the leading values are all the same, there is one bin of no width."""
    counts: Array
    outside: int
    """Finite values that fell in no bin."""
    nonfinite: int


class Binning:
    """Takes values in any number of parts, and gives their histogram."""

    def __init__(self) -> None:
        self._waiting: list[Array] = []
        self._found: Histogram | None = None

    def add(self, values: Array) -> None:
        self._waiting.append(values)
        if sum(map(len, self._waiting)) >= _LEADING:
            self.histogram()

    def histogram(self) -> Histogram:
        """The histogram of all values so far. The first call fixes the bins."""
        values = np.concatenate([np.empty(0), *self._waiting])
        self._waiting = []
        finite = values[np.isfinite(values)]
        before = self._found or _empty(finite)
        edges = before.edges
        inside = finite[(finite >= edges[0]) & (finite <= edges[-1])]
        bins = np.searchsorted(edges[1:-1], inside, side="right")
        self._found = Histogram(
            edges,
            before.counts + np.bincount(bins, minlength=len(before.counts)),
            before.outside + len(finite) - len(inside),
            before.nonfinite + len(values) - len(finite),
        )
        return self._found


def _empty(leading: Array) -> Histogram:
    """Bins over the values' range, less any values that lie far beyond the middle nine tenths."""
    ordered = np.sort(np.clip(leading, -_LARGEST, _LARGEST)) if len(leading) else np.zeros(1)
    low, high = ordered[0], ordered[-1]
    in_tail = len(ordered) // _TAIL_ONE_IN
    middle_low, middle_high = ordered[in_tail], ordered[-1 - in_tail]
    if middle_high > middle_low:
        reach = _REACH * (middle_high - middle_low)
        low, high = max(low, middle_low - reach), min(high, middle_high + reach)
    count = 1
    if high > low:
        count = min(_MOST_BINS, max(_FEWEST_BINS, round(len(leading) ** 0.5)))
    return Histogram(np.linspace(low, high, count + 1), np.zeros(count), 0, 0)
