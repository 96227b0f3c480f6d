"""Expression trees: their exact numbers, their fixed symbols, and ways to look through them.

An expression is a SymPy tree that holds only rationals, symbols, sums, products, powers with a
rational exponent, and named calls. A call is to an entry of `functions.FUNCTIONS`, to one of
`path_functionals`, or to a node of `families`, which may read a `NumberTable`. Nothing
here needs to know what a call means.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import sympy

Expr: TypeAlias = Any

ZERO, ONE, HALF = sympy.S.Zero, sympy.S.One, sympy.S.Half
TIME, RADIUS, STEP = sympy.symbols("t u dt")

EXACT_BITS = 1000
"""A longer numerator or denominator is rounded, so that exact arithmetic stays quick."""
_LARGEST_DOUBLE = int(sys.float_info.max)


class UndefinedError(ArithmeticError):
    """A constant that is no finite real number. The text continues "a constant here is ..."."""


def name_of(expr: Expr) -> str:
    """The name of the call at the top of the tree, or "" if there is none."""
    return str(expr.func.__name__) if expr.is_Function else ""


def fraction(number: Expr) -> Fraction:
    """A SymPy rational as a Python one."""
    return Fraction(int(number.p), int(number.q))


def as_float(number: Expr) -> float:
    """A rational as a double, infinite if it is too large for one."""
    above, below = int(number.p), int(number.q)
    if abs(above) <= _LARGEST_DOUBLE * below:
        return above / below
    return math.inf if above > 0 else -math.inf


def constant(value: Fraction | float) -> Expr:
    """The number as a rational: exact while it is short, else rounded to a double.

    A double is taken as the decimal that prints it, so 0.1 is 1/10. Raises UndefinedError for a
    number outside the range of doubles.
    """
    if isinstance(value, float) and math.isnan(value):
        raise UndefinedError("not a real number")
    if not -_LARGEST_DOUBLE <= value <= _LARGEST_DOUBLE:
        raise UndefinedError("too large")
    if not isinstance(value, Fraction) or bits(value) > EXACT_BITS:
        rounded = Fraction(repr(float(value)))
        if value and not rounded:
            raise UndefinedError("too small")
        value = rounded
    return sympy.Rational(value.numerator, value.denominator)


def bits(value: Fraction) -> int:
    """The length of the numerator or the denominator, whichever is longer."""
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def tidy(expr: Expr) -> Expr:
    """The expression with its leading coefficient kept short and finite."""
    coefficient, rest = expr.as_coeff_Mul()
    value = fraction(coefficient)
    return expr if bits(value) <= EXACT_BITS else constant(value) * rest


def nodes(*exprs: Expr) -> Iterator[Expr]:
    """Every distinct subexpression, each once, from the top down."""
    seen = set()
    waiting = list(exprs)
    while waiting:
        expr = waiting.pop()
        if expr not in seen:
            seen.add(expr)
            waiting.extend(expr.args)
            yield expr


def extent(*exprs: Expr) -> tuple[int, int]:
    """The number of nodes and the depth that the trees would have if written out.

    A shared part counts each time that it is used, which can make both vast. It is measured only
    once.
    """
    known: dict[Expr, tuple[int, int]] = {}

    def measure(parts: Sequence[Expr]) -> tuple[int, int]:
        for part in parts:
            if part not in known:
                size, depth = measure(part.args)
                known[part] = size + 1, depth + 1
        return sum(known[p][0] for p in parts), max((known[p][1] for p in parts), default=0)

    return measure(exprs)
