"""How far the solution's paths go, which is how high a barrier has to be.

Truncated paths cannot tell, since the barrier changes where they go. So the answer comes from a
small run of the default method at a short step, where the automatic barrier is far out.
"""

import functools
import math
from fractions import Fraction

import numpy as np

from ...activity import doing
from ...calibrate.calibration import Calibration
from ...compile.jobs import build_job
from ...compile.streams import PILOT
from ...engine.jobs.job import Job
from ...engine.jobs.rows import peak_radius
from ...engine.running.threads import sample

MARGIN = 1.1
"""On the radius that is measured, since the user's paths are not these."""

_CLEARED_SHARE = 0.998
"""That leaves a fifth as many crossings as are warned of."""

_USUAL_PATHS = 2048
"""So that about four lie beyond the cleared share."""

_PATHS_PER_PATH = 4
"""To clear all of n paths, this many times n are drawn. Their farthest is then likely to be farther
than any of the n."""

_MOST_WORK = 2**28
"""In scalar steps. A large system gets fewer paths, down to its `trial_paths`, and no finer try."""

_STEP_COUNTS = (2**12, 2**16)
"""The second is tried if the paths meet the automatic barrier of the first."""


@functools.lru_cache(maxsize=2)  # the methods of a study ask in turn for the same two
@doing("searching for a remedy")
def run_reach(calibration: Calibration, seed: int, none_among: int = 0) -> float:
    """A radius, in the automatic barrier's frame, that nearly all paths stay within.

    With `none_among`, it is one that none among so many paths should pass.
    """
    share = 1.0 if none_among else _CLEARED_SHARE
    for job in _jobs(calibration, seed):
        wanted = max(_USUAL_PATHS, _PATHS_PER_PATH * none_among)
        paths = max(job.trial_paths, min(wanted, _MOST_WORK // job.work))
        (rows,) = sample(job, paths)
        radius = MARGIN * float(np.quantile(peak_radius(rows), share, method="higher"))
        if radius < (job.tracks[0].barrier or math.inf):
            break
    return radius


def _jobs(calibration: Calibration, seed: int) -> list[Job]:
    """Those to try in turn, until the paths stay clear of the job's own automatic barrier.

    Where the usual one is past the budget, one at the pilot's step is tried before it.
    """
    pilot, solver = calibration.pilot, calibration.default().solver
    steps = [calibration.problem.equation.end_time / count for count in _STEP_COUNTS]

    def job_at(step: Fraction) -> Job:
        step = min(step, pilot.step) if pilot.settled else step
        return build_job(step, [(solver, step)], seed=seed, stream=PILOT)

    def is_affordable(job: Job) -> bool:
        return job.trial_paths * job.work <= _MOST_WORK

    usual, finer = map(job_at, steps)
    if is_affordable(usual):
        return [usual, finer] if is_affordable(finer) else [usual]
    return [job_at(pilot.step), usual] if pilot.settled and pilot.step > steps[0] else [usual]
