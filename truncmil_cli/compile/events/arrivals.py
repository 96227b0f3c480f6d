"""The loop over the events that have come, and what each of them does to a path.

A path keeps the next point of each process. In a round of the loop, every path of a vector whose
next point has come takes it, and the others wait under a mask. The first point is a stand-in at
time 0, which is too high to be an event and only starts the search.
"""

import abc
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy

from ... import limits
from ...config.domains import EdgeAction, Side
from ...config.events.jumps import has_marks_of
from ...config.events.kinds import Chain, Jump, regime_at
from ...config.study import Equation
from ...engine.jobs.counters import Counter
from ...engine.jobs.layout import PEAK, STATE
from ...engine.machine import events
from ...engine.machine.stages import LANE_PATH
from ...maths.algebra import ONE, TIME, ZERO, Expr, apply, balanced, choose, constant, name_of
from ...maths.families import offsets
from ...maths.marks import draws_of
from ...maths.symbols import NormalDraw
from ...model.spread import is_at
from ...schemes.barrier_shape import at_most_to
from ...schemes.step import Definition, Point, Step
from ..codegen.draft import Draft
from ..codegen.operations import Call, Given, KeepLargest, Load, Operation, Store, When, While
from .processes import Process

NEGATIVE_RATE = Counter("negative_rate")
"""Met a rate below 0, which was taken as 0."""

PILED_UP = Counter("piled_up")
"""Was given up, and so is lost, because its events came ever faster or all at once."""

PATHS = f"load_words(self.lanes, {LANE_PATH}, lane) + (self.first_path + path)"
"""Source for the numbers of a vector's paths."""

_PILE = 1000
"""Events in a row that make a pile: resets at one moment, or points at a rate past the limit."""

_ROOM = 2
"""A ceiling over the rate that it follows."""

_MOST_AHEAD = 16
"""Points in a step, for a rate at its end. A rate with a pole in t so raises no ceiling early."""

_HIGHEST = 2**32
"""Points on a path. Past that, a double could not tell their times apart well."""

_NEVER = sympy.Integer(10**300)


class Moment(NamedTuple):
    """When events take place, as symbols."""

    time: Expr
    """Of the event itself, which is the t in its rate and its size."""
    state_time: Expr
    """Of the state that it acts on. On a regular grid that is an end of the step."""


class Paths(abc.ABC):
    """The paths of a kernel, as events see them: in the user's variables."""

    draft: Draft
    step: Step

    @abc.abstractmethod
    def load(self, time: Expr) -> tuple[list[Operation], Point]:
        """The state, and the operations that give it its values."""

    @abc.abstractmethod
    def store(self, state: Point, time: Expr, mask: Expr) -> list[Operation]:
        """Go on from this state."""

    @abc.abstractmethod
    def report(self, time: Expr, mask: Expr) -> list[Operation]:
        """Show a new state or regime to whatever is carried, with no time passing."""

    @abc.abstractmethod
    def pending(self) -> list[Operation]:
        """The statements that `step` has gathered."""


Effect = Callable[[Jump, Mapping[Expr, Expr], Expr], list[Operation]]
"""(jump, the symbols of its draws, mask) → what is done in place of moving the state."""


class Arrivals:
    """For one kernel. Its path `calls` have their running values in rows from `first_row`."""

    def __init__(
        self, paths: Paths, processes: Sequence[Process], calls: Sequence[Expr], first_row: int
    ) -> None:
        self.paths, self.step, self.draft = paths, paths.step, paths.draft
        self._processes, self._equation = processes, self.draft.sde.equation
        rows = {call: first_row + k for k, call in enumerate(calls)}
        self.sums = [(call, row) for call, row in rows.items() if name_of(call) == "jumps"]
        """Each call of `jumps(e)`, with its row."""
        triggers = reset_triggers(self._equation)
        self._triggers = {number: rows[call] for number, call in triggers.items() if call in rows}
        self._reset_counts = {number: self.draft.carry([ZERO]) for number in self._triggers}
        self._rows = {each.number: self._search_rows(each) for each in processes}
        self._pile_row = self.draft.carry([ZERO])
        self._repeats_row = self.draft.carry([ZERO])
        """How many resets have come at this moment."""
        self.draft.has_events = True
        if self._equation.jumps:
            self.draft.counter_row(events.JUMPS)

    def _search_rows(self, process: Process) -> int:
        starts = [ZERO] * events.SEARCH_ROWS
        starts[events.POINT_HEIGHT] = _NEVER
        starts[events.FIRST_LAYER] = constant(process.first_layer)
        return self.draft.carry(starts)

    def symbols(self, count: int) -> tuple[Expr, ...]:
        return self.step.point((1,) * count)

    def load_regimes(self) -> Operation:
        symbols = [chain.symbol for chain in self._equation.switching]
        return Load(symbols, STATE + self.draft.sde.dimension)

    def _state(self, time: Expr) -> tuple[list[Operation], Point]:
        operations, state = self.paths.load(time)
        return [self.load_regimes(), *operations], state

    # The loop

    def loop(
        self,
        processes: Sequence[Process],
        start: Expr,
        span: Expr,
        live: Expr,
        state_time: Expr | None = None,
        *,
        before: Callable[[Expr, Expr], list[Operation]] | None = None,
        after: Callable[[Expr, Expr], list[Operation]] | None = None,
        effect: Effect | None = None,
    ) -> list[Operation]:
        """Take each point that comes less than `span` after `start`, on the `live` paths.

        The state is that of the point's own time, unless `state_time` says otherwise. `before` and
        `after` give more operations for each round, from that time and the round's mask.
        """
        if not processes:
            return []
        times, (time, due) = self.symbols(len(processes)), self.symbols(2)
        moment = Moment(time, time if state_time is None else state_time)
        first: list[Operation] = [
            Load([symbol], self._rows[each.number] + events.POINT_TIME)
            for symbol, each in zip(times, processes, strict=True)
        ]
        has_come = choose(live, span - (time - start), ZERO)
        if self._triggers or not all(each.is_bounded for each in processes):
            (given_up,) = self.symbols(1)
            first.append(Load([given_up], self.draft.counter_row(PILED_UP)))
            has_come = choose(given_up, ZERO, has_come)
        first += [Definition(time, balanced("at_most", list(times))), Definition(due, has_come)]

        body, taken = before(time, due) if before else [], self.symbols(len(processes))
        for process, own_time, own in zip(processes, times, taken, strict=True):
            body.append(Definition(own, choose(own_time - time, ZERO, due)))
            body += self._point(process, moment, own, effect)
        body += after(moment.state_time, due) if after else []
        for process, own in zip(processes, taken, strict=True):
            body.append(self._search_on(process, moment, due, own, span))
        return [While(first, due, body)]

    def _point(
        self, process: Process, moment: Moment, mask: Expr, effect: Effect | None
    ) -> list[Operation]:
        """The point is an event on the paths where it lies under the rate."""
        row, (height, accepted) = self._rows[process.number], self.symbols(2)
        operations, state = self._state(moment.state_time)
        widths = self.step.define(self.step.at(process.widths, state, moment.time))
        operations += [
            *self._count_negative_rates(process, state, moment.time, mask),
            *self.paths.pending(),
            Load([height], row + events.POINT_HEIGHT),
            Definition(accepted, choose(mask, sympy.Add(*widths) - height, ZERO)),
        ]
        if isinstance(process.kind, Chain):
            regime_row = STATE + self.draft.sde.dimension
            regime_row += self._equation.switching.index(process.kind)
            operations.append(Store([regime_at(height, widths)], regime_row, mask=accepted))
        else:
            counter = f"load_words(rows, {row + events.POINT_TIME}, lane)"
            jump = self._jump(process.number, state, moment, counter, accepted, effect)
            operations.append(When(accepted, jump))
        # The report needs a branch of its own, and a value of `accepted` from this one.
        found: list[Operation] = [When("True", operations)]
        if effect is None:
            found.append(self._report(moment.state_time, accepted))
        return found

    def _report(self, time: Expr, mask: Expr) -> Operation:
        return When(mask, [self.load_regimes(), *self.paths.report(time, mask)])

    def next_time(self) -> tuple[list[Operation], Expr]:
        """The time of a path's next point, with the loads for it. One that is given up has none."""
        *times, given_up = self.symbols(len(self._processes) + 1)
        loads: list[Operation] = [Load([given_up], self.draft.counter_row(PILED_UP))]
        for symbol, process in zip(times, self._processes, strict=True):
            loads.append(Load([symbol], self._rows[process.number] + events.POINT_TIME))
        return loads, choose(given_up, _NEVER, balanced("at_most", times))

    def _jump(
        self,
        number: int,
        state: Point,
        moment: Moment,
        counter: str,
        mask: Expr,
        effect: Effect | None = None,
    ) -> list[Operation]:
        """Draw the marks of jump `number`, add to the sums over jumps, and move the state.

        `counter` is source for words that are the same on every track, and new at each jump.
        """
        jump, step = self._equation.jumps[number], self.step
        laws = {mark.symbol: mark.law for mark in jump.marks}
        draws = draws_of(sympy.Tuple(*jump.after, *laws.values()))
        drawn = dict(zip(draws, self.symbols(len(draws)), strict=True))
        operations: list[Operation] = []
        for draw, symbol in drawn.items():
            arguments = f"{_key(2 * number + 2)}, {PATHS}, {counter}"
            if isinstance(draw, NormalDraw):
                operations.append(Given(symbol, f"event_normal({arguments}, {draw.number})"))
            else:
                operations.append(Given(symbol, f"uniform({arguments}, {2 * draw.number})"))

        terms = {self.draft.counter_row(events.JUMPS): ONE}
        for call, row in self.sums:
            if has_marks_of(jump, call):
                terms[row] = call.args[1].xreplace(laws).xreplace(drawn)
        for row, term in terms.items():
            (total,), (value,) = self.symbols(1), step.at([term], state, moment.time)
            operations += [
                *self.paths.pending(),
                Load([total], row),
                Store([total + value], row, mask=mask),
            ]
        if effect:
            return [*operations, *effect(jump, drawn, mask)]
        after = step.at([entry.xreplace(drawn) for entry in jump.after], state, moment.time)
        after = _within_acting_edges(self._equation, state, after)
        # Under the choice, each entry is computed before any is stored, even if it is a mere copy.
        new = [choose(mask, *pair) for pair in zip(after, state, strict=True)]
        new = step.define(new, step.state_axis)
        return [*operations, *self.paths.store(new, moment.state_time, mask)]

    def _count_negative_rates(
        self, process: Process, state: Point, time: Expr, mask: Expr
    ) -> Iterator[Operation]:
        if process.may_be_negative:
            lowest = balanced("at_most", self.step.at(process.rates, state, time))
            yield KeepLargest(choose(mask, -lowest, ZERO), self.draft.counter_row(NEGATIVE_RATE))

    # The search

    def follow_rates(
        self, processes: Sequence[Process], moment: Moment, live: Expr, ahead: Expr
    ) -> list[Operation]:
        """Raise each ceiling that its rate has come near to, from this moment on."""
        following = [each for each in processes if not each.is_bounded]
        return [self._search_on(each, moment, live, ZERO, ahead) for each in following]

    def _search_on(
        self, process: Process, moment: Moment, live: Expr, taken: Expr, ahead: Expr
    ) -> Operation:
        """Find the next point, where the last was `taken` or the ceiling must rise."""
        row = self._rows[process.number]

        def search(mask: Expr) -> Operation:
            key = _key(2 * process.number + 1)
            return Call(f"next_point(rows + {row}, lane, {{}} > 0.0, {key}, {PATHS})", [mask])

        if process.is_bounded:
            return When(taken, [search(taken)])
        (ceiling, wanted, again), (operations, state) = (
            self.symbols(3),
            self._state(moment.state_time),
        )
        enough = self._ceiling(process, state, moment.time, ahead)
        operations += [
            *self._count_negative_rates(process, state, moment.time, live),
            *self.paths.pending(),
            Load([ceiling], row + events.CEILING),
            Definition(wanted, enough),
            Definition(again, choose(taken, ONE, choose(live, wanted - ceiling, ZERO))),
        ]
        if taken != ZERO:
            is_hurried = ceiling * constant(self._equation.end_time) - 4 * limits.EVENTS_PER_PATH
            operations += self._pile_up(self._pile_row, is_hurried, taken)
        restart = [
            Store([moment.time], row + events.POINT_TIME, mask=again),
            Store([wanted], row + events.CEILING, mask=again),
            search(again),
        ]
        return When("True", [*operations, When(again, restart)])

    def _ceiling(self, process: Process, state: Point, time: Expr, ahead: Expr) -> Expr:
        (rate,) = self.step.at([process.total], state, time)
        if process.total.has(TIME):
            (later,) = self.step.at([process.total], state, time + ahead)
            rate = apply("at_least", rate, apply("at_most", later, _MOST_AHEAD / ahead))
        return apply("at_most", _ROOM * rate, _HIGHEST / constant(self._equation.end_time))

    def _pile_up(self, row: int, goes_on: Expr, mask: Expr) -> list[Operation]:
        """Count one more event in a row, or start again. A path whose pile is full is lost."""
        count, endless = self.symbols(2)
        is_full = choose(mask, choose(goes_on, count + 1 - _PILE, ZERO), ZERO)
        return [
            Load([count], row),
            Given(endless, "spread(inf)"),
            KeepLargest(is_full, self.draft.counter_row(PILED_UP)),
            KeepLargest(choose(is_full, endless, ZERO), PEAK),
            Store([choose(goes_on, count + 1, ZERO)], row, mask=mask),
        ]

    # Resets

    def resets(self, time: Expr, live: Expr) -> list[Operation]:
        """Make each reset whose condition has held, again and again until none does."""
        if not (rows := self._triggers):
            return []
        held, (given_up, due) = self.symbols(len(rows)), self.symbols(2)
        any_held = balanced("at_least", [choose(each, ONE, ZERO) for each in held])
        first: list[Operation] = [
            *(Load([symbol], row) for symbol, row in zip(held, rows.values(), strict=True)),
            Load([given_up], self.draft.counter_row(PILED_UP)),
            Definition(due, choose(given_up, ZERO, choose(live, any_held, ZERO))),
        ]
        body = self._pile_up(self._repeats_row, ONE, due)
        for number, row in rows.items():
            body += self._reset(number, row, time, due)
        return [While(first, due, body), Store([ZERO], self._repeats_row)]

    def _reset(self, number: int, row: int, time: Expr, due: Expr) -> list[Operation]:
        """The k-th reset of a kind has the same marks on every track, whenever it comes."""
        (held, mask, count), count_row = self.symbols(3), self._reset_counts[number]
        operations, state = self._state(time)
        counter = f"load_words(rows, {count_row}, lane)"
        operations += [
            *self._jump(number, state, Moment(time, time), counter, mask),
            Load([count], count_row),
            Store([count + 1], count_row, mask=mask),
            Store([ZERO], row, mask=mask),
        ]
        return [
            Load([held], row),
            Definition(mask, choose(due, held, ZERO)),
            When(mask, operations),
            self._report(time, mask),
        ]


def reset_triggers(equation: Equation) -> dict[int, Expr]:
    """For each reset, by its number among the jumps, a path call that tells when it is due.

    That is sup(condition), which the reset sets back to 0. So a threshold is watched between the
    steps just as a functional is. A second argument keeps it apart from any call of the user's.
    """
    return {
        number: apply("sup", jump.when, sympy.Integer(number))
        for number, jump in enumerate(equation.jumps)
        if jump.when is not None
    }


def _within_acting_edges(equation: Equation, before: Point, after: Point) -> list[Expr]:
    """A jump past an edge that reflects or absorbs ends on it. What is absorbed jumps no more."""
    state = list(after)
    for entry, first in enumerate(offsets(equation.sizes) if equation.domain else ()):
        interval = equation.domain[first]
        acting = [side for side in Side if interval.actions[side]]
        for side in acting:
            state[entry] = at_most_to(state[entry], constant(interval.ends[side]), side)
        for side in acting:
            if interval.actions[side] is EdgeAction.ABSORBING:
                is_absorbed = is_at(before[entry], interval.ends[side])
                state[entry] = choose(is_absorbed, before[entry], state[entry])
    return state


def _key(number: int) -> str:
    """Source for a key of its own. Key 0 is that of the Brownian bridge."""
    return f"self.shared.key + {number}"
