"""What a jump or a reset does to a path: it draws marks, adds to the sums, and moves the state."""

from collections.abc import Callable, Iterator, Mapping

import sympy

from ...config.domains import EdgeAction, Side
from ...config.events.jumps import has_marks_of
from ...config.events.kinds import Jump
from ...config.study import Equation
from ...engine.machine import events
from ...maths.algebra import ONE, Expr, apply, balanced, choose, constant, name_of
from ...maths.families import offsets, over_family
from ...maths.marks import draws_of
from ...maths.symbols import NormalDraw
from ...model.spread import is_at
from ...schemes.barrier_shape import at_most_to
from ...schemes.step import Point
from ..codegen.operations import Given, Load, Operation, Store
from .faults import JUMPED_OUT
from .masks import but_not
from .paths import PATH_NUMBERS, EventTimes, Paths, marks_key

_ROUNDING = sympy.Rational(1, 10**9)
"""Of the state. Ten jumps of -0.1 from 1 may end this far below 0, and are meant to end on it."""

Instead = Callable[[Jump, Mapping[Expr, Expr], Expr], list[Operation]]
"""(jump, the symbols of its draws, mask) → what is done in place of moving the state."""


class Effects:
    """For one kernel. `rows` has the row of each path call's running value."""

    def __init__(self, paths: Paths, rows: Mapping[Expr, int]) -> None:
        self._paths, self._equation = paths, paths.draft.sde.equation
        self.sums = [(call, row) for call, row in rows.items() if name_of(call) == "jumps"]
        """Each call of `jumps(e)`, with its row."""
        if self._equation.jumps:
            paths.draft.counter_row(
                events.JUMPS
            )  # which `simulate` reads, even if no jump can come

    def of_jump(
        self,
        number: int,
        state: Point,
        times: EventTimes,
        label_row: int,
        mask: Expr,
        instead: Instead | None = None,
    ) -> list[Operation]:
        """The operations of the equation's jump of this number, from the state just before it.

        Its marks are hashed from the value in `label_row`. So that must be the same on every track,
        and new at each jump.
        """
        jump = self._equation.jumps[number]
        draws = draws_of(sympy.Tuple(*jump.after, *(mark.law for mark in jump.marks)))
        drawn = dict(zip(draws, self._paths.symbols(len(draws)), strict=True))
        hashed = f"{marks_key(number)}, {PATH_NUMBERS}, load_words(rows, {label_row}, lane)"
        return [
            *(Given(symbol, _draw_source(draw, hashed)) for draw, symbol in drawn.items()),
            *self._add_to_sums(jump, drawn, state, times.of_event, mask),
            *(
                instead(jump, drawn, mask)
                if instead
                else self._move(jump, drawn, state, times, mask)
            ),
        ]

    def _add_to_sums(
        self, jump: Jump, drawn: Mapping[Expr, Expr], state: Point, time: Expr, mask: Expr
    ) -> list[Operation]:
        paths, laws = self._paths, {mark.symbol: mark.law for mark in jump.marks}
        terms = {paths.draft.counter_row(events.JUMPS): ONE}
        for call, row in self.sums:
            if has_marks_of(jump, call):
                terms[row] = call.args[1].xreplace(laws).xreplace(drawn)
        operations: list[Operation] = []
        for row, term in terms.items():
            (total,), (value,) = paths.symbols(1), paths.step.at([term], state, time)
            operations += paths.pending()
            operations += [Load([total], row), Store([total + value], row, mask=mask)]
        return operations

    def _move(
        self, jump: Jump, drawn: Mapping[Expr, Expr], state: Point, times: EventTimes, mask: Expr
    ) -> list[Operation]:
        step = self._paths.step
        after = step.at([entry.xreplace(drawn) for entry in jump.after], state, times.of_event)
        after = _within_acting_edges(self._equation, state, after)
        if distances := list(_distances_out(self._equation, state, after)):
            step.count(JUMPED_OUT, balanced("at_least", distances))
        # Under the choice, each entry is computed before any is stored, even if it is a mere copy.
        new = [choose(mask, *pair) for pair in zip(after, state, strict=True)]
        return self._paths.store(step.define(new, step.state_axis), times.of_state, mask)


def _draw_source(draw: Expr, hashed: str) -> str:
    """Draw n has the uniform numbers 2n and 2n + 1 to itself, since a normal one needs two."""
    if isinstance(draw, NormalDraw):
        return f"event_normal({hashed}, {draw.number})"
    return f"uniform({hashed}, {2 * draw.number})"


def _distances_out(equation: Equation, before: Point, after: Point) -> Iterator[Expr]:
    """For each edge, how far a jump from its inside lands beyond it, less what rounding may do."""
    for entry, first in enumerate(offsets(equation.sizes) if equation.domain else ()):
        interval = equation.domain[first]
        for side in interval.sides:
            edge = constant(interval.ends[side])
            was_out, is_out = (side.inward * (edge - point[entry]) for point in (before, after))
            rounding = _ROUNDING * (apply("absolute", before[entry]) + abs(edge))
            distance = but_not(is_out - rounding, was_out)
            yield over_family("largest", distance, equation.sizes[entry])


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
