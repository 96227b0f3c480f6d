"""How much work a multilevel estimate still needs, as far as its samples can tell.

The levels that exist need their share of paths. If the bias is still too large, finer levels will
follow, and those are extrapolated on the best assumptions. So a forecast tends to be low, and
to rise as the samples grow. But one rare path can make it far too high.
"""

import math
from typing import NamedTuple

import numpy as np

from ..maths.evaluate import Array
from .allocation import BIAS_SHARE
from .levels import Levels, decay_rate

_FASTEST_VARIANCE_RATE = 2.0
"""That of Milstein's corrections, which fall like Δ². A steeper fit comes from coarse levels."""

_FITTED_CORRECTIONS = 3
"""The last so many give the rate at which the variance falls."""


class Forecast(NamedTuple):
    """Work, counted as `Job.work` counts it, but for the steps that variable ones really take."""

    spent: float
    next_round: float
    total: float
    """Of all the ladder's levels, so it includes the other two. Checks are not counted."""
    sees_the_end: bool
    """If not, the levels are still being sought, and `total` stops at the next round."""
    is_doubtful: bool = False
    """Whether a few paths carry the variances, so that `total` may be far out, either way."""
    is_too_much: bool = False
    """Whether the target needs more than is allowed, so that the ladder will stop short of it."""


def work_in_all(levels: Levels, rmse: float, *, levels_left: int, least_paths: int) -> float:
    """The work of all the levels that the target needs, each with its best number of paths.

    At most `levels_left` may be added, and each has at least `least_paths`.
    """
    costs = np.array([sample.job.work * sample.step_multiple for sample in levels.samples])
    variances = levels.variances[:, levels.alive].max(axis=1)
    finer = np.arange(1, 1 + min(_levels_to_add(levels, rmse), levels_left))
    finer_costs = costs[-1] * 2.0**finer
    finer_variances = variances[-1] * 2.0 ** (-_variance_rate(levels, variances) * finer)
    costs = np.concatenate([costs, finer_costs])
    variances = np.concatenate([variances, finer_variances])
    # Giles's formula, in Python's floats and with no power, so that it overflows only to infinity.
    root = float(np.sqrt(variances * costs).sum()) / rmse
    return max(root * root / (1 - BIAS_SHARE), least_paths * float(costs.sum()))


def _levels_to_add(levels: Levels, rmse: float) -> int:
    """For the bias that stands out from its noise to fall to its share, at its fastest rate."""
    alive, allowed = levels.alive, math.sqrt(BIAS_SHARE) * rmse
    biases = np.maximum(levels.least_bias(1)[alive], allowed)
    halvings = np.log2(biases) - math.log2(allowed)
    rates = np.broadcast_to(levels.traits.fastest_rate, alive.shape)[alive]
    return math.ceil(float(np.nan_to_num(halvings / rates).max()))


def _variance_rate(levels: Levels, variances: Array) -> float:
    last = slice(max(1, len(variances) - _FITTED_CORRECTIONS), None)
    rate = decay_rate([sample.step for sample in levels.samples[last]], variances[last])
    return _FASTEST_VARIANCE_RATE if rate is None else min(max(rate, 0), _FASTEST_VARIANCE_RATE)
