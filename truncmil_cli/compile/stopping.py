"""When a path has answered all that is asked of it, and need not be followed any further.

A functional is settled once nothing that the path may still do can change it. That is worked out
from bounds on its path calls: a first time that is still to come lies between now and T, and a
supremum can only grow. So `first_time(x >= 1) < first_time(x <= -1)` is settled by either passage,
and `max(x - 100, 0) (inf(x) > 99)` as soon as its second factor is 0.

The answers are expressions that are 1 or 0 on each path, so a product means "and" and a maximum
"or". A first time that is still to come has the running value T.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy

from ..config.features import equation_features, unhandled
from ..config.study import Equation
from ..maths.algebra import ONE, TIME, ZERO, Expr, apply, balanced, choose, name_of, nodes
from ..maths.path_functionals import kind_of, path_calls
from ..maths.symbols import is_state, symbols
from ..model.sde import Sde
from .carried.path_functionals import END_TIME

_HANDLED = {
    "domain",
    "edges",
    "start_time",
    "random_start",
    "families",
    "diagonal",
    "time_dependence",
    "random_parameters",
}
"""The features with which a path can run on a clock of its own, as one that stops must."""

_ENDLESS = sympy.Integer(10**300)

_NEVER_FALLING = ("sign", "maximum", "minimum", "exp")
"""Functions whose bounds are their values at their arguments' bounds."""


class _Bounds(NamedTuple):
    low: Expr
    high: Expr


def can_stop(equation: Equation, functionals: Sequence[Expr]) -> bool:
    """Is there any way for a path to settle all of them before the end time?"""
    calls = path_calls(functionals)
    if not calls or unhandled(equation_features(equation), _HANDLED):
        return False
    running = dict(zip(calls, symbols("running", len(calls)), strict=True))
    return bool(all_settled(functionals, running, TIME) != 0)


def is_settled_at_the_start(sde: Sde, functional: Expr) -> bool:
    """As the first time at a level is, for a path that starts there."""
    if sde.equation.random_start or not can_stop(sde.equation, [functional]):
        return False
    running = {call: kind_of(call).start(call, END_TIME) for call in path_calls([functional])}
    settled = all_settled([functional], running, ZERO)
    return bool(sde.at([settled], sde.initial[:, None], 0.0, {END_TIME: sde.end_time}).all())


def all_settled(functionals: Sequence[Expr], running: Mapping[Expr, Expr], now: Expr) -> Expr:
    """1 on the paths where they are, else 0. `running` has each path call's value so far."""
    judge = _Judge(running, now)
    return sympy.Mul(*map(judge.settled, functionals))


class _Judge:
    def __init__(self, running: Mapping[Expr, Expr], now: Expr) -> None:
        self._running, self._now = running, now

    def settled(self, expr: Expr) -> Expr:
        name = name_of(expr)
        if expr in self._running:
            return self._call_is_settled(expr)
        if is_state(expr):
            return ZERO
        if name == "choose" and self._is_known(expr.args[0]):
            condition, yes, no = expr.args
            branch = choose(self._value(condition), self.settled(yes), self.settled(no))
            return self.settled(condition) * branch
        ways = [sympy.Mul(*map(self.settled, expr.args))]
        if expr.is_Mul:
            ways += map(self._is_settled_at_zero, filter(self._is_known, expr.args))
        if name in _NEVER_FALLING and (bounds := self._bounds(expr)):
            ways.append(choose(bounds.high - bounds.low, ZERO, ONE))
        possible = [way for way in ways if way != 0]
        return balanced("maximum", possible) if possible else ZERO

    def _call_is_settled(self, call: Expr) -> Expr:
        if name_of(call) == "first_time":
            return choose(END_TIME - self._running[call], ONE, ZERO)
        if name_of(call) == "at":
            return choose(self._now - call.args[1], ONE, ZERO)
        return ZERO

    def _is_settled_at_zero(self, factor: Expr) -> Expr:
        return choose(apply("absolute", self._value(factor)), ZERO, self.settled(factor))

    def _is_known(self, expr: Expr) -> bool:
        """Does it depend on the path through its calls alone, and not on the state at T?"""
        return not any(map(is_state, nodes(self._value(expr))))

    def _value(self, expr: Expr) -> Expr:
        """As it would be if the path ended now."""
        return expr.xreplace({**self._running, TIME: END_TIME})

    def _bounds(self, expr: Expr) -> _Bounds | None:
        """On what it may still become. None if none are known."""
        if expr in self._running:
            return self._call_bounds(expr)
        if self._is_known(expr) and not path_calls([expr]):
            return _Bounds(self._value(expr), self._value(expr))
        factor, rest = expr.as_coeff_Mul()
        if factor != 1:
            inner = self._bounds(rest)
            if inner is None:
                return None
            low, high = (factor * end for end in inner)
            return _Bounds(low, high) if factor > 0 else _Bounds(high, low)
        if not (expr.is_Add or name_of(expr) in _NEVER_FALLING):
            return None
        parts = [bounds for bounds in map(self._bounds, expr.args) if bounds]
        if len(parts) < len(expr.args):
            return None
        lows, highs = zip(*parts, strict=True)
        return _Bounds(expr.func(*lows), expr.func(*highs))

    def _call_bounds(self, call: Expr) -> _Bounds | None:
        value = self._running[call]
        known = {
            "first_time": _Bounds(apply("at_most", value, self._now), value),
            "sup": _Bounds(value, _ENDLESS),
            "inf": _Bounds(-_ENDLESS, value),
        }
        return known.get(name_of(call))
