"""The calibration and the seed, as the warnings read them."""

import enum
from types import SimpleNamespace

import numpy as np

from ...calibrate.second_route import finer_step, second_method
from ...compile.exact import ExactSolution
from ...compile.jobs import build_job
from ...compile.rules.poles import POLE_CROSSED
from ...config.study import Method
from ...engine.jobs.counters import CROSSED, LOST, OVERFLOWED, UNSOLVED
from ...schemes.step import AT_EDGE

Fate = enum.IntEnum("Fate", "CROSSED LOST OVERFLOWED UNSOLVED POLE EDGED", start=0)


def fate_table(sums):
    counters = (CROSSED, LOST, OVERFLOWED, UNSOLVED, POLE_CROSSED, AT_EDGE)
    return np.array([[sums.tally(k)[c] for k in range(sums.counts.shape[1])] for c in counters])


class Planner:
    def __init__(self, calibration, seed):
        self.calibration, self.seed, self.problem = calibration, seed, calibration.problem
        self.equation, self.end_time = self.problem.equation, self.problem.equation.end_time
        self.sde, self.system = self.problem.examined, self.problem.system
        self.pilot, self.barriers = calibration.pilot, calibration.barriers
        of = calibration.of
        self.limit = lambda method: of(method).limit
        self.order = lambda method: of(method).order
        self.expansion = lambda method: of(method).expansion
        self.settings = lambda method: of(method).solver.settings
        self.needs_areas = lambda method: of(method).solver.needs_areas
        self.resolves = lambda method, step: of(method).resolves(step)
        self.shares = lambda method, step: of(method).step_shares(step)
        self.finer = lambda step, most: finer_step(self.pilot, step, most)
        self.second_method = lambda m, step: second_method(calibration, of(m), step).method
        self.default_method = lambda areas=False: calibration.default(areas=areas).method

    def transformed(self, transform):
        return (Planner(self.calibration.transformed[transform], self.seed),)

    def plan(self, method):
        solver = self.calibration.of(method).solver
        return SimpleNamespace(confines=solver.confines, side=solver.barrier_is_one_sided)

    def job(self, grid, tracks, series=(), stream=()):
        def solver(each):
            if isinstance(each, Method):
                return self.calibration.of(each).solver
            return ExactSolution(self.problem, each)

        solvers = [(solver(each), step) for each, step in tracks]
        return build_job(grid, solvers, series, seed=self.seed, stream=stream)
