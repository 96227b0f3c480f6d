"""What a block of paths boils down to: sums that merge, and whose size does not grow with paths.

All that is ever said of a result's mean, interval, order or tails follows from these sums. They
are central moments, which merge without the cancellation that raw power sums would suffer.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...maths.evaluate import Array
from .counters import STEPS, Counter, Tally
from .job import Job


@dataclass(frozen=True)
class Sums:
    """The moments are of u = (value/top)^power, which can neither overflow nor vanish.

    Unless said otherwise, arrays have shape (series, columns). The series are those at the end
    time, and then the same again at each of the job's output times.
    """

    paths: Array
    """A scalar."""
    top: Array
    """The largest |value|."""
    mean: Array
    cross: Array
    """Σ (u_k - mean_k)(u_l - mean_l) for columns k and l: shape (series, columns, columns)."""
    third: Array
    """Σ (u - mean)³"""
    fourth: Array
    """Σ (u - mean)⁴"""
    mass: Array
    """Σ |u|"""
    crossed_mass: Array
    """The same over the paths that crossed a barrier, in either track of the column."""
    nonfinite: Array
    """Paths whose value is not finite. In the moments they count as 0."""
    apart: Array
    """Paths on which a component that the series uses differs by more than its own rounding."""
    magnitude: Array
    """For each series, Σ of the size of what is compared, from which its rounding error follows."""
    counts: Array
    """Shape (counters, tracks). Read it through `tally`."""
    counters: tuple[Counter, ...]

    @property
    def count(self) -> int:
        """The number of paths."""
        return int(self.paths)

    def tally(self, track: int) -> Tally:
        """What happened to the paths of one track."""
        counts = self.counts[:, track].tolist()
        return Tally(self.count, dict(zip(self.counters, counts, strict=True)))

    def step_multiple(self, job: Job) -> float:
        """The steps that the job's paths took, over those that `job.work` counts on.

        It is above 1 where variable steps were shortened, and below where paths stopped early.
        """
        taken = sum(self.tally(track)[STEPS] for track in range(len(job.tracks)))
        if not taken > 0:
            return 1.0
        return taken / self.count / sum(job.noise.step / track.step for track in job.tracks)

    def packed(self) -> bytes:
        """Its numbers as little-endian doubles, for a checkpoint or the network."""
        parts = [np.ravel(getattr(self, name)) for name in ("paths", *_BY_SERIES, "counts")]
        return np.concatenate(parts).astype("<f8").tobytes()


_BY_SERIES = (
    *("top", "mean", "cross", "third", "fourth"),
    *("mass", "crossed_mass", "nonfinite", "apart", "magnitude"),
)
"""The fields whose first axis is the series."""


def _shapes(job: Job, times: int) -> dict[str, tuple[int, ...]]:
    """Of each array, in the order that they are packed, with the series at so many times."""
    series, columns = len(job.series) * times, len(job.series[0].columns)
    shapes: dict[str, tuple[int, ...]] = {"paths": ()}
    shapes |= dict.fromkeys(_BY_SERIES, (series, columns))
    shapes["cross"] = (series, columns, columns)
    shapes["magnitude"] = (series,)
    shapes["counts"] = (len(job.counters), len(job.tracks))
    return shapes


def blank(job: Job, times: int) -> Sums:
    """The sums of no paths, with the series at so many times."""
    arrays = {name: np.zeros(shape) for name, shape in _shapes(job, times).items()}
    return Sums(**arrays, counters=job.counters)


def packed_size(job: Job) -> int:
    """In bytes."""
    return 8 * sum(map(math.prod, _shapes(job, 1 + len(job.output_times)).values()))


def unpack(job: Job, data: bytes) -> Sums:
    numbers, arrays = np.frombuffer(data, "<f8"), {}
    for name, shape in _shapes(job, 1 + len(job.output_times)).items():
        arrays[name] = numbers[: math.prod(shape)].reshape(shape)
        numbers = numbers[math.prod(shape) :]
    return Sums(**arrays, counters=job.counters)


def with_moments(sums: Sums, u: Array) -> Sums:
    """With the central moments of u, of shape (series, columns, paths). It overwrites u."""
    mean = u.mean(2)
    u -= mean[..., None]
    square = u * u
    return replace(
        sums,
        paths=np.array(float(u.shape[2])),
        mean=mean,
        cross=np.einsum("skn,sln->skl", u, u),
        third=np.einsum("skn,skn->sk", square, u),
        fourth=np.einsum("skn,skn->sk", square, square),
    )


def joined(parts: Sequence[Sums]) -> Sums:
    """The sums of the same paths at several times, as one. The counts are those of the first."""
    series: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_SERIES
    }
    return replace(parts[0], **series)


def at_time(job: Job, sums: Sums, index: int) -> Sums:
    """One of the times that were joined."""
    part = slice(index * len(job.series), (index + 1) * len(job.series))
    return replace(sums, **{name: getattr(sums, name)[part] for name in _BY_SERIES})


def merge(job: Job, one: Sums, other: Sums) -> Sums:
    """The sums of two sets of paths together, by the pairwise updates for central moments."""
    top = np.maximum(one.top, other.top)
    a, b = _rescaled(job, one, top), _rescaled(job, other, top)
    na, nb = float(a.paths), float(b.paths)
    n, gap = na + nb, b.mean - a.mean
    second_a, second_b = np.einsum("skk->sk", a.cross), np.einsum("skk->sk", b.cross)
    return Sums(
        paths=np.array(n),
        top=top,
        mean=a.mean + gap * (nb / n),
        cross=a.cross + b.cross + _outer(gap) * (na * nb / n),
        third=a.third
        + b.third
        + gap**3 * (na * nb * (na - nb) / n**2)
        + 3 * gap * (na * second_b - nb * second_a) / n,
        fourth=a.fourth
        + b.fourth
        + gap**4 * (na * nb * (na * na - na * nb + nb * nb) / n**3)
        + 6 * gap**2 * (na * na * second_b + nb * nb * second_a) / n**2
        + 4 * gap * (na * b.third - nb * a.third) / n,
        mass=a.mass + b.mass,
        crossed_mass=a.crossed_mass + b.crossed_mass,
        nonfinite=a.nonfinite + b.nonfinite,
        apart=a.apart + b.apart,
        magnitude=a.magnitude + b.magnitude,
        counts=a.counts + b.counts,
        counters=a.counters,
    )


def _rescaled(job: Job, sums: Sums, top: Array) -> Sums:
    """The same sums, with u in units of a larger `top`."""
    powers = np.resize([series.power for series in job.series], (len(top), 1))
    factor = np.divide(sums.top, top, out=np.ones_like(top), where=top > 0) ** powers
    return replace(
        sums,
        top=top,
        mean=sums.mean * factor,
        cross=sums.cross * _outer(factor),
        third=sums.third * factor**3,
        fourth=sums.fourth * factor**4,
        mass=sums.mass * factor,
        crossed_mass=sums.crossed_mass * factor,
    )


def _outer(rows: Array) -> Array:
    """Of each row with itself."""
    return rows[:, :, None] * rows[:, None, :]
