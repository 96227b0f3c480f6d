"""Time without a grid, for tracks whose paths choose their own steps.

In each round, a path draws its noise up to the nearest point at which one of its tracks ends a
step. The noise is drawn for the whole time span and then scaled, since each lane spans a different
length. Paths end after different numbers of rounds, so a lane whose path has ended takes the next.
"""

from ..jobs.layout import TILE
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
from .sources.source import KEY_WORDS, STATE_WORDS
from .stages import LANE_PATH, LANE_SCALE, LANE_SPAN

TICKS = 2**40
"""In the whole time span. Steps are whole numbers of ticks, so that their sums are exact."""

ROUNDS = 4
"""Drawn at once. A path begins only between such draws, so its noise is the same in any lane."""

_NO_PATH = -1

_PAST_THE_START = 2 * ROUNDS
"""The draws are called for steps ROUNDS to this, since at step 0 they would seed the whole tile."""


class AdaptiveDriver(Stage):
    """Takes a whole block to the end time. `run` is called once, with the number of paths.

    A path that has ended has more than TICKS left of its step, which is how an idle lane shows.
    """

    draws: Calls
    kernels: Calls
    """Each track's, for each of the rounds."""
    rows: Rows
    """Of both tracks, one after the other."""
    first_left: int
    last_left: int
    """The rows with the ticks left of each track's step. With one track, they are the same."""
    lanes: Rows
    """As in `Advance`."""
    starts: Numbers
    """Shape (paths, rows)."""
    start_stride: int
    ends: Numbers
    """Shape (rows, paths)."""
    generators: Rows
    keys: Numbers
    first_path: int
    stop: Numbers
    done: Numbers

    def run(self, _: int, start: int, paths: int) -> None:
        begun, ended, tracks = 0, 0, len(self.kernels) // ROUNDS
        for lane in range(TILE):
            write_word(numbers_of(self.lanes), LANE_PATH * TILE + lane, _NO_PATH)
            for row in (self.first_left, self.last_left):
                write(numbers_of(self.rows), row * TILE + lane, 2.0 * TICKS)
        while ended < paths and not read_word(self.stop, 0):
            for first in range(0, TILE, WIDTH):
                idle = lanes_of(_span(self.rows, self.first_left, self.last_left, first) > TICKS)
                while idle:  # one bit for each idle lane, taken from the lowest
                    lane, idle = first + lowest_bit(idle), idle & (idle - 1)
                    ended += _hand_in(self, lane, paths)
                    if begun < paths:
                        _begin(self, lane, begun)
                        begun += 1
            for index in range(len(self.draws)):
                call(self.draws, index, 0, ROUNDS, _PAST_THE_START)
            for turn in range(ROUNDS):
                for lane in range(0, TILE, WIDTH):
                    span = _span(self.rows, self.first_left, self.last_left, lane)
                    span = where(span <= TICKS, span, spread(0.0))
                    store(self.lanes, LANE_SPAN, lane, span)
                    store(self.lanes, LANE_SCALE, lane, sqrt(span * (1 / TICKS)))
                for index in range(turn * tracks, (turn + 1) * tracks):
                    call(self.kernels, index, 0, 0, 1)
            write(self.done, 0, ended)


@subroutine
def _span(rows: Rows, first_left: int, last_left: int, lane: int) -> Doubles:
    """The ticks until either track ends its step."""
    one, other = load(rows, first_left, lane), load(rows, last_left, lane)
    return where(one < other, one, other)


@subroutine
def _hand_in(driver: AdaptiveDriver, lane: int, paths: int) -> int:
    """Copy out the rows of a lane's ended path. Returns 1, or 0 if the lane had no path."""
    path = read_word(numbers_of(driver.lanes), LANE_PATH * TILE + lane)
    if path == _NO_PATH:
        return 0
    for row in range(len(driver.rows)):
        write(driver.ends, row * paths + path, read(numbers_of(driver.rows), row * TILE + lane))
    write_word(numbers_of(driver.lanes), LANE_PATH * TILE + lane, _NO_PATH)
    return 1


@subroutine
def _begin(driver: AdaptiveDriver, lane: int, path: int) -> None:
    """Give a lane a new path: its rows at time 0, and its generators."""
    for row in range(len(driver.rows)):
        value = read(driver.starts, path * driver.start_stride + row)
        write(numbers_of(driver.rows), row * TILE + lane, value)
    for k in range(len(driver.keys) // KEY_WORDS):
        state, key = driver.generators + STATE_WORDS * k, driver.keys + KEY_WORDS * k
        seed_lane(state, key, lane, driver.first_path + path)
    write_word(numbers_of(driver.lanes), LANE_PATH * TILE + lane, path)
