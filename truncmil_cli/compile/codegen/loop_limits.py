"""The limits of a loop over a sum whose own limits move, as in j = 1..i.

Algebra holds such a sum over its widest range, with a term that is 0 outside its own limits (see
`maths.family_ends`). A kernel need not visit those terms, nor test for them.
"""

from typing import NamedTuple

import sympy

from ...maths.algebra import Expr, name_of, nodes
from ...maths.families import free_indices
from ...maths.symbols import is_index


class Limits(NamedTuple):
    """A sum's index runs from the largest of `lows` to the least of `highs`."""

    term: Expr
    lows: list[Expr]
    highs: list[Expr]


def limits_of(reduction: Expr) -> Limits:
    """The term without its guards on the index, and the limits that those stand for."""
    term, index, low, high = reduction.args
    lows, highs = [low], [high]
    while name_of(reduction) == "total" and name_of(term) == "choose" and term.args[2] == 0:
        condition = term.args[0]
        slope = condition.coeff(index)
        rest = condition - slope * index
        if slope not in (1, -1) or index in free_indices(rest) or not _is_whole(rest):
            break
        if slope == 1:  # index + rest > 0
            lows.append(1 - rest)
        else:  # rest - index > 0
            highs.append(rest - 1)
        term = term.args[1]
    return Limits(term, lows, highs)


def _is_whole(expr: Expr) -> bool:
    """Is it made of indices and whole numbers, by sums and products alone?"""
    return all(
        node.is_Integer or is_index(node) or isinstance(node, sympy.Add | sympy.Mul)
        for node in nodes(expr)
    )
