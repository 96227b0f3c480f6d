"""An order of an indexed system's components that makes its Jacobian a narrow band.

A member of a family is usually coupled to its neighbours, and to the members of other families
that have a similar index. Two orders are tried, and the one with the narrower band is taken:

    interleaved   u1 v1 u2 v2 u3 v3 ...    for families on a line
    folded        x1 xN x2 xN-1 x3 ...     for a ring, whose two ends are neighbours
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy

from ...maths.algebra import Expr
from ...maths.evaluate import evaluate
from ...maths.families import INDEX, IndexedError, offsets
from ...maths.number_table import NumberTable
from ...model.coefficients import Sparse
from ...schemes.values import Axis

_WIDEST = 128
"""The largest half-width b. Elimination takes d·b² operations and (3b + 1)·d rows of memory."""


class Band(NamedTuple):
    places: Expr
    """A table of each component's place in the new order."""
    half_width: int
    """In that order, no entry of the Jacobian is further than this from the diagonal."""


def narrowest_band(jacobian: Sequence[Sparse], axis: Axis) -> Band:
    """The better of the two orders. Raises IndexedError if neither gives a narrow band.

    The Jacobian has a row for each entry of the axis, whose columns are expressions in INDEX.
    """
    row_parts, column_parts = [], []
    for first, size, slopes in zip(offsets(axis), axis, jacobian, strict=True):
        members = np.arange(size)
        for column in slopes:
            row_parts.append(first + members)
            column_parts.append(evaluate([sympy.S(column)], {INDEX: members})[0].astype(int))
    rows, columns = np.concatenate(row_parts), np.concatenate(column_parts)

    # How far along its family each component lies, in (0, 1). With a quarter rather than a half,
    # no two members of a family tie once it is folded.
    position = np.concatenate([(np.arange(size) + 0.25) / size for size in axis])
    folded = np.minimum(position, 1 - position)
    bands = []
    for key in (position, folded):
        places = np.argsort(np.argsort(key, kind="stable"))
        half_width = int(abs(places[rows] - places[columns]).max())
        bands.append((half_width, places))
    half_width, places = min(bands, key=lambda band: band[0])
    if half_width > _WIDEST:
        raise IndexedError("an implicit step that couples members so far apart")
    return Band(NumberTable(places.tolist()), half_width)
