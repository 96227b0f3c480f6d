"""The limit of stability of a scheme that need not share Euler's, found by trying it.

The pilot's limit is that of an explicit step. An implicit scheme, or a user's own, may do better.
So it is run at longer and longer steps, until most of its paths go far beyond the pilot's.
"""

import math
from dataclasses import replace

import numpy as np

from ..compile import streams
from ..compile.jobs import build_job
from ..compile.solver import Solver
from ..engine.jobs.rows import state_of
from ..engine.running.threads import sample
from ..errors import InputError
from ..maths.evaluate import Array
from ..model.step_limit import Limit
from .pilot import SEED, TIMES, Pilot

_MOST_HALVINGS = 12
"""Of the time span, for the first step that is tried. That keeps all the tries to milliseconds."""

_ASTRAY = 4
"""Times the farthest that a pilot path went. Unstable paths grow without bound."""

_BLOWN_UP = 1e100
"""The test that is left where the pilot could not tell where paths go."""

_ROUNDING = 1e-9


def needs_trial(solver: Solver) -> bool:
    return solver.settings.implicit or not solver.method.scheme.built_in


def tried_limit(solver: Solver, pilot: Pilot) -> Limit | None:
    """Run the solver, and give the longest step at which it is stable. None if it always is."""
    if pilot.stability is None:
        return None
    end_time = solver.problem.equation.end_time
    finest = min(math.floor(math.log2(end_time / pilot.stability.step)), _MOST_HALVINGS)
    longest_stable = pilot.stability.step
    for halvings in range(finest, -1, -1):
        step = end_time / 2**halvings
        try:
            job = build_job(step, [(solver, step)], seed=SEED, stream=streams.PILOT)
        except InputError:  # there is no barrier at so long a step
            break
        (rows,) = sample(job, job.trial_paths, min(2**halvings, TIMES))
        if _go_astray(state_of(job, rows), pilot, any_will_do=bool(job.path_draws)):
            return replace(pilot.stability, step=longest_stable)
        longest_stable = float(step)
    return None


def _go_astray(paths: Array, pilot: Pilot, *, any_will_do: bool) -> bool:
    """Do most of them? With a random rate, any will do: a step fails the fastest paths first."""
    middle = np.median(pilot.paths, axis=(1, 2))[:, None, None]
    farthest = abs(pilot.paths - middle).max((1, 2), keepdims=True)
    allowed = _ASTRAY * farthest + _ROUNDING * abs(middle) if pilot.settled else _BLOWN_UP
    sound = (abs(paths - middle) <= allowed).all((0, 1)).mean()
    return bool(sound < (1 if any_will_do else 0.5))
