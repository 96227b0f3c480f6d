"""Exact polynomial arithmetic, which gives up instead of hanging.

Where the coefficients are polynomials, a check can be decided and not merely sampled. The work of
multiplying out is counted as it goes, since (x + y + z)^1000 is short to type.
"""

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import sympy

from .trees import Expr, name_of, nodes

Polynomial: TypeAlias = Any
"""An element of a `sympy.ring`: a dict from exponents to rational coefficients."""

_MOST_PRODUCTS = 400_000  # of two short terms, in one call of `expand`
_VARIABLES_PER_PRODUCT = 8  # a term with this many more variables counts as one more product
_SHORT_BITS = 600  # past this, a product of coefficients counts by the square of their length
_SIGN_DEGREE = 64  # the highest whose roots are isolated, which gets slow as the degree rises


class _NotExpandedError(Exception):
    """The expression is no polynomial, or is too large."""


def _is_arithmetic(expr: Expr) -> bool:
    """Is it a number, or an operation that makes polynomials of polynomials?"""
    whole_power = expr.is_Pow and expr.exp.is_Integer and expr.exp > 0
    is_grouped = name_of(expr) == "grouped"
    return bool(expr.is_Rational or expr.is_Add or expr.is_Mul or whole_power or is_grouped)


def expand(exprs: Sequence[Expr], variables: Sequence[Expr]) -> list[Polynomial] | None:
    """The expressions multiplied out, or None if one is no polynomial in `variables`, or huge."""
    ring, *generators = sympy.ring(sympy.symbols(f"v:{len(variables)}"), sympy.QQ)
    known = dict(zip(variables, generators, strict=True))
    spent = 0

    def times(left: Polynomial, right: Polynomial) -> Polynomial:
        nonlocal spent
        bits = max((_bits(c) for side in (left, right) for c in side.values()), default=0)
        weight = 1 + len(variables) // _VARIABLES_PER_PRODUCT + (bits // _SHORT_BITS) ** 2
        spent += len(left) * len(right) * weight
        if spent > _MOST_PRODUCTS:
            raise _NotExpandedError
        return left * right

    def convert(expr: Expr) -> Polynomial:
        if expr not in known:
            if not _is_arithmetic(expr):
                raise _NotExpandedError
            if expr.is_Rational:
                known[expr] = ring(expr)
            elif expr.is_Add or name_of(expr) == "grouped":
                known[expr] = sum(map(convert, expr.args), ring.zero)
            elif expr.is_Mul:
                known[expr] = functools.reduce(times, map(convert, expr.args))
            else:
                half, odd = divmod(int(expr.exp), 2)
                root = convert(expr.base**half)
                known[expr] = times(times(root, root), convert(expr.base**odd))
        return known[expr]

    try:
        return [convert(expr) for expr in exprs]
    except _NotExpandedError:
        return None


def _bits(number: Any) -> int:
    return int(number.numerator).bit_length() + int(number.denominator).bit_length()


def degree(polynomial: Polynomial) -> int:
    """The total degree, which is 0 for the zero polynomial."""
    return max(map(sum, polynomial), default=0)


def vanishes(expr: Expr) -> bool:
    """Is it 0 once multiplied out, with each function and root taken as one more variable?"""
    atoms = [node for node in nodes(expr) if not _is_arithmetic(node)]
    expanded = expand([expr], atoms) if atoms else [expr]
    return expanded is not None and not expanded[0]


def never_negative(polynomial: Polynomial, low: int, high: int | None) -> bool | None:
    """Is a polynomial in one variable ≥ 0 on [low, high]? None if its degree is too high to say.

    A `high` of None is infinity. The sign changes only at a root of odd multiplicity.
    """
    if not polynomial:
        return True
    if degree(polynomial) > _SIGN_DEGREE:
        return None
    dense = sympy.Poly(polynomial.as_expr(), *polynomial.ring.symbols)
    for factor, multiplicity in dense.sqf_list()[1]:
        at_ends = sum(factor.eval(end) == 0 for end in (low, high) if end is not None)
        if multiplicity % 2 and len(factor.intervals(inf=low, sup=high)) > at_ends:
            return False
    # It keeps its sign, so any point that is no root shows it. There are more points than roots.
    width = 1 if high is None else high - low
    inside = (dense.eval(low + sympy.Rational(width, k)) for k in range(2, _SIGN_DEGREE + 3))
    return bool(next(value for value in inside if value) > 0)
