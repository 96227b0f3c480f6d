"""The commutativity condition of Section 2.1: L^j g_k = L^k g_j, where L^j = Σ_l g_lj ∂_l.

`model.noise` has already classified the noise, by algebra and in doubles. Unless it proved the
condition, this module looks for an exact point at which the two sides certainly differ.
"""

import itertools
from collections.abc import Iterator

import mpmath
import numpy as np

from ...model.noise import NoiseClass
from ..search.points import ExactPoint, all_rounded, point_text
from ..search.search import Search
from ..verdicts import Condition

_ID = "commutativity"

# Random points lie at distances from x(0) that grow geometrically, from 1.5^-7 to 1.5^39 of |x(0)|.
_SPREADS = tuple(1.5**power for power in range(-7, 40))
_LARGEST_COORDINATE = 1e300  # an overflow to infinity has no exact value


def commutativity(search: Search, noise: NoiseClass) -> Condition:
    """The verdict on the condition, which also says whether Milstein schemes draw Lévy areas."""
    general = noise.name == "general"
    if (general or not noise.proved) and (witness := _witness(search)):
        detail = f"It is not: {witness}."
        if general:
            detail += " Milstein schemes will draw Lévy areas."
        return Condition(_ID, "fails", detail)
    if general:
        detail = "L^j g_k and L^k g_j differ in doubles, so Milstein schemes will draw Lévy areas, "
        return Condition(_ID, "unknown", f"{detail}but no point was found that confirms it.")
    detail = f"The noise is {noise.name}, so L^j g_k = L^k g_j and no Lévy areas are needed."
    return Condition(_ID, "proved" if noise.proved else "sampled", detail)


def _candidates(search: Search) -> Iterator[ExactPoint]:
    """x(0), then random points ever farther from it, then points beside each singular one."""
    sde, random = search.sde, np.random.default_rng(0)
    for spread, time in zip((0, *_SPREADS), itertools.cycle(search.times)):
        state = sde.initial + sde.scale * random.standard_normal(sde.dimension) * spread
        short = all_rounded(state.clip(-_LARGEST_COORDINATE, _LARGEST_COORDINATE), 4)
        yield ExactPoint(search.region.moved_inside(short), time)
    for group in search.inward:
        near = (ray.at(decade) for decade in (1, 4, group.test_decades[0]) for ray in group.rays)
        yield from filter(search.admits, near)


def _witness(search: Search) -> str | None:
    """The first candidate at which some L^j g_k and L^k g_j differ, in words."""
    sde = search.sde
    unequal = [(i, j, k, one, other) for i, j, k, one, other in sde.valued.pairs() if one != other]
    for point, (i, j, k, one, other) in itertools.product(_candidates(search), unequal):
        left, right, gap = search.at([one, other, one - other], point)
        resolved = gap.sharp and not mpmath.isnan(left.number - right.number)
        if resolved and gap.least > 0:
            return (
                f"at {point_text(sde, point)}, the {sde.equation.state[i]} component of "
                f"L^{j + 1} g_{k + 1} is {left.text()} and that of L^{k + 1} g_{j + 1} is "
                f"{right.text()}, which differ by {gap.text().removeprefix('-')}"
            )
    return None
