"""The class of the noise, which decides whether Milstein schemes need Lévy areas.

They need none if the noise is commutative: L^j g_k = L^k g_j for every pair of motions. Additive,
scalar and diagonal noise are so by their shape. Otherwise the two sides are compared as
expressions, then at many points, and last by an attempt to prove them equal.
"""

from dataclasses import dataclass

import numpy as np
import sympy

from ..maths.evaluate import Array
from ..maths.polynomials import vanishes
from .coefficients import IteratedPair
from .sde import Sde

_MOST_PROOFS = 200  # each multiplies two sides out, so more would hold up the start of a run
_POINTS = 1024  # of each kind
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
    if not sde.valued.slopes:
        return NoiseClass("additive")
    if sde.motions == 1:
        return NoiseClass("scalar")
    if _is_diagonal(sde):
        return NoiseClass("diagonal")
    doubtful = [pair for pair in sde.valued.pairs() if pair.jk != pair.kj]
    if not doubtful:
        return NoiseClass("commutative")
    points, times = _trial_points(sde)
    if any(_differs(sde, pair, points, times) and not _is_equal(pair) for pair in doubtful):
        return NoiseClass("general")
    proved = len(doubtful) <= _MOST_PROOFS and all(map(_is_equal, doubtful))
    return NoiseClass("commutative", proved)


def _is_diagonal(sde: Sde) -> bool:
    """Does motion j drive component j alone, by a coefficient that depends on no other?"""
    coefficients = sde.valued
    return (
        sde.motions == sde.dimension
        and all(set(column) <= {j} for j, column in enumerate(coefficients.columns))
        and all(j == by for j, by in coefficients.slopes)
    )


def _trial_points(sde: Sde) -> tuple[Array, Array]:
    """Points of every size and sign, since a kink or a root may hide a difference from some."""
    random, shape = np.random.default_rng(0), (sde.dimension, _POINTS)
    sizes = np.exp(random.standard_normal(_POINTS) * np.linspace(0, _WIDEST_SPREAD, _POINTS))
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
