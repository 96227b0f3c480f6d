"""The sums of a job's series at the end time, from its tracks' rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...maths.algebra import nodes
from ...maths.evaluate import Array, length
from ...maths.families import named
from .job import Job, Series
from .layout import GAP, TILE
from .rows import Fates, compared, count_table, fates_of, peak_radius, state_of
from .sums import Sums, blank, with_moments

_DECAYED = 1e6
"""A path's rounding error follows its largest value, unless it has since shrunk by this factor."""

_ROUNDINGS_AT_THE_ENDS = 16
"""An allowance for the roundings that do not come with each step, as in the initial value."""


def summarise(job: Job, ends: Sequence[Array]) -> Sums:
    """The sums of a block. `ends` has each track's rows, as an array (rows, paths)."""
    fates = [fates_of(job, track, rows) for track, rows in zip(job.tracks, ends, strict=True)]
    sums = replace(blank(job, times=1), counts=count_table(fates))
    u = np.empty((*sums.top.shape, ends[0].shape[1]))
    with np.errstate(all="ignore"):
        for index, series in enumerate(job.series):
            values = _Values(job, series, ends)
            sums.magnitude[index] = values.magnitudes().sum()
            for k, (track, other) in enumerate(series.columns):
                cell, pair = (index, k), (fates[track], fates[track if other is None else other])
                _add_column(sums, cell, values.column(track, other), series.power, pair, u[cell])
                if other is not None:
                    sums.apart[cell] = values.count_apart(track, other)
    return with_moments(sums, u)


def _add_column(
    sums: Sums,
    cell: tuple[int, int],
    values: Array,
    power: float,
    fates: tuple[Fates, Fates],
    u: Array,
) -> None:
    """Fill `u` with (values/top)^power, and the cell of each sum that is no central moment."""
    sizes = abs(values)
    lost = fates[0].lost | fates[1].lost
    if lost.any() or not sizes.max() < np.inf:
        nonfinite = lost | ~np.isfinite(values)
        sums.nonfinite[cell] = nonfinite.sum()
        values = np.where(nonfinite, 0.0, values)
        sizes = abs(values)
    sums.top[cell] = sizes.max()
    np.divide(values, sums.top[cell] or 1.0, out=u)
    if power != 1:
        u **= power
    sums.mass[cell] = np.abs(u, out=sizes).sum()
    crossed = fates[0].crossed | fates[1].crossed
    if crossed.any():
        sums.crossed_mass[cell] = sizes[crossed].sum()


class _Values:
    """One series on each path. What it compares is evaluated once for each track."""

    def __init__(self, job: Job, series: Series, ends: Sequence[Array]) -> None:
        self._job, self._series, self._ends = job, series, ends
        self._evaluated: dict[int, Array] = {}
        used = set(nodes(*series.expressions)) or None
        entries = named(job.sizes, range(job.dimension), used).values()
        self._components = [component for entry in entries for component in np.ravel(entry)]

    def _state(self, track: int) -> Array:
        return state_of(self._job, self._ends[track])

    def _compared(self, track: int) -> Array:
        if track not in self._evaluated:
            job, end_time = self._job, self._job.noise.step * self._job.noise.steps
            self._evaluated[track] = compared(job, self._series, self._ends[track], end_time)
        return self._evaluated[track]

    def column(self, track: int, other: int | None) -> Array:
        if self._series.sup:
            return np.asarray(np.sqrt(self._ends[track][GAP]))
        value = self._compared(track)
        if other is not None:
            value = value - self._compared(other)
        return length(value) if self._series.functional is None else value

    def magnitudes(self) -> Array:
        """The size of what is compared, on track 0. For the state, about its largest on the way."""
        if self._series.expressions:
            return abs(self.column(0, None))
        end = abs(self._state(0)).max(0)
        return np.asarray(np.maximum(np.minimum(peak_radius(self._ends[0]), _DECAYED * end), end))

    def count_apart(self, track: int, other: int) -> int:
        """Paths on which a component that the series uses differs by more than its rounding.

        Only the first tile is looked at, since all that matters is whether there is one such path.
        """
        job, components = self._job, self._components
        one, two = (self._state(each)[components, :TILE] for each in (track, other))
        sizes = np.maximum(abs(two).max(1), np.abs(job.tracks[0].start)[components])
        rounding = np.finfo(float).eps * (job.noise.steps + _ROUNDINGS_AT_THE_ENDS) * sizes
        return int((abs(one - two) > rounding[:, None]).any(0).sum())
