"""Variable steps: each path chooses its next step from its state, by a rule.

Time is counted in whole ticks. A tick is a step of the noise's grid, or with no grid, a tiny share
of the time span. The kernel is called for every piece of noise. Each path joins that piece to the
noise that it has gathered, and takes its step once that is due. So the paths of a tile stay in
vector code, and a step's operations run under a mask.

Here a rule is always one for the step size. The rules after the step are the `Stepper`'s business.
"""

import abc
import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy

from ...config.study import Method
from ...engine.jobs.counters import STEPS, Counter
from ...engine.jobs.job import ClockRows
from ...engine.jobs.layout import PEAK
from ...engine.machine.sources import SOURCES
from ...engine.machine.sources.increments import INCREMENTS
from ...engine.machine.sources.joining import CLOCK
from ...engine.machine.stages import LANE_SCALE, LANE_SPAN
from ...maths.algebra import ONE, STEP, TIME, ZERO, Expr, apply, choose, constant
from ...maths.evaluate import Array, evaluate
from ...model.problem import Problem
from ...schemes.loops import step_for
from ...schemes.step import (
    BARRIER,
    ELAPSED,
    Definition,
    Point,
    Step,
    rewritten,
    variable_of,
    watches_radius,
)
from ...schemes.step_sizes import LADDER, LEAST_SHARE, StepSizes, typed_step_sizes
from ..codegen.draft import BARRIER_SOURCE, STEP_SOURCE, Draft
from ..codegen.operations import ONCE, Given, KeepLargest, Load, Operation, Store, When
from ..events.grids import FineSteps, grid_for
from ..stepper import Recipe, SchemeMap, Stepper
from .calendar import Calendar
from .timing import Timing

BACKSTOPS = Counter("backstops", adds_up=True)
"""The steps that were the least step."""

TICK = sympy.Symbol("tick")
_ALL_TICKS = sympy.Symbol("ticks")

_BETWEEN = sympy.Symbol("between")
"""Positive if the kernel is to show the state between steps, rather than take in noise. It is
`Advance.fine_step`, which the engine leaves at 0 in every other call."""
_SPAN, _SCALE = sympy.symbols("span_ticks scale")
"""The ticks that this piece of noise spans, and the factor that takes its increments to those."""
_INFINITY, _NAN = sympy.symbols("infinity not_a_number")
"""Symbols that the kernel fills in, since the constants of an expression are finite."""

_NEVER = sympy.Integer(10**300)
"""More ticks than any path has, and a larger radius than any barrier's."""

_SLACK = 1 + sympy.Rational(1, 10**12)
"""So that rounding cannot take a tick off a step that is a whole number of them."""

_MOST_DATES = 400
"""Each path has its own time, and is compared with every date at every step."""


class _Clock(NamedTuple):
    """What a path keeps of its steps, as rows in this order. Times are in ticks."""

    start: Expr
    """Of the step that is open."""
    is_least: Expr
    """1 if that is the least step, else 0."""
    size: Expr
    left: Expr
    """The ticks of it for which no noise has been gathered yet."""
    steps: Expr
    backstops: Expr


_NOW = _Clock(*sympy.symbols("clock is_least size left steps backstops"))


class VariableSteps(Timing):
    """A subclass has the rule."""

    is_variable = True

    def __init__(self, problem: Problem, method: Method, backstop: Method | None) -> None:
        self.problem, self.method, self.backstop = problem, method, backstop
        self._calendar: Calendar | None = None

    @abc.abstractmethod
    def step_size_rule(self, step: Step) -> StepSizes:
        """As expressions in the step's state, t, LADDER and `rule_constants`."""

    @property
    def rule_constants(self) -> Mapping[Expr, float]:
        return {}

    @cached_property
    def _sizes(self) -> StepSizes:
        return self.step_size_rule(step_for(self.problem.system))

    def draft(self, recipe: Recipe) -> Draft:
        return _Kernel(recipe, self.step_size_rule(recipe.step), self._calendar).draft()

    def on_dates(self, calendar: Calendar) -> Timing | None:
        if len(calendar.dates) > _MOST_DATES:
            return None
        dated = copy.copy(self)
        dated._calendar = calendar
        return dated

    def stoppable(self, problem: Problem, method: Method) -> Timing | None:
        return self

    def step_sizes(self, step: float, constants: Mapping[Expr, float], paths: Array) -> Array:
        system = self.problem.system
        times = np.linspace(0, system.end_time, paths.shape[1])[:, None]
        known = {**constants, **self.rule_constants, LADDER: step}
        return np.asarray(system.at([self._sizes.wanted], paths, times, known)[0])

    def least_step(self, step: float, tick: float, constants: Mapping[Expr, float]) -> float:
        least = float(evaluate([self._sizes.least], {**constants, LADDER: step, TICK: tick})[0])
        if not 0 < least < math.inf:
            raise self.method.place.error(f"the least step is {least:g}", "Make it positive.")
        return max(least, tick)

    def barrier_step(self, step: float, tick: float, constants: Mapping[Expr, float]) -> float:
        """A path far out takes the least step, so the barrier need only keep that one stable."""
        return self.least_step(step, tick, constants)

    def own_constants(self, step: float, tick: float) -> Mapping[Expr, float]:
        ticks = float(round(self.problem.system.end_time / tick))
        return {**self.rule_constants, LADDER: step, TICK: tick, _ALL_TICKS: ticks}


class TypedSteps(VariableSteps):
    """By the user's own rule."""

    def step_size_rule(self, step: Step) -> StepSizes:
        return typed_step_sizes(self.method, self.problem.system, step)

    def barrier_step(self, step: float, tick: float, constants: Mapping[Expr, float]) -> float:
        """A rule without `least` does not promise that its steps ever shrink."""
        if self.method.adapt and self.method.adapt.least:
            return self.least_step(step, tick, constants)
        return step


class EvenSteps(VariableSteps):
    """The ladder's own steps, for paths that may stop early."""

    def step_size_rule(self, step: Step) -> StepSizes:
        return StepSizes(LADDER, LADDER * LEAST_SHARE)

    def barrier_step(self, step: float, tick: float, constants: Mapping[Expr, float]) -> float:
        return step * (float(self._calendar.stretch_factors.max()) if self._calendar else 1.0)


class _Kernel:
    """Writes the operations for one piece of noise."""

    def __init__(self, recipe: Recipe, sizes: StepSizes, calendar: Calendar | None) -> None:
        self.recipe, self.sizes, self.calendar = recipe, sizes, calendar
        self.stepper, self.step = Stepper(recipe), recipe.step
        draft, self.grid = self.stepper.draft, grid_for(self.stepper)
        self.noise_rows = {
            name: draft.carry([ZERO] * len(noise.axis), noise.axis)
            for name, noise in self.stepper.noises.items()
        }
        """Where each source is gathered over the open step."""
        self.gap_row = draft.carry([ZERO])
        """0 on a path that has just stepped, and NaN on one in mid-step. It is added to the trail,
        so that the sup norms pass over a state that is out of date."""
        first_event = ZERO if self.grid.splits_steps else None  # which starts the search for them
        first_row = draft.carry(
            self._clock_from(ZERO, self._first_wanted(), ZERO, ZERO, first_event)
        )
        self.rows = _Clock(*range(first_row, first_row + len(_NOW)))

    def draft(self) -> Draft:
        draft, rows = self.stepper.draft, self.rows
        draft.gap_row, draft.clock = self.gap_row, ClockRows(rows.size, rows.left)
        draft.counters |= {STEPS: rows.steps, BACKSTOPS: rows.backstops}
        left = _NOW.left - _SPAN
        # A path is due where this is positive. Ticks are whole, so 1 - left > 0 says that none is
        # left. Between steps, any path that is into its step shows how far it has come.
        due = choose(_BETWEEN, _NOW.size - left, 1 - left)
        stepping = list(self._step(due, elapsed=_NOW.size - left))
        draft.operations += [
            Given(LADDER, f"spread({STEP_SOURCE})", ONCE),
            Given(BARRIER, f"spread({BARRIER_SOURCE})", ONCE),
            Given(_BETWEEN, "spread(self.fine_step)", ONCE),
            Given(_INFINITY, "spread(inf)", ONCE),
            Given(_NAN, "spread(nan)", ONCE),
            Load([_SPAN], LANE_SPAN, view="self.lanes"),
            Load([_SCALE], LANE_SCALE, view="self.lanes"),
            Load(_NOW, rows.start),
            *self._gather_noise(),
            Store([left], rows.left),
            When("len(trail)", [Store([choose(due, ZERO, _NAN)], self.gap_row)]),
            When(due, stepping),
        ]
        return draft

    def _gather_noise(self) -> Iterator[Operation]:
        """Join the piece of noise to what the open step holds, by each source's own rule."""
        noises = self.stepper.noises
        held = {name: self.step.point(noise.axis) for name, noise in noises.items()}
        piece = {name: self.step.point(noise.axis) for name, noise in noises.items()}
        for name, noise in noises.items():
            yield Load(held[name], self.noise_rows[name], noise.axis)
            yield Load(piece[name], f"k * {sum(noise.axis)}", noise.axis, f"self.{name}")
        before = dict(enumerate(held[INCREMENTS.name]))
        before[CLOCK] = (_NOW.size - _NOW.left) * TICK
        during = dict(enumerate(_SCALE * each for each in piece[INCREMENTS.name]))
        during[CLOCK] = _SPAN * TICK
        for name in reversed(noises):  # the increments last, since cross terms read their old rows
            source = SOURCES[name]
            scaled = [_SCALE**source.scaling * each for each in piece[name]]
            joined = source.joined(held[name], scaled, before, during)
            yield Store(joined, self.noise_rows[name], noises[name].axis)

    def _step(self, due: Expr, elapsed: Expr) -> Iterator[Operation]:
        """On the paths where it is due: take the step, and choose the next."""
        stepper, step, axis = self.stepper, self.step, self.stepper.axis
        yield Definition(STEP, _NOW.size * TICK)
        yield Definition(ELAPSED, elapsed * TICK)
        yield Definition(TIME, _NOW.start * TICK)
        for name, noise in stepper.noises.items():
            yield Load(noise.entries, self.noise_rows[name], noise.axis)
        piece = FineSteps(
            f"self.increments + k * {self.recipe.sde.motions}", "1", _SPAN * TICK, _SCALE
        )
        position = f"load_words(rows, {self.rows.start}, lane)"
        yield from self.grid.around(self._whole_step, position, piece, due)
        new = step.point(axis)
        yield Load(new, stepper.row, axis)
        rule = stepper.with_whole_powers(self.sizes.wanted)
        (wanted,) = step.at([rule], self._inside(new), TIME + STEP)
        yield from stepper.pending()
        loads, settled = stepper.settled(TIME + ELAPSED)
        yield from loads
        # |wanted| + 1 is positive unless the rule is undefined, and then the path is lost.
        goes_on = choose(settled, ZERO, due)
        yield KeepLargest(
            choose(apply("absolute", wanted) + 1, ZERO, choose(goes_on, _INFINITY, ZERO)), PEAK
        )
        counts = _NOW.steps + 1, _NOW.backstops + _NOW.is_least
        now = choose(settled, _ALL_TICKS, _NOW.start + _NOW.size)  # a settled path skips the rest
        loads, next_event = self.grid.next_time()
        yield from loads
        following = self._clock_from(now, wanted, *counts, next_event)
        yield Store(following, self.rows.start, mask=due)
        for name, noise in stepper.noises.items():
            yield Store([ZERO] * len(noise.axis), self.noise_rows[name], noise.axis, due)

    def _whole_step(self, mask: Expr | None, position: str) -> list[Operation]:
        stepper, axis = self.stepper, self.stepper.axis
        new = self.step.point(axis)
        return [
            Load(self.step.y, stepper.row, axis),
            *stepper.draws(position),
            *stepper.begin(),
            *self._take(mask),
            Load(new, stepper.row, axis),
            *stepper.report(new, mask),
        ]

    def _take(self, due: Expr) -> Iterator[Operation]:
        scheme, backstop = self.recipe.scheme, self.recipe.backstop
        if backstop is None:
            yield from self.stepper.take(_with_own_radius(scheme), due)
            return
        by_scheme, by_backstop = choose(_NOW.is_least, ZERO, due), choose(_NOW.is_least, due, ZERO)
        yield from self.stepper.take(_with_own_radius(scheme), by_scheme)
        yield When(by_backstop, list(self.stepper.take(_with_own_radius(backstop), by_backstop)))

    def _inside(self, point: Point) -> Point:
        """The rule, like the coefficients, is taken inside the domain."""
        return self.step.shape.confined(point) if self.stepper.hidden else point

    def _first_wanted(self) -> Expr:
        """The rule at time 0, as one whole expression in the initial value."""
        step = self.step
        # A start is computed outside the kernel, where no definition can be read. `define` leaves
        # an expression in the unknowns whole, so for this one call the state is among them.
        step.unknowns = frozenset(map(variable_of, step.y))
        (wanted,) = step.at([self.sizes.wanted], self._inside(self.recipe.forward), ZERO)
        step.unknowns = frozenset()
        return wanted

    def _clock_from(
        self, start: Expr, wanted: Expr, steps: Expr, backstops: Expr, event: Expr | None
    ) -> _Clock:
        """For a step that begins now. It is whole ticks, at least one, and stops with its stretch.

        It also stops with the tick that holds the next event, if a time is given for one.
        At the end time its size is 0, and it is never due.
        """
        least, (end, factor) = self.sizes.least, self._stretch_at(start)
        whole_ticks = apply("floor", apply("at_least", wanted, least) * (factor * _SLACK / TICK))
        # `at_most` keeps its first argument against a NaN, so a lost path goes to the end at once.
        size = apply("at_most", end - start, apply("at_least", whole_ticks, ONE))
        if event is not None:
            until_event = apply("at_least", apply("floor", event / TICK) + 1 - start, ONE)
            size = apply("at_most", size, until_event)
        is_least = choose(wanted - least, ZERO, ONE)
        return _Clock(start, is_least, size, choose(size, size, _NEVER), steps, backstops)

    def _stretch_at(self, start: Expr) -> tuple[Expr, Expr]:
        """The tick at which the stretch between dates ends, and the factor on its steps.

        A stretch ends at the first tick after its date, so that the next starts on the right side.
        """
        if self.calendar is None:
            return _ALL_TICKS, ONE
        ends = [apply("floor", constant(date) / TICK) + 1 for date in self.calendar.dates]
        factors = list(map(constant, self.calendar.stretch_factors.tolist()))
        return _by_stretch(start, ends, [*ends, _ALL_TICKS]), _by_stretch(start, ends, factors)


def _by_stretch(tick: Expr, ends: Point, values: Point) -> Expr:
    """The value of the stretch that holds the tick, as a shallow tree of choices."""
    if not ends:
        return values[0]
    middle = len(ends) // 2
    earlier = _by_stretch(tick, ends[:middle], values[: middle + 1])
    later = _by_stretch(tick, ends[middle + 1 :], values[middle + 1 :])
    return choose(ends[middle] - tick, earlier, later)


def _with_own_radius(scheme: SchemeMap) -> SchemeMap:
    """A radius that is written in Δ follows the step being taken.

    A track has only one barrier to report crossings of. So the radius that is watched is scaled by
    the ratio of that barrier to the step's own.
    """
    if scheme.radius in (None, BARRIER):
        return scheme
    scale = choose(BARRIER - _NEVER, ONE, BARRIER / scheme.radius) ** 2
    statements = [
        replace(each, value=each.value * scale)
        if watches_radius(each)
        else rewritten(each, lambda expr: expr.xreplace({BARRIER: scheme.radius}))
        for each in scheme.statements
    ]
    return replace(scheme, statements=statements)
