"""How far the solution's paths go, which is how high a barrier has to be.

Truncated paths cannot tell, since the barrier changes where they go. So the answer comes from a
small run of the default method at a short step, where the automatic barrier is far out.
"""

import functools
import math

import numpy as np

from ...activity import doing
from ...calibrate.calibration import Calibration
from ...compile.jobs import build_job
from ...compile.streams import PILOT
from ...engine.jobs.layout import TILE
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
"""In scalar steps. A large system gets fewer paths, down to one tile, and no second try."""

_STEP_COUNTS = (2**12, 2**16)
"""The second is tried if the paths meet the automatic barrier of the first."""


@functools.lru_cache(maxsize=2)  # the methods of a study ask in turn for the same two
@doing("searching for a remedy")
def run_reach(calibration: Calibration, seed: int, none_among: int = 0) -> float:
    """A radius, in the automatic barrier's frame, that nearly all paths stay within.

    With `none_among`, it is one that none among so many paths should pass.
    """
    pilot, solver = calibration.pilot, calibration.default().solver
    share = 1.0 if none_among else _CLEARED_SHARE
    for count in _STEP_COUNTS:
        step = calibration.problem.equation.end_time / count
        if pilot.settled:
            step = min(step, pilot.step)
        job = build_job(step, [(solver, step)], seed=seed, stream=PILOT)
        if count != _STEP_COUNTS[0] and TILE * job.work > _MOST_WORK:
            break
        wanted = max(_USUAL_PATHS, _PATHS_PER_PATH * none_among)
        paths = max(TILE, min(wanted, _MOST_WORK // job.work))
        (rows,) = sample(job, paths)
        radius = MARGIN * float(np.quantile(peak_radius(rows), share, method="higher"))
        if radius < (job.tracks[0].barrier or math.inf):
            break
    return radius
