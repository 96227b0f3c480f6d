"""Points, sizes and exact edges of an equation's domain."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from ..config.domains import Interval
from ..maths.algebra import Expr, fraction, nodes
from ..maths.boxes import Box, End
from ..maths.evaluate import Array
from ..maths.symbols import state_symbols
from .sde import Sde


def domain_of(sde: Sde) -> tuple[Interval, ...]:
    return sde.equation.domain or (Interval(),) * sde.dimension


def reach(interval: Interval, start: float) -> float:
    """A distance typical of the component: from its start to the nearest edge that it is not on."""
    distances = [abs(start - interval.ends[side]) for side in interval.sides]
    return min(filter(None, distances), default=abs(start) or 1.0)


def inner_point(domain: Sequence[Interval], initial: Array) -> Array:
    """x(0), moved off any edge, and off 0 where it would hide the terms that it multiplies."""
    point = np.array(initial, dtype=float)
    for i, interval in enumerate(domain):
        if point[i] in (0, *interval.ends):
            point[i] += reach(interval, point[i]) * (-0.37 if point[i] == interval.high else 0.37)
    return point


def line(interval: Interval, start: float, decades: float = 8, count: int = 257) -> Array:
    """Increasing points inside it, at every scale of distance from the start, the edges and 0."""
    offsets = reach(interval, start) * np.logspace(-decades, decades, count)
    centres = [start, 0.0, *(interval.ends[side] for side in interval.sides)]
    points = np.unique(np.add.outer(centres, [*-offsets, 0.0, *offsets]))
    points = points[(interval.low < points) & (points < interval.high)]
    return np.asarray(points[np.append(True, np.diff(points) > 1e-11 * abs(points[1:]))])


def cloud(domain: Sequence[Interval], initial: Array, decades: float, count: int) -> Array:
    """Columns inside the box."""
    random = np.random.default_rng(0)
    lines = (line(*each, decades) for each in zip(domain, initial, strict=True))
    return np.array([random.choice(points, count) for points in lines])


def exact_edge(edge: float, exprs: Iterable[Expr]) -> End:
    """The number that the double stands for, so that N - x is exactly 0 at x = N."""
    if math.isinf(edge):
        return edge
    short = Fraction(edge).limit_denominator(10**6)
    if float(short) == edge:
        return short
    constants = sorted(abs(fraction(node)) for node in nodes(*exprs) if node.is_Rational and node)
    candidates = (c**n * (1 if edge > 0 else -1) for c in constants for n in (1, -1))
    near = (c for c in candidates if abs(c) < 1e308 and float(c) == edge)
    return next(near, Fraction(repr(float(edge))))


def box_of(domain: Sequence[Interval], exprs: Sequence[Expr]) -> Box:
    return {
        x: (exact_edge(interval.low, exprs), exact_edge(interval.high, exprs))
        for x, interval in zip(state_symbols(len(domain)), domain, strict=True)
    }


def entries_of(sde: Sde) -> list[Expr]:
    """Of f and g."""
    return [entry for vector in sde.valued.vectors for entry in vector]
