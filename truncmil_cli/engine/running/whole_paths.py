"""Whole paths: the first ones kept in memory, and statistics over all."""

import functools
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...maths.evaluate import Array
from ..jobs.job import Block, Job
from ..jobs.layout import SIZE, STATE
from ..jobs.output_times import values_at
from ..jobs.starts import start_rows
from ..jobs.sums import Fate, Sums, fates, merge
from ..machine.memory import Numbers, Rows
from ..machine.program import Control, Program
from ..machine.stages import SumSquares
from .histograms import Binning, Histogram
from .over_time import piece_size, run_over_time
from .runner import TASKS_PER_THREAD, Progress
from .threads import LocalTask, Threads

_MOST_MOMENTS = 2**17


@dataclass(frozen=True)
class Trace:
    indices: Array
    """Of the kept points on the Brownian grid."""
    motions: Array
    """(kept paths, points, m)"""
    states: Array
    """(tracks, kept paths, points, d)"""
    stride: int
    mean_squares: Array
    """E|Y|², shape (tracks, times), at every `stride`-th grid point, kept or not."""
    tracks: Array
    """As `Sums.tracks`."""
    sums: Sums
    """At the job's marks, which begin at 0 and end at the end. The last series must be |Y|²."""
    histograms: list[list[Histogram]]
    """At the end, by series and track."""
    sizes: Array
    """(tracks, kept paths, points): the step that is being taken. Empty if all are fixed."""


@dataclass(frozen=True)
class _Tally:
    """What a block adds to a trace."""

    squares: Array
    counts: Array
    sums: Sums
    ends: Array
    """The series' values, shape (series, tracks, paths)."""


def point_count(job: Job, every: int) -> int:
    """Every `every`-th point from 0, and the end time."""
    return -(-job.noise.steps // every) + 1


def trace_bytes(job: Job, paths: int, every: int) -> int:
    numbers = job.noise.motions + len(job.tracks) * job.dimension
    return 8 * point_count(job, every) * (paths * numbers + 2)


def trace(
    job: Job, paths: int, keep: int, every: int, threads: Threads, progress: Progress | None
) -> Trace:
    steps, points = job.noise.steps, point_count(job, every)
    least = min(track.ratio for track in job.tracks) if any(t.variable for t in job.tracks) else 1
    stride = next(
        k for k in range(max(math.ceil(steps / _MOST_MOMENTS), least), steps + 1) if steps % k == 0
    )
    motions = np.zeros((keep, points, job.noise.motions))
    states = np.empty((len(job.tracks), keep, points, job.dimension))
    sizes = np.empty(states.shape[:3] if any(track.variable for track in job.tracks) else (0, 0, 0))
    for k, track in enumerate(job.tracks):
        start = start_rows(job, track, 0, keep)
        states[k, :, 0] = start[: job.dimension].T
        if sizes.size:
            sizes[k] = start[SIZE, :, None] if track.variable else track.ratio
    powers = np.array([series.power for series in job.series])[:, None, None]

    def run(block: Block, control: Control) -> _Tally:
        program, part = Program(block), slice(block.first, block.first + block.count)
        squares, ends = np.zeros((len(job.tracks), steps // stride)), program.keep_ends()
        tracks = list(program.states())
        if block.first < keep:
            program.keep(program.motions(), every, motions[part, 1:].T)
        for rows, kept, total in zip(tracks, states, squares, strict=True):
            state = Rows(rows.array[STATE : STATE + job.dimension])
            if block.first < keep:
                program.keep(state, every, kept[part, 1:].T)
            program.add(
                SumSquares(state=state, out=Numbers(total), paths=block.count, every=stride)
            )
        for k, rows in enumerate(program.tracks if block.first < keep else ()):
            if job.tracks[k].variable:
                program.keep(Rows(rows.array[SIZE:][:1]), every, sizes[k, part, 1:].T[None])
        program.pause_at(stride)
        sums = run_over_time(program, tracks, control)
        with np.errstate(over="ignore"):
            values = values_at(job, [steps], [rows[:, None] for rows in ends])[0] ** powers
        return _Tally(squares, fates(job, ends)[2], sums, values)

    squares = np.zeros((len(job.tracks), steps // stride))
    counts, sums = np.zeros((len(Fate), len(job.tracks))), None
    binnings = [[Binning() for _ in job.tracks] for _ in job.series]
    for tally in _in_order(run, Block(job, 0, paths), threads, progress):
        with np.errstate(over="ignore"):
            squares, counts = squares + tally.squares, counts + tally.counts
        sums = merge(job, sums, tally.sums) if sums else tally.sums
        for s, k in np.ndindex(tally.ends.shape[:2]):
            binnings[s][k].add(tally.ends[s, k])
    assert sums
    with np.errstate(over="ignore"):
        initial = (sums.top**2 * sums.mean)[len(job.series) - 1]
    return Trace(
        indices=np.append(np.arange(0.0, steps, every), steps),
        motions=motions,
        states=states,
        stride=stride,
        mean_squares=np.column_stack([initial, squares / paths]),
        tracks=counts,
        sums=sums,
        sizes=np.where(sizes > 0, sizes * job.noise.step, np.nan),
        histograms=[[binning.histogram() for binning in row] for row in binnings],
    )


def _in_order(
    run: Callable[[Block, Control], _Tally],
    whole: Block,
    threads: Threads,
    progress: Progress | None,
) -> Iterator[_Tally]:
    window: deque[tuple[Block, LocalTask[_Tally]]] = deque()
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
