"""Poles of the coefficients. The solution cannot pass one, but a step can cross it.

A pole is watched through its denominator: x - 1 for 1/(x - 1), and cos x for tan x. A kernel counts
the paths on which a denominator changes sign. So denominators keep their parameters as symbols, and
only those are kept at whose zeros a coefficient is really unbounded: sin(x)/x has none.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..maths import functions
from ..maths.algebra import REDUCTIONS, Expr, name_of, nodes
from ..maths.evaluate import length
from ..maths.families import INDEX, free_indices
from ..maths.symbols import is_state
from .interior import domain_of
from .sde import Sde
from .singularities import blows_up, closing_points, closing_times


class IndexRange(NamedTuple):
    """An index, and the first and the last value that it takes."""

    index: Expr
    first: int
    last: int


class Pole(NamedTuple):
    """A denominator that changes sign where a coefficient is unbounded."""

    denominator: Expr
    ranges: Sequence[IndexRange] = ()
    """Of the indices that it may have, outermost first."""


def poles(sde: Sde) -> list[Expr]:
    """The denominators that change sign inside the domain, where a coefficient is unbounded.

    One that keeps its sign over the domain is left to the domain's edges.
    """
    coefficients = sde.symbolic
    noise = [g for column in coefficients.columns for g in column.values()]
    parts = nodes(*coefficients.given_drift, *noise)
    denominators = sorted({each for node in parts for each in _denominators(sde, node)}, key=str)
    if not denominators:
        return []
    points = closing_points(sde)
    nearest = points[:, -1]  # by component, side and zero
    lows, highs = np.array([interval.ends for interval in domain_of(sde)]).T[:, :, None, None]
    is_inside = ((lows < nearest) & (nearest < highs)).all((0, 1))
    found = set()
    for time in closing_times(sde):
        sizes = [length(sde.at(vector, points, time)) for vector in sde.valued.vectors]
        is_pole = is_inside & blows_up(np.fmax.reduce(sizes)).any(0)
        for denominator, (below, above) in zip(
            denominators, np.sign(sde.at(denominators, nearest, time)), strict=True
        ):
            if (is_pole & (below * above < 0)).any():
                found.add(denominator)
    return [each for each in denominators if each in found]


def loop_poles(sde: Sde) -> list[Pole]:
    """Every denominator of an indexed system, with the ranges of the indices that it has."""
    coefficients, found = sde.symbolic, list[Pole]()
    for entry, size in enumerate(sde.equation.sizes):
        noise = [column[entry] for column in coefficients.columns if entry in column]
        for expr in (coefficients.given_drift[entry], *noise):
            found += _poles_within(sde, expr, [IndexRange(INDEX, 0, size - 1)])
    return found


def _poles_within(sde: Sde, expr: Expr, ranges: list[IndexRange]) -> Iterator[Pole]:
    """The denominators of an expression that stands inside loops over `ranges`."""
    bound = {each.index for each in ranges}
    for node in nodes(expr):
        if not free_indices(node) <= bound:
            continue  # it is met again from the sum that binds its index
        if name_of(node) in REDUCTIONS:
            body, index, first, last = node.args
            yield from _poles_within(sde, body, [*ranges, IndexRange(index, int(first), int(last))])
        else:
            for denominator in _denominators(sde, node):
                yield Pole(denominator, ranges)


def _denominators(sde: Sde, node: Expr) -> list[Expr]:
    """Expressions in the state at whose zeros the node's own operation is unbounded."""
    found = [node.args[0]] if _is_negative_power(sde, node) else functions.poles(node)
    return [_signed(each) for each in found if any(map(is_state, nodes(each)))]


def _is_negative_power(sde: Sde, node: Expr) -> bool:
    """Is it a power whose exponent, which may hold parameters, is negative at the start?"""
    if not (node.is_Pow or name_of(node) == "power"):
        return False
    exponent = node.args[1]
    return not free_indices(exponent) and bool(sde.at([exponent], sde.initial)[0] < 0)


def _signed(expr: Expr) -> Expr:
    """u for |u|, which has the same zeros and changes sign at them."""
    while name_of(expr) == "absolute":
        expr = expr.args[0]
    return expr
