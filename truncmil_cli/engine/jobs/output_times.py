"""The sums of a job's series at its output times, on the way to the end.

There may be thousands of times, so all of them are summed at once, in whole-array operations.
`kept` always has each track's rows at those times, as an array (rows, times, paths).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...maths.evaluate import Array
from .job import Job, Series
from .layout import GAP
from .rows import compared, lost_paths
from .sums import Sums, blank, with_moments


def even_output_times(steps: int, count: int) -> tuple[int, ...]:
    """The grid points nearest to k/count of the way, for k = 1..count. None comes twice."""
    count = min(count, steps)
    return tuple((2 * k * steps + count) // (2 * count) for k in range(1, count + 1))


def values_at(job: Job, output_times: Sequence[int], kept: Sequence[Array]) -> Array:
    """The series' values, shape (times, series, columns, paths).

    A value is NaN if it is not finite, or if a track that it rests on is lost by then.
    """
    times = job.noise.step * np.array(output_times, float)[:, None]
    values = np.empty((len(times), len(job.series), len(job.series[0].columns), kept[0].shape[2]))
    lost = [lost_paths(job, rows) for rows in kept]
    with np.errstate(all="ignore"):
        for index, series in enumerate(job.series):
            _fill(values[:, index], job, series, kept, times)
            for k, column in enumerate(series.columns):
                for track in column:
                    if track is not None and lost[track].any():
                        values[:, index, k][lost[track]] = np.nan
    values[np.isinf(values)] = np.nan
    return values


def _fill(out: Array, job: Job, series: Series, kept: Sequence[Array], times: Array) -> None:
    """Write one series into an array (times, columns, paths)."""

    def read(track: int) -> Array:
        return compared(job, series, kept[track], times)

    references = {other for _, other in series.columns if other is not None}
    subtracted = {other: read(other) for other in references}
    for k, (track, other) in enumerate(series.columns):
        if series.sup:
            out[:, k] = np.sqrt(kept[track][GAP])
        else:
            value = read(track) if other is None else read(track) - subtracted[other]
            out[:, k] = _length(value) if series.functional is None else value


def _length(vectors: Array) -> Array:
    """Along the first axis, without overflow. On large arrays this is quicker than `hypot`."""
    sizes = abs(vectors)
    if len(sizes) == 1:
        return np.asarray(sizes[0])
    largest = sizes.max(0)
    sizes /= np.where(largest > 0, largest, 1)
    return np.asarray(largest * np.sqrt(np.einsum("i...,i...->...", sizes, sizes)))


def summarise_at(job: Job, output_times: Sequence[int], kept: Sequence[Array]) -> Sums:
    """The moments at those times. What became of the paths is counted at the end time alone."""
    values = values_at(job, output_times, kept)
    u = values.reshape(-1, *values.shape[2:])
    nonfinite = np.isnan(u)
    u[nonfinite] = 0.0
    top = abs(np.maximum(u.max(2), -u.min(2)))
    u /= np.where(top > 0, top, 1)[..., None]
    for index, series in enumerate(job.series):
        if series.power != 1:
            u[index :: len(job.series)] **= series.power
    sums = replace(
        blank(job, len(output_times)),
        top=top,
        mass=abs(u).sum(2),
        nonfinite=np.count_nonzero(nonfinite, axis=2).astype(float),
    )
    return with_moments(sums, u)
