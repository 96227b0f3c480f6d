"""The norms that (2.7) bounds, |f|, |g_j| and |∂_l g_j|, at exact points.

Doubles suggest where they are large. Interval arithmetic then confirms it, at a point that is short
enough to print.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
import sympy

from ...config.domains import Interval
from ...maths.algebra import HALF, RADIUS, Expr, apply
from ...maths.evaluate import Array, length
from ...maths.precise import Value
from ...model.truncation import Barriers
from ..search.points import (
    DOUBLE_DIGITS,
    ExactPoint,
    all_rounded,
    number_text,
    point_text,
    rounded,
    values_at,
)
from ..search.search import Search

LEAST_RADIUS = 2
"""(2.7) asks nothing of μ(u) for a smaller u."""

# Each margin is more than rounding to so many digits can undo.
_SPHERE_DIGITS, _INSIDE_SPHERE = 6, 1 - 6e-6
_RADIUS_DIGITS, _OUTSIDE_POINT = 8, 1 + 1e-7


class CoefficientNorms:
    """Evaluates the norms of one equation, and compares them with a μ."""

    def __init__(self, search: Search, barriers: Barriers) -> None:
        self.search, self.sde = search, search.sde
        self.vectors = barriers.bounded
        """f, then each g_j, then each ∂_l g_j."""
        columns = len(self.sde.valued.vectors) - 1
        labels = ["|f|"] + ["|g|"] * columns + ["|g′|"] * (len(self.vectors) - 1 - columns)
        pairs = list(zip(map(_norm, self.vectors), labels, strict=True))
        self._labels = dict(reversed(pairs))  # so that a repeated norm keeps its first label
        self.exprs = list(self._labels)

    def largest(self, point: ExactPoint) -> tuple[str, Value]:
        """The label and the value of the largest norm at the point."""
        values = zip(self._labels.values(), self.search.at(self.exprs, point), strict=True)
        return max(values, key=lambda each: each[1].least)

    def worst_point(self, states: Array) -> ExactPoint:
        """Which of the states (d, n), and at which time, has the largest norm in doubles."""
        times = self.search.times
        norms = [[length(self.sde.at(v, states, float(t))) for v in self.vectors] for t in times]
        sizes = np.fmax.reduce(norms, axis=1)
        time, column = np.unravel_index(np.nan_to_num(sizes).argmax(), np.shape(sizes))
        return ExactPoint(all_rounded(states[:, column], DOUBLE_DIGITS), times[time])

    def worst_within(self, radius: float) -> ExactPoint:
        """A short point just inside a sphere, where the norms are largest.

        It is in the domain, unless none of the sampled points is.
        """
        sphere = _INSIDE_SPHERE * radius * self.sde.directions()
        admitted = [all(map(Interval.holds, self.sde.equation.domain, each)) for each in sphere.T]
        point = self.worst_point(sphere[:, admitted] if any(admitted) else sphere)
        return point.shortened(_SPHERE_DIGITS)

    def first_above(self, mu: Expr, candidates: Iterable[ExactPoint]) -> str | None:
        """A sentence on the first candidate at which a norm is certainly above μ.

        The point is rounded to few digits, if it remains a witness.
        """
        for point in candidates:
            if witness := self._above(mu, point):
                shorter = (self._above(mu, point.shortened(n)) for n in (4, 8, DOUBLE_DIGITS))
                return next(filter(None, shorter), witness)
        return None

    def _above(self, mu: Expr, point: ExactPoint) -> str | None:
        if not self.search.region.holds(point.state):
            return None
        radius = _enclosing_radius(point)
        values = values_at(self.sde, point) | {RADIUS: radius}
        excesses = self.search.evaluate([norm - mu for norm in self.exprs], values)
        for norm, excess in zip(self.exprs, excesses, strict=True):
            if excess.low > 0:
                size, limit = self.search.evaluate([norm, mu], values)
                if size.sharp and limit.sharp:
                    by = f" by {excess.text()}" if excess.sharp else ""
                    return (
                        f"At {point_text(self.sde, point)}, {self._labels[norm]} = {size.text()}, "
                        f"which is above μ({number_text(radius)}) = {limit.text()}{by}."
                    )
        return None


def _norm(vector: Sequence[Expr]) -> Expr:
    """The Euclidean norm, in terms that an `Evaluator` knows. SymPy's Abs and surds are not."""
    if len(vector) == 1:
        (entry,) = vector
        return apply("absolute", entry) if entry.free_symbols else abs(entry)
    squares = sympy.Add(*(entry**2 for entry in vector))
    return squares**HALF if squares.free_symbols else apply("power", squares, HALF)


def _enclosing_radius(point: ExactPoint) -> Fraction:
    """A decimal u ≥ 2 whose ball holds the state, with little to spare."""
    square = sum(x * x for x in point.state)
    radius = max(Fraction(LEAST_RADIUS), *map(abs, point.state))
    if radius**2 >= square:
        return radius
    # The ratio is at most d, so it fits in a double even if the state does not.
    factor = float(square / radius**2) ** 0.5 * _OUTSIDE_POINT
    return rounded(radius * Fraction(factor), _RADIUS_DIGITS)
