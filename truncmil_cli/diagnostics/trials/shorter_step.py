"""The search for a step at which a fault goes away: halve it, and run a few paths to see."""

from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

from ...calibrate.calibration import CalibratedMethod
from ...compile.jobs import build_job
from ...engine.jobs.job import Job, Track
from ...engine.jobs.layout import TILE
from ...engine.running.threads import sample
from ...maths.evaluate import Array
from ..evidence import Evidence
from .second_route import STEP_BIAS_TOLERANCE, Functionals, run_largest_shift

SEARCH_WORK = 2**27
"""The most that one trial may cost, in scalar steps. A search gives up there, since a remedy is
not worth a long wait."""

Fault: TypeAlias = Callable[[Track, Array], Array]
"""From a track's rows, a number for each path that is positive if the path has the fault."""


def search_step_without(
    fault: Fault,
    evidence: Evidence,
    method: CalibratedMethod,
    step: Fraction,
    *,
    paths: int,
    allowed_share: float = 0.0,
    most_work: int = SEARCH_WORK,
) -> Fraction | None:
    """The longest halving of `step` at which no more than that share of paths have the fault."""

    def passes(_: Fraction, job: Job) -> bool:
        (rows,) = sample(job, paths)
        return bool((fault(job.tracks[0], rows) > 0).mean() <= allowed_share)

    return _halve_until(passes, evidence, method, step, most_work / paths)


def search_accurate_step(
    evidence: Evidence, method: CalibratedMethod, step: Fraction, functionals: Functionals = ()
) -> Fraction | None:
    """The longest halving of `step` whose bias is half of what would be warned of. The room to
    spare is for the noise in measuring that bias."""

    def passes(shorter: Fraction, _: Job) -> bool:
        if not method.resolves(shorter):
            return False
        shift = run_largest_shift(evidence, method, shorter, functionals)
        return shift is None or shift.size <= STEP_BIAS_TOLERANCE / 2

    return _halve_until(passes, evidence, method, step, SEARCH_WORK / TILE)


def _halve_until(
    passes: Callable[[Fraction, Job], bool],
    evidence: Evidence,
    method: CalibratedMethod,
    step: Fraction,
    work_per_path: float,
) -> Fraction | None:
    """None if a path comes to cost `work_per_path` before any step passes."""
    while True:
        step /= 2
        job = build_job(step, [(method.solver, step)], seed=evidence.study.seed)
        if job.work >= work_per_path:
            return None
        if passes(step, job):
            return step
