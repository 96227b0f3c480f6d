"""The class of the noise, which decides whether Milstein schemes need Lévy areas.

They need none if the noise is commutative: L^j g_k = L^k g_j for every pair of motions. Additive,
scalar and diagonal noise are so by their shape. Otherwise the two sides are compared as
expressions, then at many points, and last by an attempt to prove them equal.

A system in loops is tried at many points too, in all its members at once.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sympy

from ..maths.algebra import Expr, nodes
from ..maths.evaluate import Array
from ..maths.families import work
from ..maths.functions import discontinuities
from ..maths.polynomials import vanishes
from ..maths.symbols import is_state
from .coefficients import IteratedPair
from .loops import Loops
from .sde import Sde

_NAMES = ("additive", "scalar", "diagonal", "commutative", "general")

_MOST_PROOFS = 200  # each multiplies two sides out, so more would hold up the start of a run
_POINTS = 1024  # of each kind
_LOOP_VALUES = 2**17  # members times points of each kind, to bound the work on a system in loops
_FEWEST_POINTS = 8  # of each kind, whatever that allows
_NEAR_SPREAD = 0.3  # the deviation of log x for the points near x(0)
_WIDEST_SPREAD = 8  # and the largest for the others, which so span many decades
_ROUNDING = 1e-9  # of the sizes of the terms: a smaller difference may be cancellation


@dataclass(frozen=True)
class NoiseClass:
    """The narrowest class that the noise belongs to."""

    name: str
    """additive, scalar, diagonal, commutative or general: the first that fits."""
    proved: bool = True
    """False for noise that commutes at every point tried, but for which no proof was found."""


def classify(sde: Sde) -> NoiseClass:
    """The class of the noise of an equation that is written out."""
    return _widest(map(_class_of, sde.variants))


def _widest(classes: Iterable[NoiseClass]) -> NoiseClass:
    """Of those at several values of the random parameters, since one method serves all paths."""
    return max(classes, key=lambda each: (_NAMES.index(each.name), not each.proved))


def _class_of(sde: Sde) -> NoiseClass:
    if not sde.valued.slopes and not _switched_by(sde):
        return NoiseClass("additive")
    if sde.motions == 1:
        return NoiseClass("scalar")
    if _is_diagonal(sde):
        return NoiseClass("diagonal")
    doubtful = [pair for pair in sde.valued.pairs() if pair.jk != pair.kj]
    if not doubtful:
        return NoiseClass("commutative")
    points, times = _trial_points(sde, _POINTS)
    if any(_differs(sde, pair, points, times) and not _is_equal(pair) for pair in doubtful):
        return NoiseClass("general")
    proved = len(doubtful) <= _MOST_PROOFS and all(map(_is_equal, doubtful))
    return NoiseClass("commutative", proved)


def classify_loops(system: Loops, reduced: Sde) -> NoiseClass:
    """The class of a system in loops. Whether its noise commutes is decided on every member.

    Its reduced model gives the narrower classes, which are a matter of shape, and any proof.
    """
    if system.motions > 1 and not all(map(_commutes, system.variants)):
        return NoiseClass("general")
    found = classify(reduced)
    if found.name == "general":  # only through its stand-ins
        return NoiseClass("commutative", proved=False)
    return found


@np.errstate(all="ignore")
def _commutes(system: Loops) -> bool:
    """Is DG_a·G_b = DG_b·G_a at the trial points, for random mixtures G_a = Σ a_j g_j and G_b?

    The difference is Σ a_j b_k (L^k g_j - L^j g_k). So this tries all the pairs of motions at once.
    """
    columns, random = system.valued.columns, np.random.default_rng(0)
    slopes = [{i: system.valued.slope_along(g) for i, g in each.items()} for each in columns]
    if not any(slope != 0 for each in slopes for slope in each.values()):
        return True
    cost = system.dimension * (1 + work(*(g for each in columns for g in each.values())))
    count = max(_FEWEST_POINTS, min(_POINTS, _LOOP_VALUES // cost))
    points, times = _trial_points(system, count)
    # With diagonal noise, a column stands for the motions of a whole family.
    rows = system.dimension if system.equation.diagonal else 1
    a, b = random.uniform(1, 2, (2, len(columns), rows, len(times)))

    def terms(vectors: list[dict[int, Expr]], mix: Array, along: Array | None = None) -> Array:
        return np.asarray(mix * [system.rows_at(each, points, times, along) for each in vectors])

    g_a, g_b = terms(columns, a).sum(0), terms(columns, b).sum(0)
    left, right = terms(slopes, a, g_b), terms(slopes, b, g_a)
    # Where terms cancel within a slope, they do not along a direction that is scrambled.
    scrambled = terms(slopes, a, g_b * random.standard_normal(points.shape))
    size = (abs(left) + abs(right) + abs(scrambled)).sum(0)
    return not (abs(left.sum(0) - right.sum(0)) > _ROUNDING * size).any()


def _switched_by(sde: Sde) -> set[tuple[int, int]]:
    """Each (j, l) for which g_j has a discontinuity in x^l, such as floor(x). Its slope is 0."""
    return {
        (j, node.number - 1)
        for j, column in enumerate(sde.valued.columns)
        for node in nodes(*discontinuities(*column.values()))
        if is_state(node)
    }


def _is_diagonal(sde: Sde) -> bool:
    """Does motion j drive component j alone, by a coefficient that depends on no other?"""
    coefficients = sde.valued
    return (
        sde.motions == sde.dimension
        and all(set(column) <= {j} for j, column in enumerate(coefficients.columns))
        and all(j == by for j, by in {*coefficients.slopes, *_switched_by(sde)})
    )


def _trial_points(sde: Sde, count: int) -> tuple[Array, Array]:
    """Points of every size and sign, since a kink or a root may hide a difference from some."""
    random, shape = np.random.default_rng(0), (sde.dimension, count)
    sizes = np.exp(random.standard_normal(count) * np.linspace(0, _WIDEST_SPREAD, count))
    near = sde.initial[:, None] * np.exp(_NEAR_SPREAD * random.standard_normal(shape))
    anywhere = sde.scale * sizes * random.standard_normal(shape)
    points = np.hstack([sde.initial[:, None], near, anywhere, abs(anywhere)])
    return points, sde.end_time * random.random(points.shape[1])


@np.errstate(all="ignore")
def _differs(sde: Sde, pair: IteratedPair, points: Array, times: Array) -> bool:
    """Do the two sides differ by more than rounding at one of the points?"""
    terms = sde.at([*sympy.Add.make_args(pair.jk), *sympy.Add.make_args(pair.kj)], points, times)
    left, right = sde.at([pair.jk, pair.kj], points, times)
    return bool((abs(left - right) > _ROUNDING * abs(terms).sum(0)).any())


def _is_equal(pair: IteratedPair) -> bool:
    """Can the two sides be proved equal?"""
    return vanishes(pair.jk - pair.kj)
