"""How long one method takes at one step size, by itself."""

import math
import time
from collections.abc import Sequence

from ..jobs.job import Block, Job
from ..machine.linking import Control
from ..machine.program import program_for
from ..particles.program import SystemsProgram
from .threads import compile_for

_WORK = 2**21
"""Of one timing, in the units of `Job.work`. It is a sixteenth of a block: a few milliseconds."""

_ROUNDS = 7
"""Timings of each job. All of them together cost less than half a block."""

_LONG_SECONDS = 0.2
"""A timing this long is steady enough, and is not repeated."""


def seconds_per_path(jobs: Sequence[Job], control: Control) -> list[float]:
    """The time that a path of each job takes on one core, with the drawing of its noise.

    Other work on the machine only adds time, and comes in spells. So the jobs take turns, and each
    is given its best.
    """
    counts = [_paths_to_time(job) for job in jobs]
    programs = [
        (SystemsProgram if job.particles else program_for)(Block(job, 0, count))
        for job, count in zip(jobs, counts, strict=True)
    ]
    for job in jobs:
        compile_for(job)
    best = [math.inf] * len(jobs)
    for _ in range(_ROUNDS):
        for index, program in enumerate(programs):
            is_settled = math.isfinite(best[index]) and best[index] > _LONG_SECONDS
            if not is_settled:
                if isinstance(program, SystemsProgram):
                    program.restart()
                started = time.perf_counter()
                program.run(control)
                best[index] = min(best[index], time.perf_counter() - started)
    return [seconds / count for seconds, count in zip(best, counts, strict=True)]


def _paths_to_time(job: Job) -> int:
    """Whole tiles, of about _WORK in all, but no more than the job holds in memory at once."""
    tiles = max(1, _WORK // (job.paths_together * job.work))
    return min(job.slice_size, job.paths_together * tiles)
