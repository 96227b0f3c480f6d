"""A few whole paths of a method, for faults that the sums of a result do not show."""

from fractions import Fraction

import numpy as np
import sympy

from ...calibrate.calibration import CalibratedMethod
from ...compile.jobs import build_job
from ...engine.jobs.layout import TILE
from ...engine.jobs.rows import state_of
from ...engine.running.threads import sample
from ...maths.evaluate import Array

_MOST_TIMES, _MOST_PATHS = 64, 512

_WORK = 2**24
"""In scalar steps. It caps the paths beyond the first tile."""


def run_own_paths(method: CalibratedMethod, step: Fraction, seed: int) -> Array:
    """Shape (d, times, paths). The times are evenly spaced, come after the start, and end at T."""
    job = build_job(step, [(method.solver, step)], seed=seed)
    times = max(int(k) for k in sympy.divisors(job.noise.steps) if k <= _MOST_TIMES)
    tiles = int(np.clip(_WORK // (TILE * job.work), 1, _MOST_PATHS // TILE))
    (rows,) = sample(job, TILE * tiles, times)
    return state_of(job, rows)
