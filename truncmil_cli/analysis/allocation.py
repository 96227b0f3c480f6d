"""Where a multilevel estimate should spend its work: on which base level, and on how many paths.

With V_l the variance of level l and C_l the cost of its path, the least work for a given variance
takes N_l ∝ √(V_l/C_l) paths, and is proportional to (Σ √(V_l·C_l))².
"""

import math
from typing import NamedTuple

import numpy as np

from ..maths.evaluate import Array
from .levels import FINE, LARGEST_DEVIATION, Levels

BIAS_SHARE = 0.25
"""Of the mean-square error. Halving the bias costs one more level, which is the cheaper half."""

FALLBACK_BUDGET = 2e9
"""Some seconds of work, which is spent on the best answer to be had if the target is too dear."""

VARIANCE_CHECK_BUDGET = 3e8
"""Under a second of work, which may be spent past the target on variances that few paths carry."""

_MORE_PATHS = 4
"""Times as many, for a level whose variance is in doubt. That halves the doubt."""

_BIAS_RESOLUTION = 3
"""The last corrections must show the bias to within the target over this."""

_FOR_A_RARE_EVENT = 4
"""Times its size over the target, and the root of the number of levels: the paths of each level.
The room that the variances leave for such events is then under a fifth of the mean-square error."""

_EXPLODED = 1e6
"""Times the finest level's largest value. A coarser level with such a value has blown up."""


def first_sound_level(levels: Levels, rmse: float) -> int:
    """The number of the coarsest level that can be the base, above any whose paths blow up."""
    samples, alive = levels.samples, levels.alive
    typical = np.maximum(samples[-1].sums.top[alive, FINE], rmse) + levels.traits.rare_event[alive]
    number = samples[0].number
    for sample in samples:
        tops, lost = sample.sums.top[alive], sample.sums.nonfinite[alive]
        wild = (tops / _EXPLODED > typical[:, None]) | (lost > 0)
        if wild[:, FINE].any():
            number = sample.number + 1
        elif wild.any():  # only its coarse partner blew up, which a base does not have
            number = sample.number
    return number


def cheapest_base(levels: Levels) -> int:
    """The number of the level that, as the base, would cost least. Two corrections must remain."""
    samples, alive = levels.samples, levels.alive
    alone = np.array([sample.variance(FINE)[alive].max() for sample in samples])
    # A level that happened to miss the rare paths must not look like a cheap base.
    if alone.any() and not alone.all():
        return samples[0].number
    alone = np.maximum(np.maximum.accumulate(alone[::-1])[::-1], np.median(alone))
    deviations = np.sqrt([sample.variance()[alive].max() for sample in samples])
    # By the triangle inequality, what the base saw stays unless the corrections undo it.
    least_deviation = 2 * deviations[0] - np.cumsum(deviations)
    single_works = [sample.single_work for sample in samples]
    as_base = np.maximum(np.sqrt(alone), least_deviation) * np.sqrt(single_works)
    up_to_here = np.cumsum(deviations * np.sqrt([sample.job.work for sample in samples]))
    return samples[0].number + int(np.argmax((up_to_here - as_base)[:-2]))


class Allocation(NamedTuple):
    paths: Array
    """For each level."""
    unaffordable_work: float | None
    """What the target would take, if that is more than is allowed."""


def allocate(levels: Levels, rmse: float, max_work: float, *, resolve_bias: bool) -> Allocation:
    """The paths that meet the variance's share of the error for every functional.

    With `resolve_bias`, the last corrections also get paths enough to show the bias.
    """
    alive, counts = levels.alive, levels.counts[:, 0]
    costs = np.array([float(sample.job.work) for sample in levels.samples])[:, None]
    # The room for a rare event shrinks with the paths. Taken as a variance, it would ask too many.
    size = float(levels.traits.rare_event[alive].max())
    first = np.maximum(counts, _FOR_A_RARE_EVENT * math.sqrt(len(counts)) * size / rmse)
    if (first > counts).any() and first @ costs[:, 0] <= max_work:
        return Allocation(first, None)
    variances = levels.variances[:, alive]
    # These are the paths for an error of 1, so that a tiny target cannot overflow them.
    optimal = np.sqrt(variances / costs) * np.sqrt(variances * costs).sum(0)
    unit_paths = optimal.max(1) / (1 - BIAS_SHARE)
    if resolve_bias:
        noise = min(float(levels.pooled_bias.error[alive].max()), LARGEST_DEVIATION)
        for_bias = counts * (_BIAS_RESOLUTION * noise) ** 2
        last = slice(max(1, len(counts) - 3), None)
        unit_paths[last] = np.maximum(unit_paths, for_bias)[last]
    unit_work = float(unit_paths @ costs[:, 0])
    work = min(unit_work / rmse / rmse, 1e300)
    if work > max_work:
        return Allocation(unit_paths * (min(max_work, FALLBACK_BUDGET) / unit_work), work)
    paths = unit_paths / rmse / rmse
    if (paths <= counts).all() and _MORE_PATHS * levels.work < min(VARIANCE_CHECK_BUDGET, max_work):
        paths = np.where(_doubtful_levels(levels, rmse), _MORE_PATHS * counts, paths)
    return Allocation(paths, None)


def _doubtful_levels(levels: Levels, rmse: float) -> Array:
    """Those with much of the variance's uncertainty, and a base that one far path would shift."""
    alive = levels.alive
    doubts = levels.doubts[:, alive]
    doubtful = (doubts > doubts.max(0) / 2).any(1) | levels.blind[alive].any()
    doubtful[0] |= (levels.traits.tails[alive] > rmse * levels.counts[0, 0]).any()
    return np.asarray(doubtful)
