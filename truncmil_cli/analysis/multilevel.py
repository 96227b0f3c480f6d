"""Giles's adaptive multilevel algorithm, with a coarsest level that it finds for itself."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .trust.planner import Planner
from ..config.study import Method
from ..engine.jobs.job import Job, Series
from ..engine.jobs.layout import TILE
from ..engine.jobs.sums import Fate
from ..engine.running.runner import Request, Runner
from ..errors import InputError
from ..maths.algebra import Expr
from ..maths.evaluate import Array
from .functionals import longest_step, traits
from .levels import Levels, Sample
from .records import Expectation
from .trust.remedies import CROSSING_LIMIT, has_automatic_barrier

FINEST_LEVEL = 20
_FIRST_FINEST = 6  # coarser levels alone can agree by accident
_EDGE_STEPS = 8  # for three levels that see a threshold near an edge
_CHEAP_LEVEL = 12
_DEAR_LEVEL = 14
_SEARCH_LEVEL = 16  # how far to look for steps at which the scheme is stable
_BIAS_SHARE = 0.25  # of the mean-square error
_GROWTH = 16  # of a level's paths in one round, so that variances are known before they are trusted
_CONSOLATION_WORK = 2e9  # seconds' worth, spent when the target is out of reach
_REASSURANCE_WORK = 3e8  # spent, past the target, on variances that a few paths carry
_CHECK_WORK, _CHECK_PATHS = 2**23, 256
_CHECK_EVENTS = 16  # met by the second route, of an event that would shift a value by the target
_AREA_LEVEL = 4  # with fewer steps, the Lévy areas' series would be too short for their law
_EXPLODED = 1e6
_BASE_STREAM, _CORRECTION_STREAM, _CHECK_STREAM = 1, 2, 3


class Ladder:
    """The levels for one method. They serve all the functionals together."""

    def __init__(self, planner: Planner, method: Method, functionals: Sequence[Expr]) -> None:
        self.planner, self.method, self._functionals = planner, method, functionals
        self.levels = Levels((), traits(planner, functionals))
        self.wanted_work: float | None = None
        """What the target would take, if that is more than is allowed."""
        self.hopeless = False
        """Whether the method was found to miss the target even at the finest step."""
        self._measured_bias: Array | float = 0.0
        limit = planner.limit(method)
        coarsest = math.ceil(math.log2(planner.sde.end_time / limit.step)) if limit else 0
        coarsest = min(max(coarsest, 0), FINEST_LEVEL - 2)
        for self._first in range(coarsest, FINEST_LEVEL):  # long steps may have h(Δ) below μ(0)
            try:
                self.job(self._first, base=True)
                break
            except InputError:
                if self._first >= _SEARCH_LEVEL:
                    raise
        if self.job(self._first, base=True).noise.areas:
            self._first = max(self._first, _AREA_LEVEL)

    @property
    def samples(self) -> tuple[Sample, ...]:
        return self.levels.samples

    def step(self, number: int) -> Fraction:
        return Fraction(self.planner.end_time / 2**number)

    def expectation(self, name: str, index: int) -> Expectation:
        return self.levels.expectation(name, self.method.label, index, float(self._biases[index]))

    def job(self, number: int, *, base: bool) -> Job:
        step = self.step(number)
        tracks = [(self.method, step), (self.method, 2 * step)][: 2 - base]
        columns = ((0, None),) if base else ((0, 1), (0, None))
        series = [Series(columns, functional=functional) for functional in self._functionals]
        stream = (_BASE_STREAM if base else _CORRECTION_STREAM, number)
        # An inner edge closes in from level to level, so the corrections show what it changes.
        return replace(self.planner.job(step, tracks, series, stream), edges_cross=False)

    def _span(self, runner: Runner, base: int, finest: int) -> None:
        """Make these the levels, keeping the samples that still apply."""
        kept = {s.number: s for s in self.samples if (s.number == base) == (len(s.job.tracks) == 1)}
        numbers = range(base, max(finest, base + 2) + 1)
        jobs = {n: self.job(n, base=n == base) for n in numbers if n not in kept}
        requests = [Request(job, 1024 if n <= 14 else 256) for n, job in jobs.items()]
        for (n, job), sums in zip(jobs.items(), runner.sums(requests), strict=True):
            kept[n] = Sample(n, job, sums)
        self.levels = Levels(tuple(kept[n] for n in numbers), self.levels.traits)
        self._measured_bias = 0.0

    def _extend(self, runner: Runner, wanted: Array) -> bool:
        """Sample toward these numbers of paths. False if every level has them."""
        requests = []
        for sample, count in zip(self.samples, wanted, strict=True):
            paths = sample.sums.count
            if count > paths:  # with a little to spare, which saves another round
                paths = TILE * math.ceil(min(1.02 * count, _GROWTH * paths) / TILE)
            requests.append(Request(sample.job, paths, sample.sums))
        if all(request.paths == request.first for request in requests):
            return False
        pairs = zip(self.samples, runner.sums(requests), strict=True)
        samples = tuple(Sample(old.number, old.job, sums) for old, sums in pairs)
        self.levels = Levels(samples, self.levels.traits)
        return True

    def climb(self, runner: Runner, rmse: float, max_work: float) -> None:
        steps = filter(None, (longest_step(self.planner, each) for each in self._functionals))
        needed = math.log2(
            max(1, _EDGE_STEPS * self.planner.sde.end_time / min(steps, default=math.inf))
        )
        self._span(runner, self._first, min(max(_FIRST_FINEST, math.ceil(needed)), _SEARCH_LEVEL))
        while True:
            base, finest = self.samples[0].number, self.samples[-1].number
            if finest < _SEARCH_LEVEL and self._unstable(rmse):
                self._span(runner, base, finest + 1)
            elif not self._alive.any():
                return
            elif (better := self._best_base(rmse)) > base:
                self._span(runner, better, finest)
            elif base + 2 == finest < _CHEAP_LEVEL:  # the best base may lie higher still
                self._span(runner, base, finest + 1)
            elif not self._wants_refining(runner, rmse, max_work):
                if not self._extend(runner, self._wanted(rmse, max_work)):
                    return
            elif finest == _DEAR_LEVEL and self._is_hopeless(runner, rmse):
                self.hopeless = True
                return
            else:
                self._span(runner, base, finest + 1)

    def _wants_refining(self, runner: Runner, rmse: float, max_work: float) -> bool:
        """A bias that is already plain is dealt with before paths are spent."""
        allowed, alive = math.sqrt(_BIAS_SHARE) * rmse, self._alive
        sampled = (self._wanted(rmse, max_work) <= self.levels.counts[:, 0]).all()
        possible = self.samples[-1].number < FINEST_LEVEL and not (
            self.wanted_work or self.walled_in
        )
        plain = self.levels.least_bias(3)[alive].max() > allowed
        # An automatic barrier rises quickly with the level, so it is worth outgrowing too.
        if possible and (plain or (has_automatic_barrier(self.method) and self.truncated(rmse))):
            return True
        if sampled and not (possible and self._biases[alive].max() > allowed):
            self._measured_bias = self._second_route(runner, rmse)
        return bool(possible and sampled and self._biases[alive].max() > allowed)

    @property
    def _biases(self) -> Array:
        return np.asarray(np.maximum(self.levels.biases, self._measured_bias))

    def _second_route(self, runner: Runner, rmse: float) -> Array | float:
        """The bias that shows against far finer steps of the default method, on shared paths.

        Levels that all make one mistake agree with each other, but not with this.
        """
        if self.truncated(rmse):
            return 0.0  # which has a warning of its own
        step = self.step(self.samples[-1].number)
        most = step / 5
        while (
            most > self.step(FINEST_LEVEL)
            and _CHECK_PATHS * self._check(most / 2, step).work <= _CHECK_WORK
        ):
            most /= 2
        job = self._check(self.planner.finer(step, most), step)
        affordable = max(_CHECK_WORK, self.levels.work // 20) // job.work
        found = _least_mean(runner, job, TILE * min(max(affordable // TILE, 1), 64))
        # Long steps may keep every path short of a jump, which so few paths would not reach either.
        if jump := self.levels.uncrossed_jumps[self._alive].max():
            job = self._check(self.planner.finer(step, step / 5), step)
            work = max(_REASSURANCE_WORK, 8 * self.levels.work)
            paths = TILE * math.ceil(min(_CHECK_EVENTS * jump / rmse, work / job.work) / TILE)
            found = np.maximum(found, _least_mean(runner, job, paths))
        return found

    def _check(self, fine: Fraction, step: Fraction) -> Job:
        tracks = [(self.planner.second_method(self.method, fine), fine), (self.method, step)]
        series = [Series(((0, 1),), functional=functional) for functional in self._functionals]
        return self.planner.job(fine, tracks, series, (_CHECK_STREAM,))

    def _is_hopeless(self, runner: Runner, rmse: float) -> bool:
        """A method with a barrier has other remedies, and is not given up."""
        if self.planner.settings(self.method).projects:
            return False
        job = self._check(*[self.step(FINEST_LEVEL)] * 2)
        affordable = TILE * job.work <= _CONSOLATION_WORK
        return affordable and bool((_least_mean(runner, job, TILE)[self._alive] > rmse).any())

    @property
    def _alive(self) -> NDArray[np.bool_]:
        """The functionals that are finite on the finest level."""
        return np.asarray(self.samples[-1].sums.nonfinite[:, 0] == 0)

    def _unstable(self, rmse: float) -> bool:
        """Do even the finest levels lose paths, or disagree on the variance by a factor of 100?"""
        spreads = np.array([sample.variance(-1) for sample in self.samples[-3:]])
        disagree = np.sqrt(spreads.max(0)) > 10 * np.maximum(np.sqrt(spreads.min(0)), rmse)
        disagree &= spreads.min(0) > 0  # which is a rare event
        return bool(self.samples[-1].sums.tracks[Fate.LOST].any() or disagree.any())

    def _best_base(self, rmse: float) -> int:
        """The base that costs least, above any level whose paths blow up."""
        samples, alive = self.samples, self._alive
        typical = np.maximum(samples[-1].sums.top[alive, -1], rmse)
        floor = samples[0].number
        for sample in samples:
            tops, lost = sample.sums.top[alive], sample.sums.nonfinite[alive]
            wild = (tops / _EXPLODED > typical[:, None]) | (lost > 0)
            if wild.any():  # with a sound fine value, this level can still be the base
                floor = sample.number + int(wild[:, -1].any())
        if floor > samples[0].number:
            return min(floor, FINEST_LEVEL - 2)
        # For a given variance, the root of the work is proportional to Σ √(V_l·C_l).
        deviations = np.sqrt([sample.variance()[alive].max() for sample in samples])
        shares = np.cumsum(deviations * np.sqrt([sample.job.work for sample in samples]))
        # A level that happened to miss the rare paths must not look like a cheap base.
        spreads = np.array([sample.variance(-1)[alive].max() for sample in samples])
        if spreads.any() and not spreads.all():
            return floor
        spreads = np.maximum(np.maximum.accumulate(spreads[::-1])[::-1], np.median(spreads))
        # By the triangle inequality, what the base saw stays unless the corrections undo it.
        kept = 2 * deviations[0] - np.cumsum(deviations)
        alone = np.maximum(np.sqrt(spreads), kept) * np.sqrt([s.single_work for s in samples])
        return floor + int(np.argmax((shares - alone)[:-2]))

    def _wanted(self, rmse: float, max_work: float) -> Array:
        """N_l ∝ √(V_l/C_l), which meets the variance's share of the error at the least work."""
        levels, alive = self.levels, self._alive
        work = np.array([float(sample.job.work) for sample in self.samples])[:, None]
        spread, counts = levels.variances[:, alive], levels.counts[:, 0]
        unit = (np.sqrt(spread / work) * np.sqrt(spread * work).sum(0)).max(1) / (1 - _BIAS_SHARE)
        # The last corrections must also show the bias, to within a third of the target.
        noise = min(float(levels.pooled_bias[1][alive].max()), 1e140)
        noise *= not self.walled_in
        unit[1:][-3:] = np.maximum(unit, counts * (3 * noise) ** 2)[1:][-3:]
        total = float(unit @ work[:, 0])
        wanted = min(total / rmse / rmse, 1e300)
        self.wanted_work = wanted if wanted > max_work else None
        if self.wanted_work:
            return np.asarray(unit * (min(max_work, _CONSOLATION_WORK) / total))
        paths = unit / rmse / rmse
        if (paths <= counts).all() and 4 * levels.work < min(_REASSURANCE_WORK, max_work):
            doubts = levels.doubts[:, alive]
            doubtful = (doubts > doubts.max(0) / 2).any(1) | levels.blind[alive].any()
            doubtful[0] |= (levels.traits.tails[alive] > rmse * counts[0]).any()
            return np.where(doubtful, 4 * counts, paths)
        return np.asarray(paths)

    @property
    def crossed(self) -> float:
        """The share of the finest level's paths that crossed its barrier."""
        sums = self.samples[-1].sums
        return float(sums.tracks[Fate.CROSSED, 0]) / sums.count

    @property
    def walled_in(self) -> bool:
        """Do paths still cross a barrier of the user's, at steps that are already dear?"""
        fine = self.samples[-1].number >= _DEAR_LEVEL
        return fine and self.crossed > CROSSING_LIMIT and not has_automatic_barrier(self.method)

    def truncated(self, rmse: float) -> bool:
        """Do too many paths cross the barrier, or do they carry more than the error allows?"""
        carried = self.levels.crossed_parts[self._alive].max(initial=0.0)
        return bool(self.crossed > CROSSING_LIMIT or carried > rmse)


def _least_mean(runner: Runner, job: Job, paths: int) -> Array:
    """The size of each series' mean, less three standard errors; 0 where paths were lost."""
    (sums,) = runner.sums([Request(job, paths)])
    sample = Sample(0, job, sums)
    least = abs(sample.mean) - 3 * np.sqrt(sample.variance() / paths)
    return np.where((least > 0) & (sums.nonfinite[:, 0] == 0), least, 0.0)
