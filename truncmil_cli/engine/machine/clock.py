"""Time without a grid: each path draws its noise up to the next point that a track of it needs.

Paths end at different rounds. A lane whose path has ended takes the block's next one.
"""

from ..jobs.layout import LEFT, TILE
from .memory import Calls, Numbers, Rows, Stage
from .simd.lanes import (
    WIDTH,
    Doubles,
    call,
    lanes_of,
    load,
    lowest_bit,
    numbers_of,
    read,
    read_word,
    spread,
    sqrt,
    store,
    subroutine,
    where,
    write,
    write_word,
)
from .sources.generator import seed_lane

TICKS = 2**40
"""In the whole time. Steps are whole numbers of them, so that their sums are exact."""
ROUNDS = 4
"""Drawn at once. A path begins only between such draws, so its noise is its own."""


class AdaptiveDriver(Stage):
    """Takes a whole block to the end time. `run` is called once, with the number of paths."""

    draws: Calls
    steps: Calls
    """The tracks' kernels, for each of the rounds."""
    rows: Rows
    """Of both tracks, the second from `split` on."""
    split: int
    spans: Rows
    """As in `Advance`."""
    starts: Numbers
    start_stride: int
    ends: Numbers
    """Shape (rows, paths)."""
    generators: Rows
    keys: Numbers
    first_path: int
    stop: Numbers
    done: Numbers

    def run(self, _: int, start: int, paths: int) -> None:
        rows, spans, kernels = self.rows, self.spans, len(self.steps) // ROUNDS
        begun = ended = 0
        for lane in range(TILE):
            write_word(numbers_of(spans), 2 * TILE + lane, -1)
            for end in (self.split, len(rows)):
                write(numbers_of(rows), (end + LEFT) * TILE + lane, 2.0 * TICKS)
        while ended < paths and not read_word(self.stop, 0):
            for first in range(0, TILE, WIDTH):
                idle = lanes_of(_span(rows, self.split, first) > TICKS)
                while idle:
                    lane, idle = first + lowest_bit(idle), idle & (idle - 1)
                    ended += _hand_in(self, lane, paths)
                    if begun < paths:
                        _begin(self, lane, begun)
                        begun += 1
            for index in range(len(self.draws)):
                call(self.draws, index, 0, ROUNDS, 2 * ROUNDS)
            for turn in range(ROUNDS):
                for lane in range(0, TILE, WIDTH):
                    span = _span(rows, self.split, lane)
                    span = where(span <= TICKS, span, spread(0.0))
                    store(spans, 0, lane, span)
                    store(spans, 1, lane, sqrt(span * (1 / TICKS)))
                for index in range(turn * kernels, (turn + 1) * kernels):
                    call(self.steps, index, 0, 0, 1)
            write(self.done, 0, ended)


@subroutine
def _span(rows: Rows, split: int, lane: int) -> Doubles:
    one, other = load(rows, split + LEFT, lane), load(rows, len(rows) + LEFT, lane)
    return where(one < other, one, other)


@subroutine
def _hand_in(driver: AdaptiveDriver, lane: int, paths: int) -> int:
    """1 if the lane had a path."""
    path = read_word(numbers_of(driver.spans), 2 * TILE + lane)
    if path < 0:
        return 0
    for row in range(len(driver.rows)):
        write(driver.ends, row * paths + path, read(numbers_of(driver.rows), row * TILE + lane))
    write_word(numbers_of(driver.spans), 2 * TILE + lane, -1)
    return 1


@subroutine
def _begin(driver: AdaptiveDriver, lane: int, path: int) -> None:
    for row in range(len(driver.rows)):
        write(
            numbers_of(driver.rows),
            row * TILE + lane,
            read(driver.starts, path * driver.start_stride + row),
        )
    for k in range(len(driver.keys) // 3):
        seed_lane(driver.generators + 4 * k, driver.keys + 3 * k, lane, driver.first_path + path)
    write_word(numbers_of(driver.spans), 2 * TILE + lane, path)
