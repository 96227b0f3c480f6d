"""Resets: jumps that take place as soon as a condition holds.

Each has a *trigger*, the running value of sup(condition). That turns positive in the step in which
the condition first holds, and the reset sets it back to 0. So a threshold is watched between the
steps just as a functional is.
"""

from collections.abc import Mapping

import sympy

from ...config.study import Equation
from ...maths.algebra import ONE, ZERO, Expr, apply, balanced, choose
from ...schemes.step import Definition
from ..codegen.operations import Load, Operation, Store, When, While
from .effects import Effects
from .faults import Streak, given_up
from .masks import both, but_not
from .paths import EventTimes, Paths


def reset_triggers(equation: Equation) -> dict[int, Expr]:
    """Each reset's trigger as a path call, by its number among the jumps.

    That number is also the call's second argument, which keeps it apart from any of the user's.
    """
    return {
        number: apply("sup", jump.when, sympy.Integer(number))
        for number, jump in enumerate(equation.jumps)
        if jump.when is not None
    }


class Resets:
    """For one kernel. `rows` has the row of each path call's running value."""

    def __init__(self, paths: Paths, effects: Effects, rows: Mapping[Expr, int]) -> None:
        self._paths, self._effects = paths, effects
        triggers = reset_triggers(paths.draft.sde.equation)
        self._trigger_rows = {k: rows[call] for k, call in triggers.items() if call in rows}
        self._count_rows = {k: paths.draft.carry([ZERO]) for k in self._trigger_rows}
        self._streak = Streak(paths) if self._trigger_rows else None

    def __bool__(self) -> bool:
        return bool(self._trigger_rows)

    def loop(self, time: Expr, live: Expr) -> list[Operation]:
        """Make each reset that is due on the `live` paths, again and again until none is."""
        if self._streak is None:
            return []
        paths, rows = self._paths, self._trigger_rows
        *triggers, due = paths.symbols(len(rows) + 1)
        any_held = balanced("at_least", [choose(each, ONE, ZERO) for each in triggers])
        load, is_given_up = given_up(paths)
        first: list[Operation] = [
            *(Load([symbol], row) for symbol, row in zip(triggers, rows.values(), strict=True)),
            load,
            Definition(due, but_not(both(live, any_held), is_given_up)),
        ]
        body = self._streak.count(due, is_suspect=ONE)
        for number in rows:
            body += self._reset(number, time, due)
        return [While(first, due, body), self._streak.end()]

    def _reset(self, number: int, time: Expr, due: Expr) -> list[Operation]:
        """Its marks are hashed from its count, since its time differs from track to track."""
        paths, trigger_row = self._paths, self._trigger_rows[number]
        (trigger, mask, count), count_row = paths.symbols(3), self._count_rows[number]
        operations, state = paths.load(time)
        operations += [
            *self._effects.of_jump(number, state, EventTimes(time, time), count_row, mask),
            Load([count], count_row),
            Store([count + 1], count_row, mask=mask),
            Store([ZERO], trigger_row, mask=mask),
        ]
        return [
            Load([trigger], trigger_row),
            Definition(mask, both(due, trigger)),
            When(mask, operations),
            When(mask, paths.report(time, mask)),
        ]
