"""Rays into each root, kink and pole of the coefficients, whether it is in the domain or not.

`model.singularities` finds such points in doubles. Each is confirmed to enough digits for the last
test decade, and is then approached from both sides, in one direction or in three.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...maths.precise import Evaluator, TooCostlyError
from ...model.sde import Sde
from ...model.singularities import loci
from .points import ExactPoint, all_rounded
from .rays import Ray, RayGroup
from .zeros import UnresolvedError, ZeroRefiner

_SPARE_PLACES = 10  # of a singular point, past the nearest that a ray comes to it
_FIRST_COMPONENTS = (1, -0.7, 0.1)  # of the directions: unlike in sign and size, to spread them


class InwardRays(NamedTuple):
    """A group of rays for each singular point that was found."""

    groups: list[RayGroup]
    thorough: bool
    """Whether every expression that may vanish was searched, and every guess was settled."""


def rays_into_singular_points(sde: Sde, test_decades: tuple[int, ...]) -> InwardRays:
    """Confirm the singular points that doubles suggest, and aim opposite pairs of rays at each."""
    found, thorough = loci(sde)
    places = test_decades[-1] + _SPARE_PLACES
    # The evaluator has more digits than the refiner's own tolerance, which is 4/3 of the places.
    refiner = ZeroRefiner(sde, Evaluator(places * 3 // 2), places)
    guesses = [(rank, locus, guess) for locus in found for rank, guess in enumerate(locus.zeros)]
    groups: dict[tuple[ExactPoint, ExactPoint], RayGroup] = {}
    # The first guess of every locus goes before any second one, since the budget may run out.
    for _, locus, guess in sorted(guesses, key=lambda each: each[0]):
        try:
            zero = refiner.confirm(locus, list(guess))
        except (UnresolvedError, TooCostlyError):
            thorough = False
            continue
        if zero is not None:
            directions = _directions(sde.dimension, locus.system.axes)
            rays = tuple(Ray(zero, direction, outward=False) for direction in directions)
            groups.setdefault((zero, directions[0]), RayGroup(rays, test_decades))
    return InwardRays(list(groups.values()), thorough)


def _directions(dimension: int, axes: Sequence[int]) -> list[ExactPoint]:
    """Directions in the given axes of (x, t), each followed by its opposite.

    They are oblique, so as not to run along a singular surface such as x = y. They move t only if
    the singularity depends on nothing else.
    """
    time_axis = dimension
    moving = [axis for axis in axes if axis != time_axis] or [time_axis]
    count = 1 if len(moving) == 1 else len(_FIRST_COMPONENTS)
    directions = np.zeros((count, dimension + 1))
    directions[:, moving] = np.random.default_rng(0).uniform(0.2, 1, (count, len(moving)))
    directions[:, moving[0]] = _FIRST_COMPONENTS[:count]
    return [ExactPoint.of(all_rounded(sign * each, 2)) for each in directions for sign in (1, -1)]
