"""The second route of `estimate`: the finest level against another method, on shared paths.

Levels that all make one mistake agree with each other, so their corrections show no bias. Far finer
steps of another scheme do not share that mistake. But two schemes differ by more noise than two
steps of one do, and that would hide a small bias. So the default method is run at those steps too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..calibrate.calibration import CalibratedMethod, Calibration
from ..calibrate.second_route import Route, finer_step, second_methods
from ..compile import streams
from ..compile.particles import with_trial_systems
from ..engine.jobs.job import Job, Series
from ..engine.jobs.layout import TILE
from ..engine.running.runner import Request, Runner
from ..maths.algebra import Expr
from ..maths.evaluate import Array
from .allocation import FALLBACK_BUDGET, VARIANCE_CHECK_BUDGET
from .levels import TERM, Levels, Sample

_LEAST_FACTOR = 5
"""The check's steps are at least this many times shorter, and so show most of the bias."""

_CHECK_WORK, _CHECK_PATHS = 2**23, 256
"""The check takes the shortest steps at which so many paths cost this, about a hundredth of a
second."""

_SHARE_OF_THE_LEVELS = 20
"""A dear estimate gets a larger check, of its own work over this."""

_MOST_TILES = 64

_EVENTS = 16
"""How often the check should meet an event that would shift a value by the target."""

_MOST_WORK_FOR_EVENTS = 8
"""Times the levels' own."""

_BEYOND_DOUBT = 3
"""Standard errors."""


@dataclass(frozen=True)
class LevelCheck:
    calibration: Calibration
    checked: CalibratedMethod
    functionals: Sequence[Expr]
    seed: int
    shortest_step: Fraction

    def measure_bias(self, runner: Runner, levels: Levels, step: Fraction, rmse: float) -> Array:
        """The bias of each functional at this step, as far as the check shows it beyond doubt."""
        pilot, most = self.calibration.pilot, step / _LEAST_FACTOR
        while most > self.shortest_step and self._is_cheap(most / 2, step):
            most /= 2
        found = np.zeros(len(self.functionals))
        for job in self._jobs(finer_step(pilot, step, most), step):
            affordable = max(_CHECK_WORK, levels.work // _SHARE_OF_THE_LEVELS) // job.work
            paths = TILE * min(max(affordable // TILE, 1), _MOST_TILES)
            found = np.maximum(found, _least_means(runner, job, paths))
        # Long steps may keep every path short of a discontinuity, and so few would miss it too.
        if size := levels.uncrossed_discontinuities[levels.alive].max():
            job = self._default_job(finer_step(pilot, step, step / _LEAST_FACTOR), step)
            work = max(VARIANCE_CHECK_BUDGET, _MOST_WORK_FOR_EVENTS * levels.work)
            paths = TILE * math.ceil(min(_EVENTS * size / rmse, work / job.work) / TILE)
            found = np.maximum(found, _least_means(runner, job, paths))
        return found

    def is_hopeless(self, runner: Runner, levels: Levels, rmse: float) -> bool:
        """Does the method miss the target even at the shortest step?

        One with a barrier has other remedies, and is never given up.
        """
        if self.checked.solver.confines:
            return False
        job = self._default_job(self.shortest_step, self.shortest_step)
        if TILE * job.work > FALLBACK_BUDGET:
            return False
        return bool((_least_means(runner, job, TILE)[levels.alive] > rmse).any())

    def _is_cheap(self, fine: Fraction, step: Fraction) -> bool:
        return _CHECK_PATHS * self._default_job(fine, step).work <= _CHECK_WORK

    def _default_job(self, fine: Fraction, step: Fraction) -> Job:
        return self._jobs(fine, step)[-1]

    def _jobs(self, fine: Fraction, step: Fraction) -> list[Job]:
        """One for each second method. The default method's is last."""
        series = [Series(((0, 1),), functional=functional) for functional in self.functionals]
        seconds = second_methods(self.calibration, self.checked, fine)
        routes = (Route(self.checked, step, second, (fine,)) for second in seconds)
        return [
            with_trial_systems(
                route.job(
                    series, seed=self.seed, stream=streams.LEVELS_CHECK, enough=self.functionals
                )
            )
            for route in routes
        ]


def _least_means(runner: Runner, job: Job, paths: int) -> Array:
    """Run the job, and give what is beyond doubt of each mean's size. 0 where paths were lost."""
    (sums,) = runner.sums([Request(job, paths)])
    sample = Sample(0, job, sums)
    least = abs(sample.mean) - _BEYOND_DOUBT * np.sqrt(sample.variance() / paths)
    return np.where((least > 0) & (sums.nonfinite[:, TERM] == 0), least, 0.0)
