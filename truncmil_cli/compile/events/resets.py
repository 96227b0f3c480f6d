"""Resets: jumps that take place as soon as a condition holds.

Each has a *trigger*, the running value of sup(condition). That turns positive in the step in which
the condition first holds, and the reset sets it back to 0. So a threshold is watched between the
steps just as a functional is.
"""

from collections.abc import Mapping

import sympy

from ...config.study import Equation
from ...maths.algebra import ONE, ZERO, Expr, apply, balanced, choose, constant, name_of, nodes
from ...maths.regimes import regimes_in
from ...maths.symbols import is_state, state_symbols
from ...schemes.step import Definition
from ..codegen.operations import Load, Operation, Store, When, While
from .effects import Effects
from .faults import Streak, given_up
from .masks import both, but_not
from .paths import EventTimes, Paths

_ROUNDING = sympy.Rational(1, 10**10)
"""Of a threshold, or of a clock's whole run if that is 0: what a million steps may lose by
rounding."""


def reset_triggers(equation: Equation) -> dict[int, Expr]:
    """Each reset's trigger as a path call, by its number among the jumps.

    That number is also the call's second argument, which keeps it apart from any of the user's.
    """
    return {
        number: apply("sup", _with_ties_settled(jump.when, equation), sympy.Integer(number))
        for number, jump in enumerate(equation.jumps)
        if jump.when is not None
    }


def _with_ties_settled(condition: Expr, equation: Equation) -> Expr:
    """The condition, with a margin of clocks taken as 0 if it is that but for rounding.

    A clock c that is to reach 1/10 as a step ends may fall short by rounding. Its reset would then
    come a step late, and miss a date or the end time. So c >= 1/10 is given a little slack.
    No other component gets any, since it may come ever nearer to a threshold and never reach it.
    """
    speeds = _clocks(equation)
    change = {}
    for sign in (node for node in nodes(condition) if name_of(node) == "sign"):
        (margin,) = sign.args
        states = set(filter(is_state, nodes(margin))).difference(regimes_in(margin))
        if not states or not states <= speeds.keys():
            continue
        threshold = sympy.Add(*(term for term in margin.args if not term.has(*states)))
        has_threshold = margin.is_Add and threshold != ZERO
        whole_run = constant(equation.end_time) * max(speeds[state] for state in states)
        size = apply("absolute", threshold) if has_threshold else whole_run
        below, on, above = (condition.xreplace({sign: sympy.Integer(k)}) for k in (-1, 0, 1))
        if below != above and on in (below, above):
            slack = _ROUNDING * size if on == above else -_ROUNDING * size
            change[sign] = apply("sign", margin + slack)
    return condition.xreplace(change)


def _clocks(equation: Equation) -> dict[Expr, Expr]:
    """The components that move at a constant speed and have no noise, with those speeds."""
    rows = zip(state_symbols(len(equation.sizes)), equation.drift, equation.diffusion, strict=True)
    return {
        state: abs(drift.valued)
        for state, drift, noise in rows
        if drift.valued.is_Rational and all(entry.valued == ZERO for entry in noise)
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
