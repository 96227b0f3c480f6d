"""Itô's formula for y = to(x, t), and the edges at which it fails.

    dy = (∂to/∂t + Σ_a ∂_a to·f_a + ½ Σ ρ_jk ∂_a ∂_b to·g_aj g_bk) dt + Σ_j (Σ_a ∂_a to·g_aj) dW_j

The formula needs a map that is smooth wherever the solution goes. So it ends where the solution
meets an edge at which the map is singular, as √x is at 0.
"""

from collections.abc import Sequence

import numpy as np
import sympy

from ..config.domains import Edge, Interval
from ..maths.algebra import TIME, ZERO, Expr
from ..maths.calculus import Differentiator
from ..maths.evaluate import Array
from .feller import feller_test
from .interior import edges_of, typical_distance, varied
from .maps import CoordinateMap
from .sde import Sde

_NEAR = 1e-24  # of a typical distance: so near to an edge, only the leading term of a map is left
_NEAR_ROUNDED = 1e-13  # of the edge's own size, which leaves the distance about three digits
_FARTHER = 1e4  # times as far, for the point to compare with
_SAME_SLOPE = 0.01  # a slope that changes by a smaller share between the two points has a limit
_GROWING_PUSH = 1.1  # a drift that gains more than this factor between them is taken as unbounded


def drift_terms(sde: Sde, to: Expr) -> list[Expr]:
    """Terms that add up to the drift of one new variable, in the old variables."""
    coefficients = sde.valued
    slopes, columns = coefficients.gradient(to), coefficients.columns
    terms = [Differentiator()(to, TIME)]
    terms += [slope * coefficients.drift[a] for a, slope in slopes.items()]
    for a, slope in slopes.items():
        for b, curvature in coefficients.gradient(slope).items():
            terms += [
                sympy.Mul(rho / 2, curvature, columns[j][a], columns[k][b])
                for (j, k), rho in coefficients.correlation.items()
                if a in columns[j] and b in columns[k]
            ]
    return terms


def noise_terms(sde: Sde, to: Expr) -> list[list[Expr]]:
    """For each motion, terms that add up to its coefficient in one new variable."""
    slopes = sde.valued.gradient(to)
    return [
        [slope * column[a] for a, slope in slopes.items() if a in column]
        for column in sde.valued.columns
    ]


def failing_edge(
    mapping: CoordinateMap, image: Sequence[Interval], new_drift: Sequence[Expr]
) -> Edge | None:
    """An edge that the solution reaches, where the map is singular and nothing pushes back.

    Only a separate map is examined, and only in components whose coefficients depend on nothing
    else, since Feller's test says nothing sure of the others.
    """
    if not mapping.separate:
        return None
    for edge in edges_of(mapping.domain):
        if (
            _is_self_contained(mapping.sde, edge.component)
            and _is_singular_at(mapping, edge)
            and feller_test(mapping.sde, mapping.domain, edge).reached
            and not _is_pushed_back(mapping, edge, image, new_drift[edge.component])
        ):
            return edge
    return None


def _is_self_contained(sde: Sde, component: int) -> bool:
    """Do the component's drift and its row of g depend on it alone?"""
    row = [column.get(component, ZERO) for column in sde.valued.columns]
    own = {sde.state[component]}
    return all(entry.free_symbols <= own for entry in (sde.valued.drift[component], *row))


def _points_near(mapping: CoordinateMap, edge: Edge) -> Array:
    """Two points (d, 2) very near to an edge, the farther first."""
    interval = mapping.domain[edge.component]
    position = interval.ends[edge.side]
    scale = typical_distance(interval, mapping.start[edge.component])
    distances = max(_NEAR * scale, _NEAR_ROUNDED * abs(position)) * np.array([_FARTHER, 1])
    return varied(mapping.start, edge.component, position + edge.side.inward * distances)


def _is_singular_at(mapping: CoordinateMap, edge: Edge) -> bool:
    """Does the map's slope tend to 0 or to infinity at the edge?"""
    far, near = (abs(mapping.slope(edge.component, x)) for x in _points_near(mapping, edge).T)
    return not abs(near / (far or 1) - 1) < _SAME_SLOPE


def _is_pushed_back(
    mapping: CoordinateMap, edge: Edge, image: Sequence[Interval], new_drift: Expr
) -> bool:
    """Has the edge a finite image, from which the new drift is an unbounded push inwards?"""
    new_side = mapping.image_side(edge.component, edge.side)
    if new_side not in image[edge.component].sides:
        return False
    new_points = mapping.sde.at(mapping.to, _points_near(mapping, edge))
    far, near = new_side.inward * mapping.sde.at([new_drift], new_points)[0]
    return bool(far > 0 and near > _GROWING_PUSH * far)
