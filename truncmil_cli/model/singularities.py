"""Where the coefficients may not be smooth: at roots, kinks and poles."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ..maths.algebra import TIME, ZERO, Expr, UndefinedError, apply, name_of, nodes
from ..maths.calculus import Differentiator, TooLargeError
from ..maths.evaluate import Array, length
from .sde import Sde

_MOST_LOCI = 24
_MOST_LINES = 4
_MOST_ZEROS = 4
_MOST_NODES = 4000  # of all the loci that are searched, with their derivatives
_OFFSETS = 2.0 ** np.array([-12, -18, -24, -30])
_STRIDES = np.array([0, 1, 2, 3, 4, 1 / 2, 1 / 8, 1 / 64])
_PEAKED = ("exp", "cosh", "tanh", "atan")
_VANISH_AT_ZERO = ("absolute", "sign", "sinh", "tanh", "asin", "atan", "asinh", "atanh")


def suspects(sde: Sde) -> list[Expr]:
    """Expressions whose zeros hold every point where f or g is not infinitely smooth."""
    return [inner for inner in _rough(sde) if set(sde.state) & set(nodes(inner))]


def _rough(sde: Sde) -> list[Expr]:
    """The suspects, and their like in t alone."""
    found = []
    for node in nodes(*(entry for vector in sde.valued.vectors for entry in vector)):
        name, inner = name_of(node), (node.args or [node])[0]
        rough_power = node.is_Pow and not (node.exp.is_Integer and node.exp > 0)
        if name in ("asin", "acos", "atanh"):
            inner = 1 - inner**2
        elif name in ("maximum", "minimum"):
            inner -= node.args[1]
        elif name == "tan":
            inner = apply("cos", inner)
        elif not (rough_power or name in ("log", "power", "absolute", "sign")):
            continue
        low, high = sde.bounds.range(inner)
        if low <= 0 <= high and not inner.is_Rational:
            found.append(inner)
    return sorted(set(found), key=str)


@dataclass(frozen=True)
class System:
    """Expressions that are to vanish together, and their derivatives by each of `axes`."""

    axes: tuple[int, ...]
    """The coordinates of (x, t) that they depend on."""
    residuals: tuple[Expr, ...]
    jacobian: tuple[Expr, ...]
    """Row by row."""


@dataclass(frozen=True)
class Locus:
    """Where a factor of a suspect vanishes."""

    system: System
    critical: System | None
    """Its gradient, which has a simple zero where the factor has a double one."""
    zeros: Array
    """Points (x, t) as rows, where it is 0 as far as doubles can tell."""


class Loci(NamedTuple):
    found: list[Locus]
    complete: bool


@functools.lru_cache(maxsize=1)
def loci(sde: Sde) -> Loci:
    """The zeros that a search finds, and whether every suspect was searched."""
    factors = list(dict.fromkeys(f for inner in _rough(sde) for f in _factors(sde, inner)))
    found = [
        Locus(system, critical, _zeros(sde, system, _minima(sde, system, critical)))
        for system, critical in _systems(sde, factors)
    ]
    return Loci(found, len(found) == len(factors))


def peaks(sde: Sde) -> Array:
    """Columns (x, t) where a coefficient may have a narrow bump or a steep front: where a
    denominator, or the argument of a function such as exp, is least in size."""
    parts = nodes(*(entry for vector in sde.valued.vectors for entry in vector))
    inners = {n.args[0] for n in parts if name_of(n) in _PEAKED or (n.is_Pow and n.exp < 0)}
    systems = _systems(sde, sorted((inner for inner in inners if inner.free_symbols), key=str))
    return np.hstack([np.empty((sde.dimension + 1, 0)), *(_minima(sde, *s) for s in systems)])


def _systems(sde: Sde, factors: Sequence[Expr]) -> Iterator[tuple[System, System | None]]:
    """For as many of the factors as can be afforded."""
    derivative, size = Differentiator(), 0
    variables = (*sde.state, TIME)

    def system_of(residuals: Sequence[Expr], axes: tuple[int, ...]) -> System:
        slopes = tuple(derivative(r, variables[axis]) for r in residuals for axis in axes)
        return System(axes, tuple(residuals), slopes)

    for factor in factors[:_MOST_LOCI]:
        axes = tuple(k for k, v in enumerate(variables) if v in derivative.symbols_in(factor))
        try:
            system = system_of(_residuals(sde, factor), axes)
            single = len(system.residuals) == 1 and len(axes) <= 8
            critical = system_of(system.jacobian, axes) if single else None
        except (TooLargeError, UndefinedError):
            break
        size += sum(len(list(nodes(slope))) for slope in (critical or system).jacobian)
        if size > _MOST_NODES:
            break
        yield system, critical


def _factors(sde: Sde, expr: Expr) -> Iterator[Expr]:
    """Simpler expressions, one of which vanishes wherever this does."""
    low, high = sde.bounds.range(expr)
    if expr.is_Mul:
        for factor in expr.args:
            yield from _factors(sde, factor)
    elif expr.is_Pow or name_of(expr) in _VANISH_AT_ZERO:
        yield from _factors(sde, expr.args[0])
    elif low <= 0 <= high and name_of(expr) != "exp":
        yield expr


def _residuals(sde: Sde, factor: Expr) -> list[Expr]:
    """A sum of terms that are never negative vanishes only where they all do."""
    terms = sympy.Add.make_args(factor)
    if len(terms) == 1 or any(sde.bounds.range(term)[0] < 0 for term in terms):
        return [factor]
    return [sympy.Mul(*_factors(sde, term)) for term in terms]


def _at(sde: Sde, exprs: Sequence[Expr], points: Array) -> Array:
    return sde.at(exprs, points[:-1], points[-1])


@np.errstate(all="ignore")
def _minima(sde: Sde, system: System, critical: System | None) -> Array:
    """Where the residuals are least, from many starts. A zero needs no change of sign."""
    points, axes = _starts(sde, system), list(system.axes)
    for _ in range(60):
        moves = np.zeros((2, *points.shape))
        for move, each in zip(moves, filter(None, (system, critical)), strict=False):
            move[axes] = _newton(sde, each, points)
        trials = points[:, None] - np.hstack([m[:, None] * _STRIDES[:, None] for m in moves])
        trials[-1] = trials[-1].clip(0, sde.end_time)
        sizes = np.nan_to_num(length(_at(sde, system.residuals, trials)), nan=np.inf)
        best = sizes.argmin(0)
        if not best.any():
            break
        points = trials[:, best, np.arange(len(best))]
    return points


@np.errstate(all="ignore")
def _zeros(sde: Sde, system: System, points: Array) -> Array:
    """The minima that are far below what a small move away from them gives."""
    axes = list(system.axes)
    nudges = 1e-3 * np.random.default_rng(0).uniform(0.5, 1, (len(points), 1)) * points
    nudges += np.where(abs(points) < 1e-30, 1e-3, 0)
    here = length(_at(sde, system.residuals, points))
    around = np.fmax(*(length(_at(sde, system.residuals, points + k * nudges)) for k in (30, -30)))
    points = points[:, (here < 1e-6 * around) & np.isfinite(points).all(0)]
    distinct: list[Array] = []
    for point in sorted(points.T, key=lambda p: float(length(p[:-1] - sde.initial))):
        if len(distinct) < _MOST_ZEROS and not any(
            np.allclose(point[axes], other[axes], 1e-4, 1e-60) for other in distinct
        ):
            distinct.append(point)
    return np.reshape(distinct, (-1, sde.dimension + 1))


def _newton(sde: Sde, system: System, points: Array) -> Array:
    """The Gauss-Newton step at each point."""
    shape = (len(system.residuals), len(system.axes), points.shape[1])
    jacobian = _at(sde, system.jacobian, points).reshape(shape)
    norms = abs(jacobian).max(1)
    jacobian, residuals = (
        np.nan_to_num(each, posinf=0, neginf=0)
        for each in (jacobian / norms[:, None], _at(sde, system.residuals, points) / norms)
    )
    return np.asarray(
        np.einsum("nar,rn->an", np.linalg.pinv(np.moveaxis(jacobian, 2, 0)), residuals)
    )


def _starts(sde: Sde, system: System) -> Array:
    """The dips of the residuals along lines that span every scale of the equation's constants."""
    constants = [node for node in nodes(*system.residuals) if node.is_Rational and node != ZERO]
    octaves = [abs(math.log2(abs(c.p)) - math.log2(c.q)) for c in constants]
    reach = min(30 + 2 * max(octaves, default=0) + abs(math.log2(sde.scale)), 1000)
    outward = 2 ** np.arange(-reach, reach, 1 / 8)
    line = np.concatenate([-outward[::-1], [0.0], outward])
    d, starts = sde.dimension, []
    for base, time in ((sde.initial, 1.0), (0 * sde.initial, 0.0), (0.6 * sde.initial + 0.1, 0.4)):
        origin = np.append(base, time * sde.end_time)
        starts.append(origin[:, None])
        for axis in system.axes[-_MOST_LINES:]:
            places = line if axis < d else np.linspace(0, sde.end_time, 1025)
            points = np.repeat(origin[:, None], len(places), 1)
            points[axis] = places
            values = _at(sde, system.residuals, points)
            sizes = np.pad(np.nan_to_num(length(values), nan=np.inf), 1, constant_values=np.inf)
            before, here, after = sizes[:-2], sizes[1:-1], sizes[2:]
            dip = (here <= np.minimum(before, after)) & (1.001 * here < np.maximum(before, after))
            dip[:-1] |= values[0, :-1] * values[0, 1:] < 0
            dips = sorted(np.flatnonzero(dip), key=lambda k: abs(places[k] - origin[axis]))
            starts.append(points[:, dips[:8] + sorted(dips[8:], key=lambda k: here[k])[:8]])
    return np.hstack(starts)


@functools.lru_cache(maxsize=1)
def approaches(sde: Sde) -> tuple[Array, Array]:
    """Zeros of the suspects (d, n), and points (d, nearness, side, n) that close in on them."""
    d = sde.dimension
    found = [
        (zero[:-1], np.eye(d)[axis])
        for locus in loci(sde)[0]
        for zero in locus.zeros
        for axis in locus.system.axes[:_MOST_LINES]
        if axis < d
    ]
    zeros, directions = np.reshape(found, (len(found), 2, d)).transpose(1, 2, 0)
    reach = abs((zeros * directions).sum(0))
    steps = _OFFSETS[:, None, None] * np.array([[-1.0], [1.0]]) * np.where(reach, reach, sde.scale)
    return zeros, zeros[:, None, None] + directions[:, None, None] * steps


def blows_up(values: Array) -> NDArray[np.bool_]:
    """Where values grow along the first axis without slowing down."""
    with np.errstate(all="ignore"):
        gains = np.diff(values, axis=0)
        rising = (gains > 1e-3 * abs(values[:-1])).all(0) & (gains[-1] > 0.9 * gains[-2])
    return np.asarray(rising | (values[-1] == np.inf))


def is_discontinuous(sde: Sde, entries: Sequence[Expr]) -> bool:
    """Does one of them differ between the sides of a suspect's zero, however near to it?"""
    sides = sde.at(entries, approaches(sde)[1], sde.times[-1])
    with np.errstate(all="ignore"):
        gaps = np.nan_to_num(abs(sides[:, :, 1] - sides[:, :, 0]))
        return bool((gaps[:, -1] > 0.98 * gaps[:, 0]).any())
