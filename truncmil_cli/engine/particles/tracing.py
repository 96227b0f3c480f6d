"""What `simulate` keeps of systems: the first particles of the first, and statistics over all.

This is `running.whole_paths` for particles, and gives the same `Trace`. A block of systems is run
up to each time at which something is wanted, and is read there with NumPy:

| what | of | when |
|---|---|---|
| W and the states, as the kept paths | the first particles of system 0 | every few steps |
| quantiles, for the bands of the plot | all the particles of system 0 | at output times |
| moments | all the systems | at output times |
| histograms | all the particles of all the systems | at the end |
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...maths.evaluate import Array
from ..jobs.job import Block, Job
from ..jobs.rows import recorded, state_of
from ..jobs.sums import Sums, joined, merge
from ..machine.events import JUMPS
from ..machine.linking import Control
from ..running.histograms import Binning
from ..running.kept_events import KeptEvents
from ..running.runner import Progress
from ..running.threads import Threads
from ..running.whole_paths import Trace, point_count
from .averages import particle_values, sums_at
from .program import SystemsProgram

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
"""The median, and the edges of the bands that hold 50 % and 90 % of a system."""


@dataclass(frozen=True)
class _FirstSystem:
    """What is kept of system 0, as arrays that the first block fills. Shapes are as in `Trace`."""

    every: int
    """The fine steps from one kept point to the next."""
    motions: Array
    states: Array
    quantiles: Array
    events: KeptEvents

    def keep_quantiles(self, job: Job, tracks: Sequence[Array], output: int) -> None:
        """Record them at the output time with this number, from each track's rows."""
        for k, rows in enumerate(tracks):
            self.quantiles[k, :, output] = np.quantile(state_of(job, rows)[:, 0], QUANTILES, axis=1)

    def keep(self, program: SystemsProgram, step: int) -> None:
        """Record W and the states of the kept particles, where the program has now paused."""
        job, count, point = program.block.job, len(self.motions), math.ceil(step / self.every)
        self.motions[:, point] = program.read_motions(count)[:, 0].T
        for k, rows in enumerate(program.read(count)):
            self.states[k, :, point] = state_of(job, rows)[:, 0].T
            if self.events.jumps is not None:
                self.events.jumps[k, :, point] = recorded(job.tracks[k], rows, JUMPS)[0]


def trace_systems(
    job: Job, systems: int, keep: int, every: int, threads: Threads, progress: Progress | None
) -> Trace:
    """Run the systems, a block for each thread at a time. `keep` counts particles."""
    tracks, points = len(job.tracks), point_count(job, every)
    first = _FirstSystem(
        every,
        motions=np.zeros((keep, points, job.noise.motions)),
        states=np.empty((tracks, keep, points, job.dimension)),
        quantiles=np.empty((tracks, len(QUANTILES), len(job.output_times), job.dimension)),
        events=KeptEvents(job, (tracks, keep, points), every),
    )
    blocks, sums = Block(job, 0, systems).pieces(job.slice_size), None
    binnings = [[Binning() for _ in job.tracks] for _ in job.series]
    while batch := list(itertools.islice(blocks, threads.size)):
        tasks = [threads.start(functools.partial(_run_block, first, block)) for block in batch]
        for block, task in zip(batch, tasks, strict=True):
            while progress and not task.ready():
                progress(block.first, systems)
            found, ends = task.result()
            sums = merge(job, sums, found) if sums else found
            for series, track in np.ndindex(len(job.series), tracks):
                binnings[series][track].add(ends[series][track].ravel())
    assert sums
    stride = math.gcd(*job.output_times)
    return Trace(
        indices=np.append(np.arange(0.0, job.noise.steps, every), job.noise.steps),
        motions=first.motions,
        states=first.states,
        sizes=None,
        events=first.events,
        stride=stride,
        mean_squares=_mean_squares(job, sums, stride),
        sums=sums,
        histograms=[[binning.histogram() for binning in row] for row in binnings],
        quantiles=first.quantiles,
    )


@np.errstate(over="ignore", invalid="ignore")
def _mean_squares(job: Job, sums: Sums, stride: int) -> Array:
    """E|Y|² of each track at every `stride`-th grid point, between its values at the output times.

    The sums have all the series at one time and then all at the next, and |Y|² is the last series.
    """
    squares = np.where(sums.nonfinite > 0, np.nan, sums.top**2 * sums.mean)
    by_track = squares[len(job.series) - 1 :: len(job.series)].T
    grid = np.arange(0, job.noise.steps + 1, stride)
    return np.array([np.interp(grid, job.output_times, row) for row in by_track])


@np.errstate(all="ignore")
def _run_block(
    first: _FirstSystem, block: Block, control: Control
) -> tuple[Sums, list[list[Array]]]:
    """A block's sums, and for the histograms every particle's last value, by series and track."""
    job, steps = block.job, block.job.noise.steps
    keeps = block.first == 0 and len(first.motions) > 0
    program = SystemsProgram(block, between=True, motions=keeps)
    kept = {*range(0, steps, first.every), steps} if keeps else set()
    outputs = set(job.output_times)
    parts: list[Sums] = []
    for step in sorted(kept | outputs):
        program.run(control, step)
        if step in kept:
            first.keep(program, step)
        if step not in outputs:
            continue
        tracks = program.read()
        if block.first == 0:
            first.keep_quantiles(job, tracks, len(parts))
        parts.append(sums_at(job, tracks, step, with_fates=step == steps))
        if control.stop[0]:
            break
    end_time = steps * job.noise.step
    ends = [
        [values**series.power for values in particle_values(job, series, tracks, end_time)]
        for series in job.series
    ]
    return replace(joined(parts), counts=parts[-1].counts), ends
