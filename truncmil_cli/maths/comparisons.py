"""Comparisons as expressions that are 1 or 0.

Each is a polynomial in s = sign(left - right): `left > right` is (s² + s)/2. So no walker needs to
know about comparisons, and the checks find their discontinuities as they find those of `sign`.
"""

import itertools
from collections.abc import Sequence

import sympy

from .functions import apply, discontinuities
from .trees import ZERO, Expr, name_of, nodes

RELATIONS = ("<", "<=", ">", ">=", "==", "!=")


def compare(relations: Sequence[str], *sides: Expr) -> Expr:
    """A chain such as 0 <= t < 5, which has one more side than it has relations."""
    factors = []
    for relation, (left, right) in zip(relations, itertools.pairwise(sides), strict=True):
        s = apply("sign", left - right)
        above, below = (s**2 + s) / 2, (s**2 - s) / 2
        cases = {
            ">": above,
            "<": below,
            ">=": 1 - below,
            "<=": 1 - above,
            "!=": s**2,
            "==": 1 - s**2,
        }
        factors.append(cases[relation])
    return sympy.Mul(*factors)


def condition(expr: Expr) -> Expr:
    """A comparison as it stands, and anything else as whether it is positive."""
    return expr if _comparisons(expr) else compare([">"], expr, ZERO)


def equalities(expr: Expr) -> list[Expr]:
    """For each == or != in it, the difference of the sides, less any piecewise constant parts.

    Such a comparison is known by being the same on both sides of equality, and different on it. If
    what is left of its difference moves continuously, a path on a grid never meets that case.
    """
    found = []
    for sign in _comparisons(expr):
        below, on, above = (expr.xreplace({sign: sympy.Integer(k)}) for k in (-1, 0, 1))
        if below == above != on:
            steps = {each: sympy.Dummy() for each in discontinuities(sign.args[0])}
            found.append(sign.args[0].xreplace(steps))
    return found


def _comparisons(expr: Expr) -> list[Expr]:
    return [node for node in nodes(expr) if name_of(node) == "sign"]
