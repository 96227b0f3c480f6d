"""What `sup`, `inf` and `first_time` must watch between the steps.

Each watches either a quantity, as in sup(x - y), or a condition, as in first_time(|x| >= 1). A
condition changes only where one of its margins passes 0: here x - 1 and -x - 1. Between two steps a
quantity or a margin is taken as a Brownian bridge, which is sound if it has noise of its own.
"""

import functools
import math
from dataclasses import dataclass
from fractions import Fraction

import sympy

from ..maths.algebra import Expr, apply, name_of, nodes
from ..maths.boxes import BoxBounds
from ..maths.families import free_indices, offsets
from ..maths.function_entry import Range
from ..maths.functions import discontinuities
from ..maths.path_functionals import kind_of, path_calls
from ..maths.symbols import is_state
from .edges import strict_edges
from .interior import domain_of
from .sde import Sde
from .spread import Spread, spread_of

_MOST_MARGINS = 16
"""Into which one comparison is split. Past that, max(a, b, ...) - c stays one margin, whose bridge
has the noise of whichever argument is largest as the step begins."""


@dataclass(frozen=True)
class Watched:
    """A quantity, or a margin of a condition."""

    expr: Expr
    spread: Spread
    limits: tuple[float, float]
    """Of its values within the domain. A bridge, which knows no domain, is cut to these."""

    @property
    def signs(self) -> list[int]:
        """Those that it can have."""
        low, high = self.limits
        possible = {-1: low < 0, 0: low <= 0 <= high, 1: high > 0}
        return [sign for sign, is_possible in possible.items() if is_possible]


@dataclass(frozen=True)
class Thresholds:
    """For one call."""

    watched: tuple[Watched, ...]
    condition: Expr | None
    """Written in t and the signs of the margins. None for a quantity, which is `watched[0]`."""

    @property
    def all_have_noise(self) -> bool:
        return not any(each.spread.is_zero for each in self.watched)


@functools.lru_cache(maxsize=64)
def thresholds_of(sde: Sde, call: Expr) -> Thresholds | None:
    """None where the call does not look between the steps, or no bridge is sound for it."""
    if not kind_of(call).looks_between_steps:
        return None
    if sde.equation.delays and sde.equation.delays.neutral:  # which adds noise of its own
        return None
    expr, condition = call.args[0], None
    if _switches(expr) or name_of(call) == "first_time":
        condition = _with_plain_margins(expr if _switches(expr) else apply("sign", expr))
        if not _is_a_condition(condition):
            return None
    exprs = [expr] if condition is None else [sign.args[0] for sign in _switches(condition)]
    watched = []
    for each in exprs:
        spread = spread_of(sde, each)
        if spread is None:
            return None
        watched.append(Watched(each, spread, _limits(sde, each)))
    if all(each.spread.is_zero for each in watched):
        return None
    return Thresholds(tuple(watched), condition)


def margins_of(condition: Expr) -> list[Expr]:
    """The quantities at whose zeros it may change."""
    switches = _switches(_with_plain_margins(condition))
    return [each.args[0] for each in switches if name_of(each) == "sign"]


def unbridged(sde: Sde, functional: Expr) -> list[Expr]:
    """Its calls that should look between the steps, but see some of that on the grid only."""
    looking = [call for call in path_calls([functional]) if kind_of(call).looks_between_steps]
    found = {call: thresholds_of(sde, call) for call in looking}
    return [call for call, each in found.items() if each is None or not each.all_have_noise]


def _switches(expr: Expr) -> list[Expr]:
    found = [call for call in discontinuities(expr) if any(map(is_state, nodes(call)))]
    return sorted(found, key=sympy.default_sort_key)


def _is_a_condition(expr: Expr) -> bool:
    """Does it depend on the state only through signs, each of one continuous number?"""
    signs = _switches(expr)
    plain = all(
        name_of(sign) == "sign" and not free_indices(sign) and not _switches(sign.args[0])
        for sign in signs
    )
    rest = expr.xreplace({sign: sympy.Dummy() for sign in signs})
    return plain and not any(map(is_state, nodes(rest)))


def _with_plain_margins(condition: Expr) -> Expr:
    """With each sign of |a| - c or max(a, b) - c written in the signs of its branches.

    A bridge for |x - 1| - 0.01 would miss most passages through that band, which those for its two
    sides do not.
    """
    splits = {
        sign: _split(sign.args[0]) for sign in _switches(condition) if name_of(sign) == "sign"
    }
    few = {sign: new for sign, new in splits.items() if len(_switches(new)) <= _MOST_MARGINS}
    return condition.xreplace(few)


def _split(margin: Expr, depth: int = 0) -> Expr:
    """sign(margin), by sign(k·max(a, b) + c) = max(sign(k·a + c), sign(k·b + c)) for k > 0.

    Each split doubles the margins, so it stops at the depth at which they are already too many.
    """
    for term in sympy.Add.make_args(margin):
        factor, call = term.as_coeff_Mul()
        name = name_of(call)
        if name in ("absolute", "maximum", "minimum") and 2**depth < 2 * _MOST_MARGINS:
            branches = (call.args[0], -call.args[0]) if name == "absolute" else call.args
            signs = (_split(margin - term + factor * each, depth + 1) for each in branches)
            takes_larger = (name != "minimum") == bool(factor > 0)
            return apply("maximum" if takes_larger else "minimum", *signs)
    return apply("sign", margin)


def _limits(sde: Sde, expr: Expr) -> tuple[float, float]:
    lows, highs = strict_edges(domain_of(sde))
    box: dict[Expr, Range] = {}
    for entry, first in zip(sde.state, offsets(sde.equation.sizes), strict=True):
        low, high = (Fraction(x) if math.isfinite(x) else x for x in (lows[first], highs[first]))
        members = [entry]
        if entry.args:  # a family, of which the expression may name any member
            members = [node for node in nodes(expr) if node.args[:1] == entry.args[:1]]
        box |= dict.fromkeys(members, (low, high))
    return BoxBounds(box).range(expr)
