"""Short ways from a config to the values in the middle, for tests of one seam at a time."""

from fractions import Fraction

import numpy as np

import truncmil_cli as tm
from truncmil_cli.calibrate.calibration import calibrate
from truncmil_cli.compile.jobs import build_job
from truncmil_cli.compile.methods import solver_for
from truncmil_cli.compile.tuning import Tuning
from truncmil_cli.engine.running.threads import sample
from truncmil_cli.model.problem import problem_of


def calibrated(equation, method="truncated_milstein", **more):
    """The calibration, and the method under it."""
    study = tm.load({"sde": equation, "methods": [method], **more})
    calibration = calibrate(problem_of(study.equation), study.methods)
    return calibration, calibration.of(study.methods[0])


def solver_of(equation, method="euler", **more):
    """With no pilot: its typical paths stay at the initial value."""
    study = tm.load({"sde": equation, "methods": [method], **more})
    problem, (method,) = problem_of(study.equation), study.methods
    stepped = problem.transformed(method.transform).problem if method.transform else problem
    resting = np.tile(stepped.system.initial[:, None, None], (1, 2, 1))
    return solver_for(problem, method, Tuning(stepped.barriers, resting))


def end_rows(solver, increments, series=(), ratio=1):
    """The job, and its one track's rows at T, on increments of shape (paths, steps, motions)."""
    grid = solver.problem.equation.end_time / Fraction(increments.shape[1])
    job = build_job(grid, [(solver, ratio * grid)], series, seed=0, on_grid=True)
    (rows,) = sample(job, len(increments), increments=increments)
    return job, rows[:, 0]


def brownian(paths, steps, motions=1):
    """Increments over a unit of time."""
    return np.random.default_rng(0).normal(0, steps**-0.5, (paths, steps, motions))
