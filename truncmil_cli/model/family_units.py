"""Which members of a family need a unit of length of their own.

Pilot paths give each component a size. But a member may be small only because nothing has reached
it yet, as ahead of a front, and a barrier in that unit would stop it when something does. So a
member takes the unit of the larger ones, unless its coefficients bend much more than theirs over
such a distance. That of x(1 - x/K) does if K is small, and then it keeps its own.
"""

import math

import numpy as np

from ..maths.evaluate import Array
from .likeness import rows_of
from .sde import Sde

_ALIKE = 2  # the ratio within which two sizes, or two bends, count as the same
_HARMLESS_BEND = 1.0  # over the whole run, it moves a member by no more than its unit


def shared_units(sde: Sde, centre: Array, sizes: Array) -> Array:
    """The components' sizes, each raised to that of a larger member of its family where it can be.

    A size of 0 stays, and so does that of a component which is in no family.
    """
    equation = sde.equation.written_from or sde.equation
    units = sizes.copy()
    for entry in range(len(equation.families)):
        waiting = np.zeros(len(sizes), dtype=bool)
        rows = rows_of(equation.sizes, entry)
        waiting[rows] = sizes[rows] > 0
        while waiting.any():
            unit = sizes[waiting].max()
            settled = waiting & (sizes >= unit / _ALIKE)
            if (waiting & ~settled).any():
                bend = bends(sde, centre, np.where(waiting, unit, units))
                tolerated = _ALIKE * max(float(np.median(bend[settled])), _HARMLESS_BEND)
                settled |= waiting & (bend <= tolerated)
            units[settled] = unit
            waiting &= ~settled
    return units


@np.errstate(all="ignore")
def bends(sde: Sde, centre: Array, units: Array) -> Array:
    """How far from linear each component's f and g are, from one to three units off the centre.

    It is the second difference of T·f or √T·g, in the component's unit. All components move at
    once: up, down, and in turn up and down, which shows terms in the difference of neighbours.
    It is infinite where none of those gives a number.
    """
    alternating = (-1.0) ** np.arange(sde.dimension)
    ones = np.ones(sde.dimension)
    moves = np.column_stack([ones, -ones, alternating]) * units[:, None]
    points = centre[:, None, None] + moves[:, :, None] * np.arange(1, 4)
    vectors = [(dict(enumerate(sde.valued.given_drift)), sde.end_time)]
    vectors += [(column, math.sqrt(sde.end_time)) for column in sde.valued.columns]
    found = []
    for vector, duration in vectors:
        values = sde.rows_at(vector, points[..., None], np.array(sde.times))
        second = abs(np.diff(values, 2, axis=2)).reshape(sde.dimension, -1)
        found.append(duration * np.fmax.reduce(second, axis=1) / units)
    largest = np.max(found, axis=0)
    return np.where(np.isnan(largest), np.inf, largest)
