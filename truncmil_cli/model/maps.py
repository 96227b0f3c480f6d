"""A change of variable as a map of the domain: is it one to one, and what is its image?"""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..config.domains import Interval
from ..maths.algebra import TIME, ZERO, Expr, name_of, nodes
from ..maths.dips import hidden_zero
from ..maths.evaluate import Array
from ..maths.precise import Evaluator, Value
from .interior import cloud, graded_grid, inner_point, reach
from .sde import Sde

_KINKED = ("absolute", "sign", "maximum", "minimum", "choose")
_CLOUD = 1024
_RECHECKED = 12
_AGREEMENT = 1e-9


class MapError(ValueError):
    """Why the map will not do. The text continues "the transform ..."."""


class CoordinateMap:
    def __init__(self, sde: Sde, domain: Sequence[Interval], to: Sequence[Expr]) -> None:
        self.sde, self.domain, self.to = sde, domain, to
        self.start = inner_point(domain, sde.initial)
        self.separate = all(
            each.free_symbols <= {x, TIME} for each, x in zip(to, sde.state, strict=True)
        )
        """Does each new variable depend on its own old one alone?"""
        timed = any(each.has(TIME) for each in to)
        shares = (0, 0.13, 0.37, 0.59, 0.83, 1) if timed else (0,)
        self.times = [sde.times[0] + s * (sde.end_time - sde.times[0]) for s in shares]

    def _points(self) -> Array:
        if not self.separate:
            return cloud(self.domain, self.start, 4, _CLOUD)
        lines = list(map(graded_grid, self.domain, self.start))
        return np.array([np.resize(each, max(map(len, lines))) for each in lines])

    def _exactly(
        self, expr: Expr, points: Array, time: float, doubtful: NDArray[np.bool_]
    ) -> Iterator[tuple[int, Value]]:
        """At some of the columns where doubles may only have overflowed or lost their digits."""
        columns = np.flatnonzero(doubtful)
        columns = columns[abs(points[:, columns] - self.start[:, None]).max(0).argsort()]
        picks = np.linspace(0, len(columns) - 1, min(len(columns), _RECHECKED)).astype(int)
        for k in columns[picks]:
            at = zip((*self.sde.state, TIME), map(Fraction, [*points[:, k], time]), strict=True)
            yield k, Evaluator()([expr], dict(at))[0]

    def check_smooth(self) -> None:
        if any(name_of(node) in _KINKED for node in nodes(*self.to)):
            raise MapError("has a kink or a jump, where Itô's formula does not hold")
        points = self._points()
        for time, (i, expr) in itertools.product(self.times, enumerate(self.to)):
            values = self.sde.at([expr], points, time)[0]
            for k, value in self._exactly(expr, points, time, ~np.isfinite(values)):
                if value.undefined:
                    raise MapError(f"is not defined at {self.sde.point_text(points[:, k])}")
            if self.separate:
                self._check_monotone(i, time)

    @np.errstate(all="ignore")
    def _check_monotone(self, i: int, time: float) -> None:
        x, grid = self.sde.state[i], graded_grid(self.domain[i], self.start[i])
        slope = self.sde.valued.gradient(self.to[i]).get(i, ZERO)

        def along(expr: Expr, values: Array) -> Array:
            return np.asarray(self.sde.at([expr], np.array([values] * len(self.to)), time)[0])

        way = np.sign(along(slope, self.start[i : i + 1])[0])
        values = way * along(self.to[i], grid)
        rounding = 1e-9 * (abs(values[1:]) + abs(along(self.to[i], self.start[i : i + 1])))
        falls = grid[1:][np.diff(values) < -rounding]
        away = abs(falls - self.start[i])
        # Where the map has levelled off to its last digit, so may the formula of its slope.
        moving = np.flatnonzero(np.diff(values) > rounding)
        grid = grid[moving[0] : moving[-1] + 2] if moving.size else grid
        turn = hidden_zero(lambda points: along(slope, points), grid)
        if not self.to[i].has(x) or abs(way) != 1:
            turn = self.start[i]
        elif falls.size and (turn is None or abs(turn - self.start[i]) > 2 * away.min()):
            turn = falls[away.argmin()]
        if turn is not None:
            where = f"{self.sde.equation.state[i]} = {round(turn, 12) + 0.0:.3g}"
            raise MapError(f"is not strictly monotone, with a slope other than 0, near {where}")

    @np.errstate(all="ignore")
    def check_inverse(self, back: Sequence[Expr], image: Sequence[Interval]) -> None:
        sde, points = self.sde, self._points()
        forward = dict(zip(sde.state, self.to, strict=True))
        for time in self.times:
            new = sde.at(self.to, points, time)
            for i, again in enumerate(sde.at(back, new, time)):
                allowed = _AGREEMENT * (abs(points[i]) + reach(self.domain[i], self.start[i]))
                if self.separate:  # the constants of `back` are rounded too
                    slope = sde.at([sde.valued.gradient(self.to[i])[i]], points, time)[0]
                    allowed += np.nan_to_num(1e-14 * abs(new[i] / slope))
                doubtful = ~(abs(again - points[i]) <= allowed) & np.isfinite(new).all(0)
                doubtful &= allowed < 1e-3 * (abs(points[i]) + abs(self.start[i]))
                trip = back[i].xreplace(forward) if doubtful.any() else ZERO
                for k, value in self._exactly(trip, points, time, doubtful):
                    miss = max(value.low - points[i, k], points[i, k] - value.high)
                    if not miss <= allowed[k]:
                        raise MapError(
                            f"is not undone by `back`: {sde.point_text(points[:, k])} comes back "
                            f"with {sde.equation.state[i]} = {again[k]:.10g}"
                        )
            if not self.separate:
                self._check_onto(back, image, time)

    def _check_onto(self, back: Sequence[Expr], image: Sequence[Interval], time: float) -> None:
        points = cloud(image, self.sde.at(self.to, self.start, time), 1, _CLOUD)
        old = self.sde.at(back, points, time)
        lows, highs = np.array([interval.ends for interval in self.domain]).T[:, :, None]
        slack = _AGREEMENT * abs(old)
        if not ((lows <= old + slack) & (old - slack <= highs)).all():
            raise MapError("does not map the domain onto a box")

    def image(self) -> tuple[Interval, ...]:
        """The least box that holds it."""
        first, *later = map(self._hull, self.times)
        if not all(np.allclose(first, hull, 1e-12, 0) for hull in later):
            raise MapError("makes an edge of the domain move with t")
        image = []
        for i, (low, high) in enumerate(first.T):
            closed = self.domain[i].closed if self.separate else (False, False)
            if self.separate and self.slope(i, self.start) < 0:
                closed = closed[1], closed[0]
            finite = closed[0] and math.isfinite(low), closed[1] and math.isfinite(high)
            image.append(Interval(float(low) + 0.0, float(high) + 0.0, finite))
        return tuple(image)

    def slope(self, i: int, point: Array) -> float:
        slope = self.sde.valued.gradient(self.to[i]).get(i, ZERO)
        return float(self.sde.at([slope], point, self.times[0])[0])

    @np.errstate(all="ignore")
    def _hull(self, time: float) -> Array:
        """Lows and highs. One is infinite if it keeps pace as the points close in on the edges."""
        picks = np.random.default_rng(0).integers(0, 3, (len(self.to), _CLOUD))
        stages = []
        for depth in (0.25, 0.5, 1, math.inf):
            choices = [_towards(*each, depth) for each in zip(self.domain, self.start, strict=True)]
            values = self.sde.at(self.to, np.take_along_axis(np.array(choices), picks, 1), time)
            if math.isinf(depth):
                values = np.hstack([values, self.sde.at(self.to, self._points(), time)])
                values[np.isinf(values)] = np.nan
            stages.append([np.fmax.reduce(-values, 1), np.fmax.reduce(values, 1)])
        a, b, c, limit = np.fmax.accumulate(stages)
        size = abs(self.sde.at(self.to, self.start, time))
        endless = (c - b > 0.75 * (b - a)) & (c - b > 1e-9 * (size + abs(c)))
        limit[abs(limit) < 1e-30 * size] = 0
        return np.asarray(np.where(endless, np.inf, limit) * [[-1], [1]])


def _towards(interval: Interval, start: float, depth: float) -> list[float]:
    """The start and a point near each end: at depth 1, about as near as doubles allow."""
    points = [start]
    for end, outward in zip(interval.ends, (-1, 1), strict=True):
        if math.isinf(end):
            points.append(start + outward * (1 + abs(start)) * np.power(1e200, depth))
        else:
            nearest = max(1e-200, 64 * math.ulp(end) / abs(start - end))
            points.append(end + (start - end) * min(nearest, 0.5) ** depth or -outward * 0.0)
    return points
