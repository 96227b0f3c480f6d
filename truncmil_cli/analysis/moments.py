"""The means of functionals against time, with their intervals, over all sampled paths.

An interval is Student's, unless the sample shows that it would be too narrow. Where a few paths on
one side carry the spread it is widened on that side, and where all paths gave one value it comes
from the size of the event that they may all have missed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy
from numpy.typing import NDArray

from ..calibrate.pilot import Pilot
from ..config.study import Study
from ..engine.jobs.job import Job, Series
from ..engine.jobs.output_times import even_output_times
from ..engine.jobs.sums import Sums
from ..maths.algebra import ZERO, Expr
from ..maths.evaluate import Array
from ..maths.families import entries, over_family
from ..maths.symbols import state_symbols
from ..model.problem import Problem
from .functionals import is_random, traits
from .records import Moment
from .statistics import Z95, finite, student_quantile

_MOST_TIMES = 256
"""Unless the config says how many. A plot shows no more."""

_MOST_COMPONENTS = 4
"""That get a mean of their own by default. A larger system gets their average."""

_PATHS_PER_SKEWNESS = 25
"""Cochran's rule: a mean is nearly normal with so many paths per unit of squared skewness."""

_PLAINLY_SKEWED = 40
"""A squared skewness that a small sample of a squared normal, whose own is 8, stays below."""

_ONE_PATH_CARRIES = 0.8
"""A sample's squared skewness is below its size, and nears it only if one path dominates."""

_ROUNDING = 2.0**-44
"""A relative deviation this small is rounding, and has no shape of its own."""

_MISSED_EVENTS = math.log(40)
"""An event that n paths should meet this many times is missed by all of them one time in 40."""


def series_to_sample(study: Study) -> tuple[list[str], list[Series]]:
    """The names to report, and their series. The last series is |Y|², reported or not."""
    functionals = {name: formula.valued for name, formula in study.functionals}
    names = list(functionals)
    if not functionals:
        functionals, state = _default_functionals(study), study.equation.state
        names = [*functionals, f"{state[0]}^2" if len(state) == 1 else "|Y|^2"]
    columns = tuple((track, None) for track in range(len(study.methods)))
    series = [Series(columns, functional=each) for each in functionals.values()]
    return names, [*series, Series(columns, power=2)]


def _default_functionals(study: Study) -> dict[str, Expr]:
    state, sizes = study.equation.state, study.equation.sizes
    components = entries(state_symbols(len(sizes)), sizes)
    if len(state) <= _MOST_COMPONENTS:
        return dict(zip(state, components, strict=True))
    totals = (over_family("total", *pair) for pair in zip(components, sizes, strict=True))
    return {"average": sympy.Add(*totals) / len(state)}


def moment_times(steps: int, every: int, times: int) -> tuple[int, ...]:
    """The steps after which moments are taken: 0 and the config's `times`.

    Without those they are the kept points, thinned if there are too many, and evenly if possible.
    """
    if times:
        return 0, *even_output_times(steps, times)
    kept = math.ceil(steps / every)
    least = math.ceil(kept / _MOST_TIMES)
    factor = next((k for k in range(least, 2 * least + 1) if kept % k == 0), least)
    return *range(0, steps, every * factor), steps


@dataclass(frozen=True)
class MomentSeries:
    """The mean of one series under one method. Its arrays have an entry for each output time."""

    method: str
    name: str
    times: Array
    job: Job
    sums: Sums
    index: int
    """Of the series in the job."""
    track: int
    random: bool
    """Whether the noise can reach it."""
    discontinuity: float
    """The size of its largest one, or 0."""
    weak_order: float
    """The power of the step at which its bias is presumed to fall."""
    rare_event: float
    """How much it changes by a jump or a switch that the paths may all have missed, or 0."""

    def of(self, table: Array) -> Array:
        """Its own entries of one of the sums' tables."""
        return table[self.index :: len(self.job.series), self.track]

    @cached_property
    def spread(self) -> Array:
        """The sum of the squared deviations, in the scaled units of the sums."""
        return self.of(np.einsum("skk->sk", self.sums.cross))

    @cached_property
    def means(self) -> Array:
        return self._unscaled(self.of(self.sums.mean))

    @property
    def _after_the_start(self) -> NDArray[np.bool_]:
        return np.array(self.job.output_times) > 0

    @cached_property
    def unseen(self) -> NDArray[np.bool_]:
        """Where every path gave the same value, although some other path might not."""
        same = (self.spread == 0) & np.isfinite(self.means) & self._after_the_start
        return np.asarray(same & self.random)

    @cached_property
    def half_widths(self) -> Array:
        """Of the 95 % intervals, before any is widened for skewness. NaN where none is known."""
        n = self.sums.count
        factor = student_quantile(n - 1) / math.sqrt(n * (n - 1)) if n > 1 else 0.0
        half = self._unscaled(factor * np.sqrt(self.spread))
        missed_share = min(1, _MISSED_EVENTS / n)
        half = np.hypot(half, missed_share * self.rare_event * self._after_the_start)
        half[self.unseen] = missed_share * self.discontinuity or np.nan
        return np.asarray(half)

    @cached_property
    def skewness(self) -> Array:
        n = self.sums.count
        spread = np.where(self.spread > n * _ROUNDING**2, self.spread, np.inf)
        return np.asarray(self.of(self.sums.third) * np.sqrt(n / spread**3))

    @property
    def skewed(self) -> NDArray[np.bool_]:
        """Where a few paths on one side carry the spread, so that the mean is far from normal."""
        n = self.sums.count
        in_a_small_sample = min(_PLAINLY_SKEWED, _ONE_PATH_CARRIES * n)
        return np.asarray(self.skewness**2 > max(n / _PATHS_PER_SKEWNESS, in_a_small_sample))

    @property
    def intervals(self) -> tuple[Array, Array]:
        """The low and high ends.

        A skewed one reaches as far as the score interval, in which the variance grows with the mean
        at the rate that the third moment gives. For a rare event, that is Wilson's interval.
        """
        lean = np.where(self.skewed, Z95 * self.skewness / (2 * math.sqrt(self.sums.count)), 0)
        below = np.maximum(1, np.hypot(1, lean) - lean)
        above = np.maximum(1, np.hypot(1, lean) + lean)
        with np.errstate(all="ignore"):
            return self.means - below * self.half_widths, self.means + above * self.half_widths

    def rows(self) -> Iterator[Moment]:
        columns = (self.times, self.means, *self.intervals, self.of(self.sums.nonfinite))
        for time, mean, low, high, lost in zip(*(each.tolist() for each in columns), strict=True):
            yield Moment(self.method, self.name, time, mean, finite(low), finite(high), int(lost))

    def _unscaled(self, values: Array) -> Array:
        """From the sums' units to the user's. NaN where any path was not finite."""
        with np.errstate(all="ignore"):
            values = values * self.of(self.sums.top) ** self.job.series[self.index].power
        return np.where(self.of(self.sums.nonfinite) > 0, np.nan, values)


def moment_series(
    study: Study,
    problem: Problem,
    pilot: Pilot,
    names: Sequence[str],
    times: Array,
    job: Job,
    sums: Sums,
) -> list[list[MomentSeries]]:
    """For each method, one for each of the series that `series_to_sample` gave."""
    # |Y|² has no expression. A constant stands in for it, as being smooth.
    functionals = [ZERO if each.functional is None else each.functional for each in job.series]
    found = traits(problem, pilot, functionals)
    random = [*found.random[:-1].tolist(), is_random(problem, pilot)]
    numbers = (found.discontinuity, found.fastest_rate, found.rare_event)
    facts = list(zip(random, *(each.tolist() for each in numbers), strict=True))
    labels = [*names, "|Y|²"][: len(job.series)]
    return [
        [
            MomentSeries(method.label, name, times, job, sums, k, track, *facts[k])
            for k, name in enumerate(labels)
        ]
        for track, method in enumerate(study.methods)
    ]
