"""Blocks on this machine's cores.

Compiled code releases the interpreter's lock, so plain threads run in parallel. The thread that
asked for the work only waits, a moment at a time, and so stays free to take Ctrl-C.
"""

import concurrent.futures
import contextlib
import functools
import math
import os
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np

from ...maths.evaluate import Array
from ..jobs.end_time import summarise
from ..jobs.job import Block, Job
from ..jobs.sums import Sums, joined, merge
from ..machine.linking import Control
from ..machine.program import GridProgram, ends_of, program_for
from ..machine.selfcheck import require_sound_code
from ..particles.program import SystemsProgram
from ..particles.running import sample_particles, sums_of_systems
from .control_groups import cpu_quota
from .over_time import piece_size, run_over_time
from .room import require_room_for_past

_T = TypeVar("_T")

POLL_SECONDS = 0.1
"""The longest that a wait keeps Ctrl-C and the progress bar from being served."""


def usable_cores() -> int:
    """The cores that this process may run on, or a container's quota of them, rounded up."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))


def compile_for(job: Job) -> None:
    """Have all its stages compiled, by running it on no paths."""
    require_sound_code()
    if job.particles:
        SystemsProgram(Block(job, 0, 0)).run(Control())
    else:
        ends_of(Block(job, 0, 0), Control())


def compute(blocks: Sequence[Block], control: Control) -> list[bytes]:
    """Each block's packed sums. Nothing if it was stopped."""
    require_sound_code()
    packed = []
    for block in blocks:
        job, sums = block.job, []
        for piece in block.pieces(job.slice_size):
            found = _sums(piece, control)
            if found is None:
                return []
            sums.append(found)
        packed.append(functools.reduce(functools.partial(merge, job), sums).packed())
    return packed


def _sums(block: Block, control: Control) -> Sums | None:
    if block.job.particles:
        return sums_of_systems(block, control)
    return (_sums_over_time if block.job.output_times else _end_sums)(block, control)


def _end_sums(block: Block, control: Control) -> Sums | None:
    ends = ends_of(block, control)
    return None if control.stop[0] else summarise(block.job, ends)


def _sums_over_time(block: Block, control: Control) -> Sums | None:
    """The ends are summed together, so that output times do not change them by a bit."""
    job, ends, earlier = block.job, [], None
    for piece in block.pieces(piece_size(job)):
        program = GridProgram(piece)
        ends.append(program.keep_ends())
        sums = run_over_time(program, list(program.states()), control)
        if control.stop[0]:
            return None
        earlier = merge(job, earlier, sums) if earlier else sums
    assert earlier
    return joined([summarise(job, list(map(np.hstack, zip(*ends, strict=True)))), earlier])


class LocalTask(Generic[_T]):
    """Work that a thread has been given."""

    def __init__(self, future: "concurrent.futures.Future[_T]", control: Control) -> None:
        self._future, self._control = future, control

    @property
    def paths_done(self) -> float:
        return float(self._control.done[0])

    def ready(self) -> bool:
        """Waits for a moment at most, so that the caller can show progress and take Ctrl-C."""
        return bool(concurrent.futures.wait([self._future], POLL_SECONDS).done)

    def result(self) -> _T:
        while not self.ready():
            pass
        return self._future.result()


class Threads:
    """A pool of threads. Closing it makes every block that is running return at once."""

    most_blocks_per_task = 1

    def __init__(self, workers: int | None) -> None:
        self.size = workers or usable_cores()
        self._executor = concurrent.futures.ThreadPoolExecutor(self.size, "truncmil")
        self._stop = np.zeros(1, np.int64)

    def start(self, function: Callable[[Control], _T]) -> LocalTask[_T]:
        control = Control(self._stop)

        def run() -> _T:
            require_sound_code()
            return function(control)

        return LocalTask(self._executor.submit(run), control)

    def prepare(self, job: Job) -> None:
        self.start(lambda _: compile_for(job)).result()

    def submit(self, blocks: Sequence[Block]) -> LocalTask[list[bytes]]:
        return self.start(functools.partial(compute, blocks))

    def close(self) -> None:
        self._stop[0] = 1
        self._executor.shutdown(wait=False, cancel_futures=True)


def sample(job: Job, paths: int, times: int = 1, increments: Array | None = None) -> list[Array]:
    """Run a few paths at once, for a check: each track's rows, as an array (rows, times, paths).

    The times are evenly spaced and end at T. A job without a grid gives the end time alone.
    With particles, each of them counts as a path.
    """
    if job.particles:
        with contextlib.closing(Threads(1)) as threads:
            return threads.start(functools.partial(sample_particles, job, paths, times)).result()
    require_room_for_past(job, paths, threads=1)
    program = program_for(Block(job, 0, paths, increments))
    if isinstance(program, GridProgram):
        kept = [program.keep(rows, job.noise.steps // times) for rows in program.tracks]
    else:
        kept = [rows[:, None] for rows in program.keep_ends()]
    with contextlib.closing(Threads(1)) as threads:  # which leaves this one free to take Ctrl-C
        threads.start(program.run).result()
    return kept
