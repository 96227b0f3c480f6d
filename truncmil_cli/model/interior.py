"""Points inside an equation's domain, at which the searches of this package try its coefficients.

Nothing is known of an equation's units, so distances are measured in each component's
`typical_distance`, and points are spread over many decades of it. Random choices have a fixed seed:
an equation always gets the same points.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from ..config.domains import Edge, Interval
from ..maths.algebra import Expr, fraction, nodes
from ..maths.boxes import Box, End
from ..maths.evaluate import Array
from ..maths.symbols import state_symbols
from .sde import Sde

_NUDGE = 0.37  # of a typical distance; no round number, since those are often special
_POINTS_PER_SIDE = 257
_DISTINCT = 1e-11  # points that differ by a smaller share would give differences of mere rounding
_TYPICAL_PATHS = 8  # enough for the order of size of a coefficient
_LONGEST_DENOMINATOR = 10**6  # of a fraction that a user is likely to have typed
_LARGEST = 1e308  # that is safely a double


def domain_of(sde: Sde) -> tuple[Interval, ...]:
    """One interval for each component, which is the whole line if no domain is declared."""
    return sde.equation.domain or (Interval(),) * sde.dimension


def edges_of(domain: Sequence[Interval]) -> Iterator[Edge]:
    """Every finite edge, component by component."""
    for component, interval in enumerate(domain):
        for side in interval.sides:
            yield Edge(component, side)


def typical_distance(interval: Interval, start: float) -> float:
    """The distance from the start to the nearest edge that it is not on; else |start|; else 1."""
    distances = [abs(start - interval.ends[side]) for side in interval.sides]
    return min(filter(None, distances), default=abs(start) or 1.0)


def inner_point(domain: Sequence[Interval], initial: Array) -> Array:
    """x(0), moved off any edge, and off 0 where it would hide the terms that it multiplies."""
    point = np.array(initial, dtype=float)
    for i, interval in enumerate(domain):
        if point[i] in (0, *interval.ends):
            nudge = _NUDGE * typical_distance(interval, point[i])
            point[i] += -nudge if point[i] == interval.high else nudge
    return point


def varied(point: Array, component: int, values: Array) -> Array:
    """Copies of a point, shape (d, ...), in which one component takes each of the values."""
    points = np.multiply.outer(point, np.ones_like(values))
    points[component] = values
    return np.asarray(points)


def graded_grid(interval: Interval, start: float, decades: float = 8) -> Array:
    """Increasing points inside an interval, crowded towards the start, the edges and 0.

    Their distances from each of those run from 10^-decades to 10^decades typical distances.
    """
    offsets = typical_distance(interval, start) * np.logspace(-decades, decades, _POINTS_PER_SIDE)
    centres = [start, 0.0, *(interval.ends[side] for side in interval.sides)]
    points = np.unique(np.add.outer(centres, [*-offsets, 0.0, *offsets]))
    points = points[(interval.low < points) & (points < interval.high)]
    return np.asarray(points[np.append(True, np.diff(points) > _DISTINCT * abs(points[1:]))])


def cloud(domain: Sequence[Interval], initial: Array, decades: float, count: int) -> Array:
    """Random points (d, count) inside the domain, each component drawn from its `graded_grid`."""
    random = np.random.default_rng(0)
    grids = (graded_grid(*each, decades) for each in zip(domain, initial, strict=True))
    return np.array([random.choice(grid, count) for grid in grids])


def typical_points(sde: Sde, states: Array) -> tuple[Array, Array]:
    """The points (d, n) of the first few paths (d, times, paths), and a time for each.

    The time is drawn from the point's own stretch of the run, so that no period can hide.
    """
    few = states[:, :, :_TYPICAL_PATHS]
    _, count, paths = few.shape
    shares = (np.arange(count)[:, None] + np.random.default_rng(0).random((count, paths))) / count
    return few.reshape(len(states), -1), sde.end_time * shares.ravel()


def exact_edge(edge: float, exprs: Iterable[Expr]) -> End:
    """The exact number that an edge's double stands for, so that N - x is exactly 0 at x = N.

    It is the first of these that rounds to the double: a short fraction, a constant of the
    expressions or its reciprocal, and the decimal that prints it.
    """
    if math.isinf(edge):
        return edge
    short = Fraction(edge).limit_denominator(_LONGEST_DENOMINATOR)
    if float(short) == edge:
        return short
    for size in sorted(abs(fraction(node)) for node in nodes(*exprs) if node.is_Rational and node):
        for candidate in (size, 1 / size):
            if candidate < _LARGEST and float(candidate) == abs(edge):
                return candidate if edge > 0 else -candidate
    return Fraction(repr(float(edge)))


def box_of(domain: Sequence[Interval], exprs: Sequence[Expr]) -> Box:
    """The domain with exact edges, by the state's symbols. See `exact_edge` for `exprs`."""
    return {
        x: (exact_edge(interval.low, exprs), exact_edge(interval.high, exprs))
        for x, interval in zip(state_symbols(len(domain)), domain, strict=True)
    }
