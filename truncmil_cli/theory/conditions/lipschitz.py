"""Assumption 2.1: |c(x) - c(y)| ≤ K·(1 + |x|^r + |y|^r)·|x - y| for c = f, g_j and L^j g_k.

It holds if each c is continuous, and has slopes of at most a constant times 1 + |x|^r. Polynomials
give r by their degree, and many other expressions by a bound on the slopes. Failing that, the
slopes are examined at the singular points, and r is measured along rays to infinity.
"""

from collections.abc import Sequence
from typing import NamedTuple

import mpmath

from ...maths.polynomials import degree, expand
from ...maths.precise import Value
from ...model.sde import Sde
from ..search.points import point_text
from ..search.rays import RayGroup, grows
from ..search.search import UNSETTLED, Search
from ..verdicts import Condition
from .defects import DefectFinder, continuous_everywhere
from .labels import Labelled, coefficient_entries, derivatives, milstein_entries

_ID = "polynomial_lipschitz"
_LEAST_SLOPE = 1e-300  # stands for 0, which has no logarithm
_HIGHEST_CREDIBLE_POWER = 1e6  # a slope that measures as steeper is not taken for a power of |x|
_WITNESS_POWER = 30  # a slope beyond |x|^30 serves to illustrate growth past every power
_LONGEST_PRINTED_EXPONENT = 1e15  # binary: past it, `Value.text` gives only a logarithm


class Lipschitz(NamedTuple):
    """The verdict on Assumption 2.1."""

    condition: Condition
    r: float | None = None
    """The exponent with which it holds, if it does. 0 stands for every r > 0."""


_UNKNOWN = Lipschitz(Condition(_ID, "unknown", UNSETTLED))


def polynomial_lipschitz(search: Search) -> Lipschitz:
    """Decide Assumption 2.1 and find its r: 4 for f = x - x⁵ and g = x²."""
    sde = search.sde
    entries = milstein_entries(sde)
    if polynomials := expand(list(entries), sde.state):
        top = max(map(degree, polynomials))
        power = max(top - 1, 0)
        detail = f"f, g and L g are polynomials of degree at most {top}, so it {_holds(power)}."
        return Lipschitz(Condition(_ID, "proved", detail), power)

    slopes = derivatives(sde, entries)
    r = _bounding_power(sde, slopes)
    if r is not None and continuous_everywhere(sde, entries):
        detail = f"Bounds on the derivatives show that it {_holds(r)}."
        return Lipschitz(Condition(_ID, "proved", detail), r)

    defects = DefectFinder(search)
    if defect := (
        defects.undefined(coefficient_entries(sde))
        or defects.discontinuous(entries)
        or defects.unbounded(slopes)
    ):
        return Lipschitz(Condition(_ID, "fails", defect))
    found = _far_out(search, slopes) if r is None else _sampled(r)
    return _UNKNOWN if found.condition.holds and not defects.settled else found


def _holds(r: float) -> str:
    return f"holds with r = {r:g}" if r else "holds for every r > 0"


def _sampled(r: float) -> Lipschitz:
    detail = f"Wherever the slopes were sampled, it {_holds(r)}."
    return Lipschitz(Condition(_ID, "sampled", detail), r)


def _bounding_power(sde: Sde, slopes: Labelled) -> float | None:
    """A power of |x| that bounds every slope, if algebra finds one."""
    laws = [law for law in map(sde.bounds.law, slopes) if law]
    if len(laws) < len(slopes):
        return None
    return max((law.degree for law in laws), default=0.0)


def _far_out(search: Search, slopes: Labelled) -> Lipschitz:
    """Measure r as the rate at which the largest slope grows between the last two test decades."""
    group = search.outward(list(slopes))
    decades = group.test_decades
    # By decade, ray and slope.
    table = [[search.at(list(slopes), ray.at(n)) for ray in group.rays] for n in decades]
    sizes = [max(_LEAST_SLOPE, *(value.least for row in rows for value in row)) for rows in table]
    powers = [mpmath.log10(size) / decade for size, decade in zip(sizes, decades, strict=True)]
    if grows(powers) and (witness := _steep_witness(search, slopes, group, table[-1])):
        return Lipschitz(Condition(_ID, "fails", f"The slopes outgrow every power: {witness}."))

    # The sizes are lower bounds. They measure r only if the upper bounds are not far above them.
    farthest = [value for row in table[-1] for value in row if not value.undefined]
    upper_bound = max((max(-value.low, value.high) for value in farthest), default=0)
    if powers[-1] > _HIGHEST_CREDIBLE_POWER or upper_bound > 2 * sizes[-1] + 1:
        return _UNKNOWN
    r = float(mpmath.log10(sizes[-1] / sizes[-2])) / (decades[-1] - decades[-2])
    return _sampled(max(0.0, round(r, 2)))


def _steep_witness(
    search: Search, slopes: Labelled, group: RayGroup, farthest: Sequence[Sequence[Value]]
) -> str | None:
    """The first point of the steepest ray at which its slope is beyond |x|^30, in words.

    `farthest` holds the values at the last test decade, by ray and slope.
    """
    _, ray_index, slope_index = max(
        (value.least, n, k) for n, row in enumerate(farthest) for k, value in enumerate(row)
    )
    slope, ray = list(slopes)[slope_index], group.rays[ray_index]
    for decade in group.decades:
        (value,) = search.at([slope], ray.at(decade))
        if value.least > mpmath.mpf(10) ** (_WITNESS_POWER * decade):
            printable = value.sharp and mpmath.mag(value.least) < _LONGEST_PRINTED_EXPONENT
            size = value.text() if printable else f"beyond 1e+{_WITNESS_POWER * decade} in size"
            return f"{slopes[slope]} is {size} at {point_text(search.sde, ray.at(decade))}"
    return None
