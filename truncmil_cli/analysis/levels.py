"""The levels of a multilevel estimate, and what their samples say of its variance and its bias.

Level l takes 2^l steps. The base level samples the functionals. Each finer one samples a
correction: the difference from the level below, on one Brownian path. A track depends on its step
size alone, barrier included, so the sum telescopes. Every level has its own stream of noise.

A finite sample is taken with suspicion throughout. Variances get room for a few paths that may have
been missed, and a correction that cannot be told from 0 counts with its noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.jobs.counters import CROSSED
from ..engine.jobs.job import Job
from ..engine.jobs.sums import Sums
from ..maths.evaluate import Array
from .functionals import Traits
from .records import Expectation, Level
from .statistics import finite, slope_weights

TERM, FINE = 0, -1
"""The columns of a level's series: what it adds to the sum, and the value at its finer step."""

LARGEST_DEVIATION = 1e140
"""Larger ones are cut to this, so that their squares can still be added up."""

_MISSED_PATHS = 2
"""Rare paths to allow for. A sample that should have this many has none one time in seven."""

_FEW_PATHS = 10
"""A variance that fewer paths than this carry says little of the paths that were not drawn."""

_VARIANCE_DOUBT = 0.15
"""How uncertain the variance may be. It is what 50 equal paths leave, as for `run`'s intervals."""

_EXTRAPOLATED_LEVELS = 3
"""The bias is extrapolated from each of so many corrections, as one may vanish by chance."""

_RATE_LEVELS = 4
"""The weak rate is fitted to the last so many corrections that stand out from their noise."""

_STANDS_OUT = 3
"""Standard errors."""

_USUAL_RATE, _SLOWEST_RATE = 0.5, 0.05
"""The weak rate to assume, which holds even for rough problems, and a floor that keeps the sum of
the corrections to come finite."""

_ROUNDING = 1e-13
"""Of the largest value. A correction below this is left out of the rates that are reported."""


@dataclass(frozen=True)
class Sample:
    """The paths of one level. Arrays have one entry for each functional.

    `sums` has the moments of value/top, where `sums.top` is the largest |value|, so that no power
    overflows. Here they are multiplied by `top` again.
    """

    number: int
    job: Job
    sums: Sums

    @property
    def step(self) -> float:
        return self.job.tracks[0].step

    @property
    def is_base(self) -> bool:
        return len(self.job.tracks) == 1

    @property
    def single_work(self) -> int:
        """Of one path at this step with no coarse partner."""
        return replace(self.job, tracks=self.job.tracks[:1]).work

    @property
    def step_multiple(self) -> float:
        return self.sums.step_multiple(self.job)

    @property
    def mean(self) -> Array:
        return np.asarray(self.sums.mean[:, TERM] * self.sums.top[:, TERM])

    def variance(self, column: int = TERM) -> Array:
        scaled = np.sqrt(self.sums.cross[:, column, column] / (self.sums.count - 1))
        return np.asarray(np.minimum(scaled * self.sums.top[:, column], LARGEST_DEVIATION) ** 2)

    def kurtosis(self, column: int = TERM) -> Array:
        """E d⁴/(E d²)² of the deviations d from the mean, or NaN where they are all 0.

        If one path in k carries all the variance, the kurtosis is about k.
        """
        second = self.sums.cross[:, column, column]
        with np.errstate(all="ignore"):
            return np.asarray(self.sums.count * self.sums.fourth[:, column] / second**2)

    def outlier(self, column: int = TERM) -> Array:
        """The squared deviation of the paths that carry the variance: E d⁴/E d².

        It is the mean of d², with each path weighted by its own part in the variance.
        """
        return np.asarray(self.variance(column) * np.nan_to_num(self.kurtosis(column), posinf=0.0))


class Measured(NamedTuple):
    value: Array
    error: Array
    """Its standard error."""


def decay_rate(steps: Sequence[float], values: Array) -> float | None:
    """The power of Δ at which positive values fall."""
    used = np.flatnonzero(np.isfinite(values) & (values > 0))
    if len(used) < 2:
        return None
    return float(slope_weights(np.array(steps)[used]) @ np.log(values[used]))


@dataclass(frozen=True)
class Levels:
    """Tables have shape (levels, functionals), and other arrays one entry for each functional."""

    samples: tuple[Sample, ...]
    """The base first."""
    traits: Traits

    @cached_property
    def counts(self) -> Array:
        """The levels' paths, as a column."""
        return np.array([[float(sample.sums.count)] for sample in self.samples])

    @property
    def work(self) -> int:
        return sum(sample.sums.count * sample.job.work for sample in self.samples)

    @property
    def alive(self) -> NDArray[np.bool_]:
        """The functionals that are finite on every path of the finest level."""
        return np.asarray(self.samples[-1].sums.nonfinite[:, TERM] == 0)

    # The variance

    @cached_property
    def _sample_variances(self) -> Array:
        return np.array([sample.variance() for sample in self.samples])

    @cached_property
    def _kurtoses(self) -> Array:
        return np.nan_to_num([sample.kurtosis() for sample in self.samples], posinf=0.0)

    @property
    def _farthest(self) -> Array:
        """The largest squared deviation that any level's fine values showed."""
        return np.asarray(np.max([sample.outlier(FINE) for sample in self.samples], axis=0))

    @cached_property
    def variances(self) -> Array:
        """The sample variances, with room for a few paths that the samples may have missed.

        Such a path is as far out as those that carry the level's variance, or it crosses a
        discontinuity of the functional. On a level that few paths carry, it may be as far out as on
        the level below; and on such a base, as far as any level's fine value went.

        With N paths, that gives  sample variance + _MISSED_PATHS/N · (outlier + discontinuity²).
        """
        seen, kurtoses = self._sample_variances, self._kurtoses
        outliers, missed_share = seen * kurtoses, _MISSED_PATHS / self.counts
        sparse = (seen == 0) | (kurtoses * _FEW_PATHS > self.counts)
        outliers[0] = np.where(sparse[0], self._farthest, outliers[0])
        table = seen + missed_share * outliers
        for row in range(1, len(table)):
            # From one level to the next a variance at least halves. So the room that a level
            # inherits is no more than half the variance of the level below.
            inherited = np.minimum(table[row - 1] / 2, missed_share[row] * outliers[row - 1])
            if row == 1:  # the base's values say little of a correction that has paths enough
                inherited = np.where(sparse[row], inherited, 0.0)
            table[row] = np.maximum(table[row], inherited)
            # A path's deviation about halves too, and an outlier is its square: hence a quarter.
            from_below = np.where(sparse[row], outliers[row - 1] / 4, 0.0)
            outliers[row] = np.maximum(outliers[row], from_below)
        return np.asarray(table + missed_share * self.traits.discontinuity**2)

    @property
    def blind(self) -> NDArray[np.bool_]:
        """The random functionals that have had one value only, with nothing to bound the others."""
        unbounded = (self._farthest == 0) & (self.traits.discontinuity == 0)
        return np.asarray(self.traits.random & unbounded)

    @property
    def uncrossed_discontinuities(self) -> Array:
        """Each functional's, if the finest level's two steps seldom end on opposite sides of it."""
        sizes, squares = self.traits.discontinuity, self._sample_variances[-1] * self.counts[-1]
        return np.where(squares < _FEW_PATHS * sizes**2, sizes, 0.0)

    @cached_property
    def doubts(self) -> Array:
        """Each level's part in the uncertainty of the variance, where the total is too much.

        A variance estimated from N paths is uncertain by √((kurtosis - 1)/N) of itself.
        """
        seen, counts = self._sample_variances, self.counts
        parts = seen / counts * np.sqrt(abs(self._kurtoses - 1) / counts)
        parts[0] += np.where(seen[0] == 0, _MISSED_PATHS * self._farthest / counts[0] ** 2, 0.0)
        total = ((seen + _MISSED_PATHS * self.traits.discontinuity**2 / counts) / counts).sum(0)
        return np.where(np.hypot.reduce(parts) > _VARIANCE_DOUBT * total, parts, 0.0)

    # The bias

    @cached_property
    def _extrapolations(self) -> Measured:
        """The sum of the corrections that were not sampled, as each of the last few predicts it.

        If they fall by 2^-rate a level, those after a correction c add up to c/(2^rate - 1).
        """
        means = np.array([sample.mean for sample in self.samples[1:]])
        errors = np.sqrt(self.variances / self.counts)[1:]
        rates = np.array([_weak_rate(*pair) for pair in zip(means.T, errors.T, strict=True)])
        rates = np.maximum(np.minimum(rates, self.traits.fastest_rate), _SLOWEST_RATE)
        last = slice(-_EXTRAPOLATED_LEVELS, None)
        levels_behind = np.arange(len(means[last]))[::-1, None]
        weights = 2 ** (-rates * levels_behind) / (2**rates - 1)
        return Measured(means[last] * weights, errors[last] * weights)

    def least_bias(self, errors: float) -> Array:
        """The largest extrapolation, once each has been moved so many standard errors toward 0."""
        values, error = self._extrapolations
        return np.asarray(np.maximum(abs(values) - errors * error, 0).max(0))

    @cached_property
    def pooled_bias(self) -> Measured:
        """The extrapolations, averaged by their precision."""
        values, errors = self._extrapolations
        best = errors.min(0)
        weights = np.divide(best, errors, out=np.ones_like(errors), where=errors > 0) ** 2
        return Measured((weights * values).sum(0) / weights.sum(0), best / np.sqrt(weights.sum(0)))

    @property
    def biases(self) -> Array:
        """The bias to state. Corrections too noisy to tell from 0 count with their noise.

        It is the larger of `least_bias` at one standard error, and √(pooled bias² + its error²).
        """
        return np.asarray(np.maximum(self.least_bias(1), np.hypot(*self.pooled_bias)))

    @property
    def crossed_parts(self) -> Array:
        """What the paths that cross the finest level's barrier add to E|value|.

        That level has the fewest paths to show it. So it is taken to halve from level to level,
        unless a level has paths enough to show that it is larger, or falls faster.
        """
        bound = per_path = np.zeros(len(self.traits.random))
        for sample in self.samples:
            sums = sample.sums
            seen = sums.crossed_mass[:, FINE] * sums.top[:, FINE]
            per_path = np.maximum(per_path, seen / max(sums.tally(0)[CROSSED], 1))
            at_most = seen + _MISSED_PATHS * per_path
            bound = np.clip(bound / 2, seen / sums.count, at_most / sums.count)
        return bound

    # The result

    def expectation(self, name: str, method: str, index: int, bias: float) -> Expectation:
        """The estimate of functional number `index`, given its bias."""
        levels = tuple(_level(sample, index) for sample in self.samples)
        value = sum(level.mean for level in levels)
        bias = bias if math.isfinite(value) else math.nan
        rmse = math.hypot(math.sqrt((self.variances / self.counts)[:, index].sum()), bias)
        rounding = _ROUNDING * self.samples[-1].sums.top[index, FINE]
        real = [level for level in levels[1:] if abs(level.mean) + level.variance**0.5 > rounding]
        steps = [level.step for level in real]
        return Expectation(
            name=name,
            method=method,
            value=value,
            rmse=math.nan if self.blind[index] else rmse,
            bias=bias,
            levels=levels,
            weak_rate=decay_rate(steps, np.array([abs(level.mean) for level in real])),
            variance_rate=decay_rate(steps, np.array([level.variance for level in real])),
            saving=self._saving(index, rmse, bias),
        )

    def _saving(self, index: int, rmse: float, bias: float) -> float | None:
        """The work of plain Monte Carlo, at whichever level's step serves it best, over ours."""
        plain_works = []
        for k, sample in enumerate(self.samples):
            own_bias = abs(sum(finer.mean[index] for finer in self.samples[k + 1 :])) + bias
            if own_bias < rmse < LARGEST_DEVIATION:
                paths = sample.variance(FINE)[index] / ((rmse - own_bias) * (rmse + own_bias))
                plain_works.append(paths * sample.single_work)
        if not plain_works:
            return None
        return finite(min(plain_works) / self.work) or None


def _level(sample: Sample, index: int) -> Level:
    if sample.sums.nonfinite[index, TERM]:
        return Level(sample.step, sample.sums.count, math.nan, math.nan, None)
    mean, variance = float(sample.mean[index]), float(sample.variance()[index])
    return Level(sample.step, sample.sums.count, mean, variance, finite(sample.kurtosis()[index]))


def _weak_rate(means: Array, errors: Array) -> float:
    """The usual rate, unless the corrections that stand out show another for certain.

    The fitted rate is then lowered by two of its standard errors.
    """
    used = np.flatnonzero(abs(means) > _STANDS_OUT * errors)[-_RATE_LEVELS:]
    if len(used) < 3:  # two would fit any rate
        return _USUAL_RATE
    weights = slope_weights([2.0**-k for k in used.tolist()])
    rate = float(weights @ np.log(abs(means[used])))
    doubt = 2 * math.hypot(*(weights * errors[used] / means[used]))
    if rate + doubt < _USUAL_RATE:
        return rate - doubt
    return max(rate - doubt, _USUAL_RATE)
