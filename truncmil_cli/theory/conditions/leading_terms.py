"""Assumption 2.2 decided exactly, for a scalar equation with polynomial coefficients.

It then asks that the polynomial f′ + weight·Σ ρ_jk g_j′ g_k′ be bounded above on the domain, where
the weight is 2p - 1. That depends only on its leading term. For f = x - x³ and g = σx², this is
(4σ²·weight - 3)·x², so the weight may go up to 3/(4σ²).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...config.domains import Side
from ...maths.algebra import ZERO, as_float
from ...maths.polynomials import Polynomial, degree, expand
from ...model.interior import domain_of
from ...model.sde import Sde

NO_WEIGHT = -1.0
"""Stands for the supremum of the weight where the assumption fails even without the noise."""

_MOST_TERMS_SQUARED = 200  # of g′: the work of squaring it grows as the square of this


class Decision(NamedTuple):
    """For which weights the assumption holds."""

    max_weight: float
    """Their supremum, which need not be one of them."""
    holds_at_one: bool
    """Whether p = 1 is among them. Where the leading terms cancel there, lower ones decide."""


def decide_by_leading_terms(sde: Sde) -> Decision | None:
    """The decision, or None unless the equation is scalar, polynomial and short enough."""
    if sde.dimension > 1:
        return None
    diffusions = [column.get(0, ZERO) for column in sde.valued.columns]
    polynomials = expand([*sde.valued.drift, *diffusions], sde.state)
    if polynomials is None:
        return None
    ring = polynomials[0].ring
    drift_slope, *slopes = (polynomial.diff(ring.gens[0]) for polynomial in polynomials)
    (interval,) = domain_of(sde)
    signs = [-side.inward for side in Side if side not in interval.sides]
    if not signs:  # a polynomial is bounded on a bounded domain
        return Decision(math.inf, holds_at_one=True)
    if not _bounded_above(drift_slope, signs):
        return Decision(NO_WEIGHT, holds_at_one=False)

    shortened = max(map(len, slopes)) > _MOST_TERMS_SQUARED
    if shortened:
        slopes = [slope.leading_term() for slope in slopes]
    products = (slopes[j] * slopes[k] * ring(rho) for (j, k), rho in sde.valued.correlation.items())
    noise = sum(products, ring.zero)
    if shortened and (degree(noise) < 2 * max(map(degree, slopes)) or noise.LC == -drift_slope.LC):
        return None  # the leading terms cancel, so those that were dropped would decide

    if degree(noise) == 0 or degree(noise) < degree(drift_slope):
        return Decision(math.inf, holds_at_one=True)
    max_weight = 0.0
    if degree(noise) == degree(drift_slope):
        max_weight = as_float(ring.domain.to_sympy(-drift_slope.LC / noise.LC))
    return Decision(max_weight, _bounded_above(drift_slope + noise, signs))


def _bounded_above(polynomial: Polynomial, signs: Sequence[int]) -> bool:
    """Is it bounded above as x tends to sign·∞, for each of the signs?"""
    n = degree(polynomial)
    return n == 0 or all(polynomial.LC * sign**n < 0 for sign in signs)
