"""The means of functionals against time, with their intervals, over all sampled paths."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import sympy
from numpy.typing import NDArray

from .trust.planner import Planner
from ..config.study import Study
from ..engine.jobs.job import Job, Series
from ..engine.jobs.output_times import even_output_times
from ..engine.jobs.sums import Sums
from ..maths.evaluate import Array
from ..maths.families import entries, over_family
from ..maths.symbols import state_symbols
from .convergence import Z95, finite
from .functionals import is_random, traits
from .records import Moment

_MOST_TIMES = 256
_MOST_COMPONENTS = 4
_COCHRAN = 25  # paths for each unit of squared skewness, for a mean to be nearly normal
_SKEWED = 40  # a squared skewness that a small sample of a squared normal, which has 8, stays below
_ROUNDING = 2.0**-44  # a relative deviation that has no shape of its own
_UNSEEN = math.log(40)  # an event with this chance in n is missed by n paths one time in 40


def moment_series(study: Study) -> tuple[list[str], list[Series]]:
    """The names to report, and their series. The last series is |Y|², reported or not."""
    state = study.equation.state
    named = [(name, formula.valued) for name, formula in study.functionals]
    if not named:
        sizes = study.equation.sizes
        components = entries(state_symbols(len(sizes)), sizes)
        named = list(zip(state, components, strict=False))
        if len(state) > _MOST_COMPONENTS:
            named = [
                (
                    "average",
                    sympy.Add(*map(partial(over_family, "total"), components, sizes)) / len(state),
                )
            ]
    columns = tuple((track, None) for track in range(len(study.methods)))
    series = [*(Series(columns, functional=each) for _, each in named), Series(columns, power=2)]
    square = [] if study.functionals else [f"{state[0]}^2" if len(state) == 1 else "|Y|^2"]
    return [name for name, _ in named] + square, series


def moment_times(steps: int, every: int, times: int) -> tuple[int, ...]:
    """0 and the config's `times`. Without those, the kept points, thinned evenly if need be."""
    if times:
        return 0, *even_output_times(steps, times)
    kept = -(-steps // every)
    least = -(-kept // _MOST_TIMES)
    factor = next((k for k in range(least, 2 * least + 1) if kept % k == 0), least)
    return *range(0, steps, every * factor), steps


def student_quantile(freedom: int) -> float:
    """95 % of Student's t lies within this. Past the closed forms, it is Fisher's expansion."""
    if freedom < 3:
        return math.tan(0.475 * math.pi) if freedom == 1 else 0.95 * math.sqrt(2 / (1 - 0.95**2))
    z = Z95
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return sum(term / freedom**power for power, term in enumerate(terms))


@dataclass(frozen=True)
class Course:
    """One series of one method. Its arrays have an entry for each mark."""

    method: str
    name: str
    times: Array
    job: Job
    sums: Sums
    index: int
    track: int
    planner: Planner

    def of(self, table: Array) -> Array:
        return table[self.index :: len(self.job.series), self.track]

    @cached_property
    def spread(self) -> Array:
        return self.of(np.einsum("skk->sk", self.sums.cross))

    def _unscaled(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            values = values * self.of(self.sums.top) ** self.job.series[self.index].power
        return np.where(self.of(self.sums.nonfinite) > 0, np.nan, values)

    @cached_property
    def means(self) -> Array:
        return self._unscaled(self.of(self.sums.mean))

    @cached_property
    def _chance(self) -> tuple[bool, float]:
        """Whether the noise can reach it, and the size of its largest jump."""
        functional = self.job.series[self.index].functional
        if functional is None:
            return is_random(self.planner), 0.0
        found = traits(self.planner, [functional])
        return bool(found.random[0]), float(found.jumps[0])

    @cached_property
    def unseen(self) -> NDArray[np.bool_]:
        """Where every path gave the same value, although some other path might not."""
        same = (self.spread == 0) & np.isfinite(self.means) & (np.array(self.job.output_times) > 0)
        return np.asarray(same & bool(same.any() and self._chance[0]))

    @cached_property
    def half_widths(self) -> Array:
        n = self.sums.count
        factor = student_quantile(n - 1) / math.sqrt(n * (n - 1)) if n > 1 else 0.0
        half = self._unscaled(factor * np.sqrt(self.spread))
        if self.unseen.any():
            half[self.unseen] = min(1, _UNSEEN / n) * self._chance[1] or np.nan
        return half

    @cached_property
    def skewness(self) -> Array:
        n = self.sums.count
        spread = np.where(self.spread > n * _ROUNDING**2, self.spread, np.inf)
        return np.asarray(self.of(self.sums.third) * np.sqrt(n / spread**3))

    @property
    def skewed(self) -> NDArray[np.bool_]:
        """Where a few paths on one side carry the spread, so that the mean is far from normal."""
        n = self.sums.count
        return np.asarray(self.skewness**2 > max(n / _COCHRAN, min(_SKEWED, 0.8 * n)))

    @property
    def intervals(self) -> tuple[Array, Array]:
        """A skewed one reaches as far as the score interval, in which the variance grows with the
        mean at the rate that the third moment gives. For a rare event, that is Wilson's."""
        lean = np.where(self.skewed, Z95 * self.skewness / (2 * math.sqrt(self.sums.count)), 0)
        below, above = (np.maximum(1, np.hypot(1, lean) + side * lean) for side in (-1, 1))
        with np.errstate(all="ignore"):
            return self.means - below * self.half_widths, self.means + above * self.half_widths

    def rows(self) -> Iterator[Moment]:
        columns = (self.times, self.means, *self.intervals, self.of(self.sums.nonfinite))
        for time, mean, low, high, lost in zip(*(each.tolist() for each in columns), strict=True):
            yield Moment(self.method, self.name, time, mean, finite(low), finite(high), int(lost))


def courses(
    study: Study, names: Sequence[str], times: Array, job: Job, sums: Sums, planner: Planner
) -> list[list[Course]]:
    """For each method, one for each series."""
    labels = [*names, "|Y|²"][: len(job.series)]
    return [
        [
            Course(method.label, name, times, job, sums, index, track, planner)
            for index, name in enumerate(labels)
        ]
        for track, method in enumerate(study.methods)
    ]
