"""`Search`: where to look for counterexamples on one equation, and the means to evaluate there.

It offers `inward` rays to the singular points and `outward` rays to infinity, both kept to the
domain. Singular points are costly to confirm, so all the conditions share one `Search`, which finds
them when they are first asked for.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...maths.algebra import Expr, constant, nodes
from ...maths.boxes import BoxBounds
from ...maths.evaluate import Array
from ...maths.precise import Evaluator, Value
from ...model.interior import box_of
from ...model.sde import Sde
from ...model.singularities import loci
from .points import ExactPoint, all_rounded, rounded, values_at
from .rays import READABLE_DECADES, Ray, RayGroup, doubling_decades, horizon
from .region import Region
from .singular_points import InwardRays, rays_into_singular_points

UNSETTLED = "No counterexample was found, but the search could not settle every point."
"""What a condition says in place of `sampled`, when its search was not thorough."""

# The number of outward rays is cut to fit the evaluator's budget.
_RAY_BUDGET = 5000  # plain operations, for one point on every ray
_CALL_COST = 5  # of a function such as exp, in plain operations
_COSTLY_HORIZON = 60  # decades at which long numbers are taken to double the cost
_FEWEST_RAYS, _MOST_RAYS = 4, 48
_MOST_AXES = 8  # that get rays of their own, so that a large system has room for other directions


class Search:
    """The rays of one equation, and an evaluator with a budget of work."""

    def __init__(self, sde: Sde) -> None:
        self.sde = sde
        edges = [constant(each.ends[side]) for each in sde.equation.domain for side in each.sides]
        exprs = [*sde.valued.entries, *edges]
        self._outward_horizon = horizon(exprs)
        # Each digit of a singular point is costly, so inward rays do not wait for logarithms.
        self._inward_horizon = horizon(exprs, logarithms=False)
        self.evaluate = Evaluator()

    def reset_budget(self) -> None:
        """Start a new budget of work, so that one costly condition does not starve the next."""
        self.evaluate = Evaluator()

    def at(self, exprs: Sequence[Expr], point: ExactPoint) -> list[Value]:
        """Bounds on the expressions at a point. Raises TooCostlyError once the budget is spent."""
        return self.evaluate(exprs, values_at(self.sde, point))

    @cached_property
    def region(self) -> Region:
        """The domain, with its edges made exact."""
        if not self.sde.equation.domain:
            return Region(self.sde)
        return Region(self.sde, (group.rays[0].origin.state for group in self._everywhere.groups))

    def admits(self, point: ExactPoint) -> bool:
        """Is the point in the domain, at a time 0 ≤ t ≤ T?"""
        return 0 <= point.time <= self.sde.equation.end_time and self.region.holds(point.state)

    def admits_ray(self, ray: Ray) -> bool:
        """Are the ray's points admitted, once it is near its goal?"""
        return self.admits(ray.at(self._inward_horizon))

    @property
    def inward(self) -> list[RayGroup]:
        """A group of rays for each singular point that can be approached within the domain."""
        return self._in_domain.groups

    @property
    def thorough(self) -> bool:
        """Whether nothing that may be a singular point was left unsearched or unsettled."""
        return self._in_domain.thorough

    @cached_property
    def _everywhere(self) -> InwardRays:
        return rays_into_singular_points(self.sde, doubling_decades(self._inward_horizon // 2))

    @cached_property
    def _in_domain(self) -> InwardRays:
        """The groups of which some ray lies in the domain, once its free coordinates do."""
        if not self.sde.equation.domain:
            return self._everywhere
        groups, missed_surfaces = [], []
        for group in self._everywhere.groups:
            origin, direction = group.rays[0].origin, group.rays[0].direction
            axes = {axis for axis, slope in enumerate(direction.coordinates) if slope}
            origin = ExactPoint(self.region.moved_inside(origin.state, kept=axes), origin.time)
            rays = [replace(ray, origin=origin) for ray in group.rays]
            if any(map(self.admits_ray, rays)):
                groups.append(self._group(rays, group.test_decades))
            elif len(axes) > 1:  # one point of a surface, which may cross the domain elsewhere
                missed_surfaces.append(axes)
        thorough = self._everywhere.thorough and self._stay_outside(missed_surfaces)
        return InwardRays(groups, thorough)

    def _stay_outside(self, surfaces: Sequence[set[int]]) -> bool:
        """Do bounds show that the domain meets no singular surface in any of these sets of axes?"""
        bounds = BoxBounds(box_of(self.sde.equation.domain, ()))
        found, _ = loci(self.sde)
        return all(
            any(map(bounds.sign, locus.system.residuals))
            for locus in found
            if any(axes <= set(locus.system.axes) for axes in surfaces)
        )

    def _group(self, rays: Sequence[Ray], test_decades: tuple[int, ...]) -> RayGroup:
        """The rays as a group, from the first decade at which all that end inside are inside."""
        if not self.sde.equation.domain:
            return RayGroup(tuple(rays), test_decades)

        def is_inside(ray: Ray, decade: int) -> bool:
            return self.region.surrounds(ray.at(decade).state)

        ending_inside = [ray for ray in rays if is_inside(ray, test_decades[-1])]
        usable = (n for n in READABLE_DECADES if all(is_inside(ray, n) for ray in ending_inside))
        return RayGroup(tuple(rays), test_decades, next(usable, test_decades[0]))

    @cached_property
    def times(self) -> list[Fraction]:
        """Times to sample: the equation's usual ones, and one between each two singular times."""
        first_rays = [group.rays[0] for group in self.inward]
        singular = sorted({ray.origin.time for ray in first_rays if ray.moves_in_time})
        between = [rounded((a + b) / 2, 12) for a, b in itertools.pairwise(singular)]
        usual = [rounded(time, 6) for time in self.sde.times]
        # Rounding to six digits can carry a time past T, by less than the 1e-5 that is taken off.
        end = self.sde.equation.end_time
        return [t if t <= end else rounded(0.99999 * float(t), 7) for t in usual + between]

    def outward(self, exprs: Sequence[Expr], promising: Array | None = None) -> RayGroup:
        """Rays to infinity, as many as `exprs` can be afforded on.

        About three quarters at most have chosen directions, starting with the columns of
        `promising`. The rest are random, from a fixed seed.
        """
        dimension, random = self.sde.dimension, np.random.default_rng(0)
        count, chosen = self._affordable_rays(exprs), _chosen_directions(dimension, promising)
        aims = [(direction, time) for time in reversed(self.times) for direction in chosen]
        aims = aims[: count * 3 // 4 + 1]
        while len(aims) < count:
            aims.append(
                (random.standard_normal(dimension), self.times[len(aims) % len(self.times)])
            )
        # A component that a ray does not move rests away from 0 and 1, where terms might vanish.
        rest = self.region.moved_inside(all_rounded(random.uniform(0.3, 0.9, dimension), 2))
        rays = []
        for direction, time in aims:
            within_domain = self.region.unbounded_part(all_rounded(direction, 3))
            rays.append(Ray(ExactPoint(rest, time), ExactPoint(within_domain), outward=True))
        return self._group(rays, doubling_decades(self._outward_horizon))

    def _affordable_rays(self, exprs: Sequence[Expr]) -> int:
        operations = sum(_CALL_COST if node.is_Function else 1 for node in nodes(*exprs))
        operations += self.sde.dimension**2  # for a matrix of the values
        slowdown = 1 + (self._outward_horizon / _COSTLY_HORIZON) ** 2
        return int(np.clip(_RAY_BUDGET / operations / slowdown, _FEWEST_RAYS, _MOST_RAYS))


def _chosen_directions(dimension: int, promising: Array | None) -> list[Array]:
    """The promising directions, (1, 1, ...), the axes and (1, -1, ...), each in both senses.

    They are scaled to a largest component of 1, and none is repeated.
    """
    lines = [] if promising is None else list(promising.T)
    lines += [np.ones(dimension), *np.eye(dimension)[:_MOST_AXES], (-1.0) ** np.arange(dimension)]
    directions = [sign * line / abs(line).max() for line in lines for sign in (1, -1)]
    return list({tuple(direction): direction for direction in directions}.values())
