"""Giles's adaptive multilevel algorithm, with a coarsest level that it finds for itself.

With super-linear coefficients the coarse levels blow up, or are no cheaper than a finer base. So
`Ladder.climb` moves both ends of the ladder. It adds a level while the finest are unstable or the
bias is too large, raises the base where that is sounder or cheaper, and otherwise adds paths.

`levels` reads the samples, `allocation` shares out the work, `forecast` says how much is to come,
and `level_checks` is a second route.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..calibrate.calibration import Calibration
from ..compile import streams
from ..compile.jobs import build_job
from ..compile.observation import CONTINUOUS
from ..compile.particles import on_systems
from ..compile.timing.calendar import Calendar, fewest_cells
from ..config.study import Method
from ..engine.jobs.counters import CROSSED, LOST
from ..engine.jobs.job import Job, Series
from ..engine.running.runner import Request, Runner
from ..errors import InputError
from ..maths.algebra import Expr
from ..maths.evaluate import Array
from ..model.dates import dates_of
from .allocation import BIAS_SHARE, allocate, cheapest_base, first_sound_level
from .forecast import Forecast, work_in_all
from .functionals import longest_step, traits
from .level_checks import LevelCheck
from .level_grids import level_grids
from .levels import FINE, Levels, Sample
from .records import Expectation

CROSSING_LIMIT = 0.01
"""The share of paths that may cross a barrier before the truncation is taken to shape a result."""

# Levels, by their number: level l takes 2^l steps.
FINEST_LEVEL = 20
_HIGHEST_BASE = FINEST_LEVEL - 2
_FIRST_FINEST = 6
"""The first samples reach this far, since coarser levels alone can agree by accident."""
_CHEAP_LEVEL = 12
"""Up to here, a level may be added only to see whether a higher base would be cheaper."""
_DEAR_LEVEL = 14
"""Finer levels start with fewer paths. Before the first of them, the method itself is doubted."""
_SEARCH_LEVEL = 16
"""How far to look for steps at which the scheme is stable."""
_AREA_LEVEL = 4
"""With fewer steps, the Lévy areas' series would be too short for their law."""

_FIRST_PATHS, _FIRST_DEAR_PATHS = 1024, 256

_FIRST_SYSTEMS = 128
"""A mean over many particles is nearly normal, so this many give its variance to an eighth."""

_EDGE_STEPS = 8
"""The finest step is this many times below the longest that sees a threshold near an edge, so that
three levels see it."""

_MOST_GROWTH = 16
"""Of a level's paths in one round, so that variances are known before they are trusted."""

_SPARE = 1.02
"""A few more paths than are wanted, which usually saves another round."""

_DISAGREEMENT = 10
"""Levels whose deviations differ by this factor do not yet solve the same equation."""

_PLAIN_BIAS = 3
"""Standard errors, by which a bias must exceed its allowance for paths not to be spent on it."""


def _calendar(calibration: Calibration, functionals: Sequence[Expr]) -> Calendar | None:
    """The dates that every level's grid must have."""
    equation = calibration.problem.equation
    if equation.switching:  # with the dates of every regime
        equation = calibration.problem.system.with_draws({}).equation
    if equation.delays:  # whose grids must stay even
        return None
    dates = dates_of(equation, functionals)
    return Calendar(dates, float(equation.end_time), fewest_cells(dates)) if dates else None


def _first_paths(job: Job, number: int) -> int:
    paths = _FIRST_PATHS if number <= _DEAR_LEVEL else _FIRST_DEAR_PATHS
    return max(_FIRST_SYSTEMS, paths // job.particles) if job.particles else paths


class _Round(NamedTuple):
    """The paths to run next."""

    requests: dict[int, Request]
    """For every level that the ladder will then have, by its number."""
    follows_sound_levels: bool
    """If not, the search for a base is still on, and the variances so far foretell nothing."""


class Ladder:
    """The levels for one method. They serve all the functionals together."""

    def __init__(
        self, calibration: Calibration, method: Method, functionals: Sequence[Expr], seed: int
    ) -> None:
        self.method = method
        self.calibrated = calibration.of(method).on_dates(_calendar(calibration, functionals))
        self._problem, self._functionals, self._seed = calibration.problem, functionals, seed
        self._grids = level_grids(calibration.problem.equation, functionals)
        found = traits(calibration.problem, calibration.pilot, functionals)
        rates = np.minimum(found.fastest_rate, self._grids.fastest_rate)
        self.levels = Levels((), replace(found, fastest_rate=rates))
        self.wanted_work: float | None = None
        """What the target would take, if that is more than is allowed."""
        self.hopeless = False
        """Whether the method was found to miss the target even at the finest step."""
        self._check = LevelCheck(
            calibration, self.calibrated, functionals, seed, self.step(FINEST_LEVEL)
        )
        self._checked_bias: Array | float = 0.0
        self._spent = 0.0
        self._coarsest = self._coarsest_level()

    @property
    def samples(self) -> tuple[Sample, ...]:
        return self.levels.samples

    def step(self, number: int) -> Fraction:
        return Fraction(self._grids.stretch * self._problem.equation.end_time / 2**number)

    def job(self, number: int, *, base: bool) -> Job:
        """A level's paths: one track for the base, and a fine and a coarse one for a correction."""
        solver, step = self.calibrated.solver, self.step(number)
        tracks = [(solver, step)] if base else [(solver, step), (solver, 2 * step)]
        columns = ((0, None),) if base else ((0, 1), (0, None))
        series = [Series(columns, functional=functional) for functional in self._functionals]
        stream = (*(streams.BASE_LEVEL if base else streams.CORRECTION), number)
        job = build_job(
            step,
            tracks,
            series,
            seed=self._seed,
            stream=stream,
            monitoring=CONTINUOUS,
            enough=self._functionals,
        )
        # An inner edge closes in from level to level, so the corrections show what it changes.
        return replace(on_systems(job, self._problem.equation), only_barrier_crosses=True)

    @property
    def first_finest_step(self) -> Fraction:
        """That of the finest level with which `climb` begins."""
        return self.step(max(self._first_finest_level(), self._coarsest + 2))

    def climb(self, runner: Runner, rmse: float, max_work: float) -> Iterator[Forecast]:
        """Run rounds of paths until the error is within `rmse`, or it is clear that it will not be.

        Before each round it yields a forecast, so that the caller can speak of it, or stop.
        """
        planned: _Round | None = self._with_levels(self._coarsest, self._first_finest_level())
        while planned:
            yield self._forecast(planned, rmse)
            self._run(runner, planned)
            planned = self._next_round(runner, rmse, max_work)

    def _next_round(self, runner: Runner, rmse: float, max_work: float) -> _Round | None:
        """What the samples so far call for. None if there is no more to do."""
        base, finest = self.samples[0].number, self.samples[-1].number
        if finest < _SEARCH_LEVEL and self._is_unstable(rmse):
            return self._with_levels(base, finest + 1)
        if not self.levels.alive.any():
            return None
        if (better := self._best_base(rmse)) > base:
            return self._with_levels(better, finest)
        if base + 2 == finest < _CHEAP_LEVEL and self._levels_are_coupled:
            return self._with_levels(base, finest + 1)  # the best base may lie higher still
        if not self._needs_finer_level(runner, rmse, max_work):
            return self._with_paths(self._allocate(rmse, max_work))
        if finest == _DEAR_LEVEL and self._check.is_hopeless(runner, self.levels, rmse):
            self.hopeless = True
            return None
        return self._with_levels(base, finest + 1)._replace(follows_sound_levels=True)

    def _forecast(self, planned: _Round, rmse: float) -> Forecast:
        requests = planned.requests.items()
        work = sum(request.work * self._step_multiple(number) for number, request in requests)
        total = self._spent + work
        if not planned.follows_sound_levels:
            return Forecast(self._spent, work, total, sees_the_end=False)
        left = 0 if self.walled_in else FINEST_LEVEL - self.samples[-1].number
        least = _first_paths(self.samples[-1].job, FINEST_LEVEL)
        total = max(total, work_in_all(self.levels, rmse, levels_left=left, least_paths=least))
        return Forecast(
            self._spent,
            work,
            total,
            sees_the_end=True,
            is_doubtful=bool(self.levels.doubts[:, self.levels.alive].any()),
            is_too_much=self.wanted_work is not None,
        )

    def _step_multiple(self, number: int) -> float:
        """How many times 2^number steps a path will take: as on the nearest level that has run,
        or else as the pilot's paths would."""
        if self.samples:
            return min(self.samples, key=lambda each: abs(each.number - number)).step_multiple
        if not self.calibrated.solver.has_variable_steps:
            return 1.0
        return float(np.mean(1 / self.calibrated.step_shares(self.step(number))))

    @property
    def final_forecast(self) -> Forecast:
        """Once `climb` has ended: the work that it took, or would have, had that been allowed."""
        wanted = (self.wanted_work or 0) * self.samples[-1].step_multiple
        return Forecast(self._spent, 0, max(wanted, self._spent), True, is_too_much=bool(wanted))

    def expectation(self, name: str, index: int) -> Expectation:
        return self.levels.expectation(name, self.method.label, index, float(self._biases[index]))

    # The barrier

    @property
    def crossed(self) -> float:
        """The share of the finest level's paths that crossed its barrier."""
        return self.samples[-1].sums.tally(0).share(CROSSED)

    @property
    def walled_in(self) -> bool:
        """Do paths still cross a barrier of the user's, at steps that are already dear?"""
        dear = self.samples[-1].number >= _DEAR_LEVEL
        automatic = self.calibrated.solver.settings.has_automatic_barrier
        return dear and self.crossed > CROSSING_LIMIT and not automatic

    def truncated(self, rmse: float) -> bool:
        """Do too many paths cross the barrier, or do they carry more than the error allows?"""
        crossed_part = self.levels.crossed_parts[self.levels.alive].max(initial=0.0)
        return bool(self.crossed > CROSSING_LIMIT or crossed_part > rmse)

    # Which levels

    @property
    def _levels_are_coupled(self) -> bool:
        """If not, a correction is as noisy as a value, and a higher base always looks best."""
        return not self.method.scheme.weak

    def _coarsest_level(self) -> int:
        """The first whose step resolves the equation and its dates, and that has a barrier."""
        limit, end_time = self.calibrated.limit, self._problem.system.end_time
        number = math.ceil(math.log2(end_time / limit.step)) if limit else 0
        if calendar := self.calibrated.calendar:
            number = max(number, round(math.log2(calendar.cells)))
        number = min(max(number, self._grids.coarsest), _HIGHEST_BASE)
        while True:
            try:
                self.job(number, base=True)
            except InputError:  # at a long step, h(Δ) may be below μ(0)
                if number >= _SEARCH_LEVEL:
                    raise
                number += 1
            else:
                return max(number, _AREA_LEVEL) if self.calibrated.solver.needs_areas else number

    def _first_finest_level(self) -> int:
        steps = (longest_step(self._problem, functional) for functional in self._functionals)
        longest = min(filter(None, steps), default=math.inf)  # no step sees the edge itself
        longest = min(longest, self._grids.shortest_delay)
        needed = math.log2(max(1, _EDGE_STEPS * self._problem.system.end_time / longest))
        return min(max(_FIRST_FINEST, math.ceil(needed)), _SEARCH_LEVEL)

    def _is_unstable(self, rmse: float) -> bool:
        """Do even the finest levels lose paths, or disagree on the functionals' spread?"""
        sums = self.samples[-1].sums
        if any(sums.tally(track)[LOST] for track in range(len(self.samples[-1].job.tracks))):
            return True
        deviations = np.sqrt([sample.variance(FINE) for sample in self.samples[-3:]])
        least, most = deviations.min(0), deviations.max(0)
        rare_event = (least == 0) | (most < self.levels.traits.rare_event)
        return bool(((most > _DISAGREEMENT * np.maximum(least, rmse)) & ~rare_event).any())

    def _best_base(self, rmse: float) -> int:
        sound = first_sound_level(self.levels, rmse)
        if sound > self.samples[0].number:
            return min(sound, _HIGHEST_BASE)
        return cheapest_base(self.levels)

    @property
    def _biases(self) -> Array:
        return np.asarray(np.maximum(self.levels.biases, self._checked_bias))

    def _needs_finer_level(self, runner: Runner, rmse: float, max_work: float) -> bool:
        """Is the bias above its share of `rmse`, while a finer level can still be afforded?

        A bias that is already plain needs one at once. Otherwise the answer is no until every level
        has its paths. Then, before the levels are accepted, the second route checks them.

        So asking has two effects: `_allocate` sets `wanted_work`, and the second route runs paths
        and sets `_checked_bias`.
        """
        allowed, alive = math.sqrt(BIAS_SHARE) * rmse, self.levels.alive
        has_its_paths = (self._allocate(rmse, max_work) <= self.levels.counts[:, 0]).all()
        finest = self.samples[-1].number
        possible = finest < FINEST_LEVEL and not (self.wanted_work or self.walled_in)
        plain_bias = self.levels.least_bias(_PLAIN_BIAS)[alive].max() > allowed
        # An automatic barrier rises quickly with the level, so it is worth outgrowing too.
        automatic = self.calibrated.solver.settings.has_automatic_barrier
        if possible and (plain_bias or (automatic and self.truncated(rmse))):
            return True
        if not has_its_paths:
            return False
        if possible and self._biases[alive].max() > allowed:
            return True
        self._checked_bias = 0.0
        if not self.truncated(rmse):  # which has a warning of its own
            step = self.step(finest)
            self._checked_bias = self._check.measure_bias(runner, self.levels, step, rmse)
        return bool(possible and self._biases[alive].max() > allowed)

    # Sampling

    def _allocate(self, rmse: float, max_work: float) -> Array:
        """The paths that each level should have. It also notes whether that is too dear."""
        found = allocate(self.levels, rmse, max_work, resolve_bias=not self.walled_in)
        self.wanted_work = found.unaffordable_work
        return found.paths

    def _with_levels(self, base: int, finest: int) -> _Round:
        """The round that makes these the levels, with at least two corrections.

        Samples that still apply stay as they are.
        """
        # A base samples values and a correction differences, so neither can serve as the other.
        kept = {
            each.number: Request(each.job, each.sums.count, each.sums)
            for each in self.samples
            if each.is_base == (each.number == base)
        }
        requests = {}
        for number in range(base, max(finest, base + 2) + 1):
            if number not in kept:
                job = self.job(number, base=number == base)
                kept[number] = Request(job, _first_paths(job, number))
            requests[number] = kept[number]
        return _Round(requests, follows_sound_levels=False)

    def _with_paths(self, wanted: Array) -> _Round | None:
        """The round that samples toward these numbers of paths. None if every level has them."""
        requests = {}
        for sample, count in zip(self.samples, wanted, strict=True):
            paths = sample.sums.count
            if count > paths:
                unit = sample.job.paths_together
                paths = unit * math.ceil(min(_SPARE * count, _MOST_GROWTH * paths) / unit)
            requests[sample.number] = Request(sample.job, paths, sample.sums)
        if not any(request.work for request in requests.values()):
            return None
        return _Round(requests, follows_sound_levels=True)

    def _run(self, runner: Runner, planned: _Round) -> None:
        requests = planned.requests
        if list(requests) != [sample.number for sample in self.samples]:
            self._checked_bias = 0.0  # which was that of other levels
        found = zip(requests.items(), runner.sums(list(requests.values())), strict=True)
        samples = tuple(Sample(number, request.job, sums) for (number, request), sums in found)
        self.levels = Levels(samples, self.levels.traits)
        self._spent += sum(requests[each.number].work * each.step_multiple for each in samples)
