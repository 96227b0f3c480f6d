"""Expressions at exact points, in interval arithmetic: no overflow, and no hidden cancellation.

A check that claims a counterexample must not have found it in rounding error. So an `Evaluator`
gives each value as an interval that is sure to hold it, and raises the precision until the interval
is narrow. Exponents have no limit, so e^(10^9) is an ordinary number here.
"""

import functools
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import mpmath

from . import intervals
from .functions import entry_of
from .intervals import Context, Interval, Real, exact
from .trees import Expr, name_of

__all__ = ["Evaluator", "Real", "TooCostlyError", "Value", "exact", "real_text"]

_WORK = 150_000  # operations on short numbers: a few seconds
_WORD = 64  # precisions are multiples of this many bits, so that few contexts are made
_SPARE_WORDS = 2  # beyond the length of the point
_RETRIES = (3, 12)  # multiples of the first precision
_MOST_BITS = 70_000  # for a retry
_SHARP = 1e-17  # a relative width that is below the spacing of doubles
_NEGLIGIBLE = mpmath.mpf("1e-40")  # an interval within this of 0, and not sharp, is read as 0
_PRINTED_EXPONENT = 1e15  # a number with a larger binary exponent is too slow to print

# The work of an operation grows with the square of the precision. These are the precisions at which
# that adds one unit, and what a function or a root costs to begin with.
_ARITHMETIC_BITS, _FUNCTION_BITS, _FUNCTION_WORK = 4000, 400, 4


class TooCostlyError(ArithmeticError):
    """An `Evaluator` has done all the work that it may."""


@dataclass(frozen=True)
class Value:
    """Bounds on a real number. Both are NaN if the expression is certainly not defined."""

    low: Real
    high: Real

    @property
    def undefined(self) -> bool:
        return bool(mpmath.isnan(self.low))

    @property
    def width(self) -> Real:
        return self.high - self.low

    @property
    def sharp(self) -> bool:
        """Is it known to about the precision of a double?"""
        return bool(self.width <= _SHARP * self.least and mpmath.isfinite(self.least))

    @property
    def least(self) -> Real:
        """A lower bound on its size."""
        if self.low > 0:
            return self.low
        return -self.high if self.high < 0 else mpmath.mpf(0)

    @property
    def number(self) -> Real:
        """The value, or NaN if it is undefined or unresolved."""
        if self.sharp:
            return self.low
        return mpmath.mpf(0) if -_NEGLIGIBLE < self.low <= self.high < _NEGLIGIBLE else mpmath.nan

    def text(self, digits: int = 4) -> str:
        return real_text(self.number, digits)


def real_text(number: Real, digits: int = 4) -> str:
    """The number for a message, such as 0.25, 1e+400, or 10^(4.343e+19) if even that is too big."""
    if mpmath.isfinite(number) and number and abs(mpmath.mag(number)) > _PRINTED_EXPONENT:
        sign = "-" if number < 0 else ""
        return f"{sign}10^({real_text(mpmath.log10(abs(number)), digits)})"
    text = mpmath.nstr(number, digits, min_fixed=-5, max_fixed=max(digits, 6))
    return str(text).replace(".0e", "e").removesuffix(".0")


class Evaluator:
    """Evaluates expressions at points, all within one allowance of work."""

    def __init__(self, digits: int = 0) -> None:
        """It works with at least so many digits, however short the point is."""
        self._least_bits = math.ceil(digits * math.log2(10))
        self._spent = 0.0

    def __call__(self, exprs: Sequence[Expr], at: Mapping[Expr, Fraction]) -> list[Value]:
        """The values, sharp if the precision can make them so. Raises TooCostlyError."""
        longest = max(
            (max(abs(v.numerator), v.denominator).bit_length() for v in at.values()), default=0
        )
        bits = _WORD * (_SPARE_WORDS + max(longest, self._least_bits) // _WORD)
        values = self._values(exprs, at, bits)
        pending = [expr for expr, value in values.items() if not (value.sharp or value.undefined)]
        for factor in _RETRIES:
            if bits * factor > _MOST_BITS:
                break
            retried = self._values(pending, at, bits * factor)
            values.update(retried)
            pending = [
                expr
                for expr, value in retried.items()
                # What is still near 0 is likely to be 0, which is never sharp.
                if not (value.sharp or value.undefined or value.number == 0)
            ]
        return [values[expr] for expr in exprs]

    def _values(
        self, exprs: Sequence[Expr], at: Mapping[Expr, Fraction], bits: int
    ) -> dict[Expr, Value]:
        """One pass, at one precision."""
        context = _context(bits)
        known: dict[Expr, Interval] = {}

        def interval(expr: Expr) -> Interval:
            if expr not in known:
                parts = list(map(interval, expr.args))
                self._spend(expr, bits)
                if expr.is_Atom:
                    number = at.get(expr, expr)
                    known[expr] = context.mpf(int(number.numerator)) / int(number.denominator)
                else:
                    known[expr] = _combined(context, expr, parts)
            return known[expr]

        return {expr: _as_value(interval(expr)) for expr in exprs}

    def _spend(self, expr: Expr, bits: int) -> None:
        self._spent += max(1, len(expr.args) - 1) * (1 + (bits / _ARITHMETIC_BITS) ** 2)
        if expr.is_Function or (expr.is_Pow and not expr.exp.is_Integer):
            self._spent += _FUNCTION_WORK + (bits / _FUNCTION_BITS) ** 2
        if self._spent > _WORK:
            raise TooCostlyError


@functools.lru_cache(maxsize=256)
def _context(bits: int) -> Context:
    """A context of our own, since the precision of `mpmath.iv` is shared by the whole process."""
    context = type(mpmath.iv)()
    context.prec = bits
    return context


def _as_value(interval: Interval) -> Value:
    return Value(mpmath.nan, mpmath.nan) if interval is None else Value(*intervals.ends(interval))


def _combined(context: Context, expr: Expr, parts: list[Interval]) -> Interval:
    """The interval of a node from those of its parts. None stands for undefined."""
    if name_of(expr) == "choose" and parts[0] is not None:
        condition, yes, no = parts
        low, high = intervals.ends(condition)
        if low > 0:
            return yes
        return no if high <= 0 else intervals.whole_line(context)
    if any(part is None for part in parts):
        return None
    if expr.is_Add or expr.is_Mul:
        return functools.reduce(operator.add if expr.is_Add else operator.mul, parts)
    function = intervals.power if expr.is_Pow else entry_of(expr).interval
    return function(context, *parts) if function else intervals.whole_line(context)
