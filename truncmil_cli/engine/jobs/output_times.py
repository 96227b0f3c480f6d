"""The sums of a job's series at its marks, which are times on the way to the end."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...maths.evaluate import Array
from .job import Job, Series
from .layout import GAP, STATE
from .sums import Sums, blank, functional_values, lost_paths

_BY_SERIES = (
    *("top", "mean", "cross", "third", "fourth"),
    *("mass", "crossed_mass", "nonfinite", "apart", "magnitude"),
)


def even_output_times(steps: int, count: int) -> tuple[int, ...]:
    """The grid points nearest to k/count of the way, for k = 1..count. None comes twice."""
    count = min(count, steps)
    return tuple((2 * k * steps + count) // (2 * count) for k in range(1, count + 1))


def values_at(job: Job, marks: Sequence[int], kept: Sequence[Array]) -> Array:
    """Shape (marks, series, columns, paths), from each track's rows as (rows, marks, paths).

    A value is NaN if it is not finite, or if a track that it rests on is lost by then.
    """
    times = job.noise.step * np.array(marks, float)[:, None]
    out = np.empty((len(marks), len(job.series), len(job.series[0].columns), kept[0].shape[2]))
    lost = [lost_paths(job, rows) for rows in kept]
    with np.errstate(all="ignore"):
        for s, series in enumerate(job.series):
            _fill(out[:, s], job, series, kept, times)
            for k, column in enumerate(series.columns):
                for track in column:
                    if track is not None and lost[track].any():
                        out[:, s, k][lost[track]] = np.nan
    out[np.isinf(out)] = np.nan
    return out


def _fill(out: Array, job: Job, series: Series, kept: Sequence[Array], times: Array) -> None:
    def read(track: int) -> Array:
        if series.functional is None:
            return kept[track][STATE : STATE + job.dimension]
        return functional_values(job, series.functional, kept[track][STATE:], times)

    others = {other: read(other) for other in {o for _, o in series.columns} if other is not None}
    for k, (track, other) in enumerate(series.columns):
        if series.sup:
            out[:, k] = np.sqrt(kept[track][GAP])
        else:
            value = read(track) if other is None else read(track) - others[other]
            out[:, k] = _length(value) if series.functional is None else value


def _length(vectors: Array) -> Array:
    sizes = abs(vectors)
    if len(sizes) == 1:
        return np.asarray(sizes[0])
    largest = sizes.max(0)
    sizes /= np.where(largest > 0, largest, 1)
    return np.asarray(largest * np.sqrt(np.einsum("i...,i...->...", sizes, sizes)))


def summarise_at(job: Job, marks: Sequence[int], kept: Sequence[Array]) -> Sums:
    """The moments alone: the fates of the paths are counted at the end time."""
    values = values_at(job, marks, kept)
    u = values.reshape(-1, *values.shape[2:])
    bad = np.isnan(u)
    u[bad] = 0.0
    top = abs(np.maximum(u.max(2), -u.min(2)))
    u /= np.where(top > 0, top, 1)[..., None]
    for s, series in enumerate(job.series):
        if series.power != 1:
            u[s :: len(job.series)] **= series.power
    square = abs(u)
    mass, mean = square.sum(2), u.mean(2)
    u -= mean[..., None]
    np.multiply(u, u, out=square)
    return replace(
        blank(job, len(marks)),
        paths=np.array(float(u.shape[2])),
        top=top,
        mean=mean,
        cross=np.einsum("skn,sln->skl", u, u),
        third=np.einsum("skn,skn->sk", square, u),
        fourth=np.einsum("skn,skn->sk", square, square),
        mass=mass,
        nonfinite=np.count_nonzero(bad, axis=2).astype(float),
    )


def joined(parts: Sequence[Sums]) -> Sums:
    """The sums of the same paths at several times, as one. The counts are those of the first."""
    series = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_SERIES}
    return replace(parts[0], **series)


def at_time(job: Job, sums: Sums, index: int) -> Sums:
    """One of the times that were joined."""
    part = slice(index * len(job.series), (index + 1) * len(job.series))
    return replace(sums, **{name: getattr(sums, name)[part] for name in _BY_SERIES})
