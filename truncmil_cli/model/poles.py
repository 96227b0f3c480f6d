"""Poles of the coefficients. The solution cannot pass one, but a step can jump it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..maths.algebra import REDUCTIONS, Expr, apply, name_of, nodes
from ..maths.families import INDEX, free_indices
from ..maths.symbols import is_state
from .interior import domain_of
from .sde import Sde
from .singularities import approaches, blows_up


class IndexRange(NamedTuple):
    index: Expr
    first: int
    last: int


class Pole(NamedTuple):
    """A denominator that changes sign where a coefficient is unbounded."""

    denominator: Expr
    ranges: Sequence[IndexRange] = ()
    """Of the indices that it may have, outermost first."""


def poles(sde: Sde) -> list[Expr]:
    """Expressions that change sign where a coefficient is unbounded, with parameters as symbols.

    One that keeps its sign over the domain is left to the domain's edges.
    """
    if not (denominators := _denominators(sde)):
        return []
    zeros, paths = approaches(sde)
    unbounded = blows_up(sde.size(sde.valued.vectors, paths)).any(0)
    ends = np.array([interval.ends for interval in domain_of(sde)]).T
    inside = ((ends[0] < paths[:, -1].T) & (ends[1] > paths[:, -1].T)).T.all((0, 1))
    return [
        denominator
        for denominator in denominators
        for sides in sde.at([denominator], paths[:, -1], sde.times[-1])
        if zeros.size and (unbounded & inside & (np.sign(sides).prod(0) < 0)).any()
    ]


def _denominators(sde: Sde) -> list[Expr]:
    coefficients = sde.symbolic
    entries = [*coefficients.given_drift, *(g for c in coefficients.columns for g in c.values())]
    return sorted(
        {each for node in nodes(*entries) if (each := _denominator(sde, node)) is not None}, key=str
    )


def loop_poles(sde: Sde) -> list[Pole]:
    """Each denominator of an indexed system, with the ranges of the indices that it has."""
    found = []

    def visit(expr: Expr, ranges: list[IndexRange]) -> None:
        for node in nodes(expr):
            if not free_indices(node) <= {index for index, *_ in ranges}:
                continue
            if name_of(node) in REDUCTIONS:
                visit(
                    node.args[0],
                    [*ranges, IndexRange(node.args[1], int(node.args[2]), int(node.args[3]))],
                )
            elif (inner := _denominator(sde, node)) is not None:
                found.append(Pole(inner, ranges))

    for g, size in enumerate(sde.equation.sizes):
        for entry in (sde.symbolic.given_drift[g], *(c[g] for c in sde.symbolic.columns if g in c)):
            visit(entry, [IndexRange(INDEX, 0, size - 1)])
    return found


def _denominator(sde: Sde, node: Expr) -> Expr | None:
    name = name_of(node)
    if name == "tan":
        inner = apply("cos", node.args[0])
    elif name == "log" or (
        (node.is_Pow or name == "power")
        and not free_indices(node.args[1])
        and sde.at(node.args[1:], sde.initial) < 0
    ):
        inner = node.args[0]
    else:
        return None
    while name_of(inner) == "absolute":
        inner = inner.args[0]
    return inner if any(map(is_state, nodes(inner))) else None
