"""Where the coefficients may not be smooth: at roots, kinks and poles.

It takes three steps. The table of functions gives the *suspects*: expressions that vanish wherever
an operation is not smooth, such as x - 1 in √(x - 1). `zero_search` then finds zeros of their
factors, the *loci*. Last, the coefficients are evaluated at points that close in on those zeros, to
see whether they blow up or are discontinuous there.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ..maths.algebra import TIME, Expr, UndefinedError, nodes
from ..maths.calculus import Differentiator, TooLargeError
from ..maths.evaluate import Array
from ..maths.functions import entry_of, singularities
from .sde import Sde
from .zero_search import MOST_AXES, System, minima, zeros_among

# These three bound the work on a large equation. `Loci.complete` tells if a locus was left out.
_MOST_LOCI = 24
_MOST_NODES = 4000  # in the derivatives of all the loci together
_MOST_HESSIAN_AXES = 8  # the second derivatives grow as the square of their number

_NEARNESS = 2.0 ** np.array([-12, -18, -24, -30])
"""Distances from a zero, as shares of its size. With a fixed ratio, a logarithm gains evenly."""
_CLEAR_GAIN = 1e-3  # of a value; one with a limit gains less than that so near to it
_UNSLOWED = 0.9  # of the gain before: a logarithm keeps all of it, and a bounded root much less
_ROUNDED_GAP = 1e-10  # of the value at the farthest distance, which has lost 12 of its bits
_LASTING_GAP = 0.98  # of the gap at the farthest distance; that of a continuous function shrinks


@dataclass(frozen=True)
class Locus:
    """Where a factor of a suspect vanishes."""

    system: System
    critical: System | None
    """Its gradient, which has a simple zero where the factor has a double one."""
    zeros: Array
    """Points (x, t) as rows, where it is 0 as far as doubles can tell."""


class Loci(NamedTuple):
    """The result of a search for the zeros of the suspects."""

    found: list[Locus]
    complete: bool
    """Whether every suspect was searched."""


def suspects(sde: Sde) -> list[Expr]:
    """Expressions in the state whose zeros hold every point where f or g is not smooth in it."""
    return [each for each in _suspects_in_state_or_time(sde) if set(sde.state) & set(nodes(each))]


def _suspects_in_state_or_time(sde: Sde) -> list[Expr]:
    found = {each for node in nodes(*sde.valued.entries) for each in singularities(node)}
    return sorted(
        (each for each in found if not each.is_Rational and _may_vanish(sde, each)), key=str
    )


def _may_vanish(sde: Sde, expr: Expr) -> bool:
    low, high = sde.bounds.range(expr)
    return low <= 0 <= high


@functools.lru_cache(maxsize=1)  # the search is costly, and several checks of one equation ask
def loci(sde: Sde) -> Loci:
    """A locus for each factor of each suspect, including those in time alone."""
    every = (factor for each in _suspects_in_state_or_time(sde) for factor in _factors(sde, each))
    factors = list(dict.fromkeys(every))
    found = [
        Locus(system, critical, zeros_among(sde, system, minima(sde, system, critical)))
        for system, critical in _systems(sde, factors)
    ]
    return Loci(found, complete=len(found) == len(factors))


def peaks(sde: Sde) -> Array:
    """Columns (x, t) at which a coefficient may have a narrow bump or a steep front.

    They are where a denominator, or the argument of a function such as exp, is least in size.
    """
    arguments = {
        node.args[0]
        for node in nodes(*sde.valued.entries)
        if entry_of(node).peaked or (node.is_Pow and node.exp < 0)
    }
    varying = sorted((each for each in arguments if each.free_symbols), key=str)
    found = [minima(sde, system, critical) for system, critical in _systems(sde, varying)]
    return np.hstack([np.empty((sde.dimension + 1, 0)), *found])


def _systems(sde: Sde, exprs: Sequence[Expr]) -> Iterator[tuple[System, System | None]]:
    """The system for the zeros of each expression, and that for its critical points if any.

    It stops at the first expression that cannot be afforded.
    """
    derivative, variables = Differentiator(), (*sde.state, TIME)

    def system_of(residuals: Sequence[Expr], axes: tuple[int, ...]) -> System:
        slopes = tuple(derivative(r, variables[axis]) for r in residuals for axis in axes)
        return System(axes, tuple(residuals), slopes)

    node_count = 0
    for expr in exprs[:_MOST_LOCI]:
        axes = tuple(k for k, x in enumerate(variables) if x in derivative.symbols_in(expr))
        try:
            system, critical = system_of(_residuals(sde, expr), axes), None
            if len(system.residuals) == 1 and len(axes) <= _MOST_HESSIAN_AXES:
                critical = system_of(system.jacobian, axes)
        except (TooLargeError, UndefinedError):
            return
        node_count += sum(len(list(nodes(slope))) for slope in (critical or system).jacobian)
        if node_count > _MOST_NODES:
            return
        yield system, critical


def _factors(sde: Sde, expr: Expr) -> Iterator[Expr]:
    """Simpler expressions, one of which vanishes wherever this does: x and y - 1 for x²|y - 1|."""
    if expr.is_Mul:
        for factor in expr.args:
            yield from _factors(sde, factor)
    elif expr.is_Pow or entry_of(expr).zero_only_at_zero:
        yield from _factors(sde, expr.args[0])
    elif _may_vanish(sde, expr) and not entry_of(expr).never_zero:
        yield expr


def _residuals(sde: Sde, expr: Expr) -> list[Expr]:
    """Expressions that all vanish where this does: x and y for x² + y², else just itself.

    A sum of terms that are never negative vanishes only where they all do, and Newton's method
    finds those simple zeros far better.
    """
    terms = sympy.Add.make_args(expr)
    if len(terms) == 1 or any(sde.bounds.range(term)[0] < 0 for term in terms):
        return [expr]
    return [sympy.Mul(*_factors(sde, term)) for term in terms]


def _approaches(sde: Sde) -> list[tuple[Array, int]]:
    """Each zero (x, t) of the loci, once with each axis along which it is approached."""
    return [
        (zero, axis)
        for locus in loci(sde).found
        for zero in locus.zeros
        for axis in locus.system.axes[:MOST_AXES]
        if axis < sde.dimension
    ]


def closing_times(sde: Sde) -> list[Array | float]:
    """The times at which to look at `closing_points`: each zero's own, and then some for all.

    The first serves a zero that moves, and the others a coefficient that is singular for a while.
    """
    if sde.autonomous:
        return [0.0]
    return [np.array([zero[-1] for zero, _ in _approaches(sde)]), *sde.times]


@functools.lru_cache(maxsize=1)
def closing_points(sde: Sde) -> Array:
    """States that close in on each zero of the loci, from both sides along an axis.

    The shape is (d, nearness, side, zero), with the nearest last and the lower side first. A zero
    is there once for each axis.
    """
    d = sde.dimension
    found = [(zero[:-1], np.eye(d)[axis]) for zero, axis in _approaches(sde)]
    zeros, directions = np.reshape(found, (len(found), 2, d)).transpose(1, 2, 0)
    sizes = abs((zeros * directions).sum(0))
    sides = np.array([[-1.0], [1.0]])
    offsets = _NEARNESS[:, None, None] * sides * np.where(sizes, sizes, sde.scale)
    return np.asarray(zeros[:, None, None] + directions[:, None, None] * offsets)


@np.errstate(all="ignore")
def blows_up(values: Array) -> NDArray[np.bool_]:
    """Where sizes at `closing_points` grow along the first axis, nearness, without slowing down."""
    gains = np.diff(values, axis=0)
    keeps_rising = (gains > _CLEAR_GAIN * abs(values[:-1])).all(0)
    keeps_pace = gains[-1] > _UNSLOWED * gains[-2]
    return np.asarray((keeps_rising & keeps_pace) | (values[-1] == np.inf))


@np.errstate(all="ignore")
def is_discontinuous(sde: Sde, entries: Sequence[Expr]) -> bool:
    """Does one of the entries differ between the sides of a suspect's zero, however near to it?"""
    for time in closing_times(sde):
        values = sde.at(entries, closing_points(sde), time)
        gaps = np.nan_to_num(abs(values[:, :, 1] - values[:, :, 0]))  # by entry, nearness and zero
        # The sides of |x - t| are equal at every distance, and so their rounding lasts too.
        rounding = _ROUNDED_GAP * np.nan_to_num(abs(values[:, 0])).max(1)
        if (gaps[:, -1] > np.maximum(_LASTING_GAP * gaps[:, 0], rounding)).any():
            return True
    return False
