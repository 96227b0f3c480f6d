"""What a block of paths boils down to: sums that merge, and whose size does not grow with paths."""

import enum
import math
from dataclasses import dataclass, fields
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...maths.algebra import TIME, Expr
from ...maths.evaluate import Array, evaluate, length
from ...maths.families import named
from .job import Job
from .layout import BACKSTOPS, EDGE, FAILED, GAP, PEAK, POLE, STATE, STEPS, TILE

_Mask: TypeAlias = NDArray[np.bool_]

_DECAYED = 1e6
_RUNAWAY = 1e20  # times |x(0)|: a path that was lost after growing this much overflowed


class Fate(enum.IntEnum):
    CROSSED = 0
    """Took a step from beyond the barrier."""
    LOST = 1
    OVERFLOWED = 2
    UNSOLVED = 3
    POLE = 4
    """Stepped over a pole."""
    EDGED = 5
    """Stepped out of the domain, or with a barrier, past an inner edge."""
    STEPS = 6
    BACKSTOPS = 7
    """These two count variable steps, not paths."""


@dataclass(frozen=True)
class Sums:
    """The moments are of u = (value/top)^power, which can neither overflow nor vanish.

    Unless said otherwise, arrays have shape (series, columns). The series are those at the end
    time, and then the same again at each of the job's marks.
    """

    paths: Array
    """A scalar."""
    top: Array
    """The largest |value|."""
    mean: Array
    cross: Array
    """Σ (u_k - mean_k)(u_l - mean_l), shape (series, columns, columns)."""
    third: Array
    fourth: Array
    mass: Array
    """Σ |u|"""
    crossed_mass: Array
    """The same over the paths that crossed a barrier, in either track of the column."""
    nonfinite: Array
    """Paths whose value is not finite. Here they count as 0."""
    apart: Array
    """Paths on which a component that the series uses differs by more than its own rounding."""
    magnitude: Array
    """Per series, Σ of the size of what is compared, from which its rounding error follows."""
    tracks: Array
    """Shape (fates, tracks): counts of paths, in the rows that `Fate` names."""

    @property
    def count(self) -> int:
        return int(self.paths)

    def packed(self) -> bytes:
        parts = [np.ravel(getattr(self, field.name)) for field in fields(self)]
        return np.concatenate(parts).astype("<f8").tobytes()


def _shapes(job: Job, times: int) -> list[tuple[int, ...]]:
    table = (len(job.series) * times, len(job.series[0].columns))
    return [
        (),
        table,
        table,
        (*table, table[1]),
        *[table] * 6,
        table[:1],
        (len(Fate), len(job.tracks)),
    ]


def blank(job: Job, times: int) -> Sums:
    """Of no paths, with the series at so many times."""
    return Sums(*map(np.zeros, _shapes(job, times)))


def packed_size(job: Job) -> int:
    return 8 * sum(map(math.prod, _shapes(job, 1 + len(job.output_times))))


def unpack(job: Job, data: bytes) -> Sums:
    numbers, parts = np.frombuffer(data, "<f8"), []
    for shape in _shapes(job, 1 + len(job.output_times)):
        parts.append(numbers[: math.prod(shape)].reshape(shape))
        numbers = numbers[math.prod(shape) :]
    return Sums(*parts)


def functional_values(job: Job, functional: Expr, rows: Array, time: Array | float) -> Array:
    """Of a track's rows from STATE on, shape (rows, ...), at a time on the engine's clock."""
    states = named(job.sizes, rows, functional.free_symbols)
    states |= zip(job.observed, rows[job.dimension :], strict=False)
    values = evaluate([functional], {TIME: time, **states})[0]
    return np.broadcast_to(values, rows.shape[1:])


def lost_paths(job: Job, rows: Array) -> _Mask:
    """Of all a track's rows, shape (rows, ...)."""
    state = rows[STATE : STATE + job.dimension]
    return np.asarray(~((abs(state) < 1e154).all(0) & (rows[PEAK] < np.inf)))


def fates(job: Job, ends: list[Array]) -> tuple[list[_Mask], list[_Mask], Array]:
    """Per track, which paths crossed its barrier and which were lost; and `Sums.tracks`."""
    crossed, lost, counts = [], [], np.zeros((len(Fate), len(ends)))
    for index, (track, rows) in enumerate(zip(job.tracks, ends, strict=True)):
        barrier = track.barrier or np.inf
        edged = rows[EDGE] > 0
        crossed.append(rows[PEAK] > barrier * barrier)
        if job.edges_cross and track.barrier:
            crossed[-1] |= edged
        counts[Fate.EDGED, index] = np.count_nonzero(edged)
        if track.variable:
            counts[Fate.STEPS :, index] = rows[[STEPS, BACKSTOPS]].sum(1)
        lost.append(lost_paths(job, rows))
        counts[:2, index] = np.count_nonzero(crossed[-1]), np.count_nonzero(lost[-1])
        counts[Fate.POLE, index] = np.count_nonzero(rows[POLE])
        if counts[Fate.LOST, index]:
            failed = rows[FAILED] > 0
            large = np.sqrt(rows[PEAK]) > _RUNAWAY * max(1.0, *map(abs, track.start))
            counts[Fate.OVERFLOWED, index] = (lost[-1] & large & ~failed).sum()
            counts[Fate.UNSOLVED, index] = failed.sum()
    return crossed, lost, counts


def summarise(job: Job, ends: list[Array]) -> Sums:
    """The sums of a block, from its tracks' rows at the end time."""
    crossed, lost, counts = fates(job, ends)
    states = [rows[STATE : STATE + job.dimension] for rows in ends]
    end_time = job.noise.step * job.noise.steps
    table = len(job.series), len(job.series[0].columns)
    u = np.empty((*table, ends[0].shape[1]))
    top, mass, crossed_mass, nonfinite, apart = np.zeros((5, *table))
    magnitude = np.zeros(len(job.series))
    with np.errstate(all="ignore"):
        for s, series in enumerate(job.series):
            used = {track for column in series.columns for track in column if track is not None}
            values = {
                track: functional_values(job, series.functional, ends[track][STATE:], end_time)
                for track in used
                if series.functional is not None
            }
            magnitude[s] = (abs(values[0]) if values else _largest(ends[0], states[0])).sum()
            seen = None if series.functional is None else series.functional.free_symbols
            parts = [
                i
                for rows in named(job.sizes, range(job.dimension), seen).values()
                for i in np.ravel(rows)
            ]
            for k, (track, other) in enumerate(series.columns):
                pair = [track] if other is None else [track, other]
                if values:
                    value = values[track] if other is None else values[track] - values[other]
                elif series.sup:
                    value = np.sqrt(ends[track][GAP])
                else:
                    value = length(states[track] - states[pair[-1]])
                size = abs(value)
                if other is not None:
                    apart[s, k] = _apart(job, states[track], states[other], parts)
                if counts[Fate.LOST, pair].any() or not size.max() < np.inf:
                    bad = lost[track] | lost[pair[-1]] | ~np.isfinite(value)
                    value, nonfinite[s, k] = np.where(bad, 0.0, value), bad.sum()
                    size = abs(value)
                top[s, k] = size.max()
                np.divide(value, top[s, k] or 1.0, out=u[s, k])
                if series.power != 1:
                    u[s, k] **= series.power
                mass[s, k] = np.abs(u[s, k], out=size).sum()
                if counts[Fate.CROSSED, pair].any():
                    crossed_mass[s, k] = size[crossed[track] | crossed[pair[-1]]].sum()
    mean = u.mean(2)
    u -= mean[..., None]
    square = u * u
    return Sums(
        paths=np.array(float(u.shape[2])),
        top=top,
        mean=mean,
        cross=np.einsum("skn,sln->skl", u, u),
        third=np.einsum("skn,skn->sk", square, u),
        fourth=np.einsum("skn,skn->sk", square, square),
        mass=mass,
        crossed_mass=crossed_mass,
        nonfinite=nonfinite,
        apart=apart,
        magnitude=magnitude,
        tracks=counts,
    )


def _largest(rows: Array, state: Array) -> Array:
    """About the largest |Y| along each path. Where it has decayed, so has its rounding."""
    end = abs(state).max(0)
    return np.asarray(np.maximum(np.minimum(np.sqrt(rows[PEAK]), _DECAYED * end), end))


def _apart(job: Job, one: Array, other: Array, components: list[int]) -> int:
    """Of the first paths only, as one such path is all that matters."""
    one, other = one[components, :TILE], other[components, :TILE]
    sizes = np.maximum(abs(other).max(1), np.abs(job.tracks[0].start)[components])
    rounding = 2.0**-52 * (job.noise.steps + 16) * sizes
    return int((abs(one - other) > rounding[:, None]).any(0).sum())


def merge(job: Job, a: Sums, b: Sums) -> Sums:
    """The sums of both sets of paths, by the pairwise updates for central moments."""
    top = np.maximum(a.top, b.top)
    powers = np.resize([series.power for series in job.series], (len(top), 1))
    fa, fb = (
        np.where(top > 0, side.top / np.where(top > 0, top, 1), 1) ** powers for side in (a, b)
    )
    na, nb = float(a.paths), float(b.paths)
    n, gap = na + nb, b.mean * fb - a.mean * fa

    def outer(row: Array) -> Array:
        return row[:, :, None] * row[:, None, :]

    cross_a, cross_b = a.cross * outer(fa), b.cross * outer(fb)
    second_a, second_b = np.einsum("skk->sk", cross_a), np.einsum("skk->sk", cross_b)
    third_a, third_b = a.third * fa**3, b.third * fb**3
    return Sums(
        paths=np.array(n),
        top=top,
        mean=a.mean * fa + gap * (nb / n),
        cross=cross_a + cross_b + outer(gap) * (na * nb / n),
        third=third_a
        + third_b
        + gap**3 * (na * nb * (na - nb) / n**2)
        + 3 * gap * (na * second_b - nb * second_a) / n,
        fourth=a.fourth * fa**4
        + b.fourth * fb**4
        + gap**4 * (na * nb * (na * na - na * nb + nb * nb) / n**3)
        + 6 * gap**2 * (na * na * second_b + nb * nb * second_a) / n**2
        + 4 * gap * (na * third_b - nb * third_a) / n,
        mass=a.mass * fa + b.mass * fb,
        crossed_mass=a.crossed_mass * fa + b.crossed_mass * fb,
        nonfinite=a.nonfinite + b.nonfinite,
        apart=a.apart + b.apart,
        magnitude=a.magnitude + b.magnitude,
        tracks=a.tracks + b.tracks,
    )
