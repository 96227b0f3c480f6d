"""The operations of one step, which every way through time shares.

`begin` notes what is needed of the step's start. `take` applies the scheme and then the rules, and
stores the scheme's new state. `report` turns that into the user's state, and updates whatever is
carried.

The two states differ under a transform, and where a projecting scheme has a domain. The scheme's
own state is then hidden, in carried rows. The rows at STATE are always the user's.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ..engine.jobs.layout import PEAK, STATE
from ..engine.machine.sources.increments import INCREMENTS
from ..engine.machine.stages import LANE_PATH
from ..maths.algebra import ONE, TIME, ZERO, Expr, choose
from ..maths.symbols import symbols
from ..model.sde import Sde
from ..schemes.barrier_shape import at_most_to, clear_of_edge, strict_edge
from ..schemes.step import (
    ELAPSED,
    NoiseSymbols,
    Point,
    Root,
    Statement,
    Step,
    Watch,
    expressions,
    rewritten,
    watches_radius,
)
from .between.draws import BridgeDraws
from .carried.carried import Carried, Ends
from .codegen.draft import AT_THE_CHUNKS_END, Draft
from .codegen.horner import horner, whole_powers
from .codegen.operations import Given, GivenFamily, KeepLargest, Load, Operation, Store, When
from .codegen.solve import Solve
from .events.summed import SummedJumps
from .observation import Observation
from .rules.rule import Move, Rule
from .stopping import all_settled


@dataclass(frozen=True)
class SchemeMap:
    """A scheme's statements, and the state that they lead to."""

    statements: Sequence[Statement]
    result: Point
    radius: Expr | None
    """What it projects onto, as in `SchemeStep`."""


@dataclass(frozen=True)
class Recipe:
    """All that goes into a method's kernel, but for its way through time."""

    sde: Sde
    step: Step
    scheme: SchemeMap
    backstop: SchemeMap | None
    rules: Sequence[Rule]
    observation: Observation
    forward: Point
    """The scheme's state, in terms of the user's."""
    reported: Point
    """The user's state, in terms of the scheme's."""
    constants: Mapping[Expr, float]
    """The parameters and options. One that is a whole exponent is written into the kernel."""
    regular_grid: bool = False
    """Whether a step is taken whole, and its jumps and switches follow it."""
    summed_jumps: SummedJumps | None = None
    """If the scheme adds the jumps itself."""


class CarriedState:
    """The rows of everything that is carried. It comes first, so its rows follow the state's.

    Any regimes lead them. Only an event changes those.
    """

    def __init__(self, draft: Draft, carried: Sequence[Carried]) -> None:
        regimes = [chain.symbol for chain in draft.sde.equation.switching]
        self.first_row = draft.carry(regimes) + len(regimes)
        self._parts = [(each, draft.carry(each.starts)) for each in carried if each.starts]
        self.at_start = [expr for each, _ in self._parts for expr in each.at_start]
        self.at_end = [expr for each, _ in self._parts for expr in each.at_end]

    def __bool__(self) -> bool:
        return bool(self._parts)

    def row_of(self, carried: Carried) -> int:
        return next(row for each, row in self._parts if each is carried)

    def update(self, ends: Ends, mask: Expr | None = None) -> Iterator[Operation]:
        """`ends` has the values of `at_start` and of `at_end`."""
        for carried, row in self._parts:
            old = symbols(f"kept{row}_", len(carried.starts))
            yield Load(old, row)
            yield Store(carried.updated(old, ends), row, mask=mask)


class Stepper:
    """Writes the operations of a step. Where a `mask` is given, only the paths on which it is
    positive take that step."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.step, self.axis = recipe, recipe.step, recipe.step.state_axis
        self.draft = Draft(recipe.sde)
        noises = self._noises_of_schemes()
        # The path's extremes are drawn given its increments alone, and so would not fit the rest.
        # Nor would they fit a step that an event has split.
        has_own_draws = len(noises) > 1 or bool(recipe.sde.equation.events)
        own_uniform = self._own_uniform if has_own_draws else None
        self._bridges = BridgeDraws(recipe.observation.directions, own_uniform)
        self._running = recipe.observation.running_values(self._bridges)
        self.carried = CarriedState(self.draft, [self._running])
        self._at_start: dict[Expr, Expr] = {}
        self.hidden = list(recipe.reported) != list(self.step.y)
        self.row = self.draft.carry(recipe.forward, self.axis) if self.hidden else STATE
        """Where the scheme's state is."""
        self.noises = noises | self._bridges.noises
        """The sources that the kernel reads, with their symbols."""
        self.draft.sources = list(self.noises)

    def _noises_of_schemes(self) -> dict[str, NoiseSymbols]:
        """The increments are always among them, since the others are joined by means of them."""
        exprs: list[Expr] = []
        for scheme in filter(None, (self.recipe.scheme, self.recipe.backstop)):
            exprs += scheme.result
            exprs += [expr for statement in scheme.statements for expr in expressions(statement)]
        names = dict.fromkeys([INCREMENTS.name, *self.step.sources_in(exprs)])
        return {name: self.step.noise_symbols[name] for name in names}

    def _own_uniform(self) -> Expr:
        return self.step.draw((1,), normal=False)[0]

    def with_whole_powers(self, expr: Expr) -> Expr:
        return whole_powers(expr, self.recipe.constants)

    def draws(self, position: str) -> Iterator[Operation]:
        """The scheme's own random numbers. `position` is source that differs from step to step."""
        path = f"load_words(self.lanes, {LANE_PATH}, lane) + (self.first_path + path)"

        def uniform(number: str) -> str:
            return f"uniform(self.key, {path}, {position}, {number})"

        used = 0
        for draw in self.step.draws:
            each = 2 if draw.is_normal else 1
            number = f"{used} + {each} * n_i" if draw.size > 1 else str(used)
            text = uniform(number)
            if draw.is_normal:  # by Box and Muller
                text = f"sqrt(-2.0 * log({text})) * cos({math.tau} * {uniform(f'{number} + 1')})"
            yield (
                GivenFamily(draw.entry, text, draw.size)
                if draw.size > 1
                else Given(draw.entry, text)
            )
            used += each * draw.size

    def begin(self) -> Iterator[Operation]:
        """Keep what the carried state needs of the step's start, before `take` replaces it."""
        step, exprs = self.step, self.carried.at_start
        if exprs:
            shown = step.define(self.recipe.reported, self.axis)
            self._at_start = dict(zip(exprs, step.define(step.at(exprs, shown, TIME)), strict=True))
            yield from self.pending()

    def take(self, scheme: SchemeMap, mask: Expr | None = None) -> Iterator[Operation]:
        """From the symbols of the state and the noise, to the scheme's new state in its rows."""
        step = self.step
        step.statements = list(scheme.statements)
        if not any(map(watches_radius, step.statements)):
            # With no barrier, the radius still tells an overflow from other ways to be lost.
            step.statements.insert(0, Watch(step.square(step.y, step.shape)))
        cheaper = (horner(self.with_whole_powers(entry)) for entry in scheme.result)
        state: Point = step.define(cheaper, self.axis)
        for rule in self.recipe.rules:
            moved = rule.apply(step, Move(step.y, state, scheme.radius is not None, self._bridges))
            state = step.define(moved, self.axis)
        yield from self.pending(mask)
        yield Store(state, self.row, self.axis, mask)

    def report(self, new: Point, mask: Expr | None = None) -> Iterator[Operation]:
        """From the scheme's new state to the user's, and on to what is carried."""
        step, time, shown = self.step, TIME + ELAPSED, new
        operations: list[Operation] = []
        if self.hidden:
            shown = step.define(step.at(self.recipe.reported, new, time), self.axis)
            operations = [*self.pending(), Store(shown, STATE, self.axis, mask)]
        if not self.carried and mask is None:  # nothing looks at it before the chunk ends
            yield When(AT_THE_CHUNKS_END, operations)
            return
        yield from operations
        exprs = self.carried.at_end
        at_end = dict(zip(exprs, step.at(exprs, shown, time), strict=True))
        yield from self.carried.update(Ends(self._at_start, at_end), mask)

    def settled(self, now: Expr) -> tuple[list[Operation], Expr]:
        """After `report`: some loads, and an expression that is 1 on the paths that may stop."""
        calls, enough = self.recipe.observation.calls, self.recipe.observation.enough
        if not enough:
            return [], ZERO
        running = symbols("running", len(calls))
        load = Load(running, self.carried.row_of(self._running))
        return [load], all_settled(enough, dict(zip(calls, running, strict=True)), now)

    def pending(self, mask: Expr | None = None) -> Iterator[Operation]:
        """The statements that the step has gathered, as operations. They leave the step."""
        statements, self.step.statements = self.step.statements, []
        for gathered in statements:
            statement = rewritten(gathered, self.with_whole_powers)
            if isinstance(statement, Watch):
                row = self.draft.counter_row(statement.counter) if statement.counter else PEAK
                value = statement.value if mask is None else choose(mask, statement.value, ZERO)
                yield KeepLargest(value, row)
            elif isinstance(statement, Root):
                yield self._solve(statement, ONE if mask is None else mask)
            else:
                yield statement

    def _solve(self, root: Root, mask: Expr) -> Solve:
        axis = self.axis if len(root.trial) == len(self.axis) else (1,)
        if not root.is_state:
            return Solve(root, axis, (), mask)
        inside = replace(root, start=self._start_inside(root.start))
        return Solve(inside, axis, self.step.shape.edges, mask)

    def _start_inside(self, start: Point) -> tuple[Expr, ...]:
        """A state is sought inside the domain, so Newton's method starts from Y if `start` is not.

        A Y that has itself left is mirrored. Whichever is taken is then moved clear of any singular
        edge: from a distance ε off a pole such as 1/x, each of Newton's steps would only double ε.
        """
        shape, mirrored, chosen = self.step.shape, list(self.step.y), list(start)
        for edge in shape.edges:
            end, value = strict_edge(edge), mirrored[edge.component]
            depth = edge.side.inward * (value - end)
            mirrored[edge.component] = choose(depth, value, 2 * end - value)
        fallback = shape.confined(mirrored)
        for edge in shape.edges:
            value = chosen[edge.component]
            depth = edge.side.inward * (value - strict_edge(edge))
            chosen[edge.component] = choose(depth, value, fallback[edge.component])
        for edge in shape.edges:
            entry = edge.component
            chosen[entry] = at_most_to(chosen[entry], clear_of_edge(edge), edge.side)
        return tuple(chosen)
