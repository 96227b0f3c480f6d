"""The coefficients near one edge of a domain, as functions of the distance from it.

One component moves towards the edge, and the others stay at their start. The main measure is the
local Lipschitz rate, the larger of |∂f| and |∂g|²: a step Δ resolves the coefficients where the
rate is below 1/Δ. An edge is *singular* if the rate is unbounded there, as for 1/x or √x at 0.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..config.domains import Edge, Interval, Side
from ..maths.algebra import ZERO, Expr
from ..maths.evaluate import Array
from .interior import edges_of, inner_point, typical_distance, varied
from .sde import Sde

_LEAST_SHARE = 1e-150  # of a typical distance: its square, and the reciprocal of that, are doubles
_LEAST_DOUBLE = 1e-300  # with a reciprocal that is one too
_LEAST_ULPS = 4  # so that a point is still off the edge after a rounding or two
_CLEARANCE = 16  # least gaps, from which on the distance to the edge has about two right digits
_DEEPEST_PROBE = 1e-60  # of a typical distance: its fifth power is still a double
_UNBOUNDED_GAIN = 1.3  # between the last probes, where a bounded size gains 1 and a logarithm 2


def least_gap(interval: Interval, side: Side, scale: float) -> float:
    """The least distance from an end at which a component of this scale is safely inside."""
    return max(_LEAST_ULPS * math.ulp(interval.ends[side]), _LEAST_SHARE * scale, _LEAST_DOUBLE)


class EdgeProfile:
    """The coefficients on the straight line from a start to one edge."""

    def __init__(
        self, sde: Sde, edge: Edge, interval: Interval, start: Array, scales: Array
    ) -> None:
        """`interval` is that of the edge's component, and `scales` are all typical distances."""
        self.sde, self.edge, self.interval = sde, edge, interval
        self._start, self._scales = start, scales
        self.position = interval.ends[edge.side]
        self.scale = scales[edge.component]
        self.least_gap = least_gap(interval, edge.side, self.scale)
        self.nearest = _CLEARANCE * self.least_gap
        """The least distance at which values are trusted."""
        depth = max(self.nearest / self.scale, _DEEPEST_PROBE)
        self.probes = self.scale * depth ** np.array([0.25, 0.5, 1])
        """Three shrinking distances whose logarithms double, so that even log x is seen to grow."""

    def at(self, exprs: Sequence[Expr], distances: Array) -> Array:
        """Values of shape (expressions, times, distances). A negative distance is outside."""
        values = self.position + self.edge.side.inward * distances
        points = varied(self._start, self.edge.component, values[None])
        return self.sde.at(exprs, points, np.array(self.sde.times)[:, None])

    @np.errstate(all="ignore")
    def rate(self, distances: Array) -> Array:
        """The Lipschitz rate max(|∂f|, |∂g|²) at its worst time, and infinite where undefined.

        The derivatives are by the edge's component, with each component in its typical distance.
        """
        coefficients, by = self.sde.valued, self.edge.component
        x = self.sde.state[by]
        drift_slopes = [
            (i, coefficients.gradient(f, [x]).get(0, ZERO))
            for i, f in enumerate(coefficients.drift)
            if x in coefficients.symbols_in(f)
        ]
        noise_slopes = [
            (i, slope)
            for motion in range(self.sde.motions)
            for i, slope in coefficients.slopes.get((motion, by), {}).items()
        ]

        def sizes(slopes: list[tuple[int, Expr]]) -> Array:
            units = self.scale / self._scales[[i for i, _ in slopes]]
            values = self.at([slope for _, slope in slopes], distances)
            return np.asarray(abs(values) * units[:, None, None])

        of_drift = sizes(drift_slopes).max(0, initial=0)
        of_noise = (sizes(noise_slopes) ** 2).sum(0)
        rates = np.maximum(of_drift, of_noise).max(0)
        return np.asarray(np.where(np.isnan(rates), np.inf, rates))

    @cached_property
    def is_singular(self) -> bool:
        """Is the Lipschitz rate unbounded at the edge?"""
        return _is_unbounded(self.rate(self.probes))

    @cached_property
    def is_finite(self) -> bool:
        """Are f and g finite on the edge itself, and bounded on the way there?"""
        entries = self._varying(self.sde.valued.entries)
        return bool(np.isfinite(self.at(entries, np.zeros(1))).all()) and not self.blows_up(entries)

    def is_defined_at(self, distance: float) -> bool:
        """Are f and g real numbers at this distance? A negative one is outside."""
        entries = self._varying(self.sde.valued.entries)
        return not np.isnan(self.at(entries, np.array([distance]))).any()

    def blows_up(self, exprs: Sequence[Expr]) -> bool:
        """Is one of the expressions unbounded at the edge?"""
        sizes = abs(self.at(self._varying(exprs), self.probes)).max(1)
        return any(map(_is_unbounded, sizes))

    def _varying(self, exprs: Sequence[Expr]) -> list[Expr]:
        x = self.sde.state[self.edge.component]
        return [expr for expr in exprs if x in self.sde.valued.symbols_in(expr)]


def _is_unbounded(sizes: Array) -> bool:
    """Do sizes at the three probes keep growing, or end in no number?"""
    far, middle, near = sizes
    return bool(not np.isfinite(near) or (middle > far and near > _UNBOUNDED_GAIN * middle))


def start_and_scales(sde: Sde, domain: Sequence[Interval]) -> tuple[Array, Array]:
    """A point inside the domain near x(0), and the typical distance of each component there."""
    start = inner_point(domain, sde.initial)
    return start, np.array(list(map(typical_distance, domain, start)))


def edge_profiles(sde: Sde, domain: Sequence[Interval]) -> list[EdgeProfile]:
    """One profile for each finite edge of the domain."""
    start, scales = start_and_scales(sde, domain)
    return [
        EdgeProfile(sde, edge, domain[edge.component], start, scales) for edge in edges_of(domain)
    ]
