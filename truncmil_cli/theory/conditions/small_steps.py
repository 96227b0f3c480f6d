"""How h, or any expression in Δ, behaves as Δ tends to 0.

A step is given by its *octave* k, as Δ = 2^-k. Interval arithmetic has no underflow, so k can run
into the millions, where a power of Δ has left any constant or logarithm behind.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import mpmath
import sympy

from ...config.study import Truncation
from ...maths.algebra import ONE, STEP, Expr, apply, constant, fraction
from ...maths.precise import Evaluator, Value

_OCTAVE = sympy.Symbol("octaves")
_STEP_AT_OCTAVE = apply("power", 2 * ONE, -_OCTAVE)  # as a fraction, it would have k bits
_MEASURING_OCTAVE = 2**24  # a factor that varies tenfold moves an exponent by less than 1e-6 here


class Exponent(NamedTuple):
    """The ε for which an expression is like Δ^-ε as Δ tends to 0."""

    value: Fraction | float
    """NaN if it is like no power."""
    exact: bool
    """Whether the expression is just a constant times that power. If not, ε was measured."""


def h_formula(truncation: Truncation) -> Expr:
    """h as an expression in Δ: the config's own, or scale·Δ^-epsilon."""
    if truncation.h:
        return truncation.h.valued
    return constant(truncation.scale) * STEP ** -constant(truncation.epsilon)


def at_octave(evaluate: Evaluator, exprs: Sequence[Expr], octave: int) -> list[Value]:
    """The values of the expressions at Δ = 2^-octave."""
    in_octaves = [expr.xreplace({STEP: _STEP_AT_OCTAVE}) for expr in exprs]
    return evaluate(in_octaves, {_OCTAVE: Fraction(octave)})


def exponent_of(expr: Expr) -> Exponent:
    """The ε for which the expression is like Δ^-ε: read off a power, or measured to six places.

    With values a, b and c at the octaves k, 2k and 4k, it is log₂(ac/b²)/k. Any constant factor
    cancels in that, and so does any power of log Δ.
    """
    if expr.is_Rational:
        return Exponent(Fraction(0), exact=True)
    _, without_factor = expr.as_coeff_Mul()
    base, power = without_factor.as_base_exp()
    if base == STEP:
        return Exponent(-fraction(power), exact=True)
    k = _MEASURING_OCTAVE
    a, b, c = (at_octave(Evaluator(), [expr], octave)[0].number for octave in (k, 2 * k, 4 * k))
    if not (a > 0 and b > 0 and c > 0):  # NaN fails this too
        return Exponent(math.nan, exact=False)
    return Exponent(Fraction(f"{float(mpmath.log(a * c / b**2, 2)) / k:.6f}"), exact=False)


def exponent_of_h(truncation: Truncation) -> Exponent:
    """The ε for which h is like Δ^-ε."""
    return exponent_of(h_formula(truncation))
