"""What `sup` and `inf` see of a step that passes a reset's threshold.

A reset is made at the end of the step that met its threshold, so until then the computed path goes
on beyond it, by about √Δ. The true path never does. With a reset at v = 20, sup(v) would exceed 20
on every path that has had one. So in such a step, a quantity is followed only as far as its
*stop*: its value on the threshold.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy

from ...config.events.values import uses_the_state
from ...maths.algebra import Expr, UndefinedError, apply, choose, name_of
from ...maths.families import with_values
from ...maths.functions import discontinuities
from ...model.thresholds import margins_of
from ...schemes.step import Point
from ..between.functionals import ContinuousValues
from ..carried.carried import Ends
from .masks import but_not, exceeds
from .resets import reset_triggers

_DIRECTIONS = {"sup": 1, "inf": -1}


class _Stop(NamedTuple):
    """The value of one call's quantity on one threshold. Calls are given by their numbers."""

    call: int
    trigger: int
    value: Expr


@dataclass(frozen=True, kw_only=True)
class ValuesUntilReset(ContinuousValues):
    """The running values of an equation with resets, whose triggers are among the calls."""

    @cached_property
    def _stops(self) -> list[_Stop]:
        equation = self.draws.directions.sde.equation
        return [
            _Stop(number, self.calls.index(trigger), value)
            for number, call in enumerate(self.calls)
            if name_of(call) in _DIRECTIONS and not discontinuities(call.args[0])
            for reset, trigger in reset_triggers(equation).items()
            for margin in margins_of(equation.jumps[reset].when)
            for value in _on_the_threshold(call.args[0], margin)
        ]

    @property
    def at_start(self) -> Point:
        return [*super().at_start, *(self.calls[stop.call].args[0] for stop in self._stops)]

    @property
    def at_end(self) -> Point:
        return [*super().at_end, *(stop.value for stop in self._stops)]

    def updated(self, old: Point, ends: Ends) -> list[Expr]:
        """A stop that the step began beyond, as it may after a jump, limits nothing."""
        new = super().updated(old, ends)
        for call, trigger, value in self._stops:
            sign, stop = _DIRECTIONS[name_of(self.calls[call])], ends.end[value]
            began_beyond = exceeds(sign * ends.start[self.calls[call].args[0]], sign * stop)
            farthest = apply("at_least", sign * old[call], sign * stop)
            limited = sign * apply("at_most", sign * new[call], farthest)
            is_limited = but_not(new[trigger], began_beyond)
            new[call] = choose(is_limited, limited, new[call])
        return new


def _on_the_threshold(quantity: Expr, margin: Expr) -> Iterator[Expr]:
    """The quantity where the margin is 0, if that can be solved for a term that the quantity has.

    With the margin 2v - θ, the quantity v² + w gives θ²/4 + w.
    """
    for term in sympy.Add.make_args(sympy.expand_mul(margin)):
        plain = [each for each in sympy.Mul.make_args(term) if not uses_the_state(each)]
        factor = sympy.Mul(*plain)
        unknown, rest = term / factor, sympy.expand_mul(margin) - term
        if uses_the_state(unknown) and quantity.has(unknown) and not rest.has(unknown):
            symbol = sympy.Dummy()
            try:
                yield with_values(quantity.xreplace({unknown: symbol}), {symbol: -rest / factor})
            except UndefinedError:  # as log(x) is at x = 0
                continue
            return
