"""A change of variable y = to(x, t) as a map of the domain, and the box that is its image.

The image is found by sampling. Points close in on the ends of the domain in stages, and a bound on
the values either settles, or keeps pace with the stages and is taken to be infinite. Whether the
map is sound is a matter for `map_checks`.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..config.domains import Interval, Side
from ..maths.algebra import TIME, ZERO, Expr
from ..maths.evaluate import Array
from .interior import cloud, graded_grid, inner_point
from .sde import TIME_SHARES, Sde

SAMPLES = 1024
"""How many random points try a map that mixes components."""

_CLOUD_DECADES = 4
_DEPTHS = (0.25, 0.5, 1)  # the stages; they double, and so does the logarithm of the distance
_FARTHEST = 1e200  # how far depth 1 goes towards infinity, and its reciprocal towards an edge at 0
_NEAREST_ULPS = 64  # how near it goes to any other edge, with the distance still known to 1 %
_KEEPS_PACE = 0.75  # of the gain at the stage before: log x doubles it, and log log x repeats it
_ROUNDING = 1e-9  # a smaller share of a value is no gain
_AS_ZERO = 1e-30  # of the value at the start: a bound that is smaller has only crept towards 0
_SAME_EDGE = 1e-12  # the share by which an edge may differ between two times, through rounding


class MapError(ValueError):
    """Why the map will not do. The text continues "the transform ..."."""


class CoordinateMap:
    """New variables `to`, as functions of the state and time on a domain."""

    def __init__(self, sde: Sde, domain: Sequence[Interval], to: Sequence[Expr]) -> None:
        self.sde, self.domain, self.to = sde, domain, to
        self.start = inner_point(domain, sde.initial)
        self.separate = all(
            each.free_symbols <= {x, TIME} for each, x in zip(to, sde.state, strict=True)
        )
        """Does each new variable depend on its own old one alone?"""
        shares = TIME_SHARES if any(each.has(TIME) for each in to) else (0.0,)
        self.times = [share * sde.end_time for share in shares]
        """The times at which to try the map."""

    def sample_points(self) -> Array:
        """Points (d, n) all over the domain, at which to try the map."""
        if not self.separate:
            return cloud(self.domain, self.start, _CLOUD_DECADES, SAMPLES)
        grids = list(map(graded_grid, self.domain, self.start))
        return np.array([np.resize(grid, max(map(len, grids))) for grid in grids])

    def derivative(self, component: int) -> Expr:
        """The derivative of a new variable by its own old one."""
        return self.sde.valued.gradient(self.to[component]).get(component, ZERO)

    def slope(self, component: int, point: Array) -> float:
        """That derivative at one point, at time 0."""
        return float(self.sde.at([self.derivative(component)], point)[0])

    def image_side(self, component: int, side: Side) -> Side:
        """The side to which a separate map takes one side of the domain: the other if it falls."""
        if self.slope(component, self.start) > 0:
            return side
        return Side.HIGH if side is Side.LOW else Side.LOW

    def image(self) -> tuple[Interval, ...]:
        """The least box that holds the image. Raises MapError if that changes with time."""
        first, *later = map(self._hull, self.times)
        if not all(np.allclose(first, hull, _SAME_EDGE, 0) for hull in later):
            raise MapError("makes an edge of the domain move with t")
        return tuple(self._interval(i, low, high) for i, (low, high) in enumerate(first.T))

    def _interval(self, component: int, low: float, high: float) -> Interval:
        """One interval of the image. A finite end is closed if it comes from a closed one."""
        ends = float(low) + 0.0, float(high) + 0.0  # adding 0 turns -0 into 0
        closed = [False, False]
        if self.separate:
            for side in Side:
                new_side = self.image_side(component, side)
                was_closed = self.domain[component].closed[side]
                closed[new_side] = was_closed and math.isfinite(ends[new_side])
        return Interval(*ends, (closed[Side.LOW], closed[Side.HIGH]))

    @np.errstate(all="ignore")
    def _hull(self, time: float) -> Array:
        """The lows and the highs of the new variables at one time, of shape (2, d)."""
        stages = [self.sde.at(self.to, self._corners(depth), time) for depth in _DEPTHS]
        everywhere = np.hstack([self._corners(math.inf), self.sample_points()])
        limits = self.sde.at(self.to, everywhere, time)
        stages.append(np.where(np.isinf(limits), np.nan, limits))
        size = abs(self.sde.at(self.to, self.start, time))
        lows = -_supremum([-values for values in stages], size)
        return np.array([lows, _supremum(stages, size)])

    def _corners(self, depth: float) -> Array:
        """Points (d, n) in which each component is at its start or near one end, at random."""
        choices = [
            [start, *(_towards(interval, side, start, depth) for side in Side)]
            for interval, start in zip(self.domain, self.start, strict=True)
        ]
        picks = np.random.default_rng(0).integers(0, len(choices[0]), (len(self.to), SAMPLES))
        return np.take_along_axis(np.array(choices), picks, 1)


def _supremum(stages: Sequence[Array], size: Array) -> Array:
    """The upper bound of each row, from its values at `_DEPTHS` and then in the limit."""
    first, second, third, limit = np.fmax.accumulate([np.fmax.reduce(each, 1) for each in stages])
    gain = third - second
    is_endless = (gain > _KEEPS_PACE * (second - first)) & (gain > _ROUNDING * (size + abs(third)))
    limit[abs(limit) < _AS_ZERO * size] = 0
    return np.where(is_endless, np.inf, limit)


def _towards(interval: Interval, side: Side, start: float, depth: float) -> float:
    """A value between the start and one end.

    At depth 1 it is about as near to the end as doubles allow, and at an infinite depth it is the
    end itself.
    """
    end = interval.ends[side]
    if math.isinf(end):
        return float(start - side.inward * (1 + abs(start)) * np.power(_FARTHEST, depth))
    nearest = max(1 / _FARTHEST, _NEAREST_ULPS * math.ulp(end) / abs(start - end))
    value = float(end + (start - end) * min(nearest, 0.5) ** depth)
    # A zero takes the sign of the inside, so that 1/x is the right infinity there.
    return math.copysign(0.0, side.inward) if value == 0 else value
