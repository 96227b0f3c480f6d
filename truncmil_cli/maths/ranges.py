"""Arithmetic on ranges whose ends are exact fractions, or infinite.

Doubles would not do: rounding would put the least value of 0.8 - 0.1 sin x - 0.7 cos y above 0, and
so hide a pole of its reciprocal. Wherever a value must be rounded, it is rounded outwards. An end
is a `float` only if it is infinite.
"""

import math
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from .function_entry import WHOLE_LINE, End, Range
from .functions import size_range
from .trees import Expr, as_float

_EXACT_BITS = 4000  # a longer end is rounded, so that the arithmetic stays quick
_LIBM_ERROR = Fraction(1, 10**12)  # relative, and thousands of times that of a sound library
_OVERFLOWED = 10**308  # a value that overflowed is at least this
_HUGE_ROOT = 1e300  # no exact root is sought this near to overflow
_SIMPLE_EXPONENT = 20  # p/q is tried for an exact root if |p| + q is less than this


def double_above(end: End) -> float:
    """The least double that is not below it."""
    if not -sys.float_info.max <= end <= sys.float_info.max:
        return math.inf if end > 0 else -sys.float_info.max
    return float(end) if float(end) >= end else math.nextafter(float(end), math.inf)


def double_below(end: End) -> float:
    """The greatest double that is not above it."""
    return -double_above(-end)


def decimal_above(end: End) -> float:
    """A double that is not below it once printed, as the factor of a derived μ is."""
    if end > sys.float_info.max:
        return math.inf
    return float(end) if Fraction(repr(float(end))) >= end else math.nextafter(float(end), math.inf)


def shortened(low: End, high: End) -> Range:
    """A range that holds [low, high], with ends that are cheap to compute with."""
    return -_short_above(-low), _short_above(high)


def _short_above(end: End) -> End:
    if _bits(end) <= _EXACT_BITS:
        return end
    above = double_above(end)
    return Fraction(above) if math.isfinite(above) else above


def _bits(end: End) -> int:
    if isinstance(end, float):
        return 0
    return end.numerator.bit_length() + end.denominator.bit_length()


def of_sum(terms: Sequence[Range]) -> Range:
    """The range of a sum, from those of its terms."""
    return _sum([low for low, _ in terms]), _sum([high for _, high in terms])


def _sum(ends: list[End]) -> End:
    # To add a huge fraction to an infinity, Python would first overflow it to a double.
    infinite = [end for end in ends if isinstance(end, float)]
    return sum(infinite or ends)


def of_product(factors: Sequence[Range]) -> Range:
    """The range of a product, from those of its factors."""
    product = factors[0]
    for factor in factors[1:]:
        corners = [_product(a, b) for a in product for b in factor]
        product = shortened(min(corners), max(corners))
    return product


def _product(a: End, b: End) -> End:
    """With 0·∞ as 0, since an infinite end is approached and never reached."""
    if not a or not b:
        return 0
    if isinstance(a, float) or isinstance(b, float):
        return math.inf if (a > 0) == (b > 0) else -math.inf
    return a * b


def of_power(base: Range, exponent: Expr) -> Range:
    """The range of a rational power, where it is defined."""
    is_odd = exponent.is_Integer and exponent % 2 == 1
    if is_odd and exponent < 0 and base[0] <= 0 <= base[1]:
        return WHOLE_LINE
    extremes = base if is_odd else size_range(base)
    ends = [bound for end in extremes for bound in _power(end, exponent)]
    return min(ends), max(ends)


def _power(end: End, exponent: Expr) -> Range:
    """Bounds on end^exponent, which meet if it is a short fraction, as √0.25 is."""
    if exponent.is_Integer and 0 < _bits(end) * abs(exponent) <= _EXACT_BITS and end:
        exact = Fraction(end) ** int(exponent)
        return exact, exact
    ends = [
        bound
        for base in (double_below(end), double_above(end))
        for bound in _around(np.power(base + 0.0, as_float(exponent)), base)  # -0.0 + 0.0 is 0.0
    ]
    low, high = min(ends), max(ends)
    if 0 < low <= high < _HUGE_ROOT and abs(exponent.p) + exponent.q < _SIMPLE_EXPONENT:
        root = Fraction(repr(float(np.power(double_above(end), as_float(exponent)))))
        if root**exponent.q == Fraction(end) ** exponent.p:
            return root, root
    return (max(low, 0) if end >= 0 else low), high


def of_increasing(numeric: Callable[..., Any], argument: Range) -> Range:
    """The range of an increasing function, from its values in doubles."""
    low, high = argument
    least, most = numeric([double_below(low), double_above(high)])
    return _around(least, low)[0], _around(most, high)[1]


def _around(value: float, argument: End) -> Range:
    """Bounds on a function's value that libm has rounded, or let overflow or underflow."""
    value = float(value)
    if math.isnan(value):
        return WHOLE_LINE
    if value in (-1, 0, 1) and argument in (-math.inf, 0, 1, math.inf):  # exact, as e^0 is
        return int(value), int(value)
    if math.isinf(value):
        return (_OVERFLOWED, value) if value > 0 else (value, -_OVERFLOWED)
    slack = abs(Fraction(value)) * _LIBM_ERROR + Fraction(math.ulp(0))
    return Fraction(value) - slack, Fraction(value) + slack
