"""Errors and orders, with their intervals, from one series of sums.

Intervals come from the delta method on log(error), which keeps them positive and follows the skew
of a mean of positive values. The order is a linear function of those logarithms, so its variance
takes in their covariance: all step sizes share their paths.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..compile.timing.variable import BACKSTOPS
from ..engine.jobs.counters import CROSSED, STEPS
from ..engine.jobs.job import Job
from ..engine.jobs.sums import Sums
from ..maths.evaluate import Array
from .records import ErrorRow, Fit
from .statistics import Z95, finite, slope_weights

ROUNDING_NOTE = "exact to rounding"

_ONE_SIZE = 1e-3
"""Mean steps whose logarithms span less than this give a slope that is all noise."""

_ROUNDINGS_PER_STEP = 8
"""A generous count of the roundings that one step of a scheme adds to its state."""

_LEVEL = 1.2
"""Errors within this factor of the finest step's do not depend on the step."""


@dataclass(frozen=True)
class Curve:
    """One method's errors in one norm. Its arrays have an entry for each step, coarsest first."""

    method: str
    norm: str
    job: Job
    sums: Sums
    index: int
    """Of its series in the job."""
    longest: float = math.inf
    """Longer steps do not resolve the equation, and are left out of the fit."""
    random: bool = True
    """Whether the noise can reach the state."""

    @property
    def tracks(self) -> list[int]:
        return [track for track, _ in self.job.series[self.index].columns]

    @property
    def weak(self) -> bool:
        return self.job.series[self.index].functional is not None

    @property
    def of_the_state(self) -> bool:
        """Whether it is the error in the state itself, and not in an expression of it."""
        return not self.job.series[self.index].expressions

    @property
    def power(self) -> float:
        """The p of the norm."""
        return self.job.series[self.index].power

    @cached_property
    def steps(self) -> Array:
        return np.array([self.job.tracks[track].step for track in self.tracks])

    @cached_property
    def mean_steps(self) -> Array:
        """The time span over the mean number of steps, against which the order is fitted."""
        taken = np.array([self.sums.tally(track)[STEPS] for track in self.tracks])
        if not taken.all():  # fixed steps are not counted
            return self.steps
        return np.asarray(self.job.noise.step * self.job.noise.steps * self.sums.count / taken)

    @cached_property
    def errors(self) -> Array:
        """(E|e|^p)^(1/p), or |E e| if it is weak. NaN where any path was not finite."""
        values = self.sums.top[self.index] * abs(self.sums.mean[self.index]) ** (1 / self.power)
        return np.where(self.sums.nonfinite[self.index] > 0, np.nan, values)

    @cached_property
    def log_covariance(self) -> Array:
        """The covariance matrix of the logarithms of the errors."""
        n, mean = self.sums.count, self.sums.mean[self.index]
        of_the_means = self.sums.cross[self.index] / (n * max(n - 1, 1))
        scale = self.power * np.where(mean == 0, np.inf, mean)
        return np.asarray(of_the_means / np.outer(scale, scale))

    @cached_property
    def intervals(self) -> tuple[Array, Array]:
        """The low and high ends. If no path showed any error, the high end is unknown."""
        n, top = self.sums.count, self.sums.top[self.index]
        if n < 2:
            return self.errors * np.nan, self.errors * np.nan
        with np.errstate(over="ignore"):
            if self.weak:  # a signed mean, which may well be 0
                half = Z95 * np.sqrt(np.diag(self.sums.cross[self.index]) / (n * (n - 1))) * top
                low, high = np.maximum(self.errors - half, 0), self.errors + half
            else:
                factor = np.exp(Z95 * np.sqrt(np.diag(self.log_covariance)))
                low, high = self.errors / factor, self.errors * factor
        return low, np.where(self.random & (top == 0), np.nan, high)

    @cached_property
    def rounding(self) -> NDArray[np.bool_]:
        """Where the error is no more than rounding would make over the reference's steps.

        Rounding errors usually add up like a random walk. With a constant drift they can all fall
        the same way, which shows as a tiny error that does not depend on the step.
        """
        one_rounding = np.finfo(float).eps * self.sums.magnitude[self.index] / self.sums.count
        if not np.isfinite(one_rounding):
            return np.asarray(self.errors == 0)
        steps, largest = self.job.noise.steps, self.sums.top[self.index]
        sizes = largest if self.weak else self.errors
        like_a_walk = sizes <= _ROUNDINGS_PER_STEP * one_rounding * math.sqrt(steps)
        all_one_way = len(sizes) > 1 and sizes.max() <= min(
            one_rounding * steps, _LEVEL * sizes[-1]
        )
        # A large component must not hide a small one's error, nor a flat functional the state's.
        could_hide = self.job.dimension > 1 if self.of_the_state else largest == 0
        hidden = could_hide & (self.sums.apart[self.index] > 0)
        return np.asarray(np.isfinite(self.errors) & (like_a_walk | all_one_way) & ~hidden)

    @property
    def unseen(self) -> NDArray[np.bool_]:
        """Where no path showed an error, although some other path might."""
        return np.asarray(self.random & (self.errors == 0) & ~self.rounding)

    @property
    def too_long(self) -> NDArray[np.bool_]:
        """Where there is an error to show, but the step does not resolve the equation."""
        return np.asarray((self.steps > self.longest) & np.isfinite(self.errors) & ~self.rounding)

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        """The steps that an order is fitted to."""
        above_zero = self.intervals[0] > 0 if self.weak else self.errors > 0
        return np.asarray(above_zero & ~self.rounding & ~self.too_long)

    def rows(self) -> list[ErrorRow]:
        rows = []
        for k, track in enumerate(self.tracks):
            barrier, tally = self.job.tracks[track].barrier, self.sums.tally(track)
            rows.append(
                ErrorRow(
                    method=self.method,
                    norm=self.norm,
                    step=float(self.steps[k]),
                    error=float(self.errors[k]),
                    ci_low=finite(self.intervals[0][k]),
                    ci_high=finite(self.intervals[1][k]),
                    local_order=self._local_order(k),
                    barrier=finite(barrier),
                    barrier_hit_fraction=None if barrier is None else tally.share(CROSSED),
                    nonfinite_paths=int(self.sums.nonfinite[self.index, k]),
                    mean_step=float(self.mean_steps[k]),
                    backstop_fraction=tally[BACKSTOPS] / tally[STEPS] if tally[STEPS] else None,
                )
            )
        return rows

    def fit(self) -> Fit:
        """The least-squares order over the usable steps, with its 95 % interval."""
        used = np.flatnonzero(self.usable)
        if len(used) < 2:
            return Fit(self.method, self.norm, None, None, None, self._note())
        if np.ptp(np.log(self.mean_steps[used])) < _ONE_SIZE:
            return Fit(self.method, self.norm, None, None, None, "the mean steps are all but equal")
        weights = slope_weights(self.mean_steps[used])
        order = float(weights @ np.log(self.errors[used]))
        variance = max(0.0, float(weights @ self.log_covariance[np.ix_(used, used)] @ weights))
        half = Z95 * math.sqrt(variance) if self.sums.count > 1 else math.nan
        low, high = finite(order - half), finite(order + half)
        return Fit(self.method, self.norm, order, low, high, self._note())

    def _local_order(self, k: int) -> float | None:
        """The slope from the next coarser step to step k."""
        pair = slice(k - 1, k + 1)
        if k == 0 or not self.usable[pair].all():
            return None
        return finite(float(slope_weights(self.mean_steps[pair]) @ np.log(self.errors[pair])))

    def _note(self) -> str:
        """Why some steps, or all, are left out of the fit."""
        total, left_out = len(self.steps), int((~self.usable).sum())
        if not left_out:
            return "" if total > 1 else "one step size"
        if np.isnan(self.errors).any():
            why = "not finite"
        elif self.too_long.any():
            why = "too long for the equation"
        elif self.rounding.any():
            why = ROUNDING_NOTE
        else:
            why = "too small to tell from zero"
        return why if left_out == total else f"{why} at {left_out} of {total} steps"
