"""Joining fine steps of noise into coarse ones, so that every track sees the same path.

One rule serves every source. Over a stretch a followed by a stretch b, each quantity q is

    q(ab) = q(a) + q(b) + its cross term,

where the cross term is a product of what W did over a and what W, or the time, did over b. That is
Chen's relation for iterated integrals. An increment has no cross term. The stages here apply the
rule between nested grids, and the kernel for variable steps applies it from the same `CrossTerm`.
"""

from typing import NamedTuple

import numpy as np

from ...jobs.layout import TILE
from ..memory import Numbers, Record, Rows, Stage
from ..simd.lanes import WIDTH, load, read, spread, store, subroutine

CLOCK = -1
"""Stands for the time, in place of the number of a Brownian motion."""


class CrossTerm(NamedTuple):
    """forward·X_left(a)·X_right(b) + backward·X_right(a)·X_left(b)

    X_j(a) is the increment of motion j over the stretch a, and X_CLOCK(a) is the length of a.
    """

    left: int
    right: int
    """A motion, or CLOCK."""
    forward: float
    backward: float = 0.0


_TERM_LENGTH = len(CrossTerm._fields)


def cross_table(terms: list[CrossTerm]) -> Numbers:
    """The terms as `Chen` reads them."""
    return Numbers(np.array(terms, float))


class Nesting(Record):
    """A coarse step is `factor` steps of a finer grid, which has `ratio` fine steps in each."""

    ratio: int
    factor: int


@subroutine
def span(nesting: Nesting, start: int, end: int) -> tuple[int, int]:
    """How many finer steps end in the chunk, and how many the open coarse step still needs."""
    first = start // nesting.ratio
    return end // nesting.ratio - first, nesting.factor - first % nesting.factor


class Add(Stage):
    """Joins quantities that have no cross term: a coarse step is the sum of its finer ones."""

    nesting: Nesting
    fine: Rows
    held: Rows
    """The coarse step that is still open as the chunk ends."""
    out: Rows
    filled: int = TILE

    def run(self, path: int, start: int, end: int) -> None:
        count, remaining = span(self.nesting, start, end)
        width, fine, out, factor = len(self.held), self.fine, self.out, self.nesting.factor
        for j in range(width if count else 0):
            # Two vectors at once, since each sum must wait for its own last addition.
            for lane in range(0, self.filled, 2 * WIDTH):
                one, two = load(self.held, j, lane), load(self.held, j, lane + WIDTH)
                row, k, closes_at = j, 0, remaining
                while k < count:
                    while k < min(closes_at, count):
                        one = one + load(fine, k * width + j, lane)
                        two = two + load(fine, k * width + j, lane + WIDTH)
                        k += 1
                    if k == closes_at:
                        store(out, row, lane, one)
                        store(out, row, lane + WIDTH, two)
                        one = two = spread(0.0)
                        row, closes_at = row + width, closes_at + factor
                store(self.held, j, lane, one)
                store(self.held, j, lane + WIDTH, two)


class Chen(Stage):
    """Joins quantities that each have a cross term."""

    nesting: Nesting
    terms: Numbers
    motions: int
    step: float
    """The length of a step of the finer grid."""
    increments: Rows
    fine: Rows
    walked: Rows
    """For each quantity, X_left and X_right since the coarse step began."""
    held: Rows
    out: Rows

    def run(self, path: int, start: int, end: int) -> None:
        count, remaining = span(self.nesting, start, end)
        width, motions, increments = len(self.held), self.motions, self.increments
        for quantity in range(width if count else 0):
            term, walked = self.terms + _TERM_LENGTH * quantity, self.walked + 2 * quantity
            left, right = int(read(term, 0)), int(read(term, 1))
            forward, backward = read(term, 2), read(term, 3)
            for lane in range(0, TILE, WIDTH):
                left_so_far, right_so_far = load(walked, 0, lane), load(walked, 1, lane)
                total, row, needed = load(self.held, quantity, lane), quantity, remaining
                for k in range(count):
                    left_move = load(increments, k * motions + left, lane)
                    if right == CLOCK:
                        right_move = spread(self.step)
                    else:
                        right_move = load(increments, k * motions + right, lane)
                    cross = forward * left_so_far * right_move + backward * right_so_far * left_move
                    total = total + (load(self.fine, k * width + quantity, lane) + cross)
                    left_so_far, right_so_far = left_so_far + left_move, right_so_far + right_move
                    needed -= 1
                    if needed == 0:
                        store(self.out, row, lane, total)
                        total = left_so_far = right_so_far = spread(0.0)
                        row, needed = row + width, self.nesting.factor
                store(self.held, quantity, lane, total)
                store(walked, 0, lane, left_so_far)
                store(walked, 1, lane, right_so_far)
