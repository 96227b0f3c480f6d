"""The algebra of a jump's size: parting its draws from the state, and taking their mean.

A compensator needs E size(x, z) as a formula in x, and a scheme's `jump(Z)` needs a sum over jumps
before it knows Z. Both follow once the size is written as Σ a_k(x, t)·b_k(z). For x·(e^z - 1) that
has the one term a = x, b = e^z - 1.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import sympy

from .evaluate import Array, evaluate
from .functions import apply, choose, kinks
from .regimes import Regime
from .symbols import NormalDraw, Numbered, Parameter, UniformDraw
from .trees import ONE, ZERO, Expr, name_of, nodes

_STANDARD = (NormalDraw, UniformDraw)

_MOST_TERMS = 64
"""Of a size that is multiplied out. Each costs a quadrature, or a row in a kernel."""

_PANEL_ENDS = np.array([1.5, 3, 4.5, 6, 8, 11, 15, 20, 28, 37])
"""Of a standard normal variable, on each side of 0. The panels are short where its mass is, and
end at 37, past which its density is no double. A mean that needs the last one is not trusted."""

_RULES = {1: (16, 24), 2: (12, 16), 3: (5, 7)}
"""By the number of draws: Gauss points in a panel, for a first value and for a better one. With
three draws the grid has over two million points already, so four are refused."""

_AGREEMENT = 1e-6
"""Between those two values, as a share of the mean of the absolute value."""

_ROUNDING = 64 * np.finfo(float).eps
"""Of the mean of the absolute value: what the quadrature's sums leave of a mean that is 0."""

_SCAN = np.linspace(-8, 8, 4096)
"""Where a standard normal variable is searched for kinks. The mass beyond is about 1e-15."""

_BISECTIONS = 50
"""Enough to take a gap of the scan down to rounding."""

_MOST_KINKS = 16
"""Of one branch. Each adds a panel. If there are more, the two values will not agree."""

_BELOW_ONE = 1 - 2.0**-53
"""The largest uniform draw, so that log(1 - u) stays finite."""


class Mark(Numbered):
    """One of a jump's marks, as it stands in `jumps(e)`."""


class MarkError(Exception):
    """Its text ends the sentence "the size ..."."""


class Term(NamedTuple):
    plain: Expr
    """The factor without draws."""
    random: Expr
    """The factor with nothing but draws, parameters and regimes."""


def draws_of(expr: Expr) -> list[Expr]:
    """Those that are made anew at each jump, and so not those of random parameters."""
    return sorted((node for node in nodes(expr) if type(node) in _STANDARD), key=str)


def separated(size: Expr) -> list[Term]:
    """Terms that add up to the size. Raises MarkError if a function mixes its two parts."""
    by_plain: dict[Expr, Expr] = {}
    for plain, random in _terms(size):
        by_plain[plain] = by_plain.get(plain, ZERO) + random
    return [Term(*pair) for pair in by_plain.items() if ZERO not in pair]


def _terms(expr: Expr) -> list[Term]:
    """Multiplies out sums, whole powers, e^(a + b) and `if`, until no factor mixes the parts."""
    if not draws_of(expr):
        return [Term(expr, ONE)]
    if all(type(each) in (*_STANDARD, Parameter, Regime) for each in expr.free_symbols):
        return [Term(ONE, expr)]
    if expr.is_Add:
        return [term for part in expr.args for term in _terms(part)]
    if expr.is_Mul:
        return _product(expr.args)
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return _product([expr.base] * int(expr.exp))
    if name_of(expr) == "exp" and expr.args[0].is_Add:
        return _product([apply("exp", part) for part in expr.args[0].args])
    if name_of(expr) == "choose" and not all(each.is_Rational for each in expr.args[1:]):
        condition, yes, no = expr.args
        holds, fails = choose(condition, ONE, ZERO), choose(condition, ZERO, ONE)
        return _product([holds, yes]) + _product([fails, no])
    raise MarkError("has a mark and the state, t or an index inside one function")


def _product(factors: Sequence[Expr]) -> list[Term]:
    found = [Term(ONE, ONE)]
    for factor in factors:
        pairs = itertools.product(found, _terms(factor))
        found = [Term(a.plain * b.plain, a.random * b.random) for a, b in pairs]
        if len(found) > _MOST_TERMS:
            raise MarkError(f"has more than {_MOST_TERMS} terms when it is multiplied out")
    return found


def mean(expr: Expr) -> float:
    """The mean of an expression in draws alone, by quadrature. Raises MarkError."""
    draws = draws_of(expr)
    if len(draws) > 1 and expr.is_Add:
        return math.fsum(map(mean, expr.args))
    if len(draws) > 1 and _has_independent_factors(expr):
        return math.prod(map(mean, expr.args))
    if not draws:
        return float(evaluate([expr], {})[0])
    if len(draws) not in _RULES:
        raise MarkError(f"has more than {max(_RULES)} draws inside one function")
    (rough, _), (value, size) = (_integrals(expr, draws, n) for n in _RULES[len(draws)])
    if not abs(value - rough) <= _AGREEMENT * size:
        raise MarkError("has a mean that is infinite, or that quadrature cannot find")
    return value if abs(value) > _ROUNDING * size else 0.0  # and so no useless term in the drift


def _has_independent_factors(expr: Expr) -> bool:
    return bool(expr.is_Mul and sum(len(draws_of(f)) for f in expr.args) == len(draws_of(expr)))


@np.errstate(all="ignore")
def _integrals(expr: Expr, draws: Sequence[Expr], points: int) -> tuple[float, float]:
    """E expr and E|expr|, by a product of Gauss rules. The first is NaN if the tails matter.

    Each draw is taken as a function of a standard normal variable s, which for a uniform one is
    Φ(s). That makes smooth work of log(u), and so of exponential marks.
    """
    offsets, weights = np.polynomial.legendre.leggauss(points)
    known, weight, inner = {}, np.ones(()), np.ones((), bool)
    for axis, draw in enumerate(draws):
        ends = np.union1d([*-_PANEL_ENDS, 0, *_PANEL_ENDS], list(_kinks_along(expr, draw)))
        halves = np.diff(ends)[:, None] / 2
        s = (ends[:-1, None] + halves * (1 + offsets)).reshape(-1, *[1] * axis)
        known[draw] = _drawn_at(draw, s)
        density = np.exp(-s * s / 2) / math.sqrt(2 * math.pi)
        weight = weight * (halves * weights).reshape(s.shape) * density
        inner = inner & (abs(s) < _PANEL_ENDS[-2])
    parts = np.where(weight > 0, evaluate([expr], known)[0] * weight, 0.0)
    size = float(abs(parts).sum())
    converges = abs(parts[~inner]).sum() <= _AGREEMENT * size < math.inf
    return float(parts.sum()) if converges else math.nan, size


def _drawn_at(draw: Expr, s: Array) -> Array:
    """The draw as a function of a standard normal variable: s itself, or Φ(s)."""
    if isinstance(draw, NormalDraw):
        return s
    return np.asarray(np.minimum(np.vectorize(math.erfc)(-s / math.sqrt(2)) / 2, _BELOW_ONE))


def _kinks_along(expr: Expr, draw: Expr) -> Iterator[float]:
    """The values of s at which a branch changes that depends on this draw alone."""
    loci = {locus for node in nodes(expr) for locus in kinks(node) if draws_of(locus) == [draw]}
    for locus in sorted(loci, key=sympy.default_sort_key):
        above = evaluate([locus], {draw: _drawn_at(draw, _SCAN)})[0] > 0
        changes = np.flatnonzero(above[:-1] != above[1:])[:_MOST_KINKS]
        low, high = _SCAN[changes], _SCAN[changes + 1]
        for _ in range(_BISECTIONS if changes.size else 0):
            middle = (low + high) / 2
            before = (evaluate([locus], {draw: _drawn_at(draw, middle)})[0] > 0) == above[changes]
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        yield from high.tolist()
