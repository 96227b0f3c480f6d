"""A block of paths as a list of stages, laid out in memory and linked to compiled code."""

import ctypes
import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...maths.evaluate import Array
from ..jobs.job import Block, Track
from ..jobs.layout import STATE, TILE
from ..jobs.starts import start_rows
from . import cache
from .clock import ROUNDS, AdaptiveDriver
from .memory import Calls, Numbers, Record, Rows, Stage
from .sources.increments import Add
from .sources.source import Nesting, StageBuilder
from .stages import Advance, Compare, Copy, Driver, Keep, KeepAtOutputTimes, Start, StartEach

_Entry: TypeAlias = tuple[type[Stage] | str, list[Record | Rows]]
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_int64] * 6)


class Control:
    """What a running block shares with the thread that waits for it."""

    def __init__(self, stop: NDArray[np.int64] | None = None) -> None:
        self.stop = np.zeros(1, np.int64) if stop is None else stop
        """Set to 1 to make the block return at once, unfinished."""
        self.done = np.zeros(1)
        """Paths finished, with fractions."""


class _Stepping(StageBuilder):
    """What the kernels of a block's tracks need."""

    def __init__(self, block: Block) -> None:
        super().__init__(block)
        self._scratch = self.rows(max(track.kernel.scratch for track in block.job.tracks))
        self._spans, self._no_spans = self.rows(3), self.rows(3)
        self._spans.array[:2] = 1
        for spans in (self._spans, self._no_spans):
            spans.array[2].view(np.int64)[:] = range(TILE)

    def _record(self, track: Track, rows: Rows, trail: Rows, *, between: bool = False) -> Advance:
        return Advance(
            rows=rows,
            constants=Numbers(np.array([track.step, track.barrier or math.inf, *track.parameters])),
            trail=trail,
            ratio=track.stride,
            fine_step=self.noise.step * between,
            key=self.noise.key(*track.step.as_integer_ratio()),
            first_path=self.block.first,
            scratch=self._scratch,
            spans=self._no_spans if between else self._spans,
        )

    @staticmethod
    def _linked(stages: Sequence[_Entry]) -> tuple[Calls, object]:
        """With them come the records, which must be kept while the calls are used."""
        records = [
            np.frombuffer(b"".join(p.packed() for p in parts), np.int64) for _, parts in stages
        ]
        calls = [
            (cache.address(stage[0]), record.ctypes.data)
            for stage, record in zip(stages, records, strict=True)
        ]
        return Calls(np.array(calls, np.int64)), records


class AdaptiveProgram(_Stepping):
    """Takes tracks that need no grid to the end time, of which alone they can tell."""

    def __init__(self, block: Block) -> None:
        super().__init__(block)
        job, self.chunk = block.job, ROUNDS
        sizes = [STATE + len(track.start) for track in job.tracks]
        self._rows, self._split = self.rows(sum(sizes)), sizes[0]
        self._ends = np.empty((sum(sizes), block.count))
        count = block.count if job.random_start else 1
        starts = [
            (np.zeros((STATE, count)), start_rows(job, t, block.first, count)) for t in job.tracks
        ]
        self._starts = np.ascontiguousarray(np.vstack([part for pair in starts for part in pair]).T)
        self._steps: list[_Entry] = []
        for turn in range(ROUNDS):
            for track, rows in zip(job.tracks, np.split(self._rows.array, sizes[:1]), strict=False):
                noise = [
                    s.steps(1) + turn * s.width for s in map(self.source, track.kernel.sources)
                ]
                self._steps.append(
                    (track.kernel.text, [self._record(track, Rows(rows), self.rows(0)), *noise])
                )

    def keep_ends(self) -> list[Array]:
        return np.split(self._ends, [self._split])[: len(self.block.job.tracks)]

    def run(self, control: Control) -> None:
        (draws, _drawing), (steps, _stepping) = map(self._linked, (self.stages, self._steps))
        driver = AdaptiveDriver(
            draws=draws,
            steps=steps,
            rows=self._rows,
            split=self._split,
            spans=self._spans,
            starts=Numbers(self._starts),
            start_stride=len(self._rows) * bool(self.block.job.random_start),
            ends=Numbers(self._ends),
            generators=self.generator_states,
            keys=Numbers(self.keys[: 3 * self.generators]),
            first_path=self.block.first,
            stop=Numbers(control.stop),
            done=Numbers(control.done),
        )
        invoke(AdaptiveDriver, driver, self.block.count)


class Program(_Stepping):
    """Takes every track to the end time. What is to be kept on the way is asked for first."""

    def __init__(self, block: Block) -> None:
        super().__init__(block)
        job = block.job
        self._stride = self.noise.steps
        self.tracks = list(map(self._begun, job.tracks))
        width = job.dimension * any(series.sup for series in job.series)
        trails = [self.chunk_rows(track.stride, width) for track in job.tracks]
        for track, rows, trail in zip(job.tracks, self.tracks, trails, strict=True):
            self._advance(track, rows, trail, between=False)
            if width and trail is not trails[0]:
                self.add(
                    Compare(
                        rows=rows,
                        trail=trail,
                        reference=trails[0],
                        ratio=track.stride,
                        dimension=width,
                    )
                )

    def _begun(self, track: Track) -> Rows:
        block = self.block
        if not block.job.random_start:
            return self.started([0.0] * STATE + list(track.start))
        tiles, rows = -(-block.count // TILE), self.rows(STATE + len(track.start))
        values, drawn = (
            self.rows(tiles * len(rows)),
            start_rows(block.job, track, block.first, tiles * TILE),
        )
        table = values.array.reshape(tiles, len(rows), TILE)
        table[:, STATE:] = drawn.reshape(len(drawn), tiles, TILE).swapaxes(0, 1)
        self.add(StartEach(rows=rows, values=values))
        return rows

    def started(self, values: list[float]) -> Rows:
        rows = self.rows(len(values))
        self.add(Start(rows=rows, values=Numbers(np.array(values))))
        return rows

    def _advance(self, track: Track, rows: Rows, trail: Rows, *, between: bool) -> None:
        sources = map(self.source, track.kernel.sources)
        noise = [
            (s.open_step if between and not track.variable else s.steps)(track.stride)
            for s in sources
        ]
        record = self._record(track, rows, trail, between=between)
        self.stages.append((track.kernel.text, [record, *noise]))

    def states(self) -> Iterator[Rows]:
        """Each track's rows as a chunk ends, even between its steps.

        There, (2.15) is the scheme's own map with the time and noise since the last step.
        """
        for track, rows in zip(self.block.job.tracks, self.tracks, strict=True):
            if track.ratio > 1 or track.variable:
                source, rows = rows, self.rows(len(rows))
                self.add(Copy(source=source, out=rows))
                self._advance(track, rows, self.rows(0), between=True)
            yield rows

    def motions(self) -> Rows:
        """W as a chunk ends: an increment that never closes."""
        held, never = self.started([0.0] * self.noise.motions), self.noise.steps + 1
        fine = self.source("increments").steps(1)
        self.add(
            Add(nesting=Nesting(ratio=1, factor=never), fine=fine, held=held, out=self.rows(0))
        )
        return held

    def pause_at(self, every: int) -> None:
        """Have a chunk end at each multiple of `every` fine steps."""
        self._stride = every if self._stride == self.noise.steps else math.gcd(self._stride, every)

    def keep(self, rows: Rows, every: int, out: Array | None = None) -> Array:
        """The rows, every so many fine steps and at the end, in an array (rows, points, paths).

        An `out` with fewer paths than the block gets the first ones.
        """
        steps, paths = self.noise.steps, self.block.count
        every = min(every, steps)
        out = np.empty((len(rows), -(-steps // every), paths)) if out is None else out
        by_row, by_point, by_path = (stride // 8 for stride in out.strides)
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
        """The rows at the job's marks, in an array (rows, slots, paths) that they fill in turn."""
        tiles = -(-self.block.count // TILE)
        out = self.rows(len(rows) * slots * tiles)
        marks = Numbers(np.array(self.block.job.output_times, float))
        self.add(
            KeepAtOutputTimes(rows=rows, out=out, output_times=marks, slots=slots, tiles=tiles)
        )
        kept = out.array.view(np.float64).reshape(len(rows), slots, tiles * TILE)
        return kept[..., : self.block.count]

    def keep_ends(self) -> list[Array]:
        """Each track's rows at the end time, as an array (rows, paths) that `run` fills."""
        return [self.keep(rows, self.noise.steps)[:, 0] for rows in self.tracks]

    def run(self, control: Control, first: int = 0, last: int | None = None) -> None:
        """Over these fine steps. Only a block of one tile can be taken up where it was left."""
        calls, _records = self._linked(self.stages)
        driver = Driver(
            stages=calls,
            paths=self.block.count,
            chunk=self.chunk,
            stride=self._stride,
            output_times=Numbers(np.array([*self.block.job.output_times, self.noise.steps], float)),
            stop=Numbers(control.stop),
            done=Numbers(control.done),
        )
        invoke(Driver, driver, self.noise.steps if last is None else last, first)


def invoke(stage: type[Stage] | str, record: Record, steps: int, first: int = 0) -> None:
    """Run one stage over steps `first` to `steps`, without the interpreter's lock."""
    words, unused = np.frombuffer(record.packed(), np.int64), np.zeros(1).ctypes
    entry = _ENTRY(cache.address(stage))
    if entry(unused.data, unused.data, words.ctypes.data, 0, first, steps) > 0:
        raise IndexError("compiled code went outside a view")


def program_for(block: Block) -> Program | AdaptiveProgram:
    return AdaptiveProgram(block) if block.job.noise.own_clock else Program(block)


def ends_of(block: Block, control: Control) -> list[Array]:
    program = program_for(block)
    ends = program.keep_ends()
    program.run(control)
    return ends
