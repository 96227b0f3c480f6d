"""Whether a study's reference is good enough to measure errors against."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...compile.jobs import with_gaussian_areas
from ...config.study import Method, Study
from ...engine.jobs.layout import STATE, TILE
from ...engine.running.threads import sample
from ...maths.algebra import observed
from ...maths.evaluate import Array
from ...maths.path_functionals import looks_between_steps
from ...notation import step_text
from ..convergence import Curve
from .planner import Planner

_GAP = 8  # with order 1, a gap of 8 bends the slope by about 0.05, and one of 4 by 0.12
_ROUNDING = 1e-10


def coarse_reference(study: Study, planner: Planner, curves: Sequence[Curve]) -> Iterator[str]:
    reference = study.reference if isinstance(study.reference, Method) else None
    finest, grid = min(study.steps), study.reference_step
    has_integrals = isinstance(study.reference, tuple) and observed(
        [f.valued for f in study.reference]
    )
    finest_mean = min(float(curve.mean_steps.min()) for curve in curves)
    finest = min(finest, grid * math.ceil(finest_mean / grid * (1 - 1e-9)))
    slow = [name for name, formula in study.functionals if looks_between_steps(formula.valued)]
    if slow and finest < _GAP**2 * grid:
        yield (
            f"A grid misses {slow[0]} by about the root of its step, so the reference's own error "
            "bends that slope. Set `reference.step` to "
            f"{step_text(grid / 2 ** math.ceil(math.log2(_GAP**2 * grid / finest)))} or less."
        )
    if all(curve.rounding.all() for curve in curves) and finest > grid:
        return
    if finest < _GAP * grid and (reference or has_integrals):
        finer = grid / 2
        while finest < _GAP * finer:
            finer /= 2
        yield (
            f"The finest step, {step_text(finest)}, is only {finest / grid} times the "
            "reference's, so the reference's own error bends the slope. "
            f"Set `reference.step` to {step_text(finer)} or less."
        )
    order = planner.order(reference) if reference else 1.0
    better = [m for m in study.methods if planner.order(m) > order]
    own_error = float(grid / planner.end_time) ** order
    if reference and better and _GAP * own_error > finest / planner.end_time:
        yield (
            f"The reference, {reference.label} at {step_text(grid)}, has order {order:g}, so it is "
            f"hardly more accurate than {better[0].label} at {step_text(finest)}. "
            f"Set `reference.method` to {better[0].scheme.name}."
        )


def wrong_reference(
    study: Study, planner: Planner, curves: Sequence[Curve], increments: Array | None
) -> str | None:
    """Is much of the least error that it measures the reference's own, in any component?

    That is judged against the default method, along the study's first paths. The default's own
    error shows at twice the step.
    """
    reference, grid = study.reference, study.reference_step
    factor = next((k for k in range(2, 8) if planner.end_time / grid % k == 0), None)
    finest = [(c.errors[-1], c.method) for c in curves if c.norm == curves[0].norm and c.usable[-1]]
    if not finest or factor is None:
        return None
    best = next(method for method in study.methods if method.label == min(finest)[1])
    second = planner.second_method(
        reference if isinstance(reference, Method) else replace(best, adapt=None), grid
    )
    tracks = [(second, grid), (second, factor * grid), (best, min(study.steps))]
    job = planner.job(grid, [(reference, grid), *tracks])
    job = with_gaussian_areas(job) if curves[0].job.noise.gaussian_areas else job
    if job.tracks[0] == job.tracks[1]:
        return None  # its own error is what the order shows
    paths, times = (
        min(study.paths, TILE),
        math.gcd(*(job.noise.steps // t.stride for t in job.tracks), 1 if best.adapt else 8),
    )
    kept = sample(job, paths, times, None if increments is None else increments[:paths])
    given, fine, coarse, measured = (rows[STATE : STATE + job.dimension] for rows in kept)
    with np.errstate(all="ignore"):
        pairs = (given - fine, coarse - fine, measured - given, _ROUNDING * fine)
        gaps, owns, leasts, floors = (np.median(abs(pair), axis=2).max(1) for pair in pairs)
    order = planner.order(reference) if isinstance(reference, Method) else math.inf
    # Twice what a sound reference has, at the least gap in steps.
    wrong = gaps > np.max([4 * owns, max(2 * _GAP**-order, 0.1) * leasts, floors], axis=0)
    if not wrong.any():
        return None
    i = int(wrong.argmax())
    gap, own, least = gaps[i], owns[i], leasts[i]
    if isinstance(reference, Method):
        cause = "The reference is itself wrong. Set `reference.method` to "
        cause += f"{{scheme: {second.scheme.name}, truncation: auto}}."
    else:
        cause = "reference.exact does not solve this equation. Check it, and sde.calculus."
    return (
        f"On the same paths, the reference's {study.equation.state[i]} is {gap:.2g} from "
        f"that of {second.scheme.name} at step "
        f"{step_text(grid)}, which is good to about {own:.2g}. The least error measured is "
        f"{least:.2g}. {cause}"
    )
