"""Running systems of particles: for their sums, and for the few paths that a trial looks at."""

import math

import numpy as np

from ...maths.evaluate import Array
from ..jobs.job import Block, Job
from ..jobs.sums import Sums, joined
from ..machine.linking import Control
from .averages import sums_at
from .program import SystemsProgram


def sums_of_systems(block: Block, control: Control) -> Sums | None:
    """At the end time, and then at the job's output times. None if it was stopped."""
    job = block.job
    program, earlier = SystemsProgram(block, between=bool(job.output_times)), []
    for step in job.output_times:
        program.run(control, step)
        if control.stop[0]:
            return None
        earlier.append(sums_at(job, program.read(), step))
    program.run(control)
    if control.stop[0]:
        return None
    return joined([sums_at(job, program.read(), job.noise.steps, with_fates=True), *earlier])


def sample_particles(job: Job, count: int, times: int, control: Control) -> list[Array]:
    """Each track's rows, (rows, times, particles), from as many systems as hold `count`."""
    program = SystemsProgram(Block(job, 0, math.ceil(count / job.particles)))
    every, kept = job.noise.steps // times, []
    for step in (*range(every, job.noise.steps, every), job.noise.steps):
        program.run(control, step)
        kept.append([rows.reshape(len(rows), -1)[:, :count] for rows in program.read()])
    return [np.stack(rows, axis=1) for rows in zip(*kept, strict=True)]
