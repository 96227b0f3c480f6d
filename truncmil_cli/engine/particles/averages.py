"""From particles to sums over systems.

A system's value is the mean over its particles: of a functional, or of a distance to the norm's
power. Systems are independent, so intervals come from the spread between them. Counters give the
share of the particles, except that one lost particle loses its system.

`tracks` always has each track's rows, as an array (rows, systems, particles).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...maths.evaluate import Array, length
from ..jobs.counters import LOST, OVERFLOWED, UNSOLVED
from ..jobs.end_time import summarise
from ..jobs.job import Job, Series, Track
from ..jobs.layout import GAP
from ..jobs.rows import Mask, fates_of, functional_values, lost_paths, state_of
from ..jobs.sums import Sums, blank, with_moments


def _compared(job: Job, series: Series, rows: Array, time: float) -> Array:
    """A vector for each particle, along the first axis."""
    if not series.expressions:
        return state_of(job, rows)
    return np.stack([functional_values(job, expr, rows, time) for expr in series.expressions])


@np.errstate(all="ignore")
def particle_values(job: Job, series: Series, tracks: Sequence[Array], time: float) -> list[Array]:
    """For each column, an array (systems, particles). Two tracks share their first particles."""
    used = {track for column in series.columns for track in column if track is not None}
    compared = {track: _compared(job, series, tracks[track], time) for track in used}
    columns = []
    for track, other in series.columns:
        value = compared[track]
        if other is not None:
            shared = min(value.shape[-1], compared[other].shape[-1])
            value = value[..., :shared] - compared[other][..., :shared]
        if series.sup:
            columns.append(np.sqrt(tracks[track][GAP]))
        else:
            columns.append(length(value) if series.functional is None else value[0])
    return columns


@np.errstate(all="ignore")
def sums_at(job: Job, tracks: Sequence[Array], step: int, *, with_fates: bool = False) -> Sums:
    """The sums of the series after so many fine steps. `with_fates` adds what the end time has."""
    sums = blank(job, times=1)
    lost = [lost_paths(job, rows).any(1) for rows in tracks]
    crossed = []
    if with_fates:
        sums = _with_fates(job, tracks, sums)
        crossed = [_crossed(job, *pair) for pair in zip(job.tracks, tracks, strict=True)]
    u = np.empty((*sums.top.shape, tracks[0].shape[1]))
    for index, series in enumerate(job.series):
        columns = particle_values(job, series, tracks, step * job.noise.step)
        for k, (column, values) in enumerate(zip(series.columns, columns, strict=True)):
            cell, own = (index, k), [track for track in column if track is not None]
            nonfinite = np.any([~np.isfinite(values).all(1), *(lost[t] for t in own)], axis=0)
            values = np.where(nonfinite[:, None], 0.0, values)
            largest = abs(values).max() or 1.0
            powers = (values / largest) ** series.power
            means = powers.mean(1)
            scale = abs(means).max()
            u[cell] = means / (scale or 1.0)
            sums.top[cell] = largest * scale ** (1 / series.power)
            sums.nonfinite[cell], sums.mass[cell] = nonfinite.sum(), abs(u[cell]).sum()
            if crossed and powers.any():
                beyond = np.any([crossed[t][:, : values.shape[1]] for t in own], axis=0)
                share = abs(powers[beyond]).sum() / abs(powers).sum()
                sums.crossed_mass[cell] = share * sums.mass[cell]
    return with_moments(sums, u)


def _crossed(job: Job, track: Track, rows: Array) -> Mask:
    return fates_of(job, track, rows.reshape(len(rows), -1)).crossed.reshape(rows.shape[1:])


def _with_fates(job: Job, tracks: Sequence[Array], sums: Sums) -> Sums:
    """With the counts. The first particle of each system shows the rounding, as a path would."""
    of_the_first = summarise(job, [rows[..., 0] for rows in tracks])
    return replace(
        sums,
        apart=of_the_first.apart,
        magnitude=of_the_first.magnitude,
        counts=np.array([_counts(job, *pair) for pair in zip(job.tracks, tracks, strict=True)]).T,
    )


def _counts(job: Job, track: Track, rows: Array) -> Array:
    counts = np.array(fates_of(job, track, rows.reshape(len(rows), -1)).counts) / track.particles
    losses = [job.counters.index(counter) for counter in (LOST, OVERFLOWED, UNSOLVED)]
    counts[losses] = 0
    for system in np.flatnonzero(lost_paths(job, rows).any(1)):
        counts[losses] += np.array(fates_of(job, track, rows[:, system]).counts)[losses] > 0
    return np.asarray(counts)
