"""The driver, and the stages that start, compare and keep the tracks' rows.

A tile of paths goes through time in chunks of a few fine steps. For each chunk the driver calls
every stage in turn, with `path`, the tile's first path within the block, and the chunk's `start`
and `end`. So the noise of a chunk is still in cache as the kernels read it, and no path is stored.
"""

import numpy as np

from ..jobs.layout import GAP, TILE
from .memory import Calls, Numbers, Rows, Stage
from .simd.lanes import WIDTH, call, load, numbers_of, read, read_word, record, spread, store, write

# The rows of `Advance.lanes`, which tell a kernel what each lane holds.
LANE_SPAN = 0
"""For variable steps, the ticks that the lane's piece of noise spans."""
LANE_SCALE = 1
"""The factor that takes the drawn increments to that span."""
LANE_PATH = 2
"""As a word: the number of the lane's path, past `path`."""
LANE_ROWS = 3


class Driver(Stage):
    """Runs the other stages in order: tile by tile, and within a tile, chunk by chunk."""

    stages: Calls
    paths: int
    chunk: int
    stride: int
    """A chunk also ends at each multiple of this."""
    output_times: Numbers
    """And at each of these, which rise to the last step."""
    stop: Numbers
    done: Numbers

    def run(self, _: int, first: int, steps: int) -> None:
        for path in range(0, self.paths, TILE):
            start, pause, output = first, first - first % self.stride + self.stride, 0
            while start < steps and not read_word(self.stop, 0):
                if start == pause:
                    pause += self.stride
                while read(self.output_times, output) <= start:
                    output += 1
                end = min(start + self.chunk, pause, int(read(self.output_times, output)), steps)
                for index in range(len(self.stages)):
                    call(self.stages, index, path, start, end)
                start = end
                write(self.done, 0, path + TILE * end / steps)


class Start(Stage):
    """As a tile begins, sets each row to one value on all its paths."""

    rows: Rows
    values: Numbers

    def run(self, path: int, start: int, end: int) -> None:
        for row in range(0 if start else len(self.rows)):
            for lane in range(0, TILE, WIDTH):
                store(self.rows, row, lane, spread(read(self.values, row)))


class StartEach(Stage):
    """As a tile begins, copies its own start from an array (tiles, rows) of rows."""

    rows: Rows
    values: Rows

    def run(self, path: int, start: int, end: int) -> None:
        values = self.values + path // TILE * len(self.rows)
        for row in range(0 if start else len(self.rows)):
            for lane in range(0, TILE, WIDTH):
                store(self.rows, row, lane, load(values, row, lane))


class Advance(Stage):
    """What every generated kernel is given. Each adds the rows of its noise."""

    rows: Rows
    constants: Numbers
    """The step, the barrier, and then the track's parameters."""
    trail: Rows
    """Unless empty, this gets the state after each step of the chunk."""
    ratio: int
    fine_step: float
    """Unless 0, the kernel takes only the part of a step that is open at the chunk's end."""
    key: int
    """Of a scheme's own draws, which differ from one step size to another."""
    first_path: int
    scratch: Rows
    lanes: Rows
    past: Rows
    """The ring of its earlier states, if the equation has delays."""
    filled: int = TILE
    """The lanes that hold paths. A kernel with loops over families skips the others."""
    law: Numbers = Numbers(np.zeros(0))
    """The means over a system's particles, if there are any."""


class Copy(Stage):
    """Copies rows after every chunk."""

    source: Rows
    out: Rows

    def run(self, path: int, start: int, end: int) -> None:
        for row in range(len(self.out)):
            for lane in range(0, TILE, WIDTH):
                store(self.out, row, lane, load(self.source, row, lane))


class Compare(Stage):
    """Updates a track's largest distance from the reference, at the steps it has just taken."""

    rows: Rows
    trail: Rows
    reference: Rows
    ratio: int
    dimension: int

    def run(self, path: int, start: int, end: int) -> None:
        d, first = self.dimension, start // self.ratio
        for k in range(end // self.ratio - first):
            reference = self.reference + ((first + k + 1) * self.ratio - 1 - start) * d
            for lane in range(0, TILE, WIDTH):
                square = spread(0.0)
                for i in range(d):
                    gap = load(self.trail, k * d + i, lane) - load(reference, i, lane)
                    square = square + gap * gap
                store(self.rows, GAP, lane, record(load(self.rows, GAP, lane), square))


class Keep(Stage):
    """Copies rows into an array (rows, points, paths), every so many steps and after the last."""

    rows: Rows
    out: Numbers
    row_stride: int
    point_stride: int
    path_stride: int
    paths: int
    every: int
    steps: int

    def run(self, path: int, start: int, end: int) -> None:
        if end == self.steps or end % self.every == 0:
            out = self.out + ((end - 1) // self.every * self.point_stride + path * self.path_stride)
            for row in range(len(self.rows)):
                for lane in range(min(TILE, self.paths - path)):
                    value = read(numbers_of(self.rows), row * TILE + lane)
                    write(out, row * self.row_stride + lane * self.path_stride, value)


class KeepAtOutputTimes(Stage):
    """Copies rows into an array (rows, slots, tiles) of rows. Output times take slots in turn."""

    rows: Rows
    out: Rows
    output_times: Numbers
    slots: int
    tiles: int

    def run(self, path: int, start: int, end: int) -> None:
        low, high = 0, len(self.output_times) - 1  # bisect for the first that is not before `end`
        while low < high:
            middle = (low + high) // 2
            if read(self.output_times, middle) < end:
                low = middle + 1
            else:
                high = middle
        for row in range(len(self.rows) if read(self.output_times, low) == end else 0):
            place = (row * self.slots + low % self.slots) * self.tiles + path // TILE
            for lane in range(0, TILE, WIDTH):
                store(self.out, place, lane, load(self.rows, row, lane))


class SumSquares(Stage):
    """Adds up |Y|² over the paths, every so many steps."""

    state: Rows
    out: Numbers
    paths: int
    every: int

    def run(self, path: int, start: int, end: int) -> None:
        if end % self.every == 0:
            total = read(self.out, end // self.every - 1)
            for row in range(len(self.state)):
                for lane in range(min(TILE, self.paths - path)):
                    total += read(numbers_of(self.state), row * TILE + lane) ** 2
            write(self.out, end // self.every - 1, total)
