"""Assumption 2.2: ⟨x - y, f(x) - f(y)⟩ + (2p - 1)·Σ|g_j(x) - g_j(y)|² ≤ K·|x - y|².

Call 2p - 1 the *weight*. For smooth coefficients, the assumption holds exactly when the largest
eigenvalue of

    (f′ + f′ᵀ)/2 + weight·Σ g_j′ᵀ g_j′

is bounded above: let y tend to x for one direction, and use Jensen's inequality along the segment
from y to x for the other. A scalar polynomial equation is decided by `leading_terms`. For any
other, `spectra` follows that eigenvalue along rays. Either way, a failure is reported only with a
pair x, y from `pairs`, at which the assumption itself needs a large K.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...model.sde import Sde
from ..search.search import UNSETTLED, Search
from ..verdicts import Condition
from .defects import continuous_everywhere
from .labels import coefficient_entries, derivatives
from .leading_terms import NO_WEIGHT, decide_by_leading_terms
from .pairs import PairFinder
from .spectra import TopEigenvalues

_ID = "monotonicity"

# The supremum of the weight is sought between these. Beyond them it counts as none, or as infinite.
_SMALLEST_WEIGHT, _LARGEST_WEIGHT = 1e-3, 1e6
_BISECTIONS = 16  # of the logarithm: they narrow six decades to 0.02%, and p is given to 3 digits


class Monotonicity(NamedTuple):
    """The verdict on Assumption 2.2, which `holds` if it does so at p = 1."""

    condition: Condition
    max_p: float | None = None
    """The supremum of p. None if that is not known, or if no positive weight will do."""


def monotonicity(search: Search) -> Monotonicity:
    """Decide Assumption 2.2, and find the supremum of the p for which it holds."""
    if _globally_lipschitz(search.sde):
        detail = "f and g are globally Lipschitz: every p."
        return Monotonicity(Condition(_ID, "proved", detail), math.inf)
    decided = decide_by_leading_terms(search.sde)
    if decided is None:
        return _by_search(search)
    if decided.holds_at_one:
        detail = f"By leading terms, it holds {_range_text(decided.max_weight)}."
        return Monotonicity(Condition(_ID, "proved", detail), _p_of(decided.max_weight))
    pairs = PairFinder(search)
    return _failure(pairs.close_together(search.outward(pairs.matrix.exprs)), decided.max_weight)


def _globally_lipschitz(sde: Sde) -> bool:
    """Do bounds show that f and g are continuous, with bounded slopes?"""
    entries = coefficient_entries(sde)
    laws = map(sde.bounds.law, derivatives(sde, entries))
    return all(law and law.degree == 0 for law in laws) and continuous_everywhere(sde, entries)


def _p_of(weight: float) -> float:
    return (weight + 1) / 2


def _range_text(max_weight: float) -> str:
    return "for every p" if math.isinf(max_weight) else f"up to p = {_p_of(max_weight):.4g}"


def _failure(witness: str | None, max_weight: float) -> Monotonicity:
    """The verdict where the assumption seems to fail at p = 1. It takes a witness to say so."""
    if witness is None:
        detail = "It seems to fail at p = 1, but no pair of points was found that shows it."
        return Monotonicity(Condition(_ID, "unknown", detail))
    detail = f"At p = 1, {witness}, and K grows without bound along such pairs."
    if max_weight <= 0:
        return Monotonicity(Condition(_ID, "fails", detail))
    max_p = _p_of(max_weight)
    detail += f" It can hold only for p below {max_p:.4g}, and the theorem needs p ≥ 1."
    return Monotonicity(Condition(_ID, "fails", detail), max_p)


def _by_search(search: Search) -> Monotonicity:
    """Look across each singular point, and then follow the eigenvalue along every ray."""
    pairs = PairFinder(search)
    for group in search.inward:
        if witness := pairs.on_opposite_sides(group):
            return _failure(witness, NO_WEIGHT)
    matrix, spectra = pairs.matrix, []
    for group in (search.outward(matrix.exprs, matrix.promising_directions()), *search.inward):
        admitted = replace(group, rays=tuple(filter(search.admits_ray, group.rays)))
        spectra.append(TopEigenvalues(search, matrix, admitted.rays, admitted.test_decades))
        if spectra[-1].unbounded(weight=1):
            witness = pairs.close_together(admitted)
            return _failure(witness, _max_weight(spectra, _SMALLEST_WEIGHT, 1.0))
    if not (search.thorough and all(each.resolved and not each.has_spike for each in spectra)):
        return Monotonicity(Condition(_ID, "unknown", UNSETTLED))
    weight = math.inf
    if any(each.unbounded(_LARGEST_WEIGHT) for each in spectra):
        weight = _max_weight(spectra, 1.0, _LARGEST_WEIGHT)
    detail = f"No counterexample found {_range_text(weight)}."
    return Monotonicity(Condition(_ID, "sampled", detail), _p_of(weight))


def _max_weight(spectra: Sequence[TopEigenvalues], low: float, high: float) -> float:
    """The largest weight in [low, high] that keeps every eigenvalue bounded, by bisection.

    It is rounded so that its p has three digits.
    """
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        if any(each.unbounded(middle) for each in spectra):
            high = middle
        else:
            low = middle
    if low <= _SMALLEST_WEIGHT:
        return NO_WEIGHT
    return 2 * float(f"{_p_of(low):.3g}") - 1
