"""A numerical search for the points (x, t) at which some expressions vanish together.

A zero need not be a change of sign: (x - 1)² has none. So the search minimises the length of the
expressions. It scans straight lines for dips, descends from each dip by the Gauss-Newton method,
and keeps the minima that are far below their surroundings. It may miss zeros, and proves nothing.

Points are columns of d + 1 coordinates, with time last.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..maths.algebra import ZERO, Expr, nodes
from ..maths.evaluate import Array, length
from .sde import Sde

MOST_AXES = 4
"""Along how many coordinates to scan or to probe, so that the work is bounded in any dimension."""

_SPARE_OCTAVES = 30  # that a scan goes beyond the scales of the equation's constants
_MOST_OCTAVES = 1000  # so that its places are doubles
_PER_OCTAVE = 8
_TIME_SAMPLES = 1025
_CLEAR_DIP = 1.001  # a shallower dip may be rounding on a flat stretch
_DIPS = 8  # kept from a scan for being nearest, and as many again for being deepest

_MOST_ITERATIONS = 60  # enough for a descent that only halves the error to exhaust a double
_STRIDES = np.array([0, 1, 2, 3, 4, 1 / 2, 1 / 8, 1 / 64])
"""Multiples of Newton's step to try: m suits a zero of multiplicity m, and fractions damp it."""

_NUDGE = 1e-3  # of each coordinate, or absolute for one that is 0
_NUDGES_AWAY = 30  # where the surroundings of a minimum are sampled: 1.5 % to 3 % away
_AS_ZERO = 1e-30  # a coordinate that is smaller has only crept towards 0
_DEPTH_OF_ZERO = 1e-6  # of the surroundings: a minimum that is not so deep is no zero
_SAME_RELATIVE, _SAME_ABSOLUTE = 1e-4, 1e-60  # a multiple zero is found only roughly
_MOST_ZEROS = 4  # a curve has infinitely many, and those nearest to x(0) stand for it


@dataclass(frozen=True)
class System:
    """Expressions that are to vanish together, and their derivatives by each of `axes`."""

    axes: tuple[int, ...]
    """The coordinates of (x, t) that they depend on."""
    residuals: tuple[Expr, ...]
    jacobian: tuple[Expr, ...]
    """Row by row."""


@np.errstate(all="ignore")
def minima(sde: Sde, system: System, critical: System | None) -> Array:
    """Points at which the residuals are locally least, one from each of many starts.

    `critical` is the system's gradient, if it has one residual. Newton's step for that is tried as
    well, since it also finds a minimum that is no simple zero.
    """
    points = _starts(sde, system)
    systems = [system] if critical is None else [system, critical]
    for _ in range(_MOST_ITERATIONS):
        moves = [_newton_step(sde, each, points)[:, None] * _STRIDES[:, None] for each in systems]
        trials = points[:, None] - np.hstack(moves)  # by coordinate, trial and start
        trials[-1] = trials[-1].clip(0, sde.end_time)
        best = np.nan_to_num(_residual_size(sde, system, trials), nan=np.inf).argmin(0)
        if not best.any():  # the first trial is to stay
            break
        points = trials[:, best, np.arange(len(best))]
    return points


@np.errstate(all="ignore")
def zeros_among(sde: Sde, system: System, points: Array) -> Array:
    """A few distinct minima, as rows, that are far below what a small move away from them gives."""
    nudges = _NUDGE * np.random.default_rng(0).uniform(0.5, 1, (len(points), 1)) * points
    nudges += np.where(abs(points) < _AS_ZERO, _NUDGE, 0)
    around = np.fmax(
        _residual_size(sde, system, points + _NUDGES_AWAY * nudges),
        _residual_size(sde, system, points - _NUDGES_AWAY * nudges),
    )
    is_zero = _residual_size(sde, system, points) < _DEPTH_OF_ZERO * around
    return _nearest_distinct(sde, system, points[:, is_zero & np.isfinite(points).all(0)])


def _nearest_distinct(sde: Sde, system: System, zeros: Array) -> Array:
    """Those nearest to x(0) that differ in the system's own coordinates, as rows."""
    axes, distinct = list(system.axes), list[Array]()
    for zero in sorted(zeros.T, key=lambda point: float(length(point[:-1] - sde.initial))):
        if not any(
            np.allclose(zero[axes], z[axes], _SAME_RELATIVE, _SAME_ABSOLUTE) for z in distinct
        ):
            distinct.append(zero)
        if len(distinct) == _MOST_ZEROS:
            break
    return np.reshape(distinct, (-1, sde.dimension + 1))


def _at(sde: Sde, exprs: Sequence[Expr], points: Array) -> Array:
    return sde.at(exprs, points[:-1], points[-1])


def _residual_size(sde: Sde, system: System, points: Array) -> Array:
    return length(_at(sde, system.residuals, points))


def _newton_step(sde: Sde, system: System, points: Array) -> Array:
    """The Gauss-Newton step J⁺r at each point, which is to be subtracted from it.

    Each equation is divided by its largest slope, so that none is lost beside a larger one. One
    that is not finite is left out.
    """
    shape = (len(system.residuals), len(system.axes), points.shape[1])
    jacobian = _at(sde, system.jacobian, points).reshape(shape)
    norms = abs(jacobian).max(1)
    jacobian = np.nan_to_num(jacobian / norms[:, None], posinf=0, neginf=0)
    residuals = np.nan_to_num(_at(sde, system.residuals, points) / norms, posinf=0, neginf=0)
    inverses = np.linalg.pinv(np.moveaxis(jacobian, 2, 0))
    step = np.zeros(points.shape)
    step[list(system.axes)] = np.einsum("nar,rn->an", inverses, residuals)
    return step


def _starts(sde: Sde, system: System) -> Array:
    """A few origins, and the dips of the residuals along the axes through each."""
    state_places = _places_at_every_scale(sde, system)
    time_places = np.linspace(0, sde.end_time, _TIME_SAMPLES)
    starts = []
    for origin in _origins(sde):
        starts.append(origin[:, None])
        for axis in system.axes[-MOST_AXES:]:
            places = state_places if axis < sde.dimension else time_places
            points = np.repeat(origin[:, None], len(places), 1)
            points[axis] = places
            values = _at(sde, system.residuals, points)
            starts.append(points[:, _dips(values, abs(places - origin[axis]))])
    return np.hstack(starts)


def _origins(sde: Sde) -> Iterator[Array]:
    """x(0) at the end time, 0 at time 0, and a point that is special in no way."""
    yield np.append(sde.initial, sde.end_time)
    yield np.append(0 * sde.initial, 0.0)
    yield np.append(0.6 * sde.initial + 0.1, 0.4 * sde.end_time)


def _places_at_every_scale(sde: Sde, system: System) -> Array:
    """Increasing values of both signs, spaced geometrically over all the scales of the system.

    A zero may lie at a product or a quotient of two constants, so their octaves count twice.
    """
    constants = [node for node in nodes(*system.residuals) if node.is_Rational and node != ZERO]
    widest = max((abs(math.log2(abs(c.p)) - math.log2(c.q)) for c in constants), default=0)
    octaves = min(_SPARE_OCTAVES + 2 * widest + abs(math.log2(sde.scale)), _MOST_OCTAVES)
    positive = 2 ** np.arange(-octaves, octaves, 1 / _PER_OCTAVE)
    return np.concatenate([-positive[::-1], [0.0], positive])


def _dips(values: Array, distances: Array) -> list[int]:
    """Where along a scan the residuals have a local minimum, or the first changes sign."""
    sizes = np.pad(np.nan_to_num(length(values), nan=np.inf), 1, constant_values=np.inf)
    before, here, after = sizes[:-2], sizes[1:-1], sizes[2:]
    is_dip = (here <= np.minimum(before, after)) & (_CLEAR_DIP * here < np.maximum(before, after))
    is_dip[:-1] |= values[0, :-1] * values[0, 1:] < 0
    by_distance = sorted(np.flatnonzero(is_dip).tolist(), key=lambda k: distances[k])
    rest_by_depth = sorted(by_distance[_DIPS:], key=lambda k: here[k])
    return by_distance[:_DIPS] + rest_by_depth[:_DIPS]
