"""The time of the noise alone, beside that of a whole step of Figure 1, on one core."""

from dataclasses import replace
from fractions import Fraction

import truncmil_cli
from truncmil_cli.api.convergence import plan
from truncmil_cli.compile.jobs import build_job
from truncmil_cli.engine.jobs.job import Kernel
from truncmil_cli.engine.machine.linking import Control
from truncmil_cli.engine.running.stopwatch import seconds_per_path

from .workloads import FIGURE1

STEP = Fraction(1, 4096)
REPEATS = 100
IDLE = """\
class Kernel(Advance):
    increments: Rows

    def run(self, path: int, start: int, end: int):
        pass
"""

if __name__ == "__main__":
    study = truncmil_cli.load(FIGURE1)
    solver = plan(study).calibration.of(study.methods[0]).solver
    job = build_job(STEP, [(solver, STEP)], seed=0)
    idle = replace(job, tracks=(replace(job.tracks[0], kernel=Kernel(IDLE, ("increments",))),))
    rounds = [seconds_per_path([idle, job], Control()) for _ in range(REPEATS)]
    noise, whole = (1e9 * min(times) / job.noise.steps for times in zip(*rounds, strict=True))
    print(f"a normal takes {noise:.2f} ns, of a step's {whole:.2f} ns")
