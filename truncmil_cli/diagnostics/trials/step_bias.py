"""The bias of each mean that `simulate` reports, measured by a second route.

A first batch of paths gives the bias at every output time. More are drawn for the end time alone,
while the bias there is less certain than the mean beside it. What is judged is what the user asked
for: the functionals, or without any, each component's mean and deviation, and E|Y|².
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...activity import doing
from ...analysis.moments import MomentSeries
from ...analysis.statistics import Z95
from ...analysis.step_bias import Bias, step_bias
from ...calibrate.calibration import CalibratedMethod, Calibration
from ...config.study import Study
from ...engine.jobs.rows import Mask
from ...maths.evaluate import Array
from ...maths.families import offsets
from .bias_routes import BiasRoute, Ends, bias_routes

STEP_BIAS_TOLERANCE = 0.1
"""The most that a step may shift what is judged, as a share of its size, without a warning."""

_FIRST_WORK, _FIRST_PATHS = 2**24, 1024
"""The most for the first batch, in scalar steps and in paths. Every `simulate` pays for it."""

_LEAST_BUDGET, _MOST_BUDGET = 2**26, 2**29
"""For all the batches: about 0.1 s and 0.8 s. Between these, it is three times the run's work."""

_MOST_NUMBERS, _MOST_TIMES = 2**23, 1024
"""That the first batch keeps. Past either, the bias is measured at the end time alone."""

_SMALL_SHARE = 0.01
"""Of a quantity's size. No more paths are spent on a bias that is known to within this."""

_FOR_FUNCTIONALS, _FOR_COMPONENTS = 3, 4
"""Standard errors, below which a shift may be chance. There may be very many components."""

_HUGE = 1e70
"""Paths past this are left out, since the fourth power that a spread's error needs may overflow."""

_MOST_LOST = 0.01
"""The share of the paths that a second method may lose or truncate."""

_LEAST_RANGE = 1e-9
"""Of a component's size. One that varies by less is judged on that, or rounding would count."""

_LEAST_DEVIATION = 1e-3
"""Of a component's range. One that ends all but certain is judged on the scale that it had."""

_NUDGE = 0.02
"""Of a component's range. A functional that ends near 0 is judged on what this would change."""


class Quantity(Enum):
    MEAN = auto()
    DEVIATION = auto()
    MEAN_SQUARE = auto()


@dataclass(frozen=True)
class Shift:
    """How far a step moves one quantity at T."""

    size: float
    """As a share of the quantity's own."""
    quantity: Quantity
    name: str = ""
    """Of the component or the functional."""
    order: float = 1.0
    """The power of the step at which it falls."""
    noise: float = 0.0
    """The standard error of `size`."""


@dataclass(frozen=True)
class MeasuredBias:
    """Of one method at one step."""

    values: Array
    """Shape (series, output times). NaN where it was not measured."""
    margins: Array
    """The half-widths of their 95 % intervals."""
    largest: Shift | None
    """Of the shifts that are beyond chance."""
    bound: float
    """A size that no shift is likely to exceed."""


@dataclass(frozen=True)
class _Judged:
    """Quantities at the end time. The series come first."""

    bias: Bias
    sizes: Array
    """What each bias is a share of. Infinite for a quantity that is not judged."""
    labels: Sequence[tuple[Quantity, str]]
    standard_errors: int

    @property
    def shares(self) -> Array:
        return self._share(abs(self.bias.value))

    @property
    def share_noise(self) -> Array:
        return self._share(self.bias.noise)

    @property
    def certain(self) -> Mask:
        return np.asarray(self.shares > self.standard_errors * self.share_noise)

    @property
    def undecided(self) -> bool:
        """Might more paths show a shift to be past the tolerance?"""
        return bool((~self.certain & (self.shares + self.share_noise > STEP_BIAS_TOLERANCE)).any())

    def largest(self) -> Shift | None:
        if not self.certain.any():
            return None
        k = int(np.where(self.certain, self.shares, 0).argmax())
        order, noise = float(self.bias.order[k]), float(self.share_noise[k])
        return Shift(float(self.shares[k]), *self.labels[k], order, noise)

    def _share(self, values: Array) -> Array:
        """A size cannot be known to be below the noise, and a true 0 would make any share huge."""
        sizes = np.maximum(self.sizes, self.bias.noise)
        return np.asarray(np.divide(values, sizes, out=np.zeros_like(values), where=sizes > 0))


@dataclass(frozen=True)
class BiasTrial:
    """Measures a method's bias in the means of one run, at the run's step or at a shorter one."""

    study: Study
    calibration: Calibration
    method: CalibratedMethod
    moments: Sequence[MomentSeries]
    """Those that the run reports."""

    @doing("checking by a second scheme")
    def of_the_run(self, step: Fraction) -> MeasuredBias | None:
        """None if too few paths stay finite to tell."""
        run = self.moments[0]
        budget = min(max(3 * run.sums.count * run.job.work, _LEAST_BUDGET), _MOST_BUDGET)
        return self._measure(step, budget, is_the_run=True)

    def at(self, step: Fraction) -> MeasuredBias | None:
        """The same at another step, with less work, and for the end time alone."""
        return self._measure(step, _FIRST_WORK, is_the_run=False)

    def work_at(self, step: Fraction) -> int:
        """About what `at` costs."""
        job = next(self._routes(step)).job
        return max(_FIRST_WORK, job.trial_paths * job.work)

    def _routes(self, step: Fraction) -> Iterator[BiasRoute]:
        series = [each.job.series[each.index] for each in self.moments]
        return bias_routes(self.calibration, self.method, step, series, self.study)

    def _measure(self, step: Fraction, budget: int, *, is_the_run: bool) -> MeasuredBias | None:
        for route in self._routes(step):
            paths = _whole_trials(route, min(_FIRST_WORK // route.job.work, _FIRST_PATHS))
            times = self._time_count(route, paths) if is_the_run else 1
            course, ends = route.run(paths, 0, times)
            if keeps_its_paths := self._second_keeps_its_paths(ends):
                break
        sound = self._sound(ends)
        if sound.sum() < route.job.trial_paths // 2:
            return None

        judged = self._judge(route, ends, is_the_run=is_the_run)
        for batch in itertools.count(1):
            drawn = ends.values.shape[-1]
            more = min(3 * drawn, budget // route.job.work - drawn)
            if more < route.job.trial_paths or not (judged.undecided or self._is_too_noisy(judged)):
                break
            ends += route.run(_whole_trials(route, more), batch)[1]
            judged = self._judge(route, ends, is_the_run=is_the_run)

        values, margins = self._over_time(route, course[..., sound], judged.bias)
        if not keeps_its_paths:  # the rest may show that there is a bias, but not its size
            values, margins = np.full_like(values, np.nan), np.full_like(margins, np.nan)
        bound = float((judged.shares + Z95 * judged.share_noise).max())
        return MeasuredBias(values, margins, judged.largest(), bound)

    # Which paths count

    @cached_property
    def _defined(self) -> Mask:
        """Which series have a mean at the end time."""
        return np.isfinite([each.means[-1] for each in self.moments])

    def _finite(self, ends: Ends) -> Mask:
        """Shape (tracks, paths)."""
        values = abs(ends.values[:, self._defined]) < _HUGE**2
        return np.asarray(values.all(1) & (abs(ends.states) < _HUGE).all(1))

    def _sound(self, ends: Ends) -> Mask:
        return np.asarray(self._finite(ends).all(0))

    def _second_keeps_its_paths(self, ends: Ends) -> bool:
        """One that loses them, or whose barrier shapes them, is no measure of the limit."""
        lost = self._finite(ends)[-1] & ~self._sound(ends)
        return bool((lost | ends.crossed).mean() <= _MOST_LOST)

    def _is_too_noisy(self, judged: _Judged) -> bool:
        """Is a bias less certain than its mean, by an amount that matters?"""
        count = len(self.moments)
        noise = judged.bias.noise[:count]
        of_means = np.array([each.half_widths[-1] for each in self.moments]) / Z95
        matters = noise > _SMALL_SHARE * judged.sizes[:count]
        return bool((matters & (noise > of_means)).any())

    # The end time

    def _judge(self, route: BiasRoute, ends: Ends, *, is_the_run: bool) -> _Judged:
        sound = self._sound(ends)
        values = np.where(self._defined[:, None], ends.values[..., sound], 0.0)
        bias = self._bias(route, values)
        if not self.study.functionals:
            return self._judge_components(route, ends.states[..., sound], bias)

        limits = bias.limit
        if is_the_run and self.moments[0].sums.count > sound.sum():
            limits = np.nan_to_num([each.means[-1] for each in self.moments]) - bias.value
        # This is |limit| for a functional of one sign, and E|value| for one whose values cancel.
        sizes = abs(limits) + abs(values[0]).mean(-1) - abs(values[0].mean(-1))
        labels = [(Quantity.MEAN, each.name) for each in self.moments]
        return _Judged(bias, np.maximum(sizes, self._least_sizes), labels, _FOR_FUNCTIONALS)

    def _bias(self, route: BiasRoute, values: Array) -> Bias:
        """Of the series. Its noise allows for one more path that crosses a discontinuity, and so
        changes by that discontinuity's height."""
        orders = np.minimum([each.weak_order for each in self.moments], route.highest_orders)
        bias = step_bias(values[-1], list(values[:-1]), route.ratio, orders)
        missed = np.array([each.discontinuity for each in self.moments]) / values.shape[-1]
        return bias._replace(noise=np.hypot(bias.noise, missed))

    @cached_property
    def _least_sizes(self) -> Array:
        """What each functional changes by on the median pilot path, if the state is nudged."""
        pilot, sde = self.calibration.pilot, self.calibration.problem.system
        functionals = [formula.valued for _, formula in self.study.functionals]
        nudges = _NUDGE * pilot.ranges + _LEAST_RANGE * abs(pilot.paths).max((1, 2))
        nudges *= np.linspace(1, 0.5, len(nudges))  # uneven, or x - y would not change
        with np.errstate(all="ignore"):
            nudged = sde.along(functionals, pilot.paths + nudges[:, None, None])
            changes = abs(nudged - sde.along(functionals, pilot.paths))
        return np.asarray(np.median(np.where(np.isfinite(changes), changes, 0.0), axis=1))

    def _judge_components(self, route: BiasRoute, states: Array, of_series: Bias) -> _Judged:
        """Each bias is a share of:

            a component's mean         √(deviation² + (range/2)²), with the pilot's range
            a component's deviation    that deviation
            E|Y|²                      its limit

        The members of a family are judged on one scale, which is how they are plotted.
        """
        equation, fine = self.study.equation, states[0]

        def of_its_family(values: Array) -> Array:
            largest = np.maximum.reduceat(values, offsets(equation.sizes))
            return np.repeat(largest, equation.sizes)

        deviations = of_its_family(fine.std(1))
        scales = np.hypot(deviations, of_its_family(self.calibration.pilot.ranges) / 2)
        scales = np.maximum(scales, _LEAST_RANGE * abs(fine).max(1))
        # A deviation changes by half the share that its variance does.
        twice_variances = 2 * np.maximum(deviations, _LEAST_DEVIATION * scales) ** 2
        squares = (states - states.mean(-1, keepdims=True)) ** 2

        rows = np.concatenate([states, squares], axis=1)
        order = np.array(self.moments[-1].weak_order)
        of_rows = step_bias(rows[-1], list(rows[:-1]), route.ratio, order)
        # The series before |Y|² are components or their average, which the rows judge.
        series_sizes = [*[math.inf] * (len(self.moments) - 1), abs(of_series.limit[-1])]
        labels = [(Quantity.MEAN_SQUARE, each.name) for each in self.moments]
        labels += itertools.product([Quantity.MEAN, Quantity.DEVIATION], equation.state)
        return _Judged(
            Bias(*map(np.concatenate, zip(of_series, of_rows, strict=True))),
            np.concatenate([series_sizes, scales, twice_variances]),
            labels,
            _FOR_COMPONENTS,
        )

    # The earlier times

    def _time_count(self, route: BiasRoute, paths: int) -> int:
        """The fewest even parts of the time span whose ends hold the output times on the grid."""
        run = self.moments[0]
        ratio = run.job.tracks[run.track].ratio
        on_grid = [mark for mark in run.job.output_times if mark % ratio == 0]
        count = run.job.noise.steps // math.gcd(run.job.noise.steps, *on_grid)
        fits = count <= _MOST_TIMES and count * paths * route.job.numbers_per_path <= _MOST_NUMBERS
        return count if fits and route.shares_its_times else 1

    def _over_time(self, route: BiasRoute, course: Array, at_end: Bias) -> tuple[Array, Array]:
        """The biases and their margins at the output times. At time 0 there is no bias.

        `course` has shape (tracks, times, series, paths), at evenly spaced times after 0. An output
        time that falls between two of those gets NaN.
        """
        run, count = self.moments[0], len(self.moments)
        with np.errstate(all="ignore"):
            earlier = self._bias(route, course[:, :-1])
        values = np.vstack([np.zeros(count), earlier.value, at_end.value[:count]])
        errors = [np.hypot(each.noise, each.doubt) for each in (earlier, at_end)]
        margins = Z95 * np.vstack([np.zeros(count), errors[0], errors[1][:count]])

        rows, between = np.divmod(
            np.array(run.job.output_times) * course.shape[1], run.job.noise.steps
        )
        measured = (between == 0) & np.isfinite([each.means for each in self.moments])
        return np.where(measured, values[rows].T, np.nan), np.where(
            measured, margins[rows].T, np.nan
        )


def _whole_trials(route: BiasRoute, most: int) -> int:
    """At most so many paths, in a multiple of those that a trial draws at a time, and not 0."""
    return route.job.trial_paths * max(most // route.job.trial_paths, 1)
