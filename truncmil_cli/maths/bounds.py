"""Proved bounds on an expression, from its structure alone.

`Bounds.range` holds all its values, and `Bounds.law` holds its size over the ball |x| ≤ u by a
power of u. Both work from the leaves up and take the parts as independent, so they are sure but not
sharp: x - x² has the whole line for its range.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from . import ranges
from .function_entry import WHOLE_LINE, Function, GrowthKind, Monotony, Range
from .functions import entry_of, size_range
from .trees import TIME, Expr, as_float, fraction

_ABSORBED = 1e-15  # a term that is less than this share of a sum may be lost in rounding


@dataclass(frozen=True)
class PowerLaw:
    """The bound factor·u^degree, for u ≥ 2."""

    factor: float
    degree: float

    def as_degree(self, degree: float) -> float:
        """The least factor that serves with a higher degree. The two laws meet at u = 2."""
        return float(self.factor * 2.0 ** (self.degree - degree))


def total(laws: Iterable[PowerLaw]) -> PowerLaw:
    """A bound on the sum."""
    terms = list(laws)
    degree = max((law.degree for law in terms), default=0.0)
    factors = [law.as_degree(degree) for law in terms]
    factor = sum(factors)
    absorbed = any(0 < each < _ABSORBED * factor for each in factors)
    return PowerLaw(math.nextafter(factor, math.inf) if absorbed else factor, degree)


def largest(laws: Iterable[PowerLaw]) -> PowerLaw:
    """A bound on the maximum."""
    terms = list(laws)
    degree = max((law.degree for law in terms), default=0.0)
    return PowerLaw(max((law.as_degree(degree) for law in terms), default=0.0), degree)


class Bounds:
    """Bounds for 0 ≤ t ≤ end_time, with every other symbol free. It remembers each part's."""

    def __init__(self, end_time: float) -> None:
        self._ranges: dict[Expr, Range] = {TIME: (0, Fraction(repr(end_time)))}
        self._laws: dict[Expr, PowerLaw | None] = {}

    def range(self, expr: Expr) -> tuple[float, float]:
        """An interval that holds every value, wherever the expression is defined."""
        low, high = self._exact_range(expr)
        return ranges.double_below(low), ranges.double_above(high)

    def _exact_range(self, expr: Expr) -> Range:
        if expr not in self._ranges:
            with np.errstate(all="ignore"):
                low, high = self._range_from_parts(expr)
            self._ranges[expr] = ranges.shortened(low, high) if low <= high else WHOLE_LINE
        return self._ranges[expr]

    def _range_from_parts(self, expr: Expr) -> Range:
        if expr.is_Rational:
            return fraction(expr), fraction(expr)
        if expr.is_Add:
            return ranges.of_sum(list(map(self._exact_range, expr.args)))
        if expr.is_Mul:
            return ranges.of_product(list(map(self._exact_range, expr.args)))
        if expr.is_Pow:
            return ranges.of_power(self._exact_range(expr.base), expr.exp)
        function = entry_of(expr)
        if function.exact_range:
            return function.exact_range(*map(self._exact_range, expr.args))
        if function.monotony is None:
            return function.limits
        argument = self._exact_range(expr.args[0])
        if function.monotony is Monotony.INCREASING_IN_SIZE:
            argument = size_range(argument)
        if function.monotony is Monotony.DECREASING:
            mirrored = -argument[1], -argument[0]
            low, high = ranges.of_increasing(lambda x: function.numeric(np.negative(x)), mirrored)
        else:
            low, high = ranges.of_increasing(function.numeric, argument)
        return max(low, function.limits[0]), min(high, function.limits[1])

    def law(self, expr: Expr) -> PowerLaw | None:
        """A bound on its size where |x| ≤ u, or None if no power of u is known to be one."""
        if expr not in self._laws:
            size = size_range(self._exact_range(expr))[1]
            try:
                bounded = PowerLaw(ranges.decimal_above(size), 0.0)
                law = bounded if math.isfinite(bounded.factor) else self._law_from_parts(expr)
            except OverflowError:
                law = None
            self._laws[expr] = law if law and math.isfinite(law.factor) else None
        return self._laws[expr]

    def _law_from_parts(self, expr: Expr) -> PowerLaw | None:
        if expr.is_Symbol:
            return PowerLaw(1.0, 1.0)
        parts = [law for law in map(self.law, expr.args) if law]
        if not parts or len(parts) < len(expr.args):
            return None
        if expr.is_Add:
            return total(parts)
        if expr.is_Mul:
            return PowerLaw(math.prod(p.factor for p in parts), sum(p.degree for p in parts))
        if expr.is_Pow and expr.exp > 0:
            exponent = as_float(expr.exp)
            return PowerLaw(parts[0].factor ** exponent, parts[0].degree * exponent)
        return self._law_of_call(entry_of(expr), expr.args[0], largest(parts))

    def _law_of_call(self, function: Function, first: Expr, arguments: PowerLaw) -> PowerLaw | None:
        """From a law that holds all its arguments, of which `first` is the first."""
        if function.growth not in (GrowthKind.LINEAR, GrowthKind.LOGARITHMIC):
            return None
        law = arguments
        if function.overshoot:
            law = total([law, PowerLaw(function.overshoot, 0.0)])
        if not function.poles:
            return law
        # A pole below the argument's range, as log has, adds at most the value nearest to it.
        low, high = self.range(first)
        is_clear = function.domain is not None and function.domain.holds(low, high)
        if is_clear and function.monotony is Monotony.INCREASING:
            return largest([law, PowerLaw(abs(float(function.numeric(low))), 0.0)])
        return None
