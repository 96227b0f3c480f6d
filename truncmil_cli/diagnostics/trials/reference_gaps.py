"""The second route of `run`: a study's reference against the default method, on its paths."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...activity import doing
from ...calibrate.second_route import second_methods
from ...compile.exact import ExactSolution
from ...compile.jobs import build_job, with_gaussian_areas
from ...compile.solver import Solver
from ...config.study import Method
from ...engine.jobs.rows import state_of
from ...engine.running.threads import sample
from ...maths.evaluate import Array
from ..evidence import Evidence

_COARSER_FACTORS = range(2, 8)
"""The second route's own error shows at the first of these multiples of its step that divides T."""

_COMPARED_TIMES = 8
"""A wrong exact solution may be right at T, so earlier times are compared too."""


@dataclass(frozen=True)
class ReferenceGaps:
    """Distances along the same paths, for each component: the median path's, at its worst time."""

    scheme: str
    """That of the second route."""
    from_second: Array
    """Of the reference from the second route."""
    second_error: Array
    """Of the second route from itself at a longer step."""
    least_error: Array
    """Of the study's best method from the reference."""
    size: Array
    """Of the second route from 0."""


@doing("checking the reference")
def run_reference_gaps(evidence: Evidence, best: Method) -> ReferenceGaps | None:
    """Along the study's first paths. None if the reference is itself the second route, or if no
    longer step fits the time span."""
    study, calibration = evidence.study, evidence.calibration
    grid, count = study.reference_step, study.equation.end_time / study.reference_step
    factor = next((k for k in _COARSER_FACTORS if count % k == 0), None)
    if factor is None:
        return None
    reference: Solver | ExactSolution
    if isinstance(study.reference, Method):
        checked = calibration.of(study.reference)
        reference = checked.solver
    else:
        checked = calibration.of(replace(best, adapt=None))
        reference = ExactSolution(evidence.problem, study.reference)
    second = second_methods(calibration, checked, grid)[-1]
    tracks = [
        (reference, grid),
        (second.solver, grid),
        (second.solver, factor * grid),
        (calibration.of(best).solver, min(study.steps)),
    ]
    job = build_job(grid, tracks, seed=study.seed)
    if evidence.curves[0].job.noise.gaussian_areas:
        job = with_gaussian_areas(job)
    if job.tracks[0] == job.tracks[1]:
        return None

    paths = min(study.paths, job.trial_paths)
    increments = None if evidence.increments is None else evidence.increments[:paths]
    own_steps = [job.noise.steps // track.stride for track in job.tracks]
    times = 1 if best.adapt else math.gcd(*own_steps, _COMPARED_TIMES)
    given, fine, coarse, measured = (
        state_of(job, rows) for rows in sample(job, paths, times, increments)
    )
    with np.errstate(all="ignore"):
        return ReferenceGaps(
            second.method.scheme.name,
            from_second=_typical(given - fine),
            second_error=_typical(coarse - fine),
            least_error=_typical(measured - given),
            size=_typical(fine),
        )


def _typical(values: Array) -> Array:
    """From shape (d, times, paths) to (d,)."""
    return np.asarray(np.median(abs(values), axis=2).max(1))
