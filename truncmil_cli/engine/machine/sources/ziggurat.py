"""The table of the ziggurat: boxes of equal area, stacked to cover exp(-x²/2) for x ≥ 0.

A uniform point of a random box is a uniform point of the stack, and its x is half-normal if it lies
under the curve. Box i is widths[i] wide and spans heights[i] to heights[i + 1], and its lower right
corner is on the curve. So a point with x < widths[i + 1] is under the curve, whatever its height.
Box 0 is the exception: its part beyond TAIL has the area of the curve's tail, and stands for it.
"""

import functools
import math

import numpy as np

from ....maths.evaluate import Array

BOXES = 1024
"""A power of 2, so that the low bits of a word choose one. They must not reach its top 52."""

HEIGHTS = BOXES + 1
"""Where the heights start, in the table as compiled code sees it."""

TAIL = 4.038849846109504
"""Where the tail starts: the value for which the last box ends at height 1."""


@functools.cache
def boxes() -> Array:
    """Two rows of BOXES + 1 numbers: the widths, which end in 0, and the heights, which end in 1.

    Each box's width gives its height, from the common area, and that gives the next one's width.
    """
    base = math.exp(-TAIL * TAIL / 2)
    area = TAIL * base + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    widths, heights = [area / base, TAIL], [0.0, base]
    while len(widths) < BOXES:
        heights.append(heights[-1] + area / widths[-1])
        widths.append(math.sqrt(-2 * math.log(heights[-1])))
    return np.array([[*widths, 0.0], [*heights, 1.0]])
