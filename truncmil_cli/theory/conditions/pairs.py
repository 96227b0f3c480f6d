"""Witnesses against Assumption 2.2: pairs x, y that need a large K at p = 1.

The K that a pair needs is

    (⟨x - y, f(x) - f(y)⟩ + Σ ρ_jk ⟨g_j(x) - g_j(y), g_k(x) - g_k(y)⟩) / |x - y|².

It is evaluated from f and g themselves, so a witness does not rest on any derivative.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import mpmath
import sympy

from ...maths.algebra import Expr
from ...maths.precise import Real, Value, exact
from ...maths.symbols import symbols
from ..search.points import (
    DOUBLE_DIGITS,
    TEN,
    ExactPoint,
    decade_of,
    number_text,
    rounded,
    state_text,
    values_at,
)
from ..search.rays import RayGroup, grows, ranked_witnesses
from ..search.search import Search
from .spectra import MonotonicityMatrix, TopEigenvalues

# Only the steepest rays are followed through every decade, and fewer of them in more dimensions.
_FOLLOWED_COMPONENTS = 16  # rays times dimension
_FEWEST_FOLLOWED_RAYS = 4
_MOST_DECADES_TRIED = 6
_SHARED_DIGITS = (1, 2, 3, 4, 6, 9, 13, 20, 30, 50, 100, 200, 400, 800, 1600)
"""How many leading digits y has in common with x. The fewest that will do are the most readable."""
_NEGLIGIBLE_COMPONENT = mpmath.mpf("1e-3000")  # of a direction: it would only lengthen the witness


class PairFinder:
    """Finds such pairs along rays, and puts them into words."""

    def __init__(self, search: Search) -> None:
        self.search, self.sde = search, search.sde
        self.matrix = MonotonicityMatrix(self.sde)
        self._y = symbols("y", self.sde.dimension)

    def needed_constant(self, x: ExactPoint, y: ExactPoint) -> Value:
        """The least K with which the pair satisfies the assumption at p = 1, at the time of x."""
        values = values_at(self.sde, x) | dict(zip(self._y, y.state, strict=True))
        return self.search.evaluate([self._constant], values)[0]

    @cached_property
    def _constant(self) -> Expr:
        """The formula for K, in the symbols of x and y."""
        coefficients, to_y = self.sde.valued, dict(zip(self.sde.state, self._y, strict=True))

        def gap(expr: Expr) -> Expr:
            return expr - expr.xreplace(to_y)

        gaps = [{i: gap(entry) for i, entry in column.items()} for column in coefficients.columns]
        terms = [gap(x) * gap(f) for x, f in zip(self.sde.state, coefficients.drift, strict=True)]
        for (j, k), rho in coefficients.correlation.items():
            terms += [rho * gaps[j][i] * gaps[k][i] for i in gaps[j].keys() & gaps[k].keys()]
        return sympy.Add(*terms) / sympy.Add(*(gap(x) ** 2 for x in self.sde.state))

    def on_opposite_sides(self, group: RayGroup) -> str | None:
        """A pair that straddles the group's singular point, if K is unbounded as they close in.

        This catches a discontinuity, such as that of sign(x), which derivatives miss.
        """
        for one, other in zip(group.rays[::2], group.rays[1::2], strict=True):
            starts = (ray.at(group.test_decades[0]).state for ray in (one, other))
            if one.moves_in_time or not all(map(self.search.region.holds, starts)):
                continue
            tested = [self.needed_constant(one.at(n), other.at(n)) for n in group.test_decades]
            if not grows([value.low for value in tested]):
                continue
            needs = [self.needed_constant(one.at(n), other.at(n)).number for n in group.decades]
            if witnesses := ranked_witnesses(group.decades, needs):
                decade = group.decades[witnesses[0]]
                return self._text(one.at(decade), other.at(decade))
        return None

    def close_together(self, group: RayGroup) -> str | None:
        """A point x on a ray where the top eigenvalue is large, and a y along its eigenvector.

        As y tends to x, K tends to that eigenvalue. y is brought closer until K is half of it.
        """
        farthest = TopEigenvalues(self.search, self.matrix, group.rays, group.test_decades[-1:])
        steepest_first = farthest.lower_bounds(weight=1)[0].argsort()[::-1]
        count = max(_FEWEST_FOLLOWED_RAYS, _FOLLOWED_COMPONENTS // self.sde.dimension)
        rays = [group.rays[k] for k in steepest_first[:count]]
        spectrum = TopEigenvalues(self.search, self.matrix, rays, group.decades)
        tops = spectrum.lower_bounds(weight=1)
        for index in ranked_witnesses(group.decades, tops.max(1))[:_MOST_DECADES_TRIED]:
            best, decade = int(tops[index].argmax()), group.decades[index]
            x, direction = rays[best].at(decade), spectrum.eigenvector(index, best)
            scale = decade_of(x.state) if rays[best].outward else -decade
            for shared in _SHARED_DIGITS:
                y = _moved(x, direction, TEN ** (scale - shared), min(shared + 1, DOUBLE_DIGITS))
                inside = self.search.region.holds(y.state)
                if inside and self.needed_constant(x, y).number > tops[index, best] / 2:
                    return self._text(x, y)
        return None

    def _text(self, x: ExactPoint, y: ExactPoint) -> str:
        time = "" if self.sde.autonomous else f" with t = {number_text(x.time)}"
        pair = f"{state_text(self.sde, x)} and {state_text(self.sde, y)}{time}"
        return f"the pair {pair} needs K = {self.needed_constant(x, y).text()}"


def _moved(x: ExactPoint, direction: Sequence[Real], distance: Fraction, digits: int) -> ExactPoint:
    """x + distance·direction, with the direction rounded to so many digits."""
    state = list(x.state)
    for i, component in enumerate(direction):
        if abs(component) > _NEGLIGIBLE_COMPONENT:
            state[i] += rounded(exact(component), digits) * distance
    return ExactPoint(tuple(state), x.time)
