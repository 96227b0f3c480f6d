"""Whole paths, for `simulate`: the first ones kept in memory, and statistics over all of them.

Each block writes its kept paths straight into the shared arrays, and returns its statistics, which
are merged in block order. So memory grows with the paths that are kept, not with those computed.
"""

import functools
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...maths.evaluate import Array
from ..jobs.job import Block, Job
from ..jobs.layout import STATE
from ..jobs.output_times import values_at
from ..jobs.rows import count_table, fates_of
from ..jobs.starts import start_rows
from ..jobs.sums import Sums, merge
from ..machine.linking import Control
from ..machine.memory import Numbers, Rows
from ..machine.program import GridProgram
from ..machine.stages import SumSquares
from .histograms import Binning, Histogram
from .kept_events import KeptEvents
from .over_time import piece_size, run_over_time
from .room import require_room_for_past
from .runner import TASKS_PER_THREAD, Progress
from .threads import LocalTask, Threads

_MOST_MEAN_SQUARES = 2**17
"""Times at which E|Y|² is summed. Each block in flight holds them all, at 1 MB a track."""


@dataclass(frozen=True)
class Trace:
    indices: Array
    """Of the kept points on the Brownian grid."""
    motions: Array
    """W, shape (kept paths, points, m)."""
    states: Array
    """Shape (tracks, kept paths, points, d)."""
    sizes: Array | None
    """The step that is being taken, shape (tracks, kept paths, points). None if all are fixed."""
    events: KeptEvents
    stride: int
    mean_squares: Array
    """E|Y|², shape (tracks, times), at every `stride`-th grid point, kept or not."""
    sums: Sums
    """At the job's output times, which run from 0 to the end. The last series must be |Y|²."""
    histograms: list[list[Histogram]]
    """At the end, by series and track."""
    quantiles: Array | None = None
    """With particles, of the first system: shape (tracks, 5, output times, d)."""


@dataclass(frozen=True)
class _Statistics:
    """What a block adds to a trace."""

    squares: Array
    """Σ|Y|², shape (tracks, times)."""
    sums: Sums
    ends: Array
    """The series' values at the end, shape (series, tracks, paths)."""


def point_count(job: Job, every: int) -> int:
    """Every `every`-th point from 0, and the end time."""
    return math.ceil(job.noise.steps / every) + 1


def trace_bytes(job: Job, paths: int, every: int) -> int:
    """The memory for so many kept paths, with two more numbers a point for its index and time."""
    numbers = job.noise.motions + len(job.tracks) * job.dimension
    return 8 * point_count(job, every) * (paths * numbers + 2)


def trace(
    job: Job, paths: int, keep: int, every: int, threads: Threads, progress: Progress | None
) -> Trace:
    """Compute `paths` paths, and keep every `every`-th point of the first `keep`."""
    require_room_for_past(job, paths, threads.size)
    kept, stride = _KeptPaths(job, keep, every), _mean_square_stride(job)
    run = functools.partial(_run_block, kept, stride)
    squares, sums = np.zeros((len(job.tracks), job.noise.steps // stride)), None
    binnings = [[Binning() for _ in job.tracks] for _ in job.series]
    for found in _in_order(run, Block(job, 0, paths), threads, progress):
        with np.errstate(over="ignore"):
            squares = squares + found.squares
        sums = merge(job, sums, found.sums) if sums else found.sums
        for series, track in np.ndindex(found.ends.shape[:2]):
            binnings[series][track].add(found.ends[series, track])
    assert sums
    with np.errstate(over="ignore"):
        initial_square = (sums.top**2 * sums.mean)[len(job.series) - 1]
    return Trace(
        indices=np.append(np.arange(0.0, job.noise.steps, every), job.noise.steps),
        motions=kept.motions,
        states=kept.states,
        sizes=kept.step_sizes(),
        events=kept.events,
        stride=stride,
        mean_squares=np.column_stack([initial_square, squares / paths]),
        sums=sums,
        histograms=[[binning.histogram() for binning in row] for row in binnings],
    )


def _state_rows(job: Job, rows: Rows) -> Rows:
    return Rows(rows.array[STATE : STATE + job.dimension])


def _has_variable_steps(job: Job) -> bool:
    return any(track.kernel.clock for track in job.tracks)


def _mean_square_stride(job: Job) -> int:
    """The least divisor of the fine steps that leaves few enough times.

    The grid under variable steps is far finer than the steps, so it is thinned to those too.
    """
    steps = job.noise.steps
    least = math.ceil(steps / _MOST_MEAN_SQUARES)
    if _has_variable_steps(job):
        least = max(least, min(track.ratio for track in job.tracks))
    return next(stride for stride in range(least, steps + 1) if steps % stride == 0)


class _KeptPaths:
    """The arrays of the kept paths. Their first point is set here, and the blocks fill the rest."""

    def __init__(self, job: Job, count: int, every: int) -> None:
        self._job, self._count, self._every = job, count, every
        shape = (len(job.tracks), count, point_count(job, every))
        self.motions = np.zeros((*shape[1:], job.noise.motions))
        self.states = np.empty((*shape, job.dimension))
        self.events = KeptEvents(job, shape, every)
        self._ticks = np.empty(shape) if _has_variable_steps(job) else None
        for k, track in enumerate(job.tracks):
            start, clock = start_rows(job, track, 0, count), track.kernel.clock
            self.states[k, :, 0] = start[: job.dimension].T
            if self._ticks is not None:
                self._ticks[k] = start[clock.size - STATE, :, None] if clock else track.ratio

    def fill_from(self, program: GridProgram, states: list[Rows]) -> None:
        """Add the stages that copy out those of a block's paths that are kept."""
        block, job, every = program.block, self._job, self._every
        if block.first >= self._count:
            return
        paths = slice(block.first, block.first + block.count)
        self.events.fill_from(program, states, paths)
        program.keep(program.motions(), every, self.motions[paths, 1:].T)
        for k, track in enumerate(job.tracks):
            program.keep(_state_rows(job, states[k]), every, self.states[k, paths, 1:].T)
            if self._ticks is not None and (clock := track.kernel.clock):
                size = Rows(program.tracks[k].array[clock.size : clock.size + 1])
                program.keep(size, every, self._ticks[k, paths, 1:].T[None])

    def step_sizes(self) -> Array | None:
        """In units of time. A path that has ended takes no step, which shows as NaN."""
        if self._ticks is None:
            return None
        return np.where(self._ticks > 0, self._ticks * self._job.noise.step, np.nan)


def _run_block(kept: _KeptPaths, stride: int, block: Block, control: Control) -> _Statistics:
    job, program = block.job, GridProgram(block)
    ends, states = program.keep_ends(), list(program.states())
    kept.fill_from(program, states)
    squares = np.zeros((len(job.tracks), job.noise.steps // stride))
    for rows, total in zip(states, squares, strict=True):
        state = _state_rows(job, rows)
        program.add(SumSquares(state=state, out=Numbers(total), paths=block.count, every=stride))
    program.pause_at(stride)
    sums = run_over_time(program, states, control)
    fates = [fates_of(job, track, rows) for track, rows in zip(job.tracks, ends, strict=True)]
    powers = np.array([series.power for series in job.series])[:, None, None]
    with np.errstate(over="ignore"):
        values = values_at(job, [job.noise.steps], [rows[:, None] for rows in ends])[0] ** powers
    return _Statistics(squares, replace(sums, counts=count_table(fates)), values)


def _in_order(
    run: Callable[[Block, Control], _Statistics],
    whole: Block,
    threads: Threads,
    progress: Progress | None,
) -> Iterator[_Statistics]:
    """Each block's statistics, in block order. Only a window of blocks is in flight."""
    window: deque[tuple[Block, LocalTask[_Statistics]]] = deque()
    blocks = whole.pieces(piece_size(whole.job))
    while True:
        while len(window) < TASKS_PER_THREAD * threads.size and (block := next(blocks, None)):
            window.append((block, threads.start(functools.partial(run, block))))
        if not window:
            return
        oldest, task = window.popleft()
        while progress:
            progress(oldest.first + min(task.paths_done, oldest.count), whole.count)
            if task.ready():
                break
        yield task.result()
