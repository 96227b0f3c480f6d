"""A block of paths as a list of stages, laid out in memory and linked to compiled code.

There are two kinds of program. A `GridProgram` draws the noise on a grid that all paths share, and
can keep rows on the way. An `AdaptiveProgram` has no grid, and gives the rows at the end alone.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...maths.evaluate import Array
from ..jobs.job import Block, Track
from ..jobs.layout import STATE, TILE
from ..jobs.starts import start_rows
from .adaptive import ROUNDS, AdaptiveDriver
from .events import Shared
from .linking import Control, invoke, link
from .memory import Numbers, Record, Rows
from .sources import SOURCES
from .sources.correlation import mixing
from .sources.joining import Add, Nesting
from .sources.source import KEY_WORDS, StageBuilder, StageCall
from .stages import (
    LANE_PATH,
    LANE_ROWS,
    LANE_SCALE,
    LANE_SPAN,
    Advance,
    Compare,
    Copy,
    Driver,
    Keep,
    KeepAtOutputTimes,
    Start,
    StartEach,
)


class _Program(StageBuilder):
    """What both kinds give their kernels."""

    def __init__(self, block: Block) -> None:
        super().__init__(block, SOURCES)
        self._scratch = self.rows(max(track.kernel.scratch for track in block.job.tracks))
        self._lanes = self._lane_rows(span=1)
        self._rings = {id(track): self.ring(track.past_rows) for track in block.job.tracks}
        """By identity, since two tracks may be equal."""

    def _lane_rows(self, span: int) -> Rows:
        """For lanes that hold a tile's paths in order, and whose noise spans so many ticks."""
        lanes = self.rows(LANE_ROWS)
        lanes.array[[LANE_SPAN, LANE_SCALE]] = span
        lanes.array[LANE_PATH].view(np.int64)[:] = range(TILE)
        return lanes

    def _advance(self, track: Track, rows: Rows, trail: Rows, *, between: bool = False) -> Advance:
        """A kernel's record. With `between`, it takes the open part of a step and no new noise."""
        return Advance(
            rows=rows,
            constants=Numbers(np.array([track.step, track.barrier or math.inf, *track.parameters])),
            trail=trail,
            ratio=track.stride,
            fine_step=self.noise.step if between else 0.0,
            key=self.noise.key(*track.step.as_integer_ratio()),
            first_path=self.block.first,
            scratch=self._scratch,
            filled=self.filled,
            past=self._rings[id(track)],
            lanes=self._lane_rows(span=0) if between else self._lanes,
        )

    def _shared(self, track: Track, *, stays_open: bool = False) -> list[Shared]:
        """The end of the record of a kernel with events. Any other kernel has none."""
        if not track.kernel.has_events:
            return []
        matrix = mixing(self.noise.correlation) if self.noise.correlation else np.empty(0)
        fine, key = self.steps("increments"), self.noise.key(0)
        return [Shared(key=key, fine=fine, mixing=Numbers(matrix), stays_open=int(stays_open))]


class AdaptiveProgram(_Program):
    """Takes one or two tracks with variable steps to the end time, with no grid."""

    def __init__(self, block: Block) -> None:
        super().__init__(block)
        job, self.chunk = block.job, ROUNDS
        self._firsts = np.cumsum([0, *(track.row_count for track in job.tracks)]).tolist()
        """Each track's first row, and then the number of rows."""
        self._rows = self.rows(self._firsts[-1])
        self._ends = np.empty((len(self._rows), block.count))
        self._starts = self._start_table()
        self._kernels = [
            self._kernel_call(track, Rows(rows), turn)
            for turn in range(ROUNDS)
            for track, rows in zip(
                job.tracks, self._by_track(self._rows.array.view(np.float64)), strict=True
            )
        ]

    def _by_track(self, rows: Array) -> list[Array]:
        return np.split(rows, self._firsts[1:-1])

    def _start_table(self) -> Array:
        """All the rows at time 0, shape (paths, rows). One path serves all, unless it is random."""
        block, job = self.block, self.block.job
        count = block.count if job.random_start else 1
        table = np.zeros((len(self._rows), count))
        for track, rows in zip(job.tracks, self._by_track(table), strict=True):
            rows[STATE:] = start_rows(job, track, block.first, count)
        return np.ascontiguousarray(table.T)

    def _kernel_call(self, track: Track, rows: Rows, turn: int) -> StageCall:
        noise = [self.steps(name) + turn * self.width(name) for name in track.kernel.sources]
        return StageCall(
            track.kernel.text,
            [self._advance(track, rows, self.rows(0)), *noise, *self._shared(track)],
        )

    def keep_ends(self) -> list[Array]:
        """Each track's rows at the end time, as an array (rows, paths) that `run` fills."""
        return self._by_track(self._ends)

    def run(self, control: Control) -> None:
        job, draws, kernels = self.block.job, link(self.stages), link(self._kernels)
        clocks = zip(self._firsts, (track.kernel.clock for track in job.tracks), strict=False)
        left = [first + clock.left for first, clock in clocks if clock]
        driver = AdaptiveDriver(
            draws=draws.calls,
            kernels=kernels.calls,
            rows=self._rows,
            first_left=left[0],
            last_left=left[-1],
            lanes=self._lanes,
            starts=Numbers(self._starts),
            start_stride=len(self._rows) if job.random_start else 0,
            ends=Numbers(self._ends),
            generators=self.generator_states,
            keys=Numbers(self.keys[: KEY_WORDS * self.generators_used]),
            first_path=self.block.first,
            stop=Numbers(control.stop),
            done=Numbers(control.done),
        )
        invoke(AdaptiveDriver, driver, self.block.count)


class GridProgram(_Program):
    """Takes every track to the end time. What is to be kept on the way is asked for first."""

    def __init__(self, block: Block) -> None:
        super().__init__(block)
        job = block.job
        self._pause = self.noise.steps
        self.tracks = [self._started(track) for track in job.tracks]
        """Each track's rows, as of its last step."""
        # A sup norm compares every step with the reference, so each track leaves a trail of states.
        trail_width = job.dimension if any(series.sup for series in job.series) else 0
        trails = [self.chunk_rows(track.stride, trail_width) for track in job.tracks]
        for track, rows, trail in zip(job.tracks, self.tracks, trails, strict=True):
            self._add_kernel(track, rows, trail, between=False)
            if trail_width and trail is not trails[0]:
                self.add(
                    Compare(
                        rows=rows,
                        trail=trail,
                        reference=trails[0],
                        ratio=track.stride,
                        dimension=trail_width,
                    )
                )

    def _started(self, track: Track) -> Rows:
        """A track's rows, with the stage that sets them as each tile begins."""
        block = self.block
        if not block.job.random_start:
            return self._starting_at([0.0] * STATE + list(track.start))
        tiles, rows = math.ceil(block.count / TILE), self.rows(track.row_count)
        drawn = start_rows(block.job, track, block.first, tiles * TILE)
        values = self.rows(tiles * len(rows))
        table = values.array.reshape(tiles, len(rows), TILE)
        table[:, STATE:] = drawn.reshape(len(drawn), tiles, TILE).swapaxes(0, 1)
        self.add(StartEach(rows=rows, values=values))
        return rows

    def _starting_at(self, values: list[float]) -> Rows:
        rows = self.rows(len(values))
        self.add(Start(rows=rows, values=Numbers(np.array(values))))
        return rows

    def _add_kernel(self, track: Track, rows: Rows, trail: Rows, *, between: bool) -> None:
        # A kernel with variable steps holds the open step's noise in its own rows.
        noise_on = self.open_step if between and not track.kernel.clock else self.steps
        noise = [noise_on(name, track.stride) for name in track.kernel.sources]
        record = self._advance(track, rows, trail, between=between)
        self.stages.append(StageCall(track.kernel.text, [record, *noise, *self._shared(track)]))
        if track.kernel.splits_steps and track.stride > 1 and not between:
            self._reach_events(track, rows)

    def _reach_events(self, track: Track, rows: Rows) -> None:
        """Take a track to the events of its open step, since the chunk's noise is about to go.

        A piece that ends at an event needs the increments alone, so other sources get blank rows.
        """
        increments = self.open_step("increments", track.stride)
        unread = [self.rows(self.width(name)) for name in track.kernel.sources[1:]]
        record = self._advance(track, rows, self.rows(0), between=True)
        fields: list[Record | Rows] = [
            record,
            increments,
            *unread,
            *self._shared(track, stays_open=True),
        ]
        self.stages.append(StageCall(track.kernel.text, fields))

    def states(self) -> Iterator[Rows]:
        """Each track's rows as a chunk ends, even if that is between its steps.

        There, (2.15) is the scheme's own map with the time and noise since the last step. It is
        applied to a copy, which leaves the track itself as it was.
        """
        for track, rows in zip(self.block.job.tracks, self.tracks, strict=True):
            if track.ratio == 1 and not track.kernel.clock:
                yield rows
                continue
            copy = self.rows(len(rows))
            self.add(Copy(source=rows, out=copy))
            self._add_kernel(track, copy, self.rows(0), between=True)
            yield copy

    def motions(self) -> Rows:
        """W as a chunk ends: the open increment of a step so long that it never closes."""
        held = self._starting_at([0.0] * self.noise.motions)
        endless = Nesting(ratio=1, factor=self.noise.steps + 1)
        self.add(Add(nesting=endless, fine=self.steps("increments"), held=held, out=self.rows(0)))
        return held

    def pause_at(self, every: int) -> None:
        """Have a chunk end at each multiple of `every` fine steps."""
        self._pause = every if self._pause == self.noise.steps else math.gcd(self._pause, every)

    def keep(self, rows: Rows, every: int, out: Array | None = None) -> Array:
        """The rows, every so many fine steps and at the end, in an array (rows, points, paths).

        An `out` with fewer paths than the block gets the first ones.
        """
        steps, paths = self.noise.steps, self.block.count
        every = min(every, steps)
        out = np.empty((len(rows), math.ceil(steps / every), paths)) if out is None else out
        by_row, by_point, by_path = (stride // out.itemsize for stride in out.strides)
        self.add(
            Keep(
                rows=rows,
                out=Numbers(out),
                row_stride=by_row,
                point_stride=by_point,
                path_stride=by_path,
                paths=out.shape[2],
                every=every,
                steps=steps,
            )
        )
        if every < steps:
            self.pause_at(every)
        return out

    def keep_at_output_times(self, rows: Rows, slots: int) -> Array:
        """The rows in an array (rows, slots, paths), whose slots the output times take in turn."""
        tiles = math.ceil(self.block.count / TILE)
        out = self.rows(len(rows) * slots * tiles)
        times = Numbers(np.array(self.block.job.output_times, float))
        self.add(
            KeepAtOutputTimes(rows=rows, out=out, output_times=times, slots=slots, tiles=tiles)
        )
        kept = out.array.view(np.float64).reshape(len(rows), slots, tiles * TILE)
        return kept[..., : self.block.count]

    def keep_ends(self) -> list[Array]:
        """Each track's rows at the end time, as an array (rows, paths) that `run` fills."""
        return [self.keep(rows, self.noise.steps)[:, 0] for rows in self.tracks]

    def run(self, control: Control, first: int = 0, last: int | None = None) -> None:
        """Over these fine steps. Only a block of one tile can be taken up where it was left."""
        stages = link(self.stages)
        driver = Driver(
            stages=stages.calls,
            paths=self.block.count,
            chunk=self.chunk,
            stride=self._pause,
            output_times=Numbers(np.array([*self.block.job.output_times, self.noise.steps], float)),
            stop=Numbers(control.stop),
            done=Numbers(control.done),
        )
        invoke(Driver, driver, self.noise.steps if last is None else last, first)


def program_for(block: Block) -> GridProgram | AdaptiveProgram:
    return AdaptiveProgram(block) if block.job.noise.own_clock else GridProgram(block)


def ends_of(block: Block, control: Control) -> list[Array]:
    """Run a block, and give each track's rows at the end time, shape (rows, paths)."""
    program = program_for(block)
    ends = program.keep_ends()
    program.run(control)
    return ends
