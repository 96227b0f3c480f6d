"""Feller's test: can the solution reach an edge in finite time?

At distance d from the edge, let b be the drift away from it, a the variance rate, and R = 2 b d/a.
The scale density is exp(-∫R/d), so for coefficients that are like powers of d the test reads:

    R ≥ 1 in the limit       never reached
    R tends to less than 1   reached if a is like d^p with p < 2
    R tends to -∞            reached if b is like d^q with q < 1

The powers and the limit are read off in interval arithmetic, hundreds of decades from the edge.
Whenever they are not clear, the answer is that the test cannot tell.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np
import sympy

from ..config.domains import Edge, Interval
from ..maths.algebra import TIME, ZERO, Expr
from ..maths.dips import hidden_zero
from ..maths.evaluate import Array
from ..maths.precise import Evaluator, Real, TooCostlyError
from .interior import exact_edge, graded_grid, inner_point, typical_distance, varied
from .sde import Sde

_DEPTHS = (200, 400, 800)  # decades below a typical distance; they double, and so does log d
_SHALLOW_DEPTH = 8  # near the edge, but far from it compared with its rounding error
_LEVEL = 1e4  # a coefficient with a limit is within this factor of it at the shallow depth
_ROUNDING = 1e-14  # in R, since σ = sqrt(2κθ) is only a double
_POWER_DIGITS = 12  # to which two readings of a pure power agree
_LOGARITHM_SHIFT = 0.05  # more than a logarithmic factor adds to a power, at those depths
_LOGARITHM_DRIFT = _LOGARITHM_SHIFT / 5  # and more than it makes two readings differ by
_BEYOND_POWERS = 100  # a reading so large is on the same side of 1 and 2 however it drifts
# From one depth to the next, an R that is like 1/log d halves, and one like log d doubles.
_SHRINKING, _GROWING = 0.6, 1.5
_SMALL_RATIO = 0.5  # a shrinking R must also be well below 1


@dataclass(frozen=True)
class Approach:
    """What the solution does at an edge."""

    reached: bool | None
    """Whether it can get there in finite time. None if the test cannot tell."""
    leaves: bool = False
    """Whether nothing at the edge holds it back once it is there."""


class _Samples(NamedTuple):
    """The drift b away from an edge and the variance rate a, at distances d from it."""

    d: list[Real]
    b: list[Real]
    a: list[Real]


def variance(sde: Sde, component: int) -> Expr:
    """The variance rate Σ ρ_jk g_ij g_ik of component i."""
    row = [column.get(component, ZERO) for column in sde.valued.columns]
    return sympy.Add(*(rho * row[j] * row[k] for (j, k), rho in sde.valued.correlation.items()))


def feller_test(sde: Sde, domain: Sequence[Interval], edge: Edge) -> Approach:
    """What the solution does at an edge, with the time and the other components at their start.

    So it is conclusive only for a component whose coefficients depend on nothing else.
    """
    position = domain[edge.component].ends[edge.side]
    samples = _sample(sde, domain, edge)
    if samples is None:
        return Approach(None)
    if position != 0 and (_misses_edge(samples.b) or _misses_edge(samples.a)):
        return Approach(None)
    deep = _Samples(samples.d[1:], samples.b[1:], samples.a[1:])
    found = _classify(deep)
    if sde.initial[edge.component] == position:
        return Approach(True, found.leaves)
    if found.reached and not _way_is_open(sde, domain, edge, noisy=any(deep.a)):
        return Approach(None)
    return found


def _inward_drift(sde: Sde, edge: Edge) -> Expr:
    return edge.side.inward * sde.valued.drift[edge.component]


def _sample(sde: Sde, domain: Sequence[Interval], edge: Edge) -> _Samples | None:
    """Samples at the shallow depth and then at `_DEPTHS`. None if they cannot be had sharply."""
    interval, x = domain[edge.component], sde.state[edge.component]
    start = inner_point(domain, sde.initial)
    held = dict(zip((*sde.state, TIME), map(Fraction, [*start, sde.times[0]]), strict=True))
    position = Fraction(exact_edge(interval.ends[edge.side], sde.valued.entries))
    unit = Fraction(typical_distance(interval, start[edge.component]))
    exprs = [_inward_drift(sde, edge), variance(sde, edge.component)]
    samples, evaluate = _Samples([], [], []), Evaluator()
    for depth in (_SHALLOW_DEPTH, *_DEPTHS):
        d = unit / 10**depth
        try:
            b, a = evaluate(exprs, held | {x: position + edge.side.inward * d})
        except TooCostlyError:
            return None
        if not (b.sharp and a.sharp):
            return None
        samples.d.append(mpmath.mpf(d.numerator) / d.denominator)
        samples.b.append(b.low)
        samples.a.append(a.low)
    return samples


def _misses_edge(values: Sequence[Real]) -> bool:
    """Has a coefficient a zero or a pole that misses the edge by a rounding error, as at √2?

    It then levels off in the deep samples, but far from its value in the shallow one.
    """
    shallow, *deep = values
    return _power(deep) == 0 and not 1 / _LEVEL < abs(shallow / deep[-1]) < _LEVEL


def _way_is_open(sde: Sde, domain: Sequence[Interval], edge: Edge, *, noisy: bool) -> bool:
    """Can the solution get from its start to near the edge?

    The noise must not vanish on the way, nor the drift have a pole. Without noise, the drift must
    lead to the edge all the way.
    """
    component, inward = edge.component, edge.side.inward
    start = inner_point(domain, sde.initial)
    grid = graded_grid(domain[component], start[component])
    way = grid[inward * grid <= inward * start[component]]
    drift = _inward_drift(sde, edge)
    carrier = variance(sde, component) if noisy else -drift

    def along(expr: Expr, values: Array) -> Array:
        return np.asarray(sde.at([expr], varied(start, component, values), sde.times[0])[0])

    return (
        bool((along(carrier, way) > 0).all())
        and hidden_zero(lambda values: along(carrier, values), way) is None
        and hidden_zero(lambda values: 1 / along(drift, values), way) is None
    )


def _power(values: Sequence[Real]) -> float:
    """The p for which values at `_DEPTHS` are like d^p: infinite if they vanish, NaN if none.

    It is rounded only where it has settled, so a logarithmic factor never gives a whole number.
    """
    if not any(values):
        return math.inf
    if not all(value * values[0] > 0 for value in values):
        return math.nan
    first, last = (
        float(mpmath.log10(u / v)) / (n - m)
        for (u, m), (v, n) in itertools.pairwise(zip(values, _DEPTHS, strict=True))
    )
    if abs(first - last) < 10.0**-_POWER_DIGITS:
        return round(last, _POWER_DIGITS)
    if abs(first - last) < _LOGARITHM_DRIFT or min(abs(first), abs(last)) > _BEYOND_POWERS:
        return last
    return math.nan


def _is_below(power: float, limit: int) -> bool | None:
    """Is a reading of `_power` below the limit? None if a logarithmic factor might decide."""
    is_pure = power == round(power, _POWER_DIGITS)
    if is_pure or abs(power - limit) > _LOGARITHM_SHIFT:
        return power < limit
    return None


def _classify(samples: _Samples) -> Approach:
    """The table at the top of this module, applied to samples at `_DEPTHS`."""
    p, q = _power(samples.a), _power(samples.b)
    if math.isnan(p + q):
        return Approach(None)
    drifts_out = bool(samples.b[-1] < 0)
    pushed_out = drifts_out and q <= 0  # by a drift that does not vanish at the edge
    if not any(samples.a):
        return Approach(drifts_out and _is_below(q, 1), pushed_out)

    _, earlier, ratio = (2 * b * d / a for d, b, a in zip(*samples, strict=True))
    is_steady = abs(ratio - earlier) < _ROUNDING * max(1, abs(ratio))
    if ratio >= 1 - _ROUNDING and (is_steady or ratio > earlier):
        return Approach(False)
    tends_to_zero = abs(ratio) < _SHRINKING * abs(earlier) < _SMALL_RATIO
    if is_steady or tends_to_zero:
        reached = _is_below(p, 2)
        shaken_out = p <= 0 and ratio < _ROUNDING  # by noise that lasts, with no push back
        return Approach(reached, bool(reached) and (pushed_out or shaken_out))
    tends_to_minus_infinity = ratio < _GROWING * earlier < 0
    if tends_to_minus_infinity:
        return Approach(_is_below(q, 1), pushed_out)
    return Approach(None)
