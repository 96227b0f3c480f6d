"""Rays to infinity and into singular points, and the test for unboundedness along them.

No single point refutes "there is a constant K". So a quantity is followed along a ray, on which a
position is a *decade* n: the point 10^n out, or 10^-n from a singular point. The quantity counts as
unbounded only if it grows through four *test decades*. Each is twice the last, and they lie beyond
the scales that the equation's constants could set. The witness that is stated is an earlier, more
readable point.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...maths.algebra import Expr, as_float, nodes
from ...maths.functions import GrowthKind, growth_of
from ...maths.precise import Real
from .points import TEN, ExactPoint

READABLE_DECADES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 100, 150)
"""Where to look for a witness. At the last, the square of a coordinate still fits in a double."""

_LEAST_GROWTH = 1.5  # from one test decade to the next: a logarithm doubles, and so passes
_PLAINLY_LARGE = 1000  # a witness persuades if it is this large, and ten times the first value

_SPARE_DECADES = 12  # of a horizon, past the scale of the constants
# Caps on a horizon and its parts, since the arithmetic carries a digit for every decade.
_FARTHEST_HORIZON = 700
_HIGHEST_ROOT = 100
_MOST_DECADES_FOR_LOGARITHMS = 200

# Decimal places that a point near a singular one keeps, beyond those of the distance between them.
_SPARE_PLACES_MOVING = 3  # enough for the direction, which has two digits
_SPARE_PLACES_FIXED = 23  # so that rounding a coordinate is negligible beside that distance


@dataclass(frozen=True)
class Ray:
    """A half-line, which is followed either out to infinity or in to its origin."""

    origin: ExactPoint
    direction: ExactPoint
    outward: bool

    def at(self, decade: int) -> ExactPoint:
        """The point 10^decade·direction if it is outward, else origin + 10^-decade·direction.

        An outward ray takes from its origin only the coordinates that it does not move.
        """
        coordinates = []
        for start, slope in zip(self.origin.coordinates, self.direction.coordinates, strict=True):
            if self.outward:
                coordinates.append(slope * TEN**decade if slope else start)
            else:
                spare = _SPARE_PLACES_MOVING if slope else _SPARE_PLACES_FIXED
                coordinates.append(round(start + slope / TEN**decade, decade + spare))
        return ExactPoint.of(coordinates)

    @property
    def moves_in_time(self) -> bool:
        """Whether it approaches a singular time. Such a ray keeps its state fixed."""
        return self.direction.time != 0


@dataclass(frozen=True)
class RayGroup:
    """Rays with one goal: infinity, or a singular point. The latter come in opposite pairs."""

    rays: tuple[Ray, ...]
    test_decades: tuple[int, ...]
    first_decade: int = 1
    """The decade from which the rays are in the domain."""

    @property
    def decades(self) -> list[int]:
        """Every decade at which a witness may be sought, in increasing order."""
        readable = (n for n in READABLE_DECADES if self.first_decade <= n < self.test_decades[-1])
        return sorted({*readable, *self.test_decades})


def doubling_decades(first: int) -> tuple[int, ...]:
    """The four test decades that begin with this one."""
    return first, 2 * first, 4 * first, 8 * first


def horizon(exprs: Iterable[Expr], *, logarithms: bool = True) -> int:
    """An even number of decades, beyond which constants are unlikely to change which term leads.

    In x³ - 1e-60·x⁵ the second term takes over only at 10^30. In general x^(1/q) overtakes a
    constant c at c^q, and log x at e^c. The last is allowed for only with `logarithms`.
    """
    parts = list(nodes(*exprs))
    constants = [part for part in parts if part.is_Rational]
    digits = max((math.log10(max(abs(c.p), c.q)) for c in constants), default=0)
    root = max((min(part.exp.q, _HIGHEST_ROOT) for part in parts if part.is_Pow), default=1)
    # At least twice the digits, since a large constant may be set against a small one.
    decades = _SPARE_DECADES + max(2, root) * digits
    if logarithms and any(growth_of(part) is GrowthKind.LOGARITHMIC for part in parts):
        sizes = [abs(as_float(c)) for c in constants]
        most_extreme = max((max(size, 1 / size) for size in sizes if size), default=0)
        decades += min(most_extreme, _MOST_DECADES_FOR_LOGARITHMS)
    return 2 * math.ceil(min(decades, _FARTHEST_HORIZON) / 2)


def grows(values: Sequence[Real]) -> bool:
    """Do these values, one at each test decade, show a quantity to be unbounded above?"""
    return values[0] > 0 and all(b > _LEAST_GROWTH * a for a, b in itertools.pairwise(values))


def ranked_witnesses(decades: Sequence[int], values: Sequence[Real]) -> list[int]:
    """The indices of the values that may illustrate unbounded growth, best first.

    A value qualifies if it is positive and no later one is lower. Readable decades come first.
    Among those, the earliest plainly large value is best, and failing that the largest.
    """
    large = max(_PLAINLY_LARGE, 10 * values[0])

    def rank(index: int) -> tuple[bool, bool, int]:
        unreadable, small = decades[index] > READABLE_DECADES[-1], values[index] < large
        return unreadable, small, -index if small else index

    rising = [
        index
        for index, value in enumerate(values)
        if value > 0 and not any(later < value for later in values[index:])
    ]
    return sorted(rising, key=rank)
