"""Is an expression undefined, unbounded or discontinuous at one of the singular points?

The expression is followed along the rays into each point. It is unbounded if it grows through the
test decades, and discontinuous if it settles on different limits along two rays. A defect is
returned as a sentence, with values that a reader can verify.
"""

from collections.abc import Iterable, Mapping, Sequence

import mpmath

from ...maths.algebra import Expr
from ...maths.functions import is_unbroken
from ...maths.precise import Value
from ...model.sde import Sde
from ..search.points import DOUBLE_DIGITS, ExactPoint, all_rounded, point_text
from ..search.rays import Ray, RayGroup, grows, ranked_witnesses
from ..search.search import Search
from .labels import Labelled

_SETTLED_CHANGE = 1e-3  # a value has a limit if its last change is within this share of its size
_CLEAR_GAP = 1000  # two limits differ if they are this many times their uncertainty apart
_GAP_PARTS = 100  # a witness is within one such part of the gap from its limit
_VALUE_DIGITS = 4
_ORIGIN_DIGITS = 7  # a singular point may be known to hundreds


def continuous_everywhere(sde: Sde, exprs: Iterable[Expr]) -> bool:
    """Does their form alone show them to be defined and continuous on all of space?

    Without that, a bound on a derivative proves nothing: sign(x) has slope 0.
    """
    return not sde.restrictions and is_unbroken(*exprs)


class DefectFinder:
    """Looks for defects at the singular points, and remembers if it was ever left in doubt."""

    def __init__(self, search: Search, *, open_edges: bool = True) -> None:
        """Without `open_edges`, continuity is not asked for on an edge that the domain omits."""
        self.search, self.sde = search, search.sde
        self.groups = [
            group
            for group in search.inward
            if open_edges or search.region.holds(group.rays[0].origin.state)
        ]
        self.settled = search.thorough
        """Whether finding no defect may be taken as evidence that there is none."""

    def undefined(self, labelled: Labelled) -> str | None:
        """Where an expression has no value, at x(0) or beside a singular point.

        This is for f and g only: the formula of a derivative can be undefined where it exists.
        """
        search, exprs = self.search, list(labelled)
        start = ExactPoint(all_rounded(self.sde.equation.initial, DOUBLE_DIGITS))
        for expr, value in zip(exprs, search.at(exprs, start), strict=True):
            if value.undefined:
                return f"{labelled[expr]} is not defined at {point_text(self.sde, start)}."
        for group in search.inward:
            for ray in filter(search.admits_ray, group.rays):
                nearest = search.at(exprs, ray.at(group.test_decades[-1]))
                for expr, value in zip(exprs, nearest, strict=True):
                    if value.undefined:
                        decade = next(n for n in group.decades if self._at(expr, ray, n).undefined)
                        where = (
                            f"{point_text(self.sde, ray.at(decade))}, beside {self._origin(ray)}"
                        )
                        return f"{labelled[expr]} is not defined at {where}."
        return None

    def unbounded(self, labelled: Labelled) -> str | None:
        """Where an expression grows without bound towards a singular point."""
        return self._first_defect(labelled, compare_limits=False)

    def discontinuous(self, labelled: Labelled) -> str | None:
        """Where an expression is unbounded, or has two limits as the state varies."""
        return self._first_defect(labelled, compare_limits=True)

    def _first_defect(self, labelled: Labelled, *, compare_limits: bool) -> str | None:
        """A sentence on the first singular point at which an expression misbehaves, if any does.

        A group is the rays into one point. An expression is unbounded there if it grows along one
        of them. With `compare_limits`, it is discontinuous if two of them give different limits.
        """
        if not labelled:
            return None
        for group in self.groups:
            rays = list(filter(self.search.admits_ray, group.rays))
            rows = {
                ray: [self.search.at(list(labelled), ray.at(n)) for n in group.test_decades]
                for ray in rays
            }
            for index, (expr, label) in enumerate(labelled.items()):
                along = {ray: [row[index] for row in rows[ray]] for ray in rays}
                for ray, values in along.items():
                    if grows([value.least for value in values]):
                        return self._growth_witness(expr, label, group, ray)
                defined = {ray: values for ray, values in along.items() if not values[-1].undefined}
                # A switch at some time does no harm: continuity is needed only in the state.
                comparable = compare_limits and defined and not rays[0].moves_in_time
                if comparable and (found := self._two_limits(expr, label, group, defined)):
                    return found
        return None

    def _growth_witness(self, expr: Expr, label: str, group: RayGroup, ray: Ray) -> str | None:
        """A sentence with one large value on a ray along which the expression is unbounded."""
        sizes = [abs(self._at(expr, ray, decade).number) for decade in group.decades]
        witnesses = ranked_witnesses(group.decades, sizes)
        if not witnesses:
            self.settled = False
            return None
        reading = self._reading(expr, ray, group.decades[witnesses[0]])
        return f"{label} is {reading}, and is unbounded near {self._origin(ray)}."

    def _two_limits(
        self, expr: Expr, label: str, group: RayGroup, along: Mapping[Ray, Sequence[Value]]
    ) -> str | None:
        """A sentence with two rays whose values, given at the test decades, settle apart."""
        limits = {ray: values[-1].number for ray, values in along.items()}
        changes = {ray: abs(limits[ray] - values[-2].number) for ray, values in along.items()}
        sizes = {ray: max(abs(value.number) for value in values) for ray, values in along.items()}
        if not all(changes[ray] <= _SETTLED_CHANGE * sizes[ray] for ray in along):
            self.settled = False
            return None
        low, high = min(limits, key=limits.__getitem__), max(limits, key=limits.__getitem__)
        gap = limits[high] - limits[low]
        uncertainty = sum(changes[ray] + along[ray][-1].width for ray in (low, high))
        if gap <= _CLEAR_GAP * uncertainty:
            return None

        def near_limit(ray: Ray, decade: int) -> bool:
            value = self._at(expr, ray, decade)
            return bool(abs(value.number - limits[ray]) + value.width < gap / _GAP_PARTS)

        decade = next(n for n in group.decades if near_limit(low, n) and near_limit(high, n))
        digits_in_common = int(mpmath.log10(1 + abs(limits[high]) / gap))
        digits = _VALUE_DIGITS + digits_in_common
        one, other = (self._reading(expr, ray, decade, digits) for ray in (low, high))
        return f"{label} is {one} but {other}: it jumps at {self._origin(low)}."

    def _at(self, expr: Expr, ray: Ray, decade: int) -> Value:
        return self.search.at([expr], ray.at(decade))[0]

    def _origin(self, ray: Ray) -> str:
        return point_text(self.sde, ray.origin, _ORIGIN_DIGITS)

    def _reading(self, expr: Expr, ray: Ray, decade: int, digits: int = _VALUE_DIGITS) -> str:
        """A value and its place, as "1000 at x = 0.001"."""
        value = self._at(expr, ray, decade).text(digits)
        return f"{value} at {point_text(self.sde, ray.at(decade))}"
