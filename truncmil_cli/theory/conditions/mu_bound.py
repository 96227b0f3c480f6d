"""(2.7): μ(u) bounds |f|, |g_j| and |∂_l g_j| on the ball of radius u, for every u ≥ 2.

It is proved by the triangle inequality where μ is a power, or by `polynomial_mu`. Otherwise a point
is sought at which one of the `norms` is above μ. If the config gives no μ, the one that `mu: auto`
derives is examined.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ...config.study import Truncation
from ...maths.algebra import RADIUS, Expr, as_float, constant
from ...maths.evaluate import Array, length
from ...maths.inverse import at_radius
from ...model.interior import cloud
from ...model.singularities import peaks
from ...model.truncation import RADII, Barriers, h
from ...notation import step_text
from ..search.points import DOUBLE_DIGITS, ExactPoint, all_rounded, point_text, rounded
from ..search.search import UNSETTLED, Search
from ..verdicts import Condition
from .norms import LEAST_RADIUS, CoefficientNorms
from .polynomial_mu import bounds_exactly, points_between_roots

_ID = "mu_bound"

# Doubles are cheap and exact arithmetic is not, so only a few suggestions of each kind are checked.
_SPHERES_CHECKED = 8
_DOMAIN_POINTS_CHECKED = 4
_PEAKS_CHECKED = 8
_DOMAIN_POINTS, _DOMAIN_DECADES = 4096, 8  # sampled in doubles, at distances of 10^±8 from an edge
_INWARD_DECADES = (1, 3, 8, 16, 32)
_OUTWARD_DECADES = (12, 24, 48)  # the spheres of `RADII` end at about 10^12


def mu_bound(
    search: Search, barriers: Barriers, truncation: Truncation | None, steps: Sequence[Fraction]
) -> Condition:
    """The verdict on (2.7), with a remark if the barrier is below 2 at any of the steps."""
    norms = CoefficientNorms(search, barriers)
    remark = _low_barrier_remark(norms, barriers, truncation, steps) if truncation else ""
    if truncation and truncation.mu:
        return _given_mu(norms, barriers, truncation.mu.valued, remark)
    return _derived_mu(norms, barriers, remark, in_use=truncation is not None)


def _given_mu(norms: CoefficientNorms, barriers: Barriers, mu: Expr, remark: str) -> Condition:
    decided = bounds_exactly(barriers, mu)
    if decided or (decided is None and _bounds_by_triangle_inequality(barriers, mu)):
        return Condition(_ID, "proved", f"μ bounds f, g and g′ for all u ≥ 2.{remark}")
    witness = norms.first_above(mu, _candidates(norms, barriers, mu))
    if decided is False and not witness:
        witness = norms.first_above(mu, points_between_roots(barriers, mu))
    if witness:
        return Condition(_ID, "fails", witness)
    if decided is False and not norms.sde.equation.domain:  # with one, it may fail only outside
        return Condition(_ID, "unknown", "It seems to fail, but no point was found that shows it.")
    return _unrefuted(norms.search, f"μ bounds f, g and g′ wherever sampled, for u ≥ 2.{remark}")


def _derived_mu(
    norms: CoefficientNorms, barriers: Barriers, remark: str, *, in_use: bool
) -> Condition:
    """The verdict on the μ of `mu: auto`. It cannot fail a study that does not use it."""
    law = barriers.proved_mu or barriers.sampled_mu
    if law is None:
        return Condition(_ID, "unknown", "No power of u was found that bounds f, g and g′.")
    mu = constant(law.factor) * RADIUS ** constant(law.degree)
    formula = f"μ(u) = {law.factor:g} u^{law.degree:g}"
    detail = f"{formula} bounds f, g and g′ for u ≥ 2.{remark}"
    if not in_use:
        detail += " The automatic barrier does not use it; `mu: auto` would."
    if _bounds_by_triangle_inequality(barriers, mu):
        return Condition(_ID, "proved", detail)
    if witness := norms.first_above(mu, _candidates(norms, barriers, mu)):
        detail = f"The derived {formula} is too low. {witness}"
        return Condition(_ID, "fails" if in_use else "unknown", detail)
    return _unrefuted(norms.search, detail)


def _unrefuted(search: Search, detail: str) -> Condition:
    if not search.thorough:
        return Condition(_ID, "unknown", UNSETTLED)
    return Condition(_ID, "sampled", detail)


def _bounds_by_triangle_inequality(barriers: Barriers, mu: Expr) -> bool:
    """Is μ = C·u^n, where each vector's entries have bounds c_i·u^n with Σ c_i² ≤ C²?"""
    factor, rest = mu.as_coeff_Mul()
    base, exponent = rest.as_base_exp()
    if base != RADIUS:
        return False
    degree = as_float(exponent)
    for vector in barriers.bounded:
        laws = [law for law in map(barriers.sde.bounds.law, vector) if law and law.degree <= degree]
        squares = sum(constant(law.as_degree(degree)) ** 2 for law in laws)
        if len(laws) < len(vector) or squares > factor**2:
            return False
    return True


def _candidates(norms: CoefficientNorms, barriers: Barriers, mu: Expr) -> Iterator[ExactPoint]:
    """Points at which μ may be exceeded, with those that doubles suggest first."""
    yield from _on_spheres(norms, barriers, mu)
    if norms.sde.equation.domain:
        yield from _in_domain(norms, mu)
    yield from _at_peaks(norms, mu)
    yield from _on_rays(norms)


def _on_spheres(norms: CoefficientNorms, barriers: Barriers, mu: Expr) -> Iterator[ExactPoint]:
    """The worst points of some of the sampled balls on which doubles see μ exceeded."""
    suprema, states = barriers.suprema
    exceeded = np.flatnonzero(suprema > at_radius(mu, RADII))
    for k in exceeded[:: max(1, len(exceeded) // _SPHERES_CHECKED)]:
        yield norms.worst_point(states[:, [k]])


def _in_domain(norms: CoefficientNorms, mu: Expr) -> Iterator[ExactPoint]:
    """The worst of many random points of the domain, which spheres about 0 may miss."""
    sde = norms.sde
    states = cloud(sde.equation.domain, sde.initial, _DOMAIN_DECADES, _DOMAIN_POINTS)
    with np.errstate(all="ignore"):
        exceeding = _most_above(mu, states, sde.size(norms.vectors, states), _DOMAIN_POINTS_CHECKED)
    for k in exceeding:
        yield norms.worst_point(states[:, [k]])


def _at_peaks(norms: CoefficientNorms, mu: Expr) -> Iterator[ExactPoint]:
    """The worst of the narrow bumps in the coefficients, which any sample would miss."""
    sde = norms.sde
    columns = peaks(sde)
    states, times = columns[:-1], columns[-1]
    with np.errstate(all="ignore"):
        sizes = np.fmax.reduce(sde.at(norms.exprs, states, times))
        exceeding = _most_above(mu, states, sizes, _PEAKS_CHECKED)
    for k in exceeding:
        time = min(rounded(times[k], 12), sde.equation.end_time)
        yield ExactPoint(all_rounded(states[:, k], DOUBLE_DIGITS), time)


def _most_above(mu: Expr, states: Array, sizes: Array, count: int) -> list[int]:
    """The indices of at most `count` states whose sizes exceed μ, by the largest factor first."""
    ratios = np.nan_to_num(sizes / at_radius(mu, np.maximum(length(states), LEAST_RADIUS)))
    return [k for k in ratios.argsort()[::-1][:count] if ratios[k] > 1]


def _on_rays(norms: CoefficientNorms) -> Iterator[ExactPoint]:
    """Points beside each singular one, and then points farther out than the sampled spheres."""
    search = norms.search
    for group in search.inward:
        for decade in (*_INWARD_DECADES, group.test_decades[-1]):
            yield from filter(search.admits, (ray.at(decade) for ray in group.rays))
    outward = search.outward(norms.exprs)
    for decade in (*_OUTWARD_DECADES, *outward.test_decades[1::2]):
        yield from (ray.at(decade) for ray in outward.rays)


def _low_barrier_remark(
    norms: CoefficientNorms, barriers: Barriers, truncation: Truncation, steps: Sequence[Fraction]
) -> str:
    """A sentence to append if a barrier is below 2, and otherwise "".

    (2.7) is silent there, so such a barrier need not keep the coefficients under h. The sentence
    gives a point at which it does not, if one is found.
    """
    radii = [(float(step), barriers.at(truncation, float(step))) for step in steps]
    low = [(step, radius) for step, radius in radii if radius < LEAST_RADIUS]
    if not low:
        return ""
    which = "every barrier is" if len(low) == len(steps) else "some barriers are"
    text = f" But {which} below 2, where μ bounds nothing"
    step, radius = low[0]
    point = norms.worst_within(radius)
    label, size = norms.largest(point)
    if size.number > h(truncation, step) and norms.search.region.holds(point.state):
        text += f": at step {step_text(step)} and {point_text(norms.sde, point)}, "
        text += f"within the barrier {radius:.4g}, {label} = {size.text()}"
        text += f" > h = {h(truncation, step):.4g}"
    return f"{text}."
