"""What `simulate` keeps of systems: the first particles of the first, and statistics over all."""

import functools
import itertools
import math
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


@dataclass(frozen=True)
class _FirstSystem:
    """The arrays that the first block fills. The first two are as in `Trace`."""

    every: int
    motions: Array
    states: Array
    quantiles: Array
    events: KeptEvents

    def keep(self, program: SystemsProgram, step: int) -> None:
        job, count, point = program.block.job, len(self.motions), math.ceil(step / self.every)
        self.motions[:, point] = program.read_motions(count)[:, 0].T
        for k, rows in enumerate(program.read(count)):
            self.states[k, :, point] = state_of(job, rows)[:, 0].T
            if self.events.jumps is not None:
                self.events.jumps[k, :, point] = recorded(job.tracks[k], rows, JUMPS)[0]


def trace_systems(
    job: Job, systems: int, keep: int, every: int, threads: Threads, progress: Progress | None
) -> Trace:
    """As `whole_paths.trace`, but `keep` counts particles. E|Y|² is known at the output times."""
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
    with np.errstate(over="ignore", invalid="ignore"):
        squares = np.where(sums.nonfinite > 0, np.nan, sums.top**2 * sums.mean)
    stride = math.gcd(*job.output_times)
    grid = np.arange(0, job.noise.steps + 1, stride)
    by_track = squares[len(job.series) - 1 :: len(job.series)].T
    return Trace(
        indices=np.append(np.arange(0.0, job.noise.steps, every), job.noise.steps),
        motions=first.motions,
        states=first.states,
        sizes=None,
        events=first.events,
        stride=stride,
        mean_squares=np.array([np.interp(grid, job.output_times, row) for row in by_track]),
        sums=sums,
        histograms=[[binning.histogram() for binning in row] for row in binnings],
        quantiles=first.quantiles,
    )


@np.errstate(all="ignore")
def _run_block(
    first: _FirstSystem, block: Block, control: Control
) -> tuple[Sums, list[list[Array]]]:
    """Its sums, and each series' values on every particle at the end, by track."""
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
            for k, rows in enumerate(tracks):
                state = state_of(job, rows)[:, 0]
                first.quantiles[k, :, len(parts)] = np.quantile(state, QUANTILES, axis=1)
        parts.append(sums_at(job, tracks, step, with_fates=step == steps))
        if control.stop[0]:
            break
    end_time = steps * job.noise.step
    ends = [
        [values**series.power for values in particle_values(job, series, tracks, end_time)]
        for series in job.series
    ]
    return replace(joined(parts), counts=parts[-1].counts), ends
