"""Is a change of variable sound: smooth, one to one, and undone by its inverse?

The checks sample the map in doubles. A point that fails may only have overflowed or lost its
digits, so it is tried again in interval arithmetic before the map is refused with a `MapError`.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..config.domains import Interval
from ..maths.algebra import TIME, Expr, nodes
from ..maths.dips import hidden_zero
from ..maths.evaluate import Array
from ..maths.functions import kinks
from ..maths.precise import Evaluator, Value
from .interior import cloud, graded_grid, typical_distance
from .maps import SAMPLES, CoordinateMap, MapError

_MOST_RECHECKED = 12  # interval arithmetic is slow
_AGREEMENT = 1e-9  # the share by which two values may differ through rounding
_CONSTANT_ROUNDING = 1e-14  # the relative error in y that the rounded constants of a map can cause
_HOPELESS = 1e-3  # where rounding alone may move x by this share, a round trip shows nothing


def check_smooth(mapping: CoordinateMap) -> None:
    """Refuses a map that has a kink, is undefined somewhere, or is separate and not monotone."""
    if any(map(kinks, nodes(*mapping.to))):
        raise MapError("has a kink or a jump, where Itô's formula does not hold")
    sde, points = mapping.sde, mapping.sample_points()
    for time in mapping.times:
        for component, expr in enumerate(mapping.to):
            doubtful = ~np.isfinite(sde.at([expr], points, time)[0])
            for k, value in _recheck(mapping, expr, points, time, doubtful):
                if value.undefined:
                    raise MapError(f"is not defined at {sde.point_text(points[:, k])}")
            if mapping.separate and (turn := _turning_point(mapping, component, time)) is not None:
                where = f"{sde.equation.state[component]} = {round(turn, 12) + 0.0:.3g}"
                raise MapError(f"is not strictly monotone, with a slope other than 0, near {where}")


@np.errstate(all="ignore")
def _turning_point(mapping: CoordinateMap, component: int, time: float) -> float | None:
    """A value near which one variable of a separate map has slope 0 or turns back, if any."""
    to, slope = mapping.to[component], mapping.derivative(component)
    start = mapping.start[component]

    def along(expr: Expr, values: Array) -> Array:
        return np.asarray(mapping.sde.at([expr], np.array([values] * len(mapping.to)), time)[0])

    direction = np.sign(along(slope, np.array([start]))[0])
    if abs(direction) != 1:  # it is 0 or NaN
        return float(start)
    grid = graded_grid(mapping.domain[component], start)
    values = direction * along(to, grid)
    rounding = _AGREEMENT * (abs(values[1:]) + abs(along(to, np.array([start]))))
    reversals = grid[1:][np.diff(values) < -rounding]
    # Where the map has levelled off to its last digit, so may the formula of its slope.
    moving = np.flatnonzero(np.diff(values) > rounding)
    if moving.size:
        grid = grid[moving[0] : moving[-1] + 2]
    flat = hidden_zero(lambda points: along(slope, points), grid)
    if not reversals.size:
        return flat
    # A zero of the slope is the sharper answer, unless it belongs to a turn much further away.
    nearest = float(reversals[abs(reversals - start).argmin()])
    return nearest if flat is None or abs(flat - start) > 2 * abs(nearest - start) else flat


@np.errstate(all="ignore")
def check_inverse(mapping: CoordinateMap, back: Sequence[Expr], image: Sequence[Interval]) -> None:
    """Refuses an inverse unless back(to(x)) = x, and it takes all of `image` into the domain."""
    points = mapping.sample_points()
    for time in mapping.times:
        for component, expr in enumerate(back):
            _check_round_trip(mapping, component, expr, points, time)
        if not mapping.separate:
            _check_onto(mapping, back, image, time)


def _check_round_trip(
    mapping: CoordinateMap, component: int, back: Expr, points: Array, time: float
) -> None:
    """Refuses one component of an inverse if it misses one of the points by more than rounding."""
    sde, old, start = mapping.sde, points[component], mapping.start[component]
    new = sde.at(mapping.to, points, time)
    again = sde.at([back], new, time)[0]
    allowed = _AGREEMENT * (abs(old) + typical_distance(mapping.domain[component], start))
    if mapping.separate:
        slope = sde.at([mapping.derivative(component)], points, time)[0]
        allowed += np.nan_to_num(_CONSTANT_ROUNDING * abs(new[component] / slope))
    can_tell = np.isfinite(new).all(0) & (allowed < _HOPELESS * (abs(old) + abs(start)))
    doubtful = can_tell & ~(abs(again - old) <= allowed)
    if not doubtful.any():
        return
    round_trip = back.xreplace(dict(zip(sde.state, mapping.to, strict=True)))
    for k, value in _recheck(mapping, round_trip, points, time, doubtful):
        miss = max(value.low - old[k], old[k] - value.high)
        if not miss <= allowed[k]:
            raise MapError(
                f"is not undone by `back`: {sde.point_text(points[:, k])} comes back "
                f"with {sde.equation.state[component]} = {again[k]:.10g}"
            )


def _check_onto(
    mapping: CoordinateMap, back: Sequence[Expr], image: Sequence[Interval], time: float
) -> None:
    """Refuses a map whose image does not fill its box, since a scheme may go anywhere in that."""
    sde = mapping.sde
    points = cloud(image, sde.at(mapping.to, mapping.start, time), decades=1, count=SAMPLES)
    old = sde.at(back, points, time)
    lows, highs = np.array([interval.ends for interval in mapping.domain]).T[:, :, None]
    slack = _AGREEMENT * abs(old)
    if not ((lows <= old + slack) & (old - slack <= highs)).all():
        raise MapError("does not map the domain onto a box")


def _recheck(
    mapping: CoordinateMap, expr: Expr, points: Array, time: float, doubtful: NDArray[np.bool_]
) -> Iterator[tuple[int, Value]]:
    """Some doubtful columns, from near the start to far, each with a rigorous value of `expr`."""
    columns = np.flatnonzero(doubtful)
    columns = columns[abs(points[:, columns] - mapping.start[:, None]).max(0).argsort()]
    picks = np.linspace(0, len(columns) - 1, min(len(columns), _MOST_RECHECKED)).astype(int)
    for k in columns[picks]:
        at = zip((*mapping.sde.state, TIME), map(Fraction, [*points[:, k], time]), strict=True)
        yield k, Evaluator()([expr], dict(at))[0]
