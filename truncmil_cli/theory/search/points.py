"""Exact points (x, t), which print in full so that a reader can evaluate them again.

Coordinates are fractions with a finite decimal form. They may lie far outside the range of doubles.
"""

import math
from collections.abc import Iterable, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from ...maths.algebra import TIME, Expr
from ...model.sde import Sde

Coordinates: TypeAlias = tuple[Fraction, ...]

TEN = Fraction(10)
DOUBLE_DIGITS = 17
"""So many significant digits tell any two doubles apart."""

# A number is printed without an exponent unless that takes more zeros than these.
_MOST_LEADING_ZEROS = 4
_MOST_TRAILING_ZEROS = 5


class ExactPoint(NamedTuple):
    """A state and a time, or a direction in which to move them."""

    state: Coordinates
    time: Fraction = Fraction(0)

    @staticmethod
    def of(coordinates: Iterable[Fraction]) -> "ExactPoint":
        """The point with these coordinates, of which the last is the time."""
        *state, time = coordinates
        return ExactPoint(tuple(state), time)

    @property
    def coordinates(self) -> Coordinates:
        """The components of the state, and then the time."""
        return (*self.state, self.time)

    def shortened(self, digits: int) -> "ExactPoint":
        """The point at the same time, with its state rounded to so many significant digits."""
        return ExactPoint(all_rounded(self.state, digits), self.time)


def rounded(value: Fraction | float, digits: int) -> Fraction:
    """The nearest decimal with so many significant digits."""
    return Fraction(_decimal(Fraction(value), digits))


def all_rounded(values: Iterable[Fraction | float], digits: int) -> Coordinates:
    """Each value rounded to so many significant digits."""
    return tuple(rounded(value, digits) for value in values)


def _decimal(value: Fraction, digits: int) -> Decimal:
    context = Context(digits)
    return context.divide(value.numerator, value.denominator).normalize(context)


def number_text(value: Fraction, digits: int | None = None) -> str:
    """A decimal with every one of its digits, unless fewer are asked for."""
    enough_digits = value.numerator.bit_length() + value.denominator.bit_length()
    number = _decimal(value, digits or enough_digits)
    leading_zeros, trailing_zeros = -number.adjusted(), int(number.as_tuple().exponent)
    plain = leading_zeros <= _MOST_LEADING_ZEROS and trailing_zeros <= _MOST_TRAILING_ZEROS
    return format(number, "f" if plain else "e")


def state_text(sde: Sde, point: ExactPoint, digits: int | None = None) -> str:
    """The state in the user's names, as "x = 2" or "(x, y) = (2, 0.5)"."""
    names, values = sde.equation.state, [number_text(value, digits) for value in point.state]
    if len(names) == 1:
        return f"{names[0]} = {values[0]}"
    return f"({', '.join(names)}) = ({', '.join(values)})"


def point_text(sde: Sde, point: ExactPoint, digits: int | None = None) -> str:
    """The state, followed by the time if the coefficients depend on it."""
    time = "" if sde.autonomous else f" with t = {number_text(point.time, digits)}"
    return state_text(sde, point, digits) + time


def values_at(sde: Sde, point: ExactPoint) -> dict[Expr, Fraction]:
    """The value of each of the equation's symbols at the point, for an `Evaluator`."""
    return dict(zip((*sde.state, TIME), point.coordinates, strict=True))


def decade_of(values: Sequence[Fraction]) -> int:
    """⌊log₁₀⌋ of the largest value in size, up to rounding. It is 0 if they all vanish."""
    size = max(map(abs, values)) or Fraction(1)
    return math.floor(math.log10(size.numerator) - math.log10(size.denominator))
