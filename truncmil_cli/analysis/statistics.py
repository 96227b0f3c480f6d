"""The quantiles and the least-squares slope that all intervals and orders use."""

import math
from collections.abc import Sequence

import numpy as np

from ..maths.evaluate import Array

Z95 = 1.959963984540054
"""95 % of a normal lies within this many deviations."""


def student_quantile(freedom: int) -> float:
    """95 % of Student's t lies within this.

    It has a closed form for 1 and 2 degrees of freedom, and past those is Fisher's expansion.
    """
    if freedom == 1:
        return math.tan(0.95 * math.pi / 2)
    if freedom == 2:
        return 0.95 * math.sqrt(2 / (1 - 0.95**2))
    z = Z95
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return sum(term / freedom**power for power, term in enumerate(terms))


def slope_weights(steps: Sequence[float] | Array) -> Array:
    """w such that w·log(values) is the least-squares slope against log(steps).

    They are NaN if the steps are all equal.
    """
    centred = np.log(steps) - np.log(steps).mean()
    return np.asarray(centred / (centred @ centred or np.nan))


def finite(value: float | None) -> float | None:
    """The value for a result's field, where None stands for what is infinite or unknown."""
    return float(value) if value is not None and math.isfinite(value) else None
