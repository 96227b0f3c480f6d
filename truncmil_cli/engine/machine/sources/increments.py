"""Brownian increments: drawn, and correlated if need be, or else the user's own."""

import math

import numpy as np

from ....maths.evaluate import Array
from ...jobs.layout import TILE
from ..memory import Numbers, Rows, Stage
from ..simd.lanes import WIDTH, load, numbers_of, read, spread, store, write
from .generator import Normals
from .source import Nesting, Source, span


class Increments(Source):
    @property
    def width(self) -> int:
        return self.noise.motions

    def draw(self, out: Rows) -> None:
        builder, m, given = self.builder, self.width, self.builder.block.given()
        if given is not None:
            builder.add(Gather(given=Numbers(given), out=out, motions=m, length=given[0].size))
            return
        drawn = builder.chunk_rows(1, m) if self.noise.correlated else out
        deviation = math.sqrt(self.noise.step)
        builder.add(
            Normals(generator=builder.generator(0), out=drawn, width=m, deviation=deviation)
        )
        if self.noise.correlated:
            builder.add(
                Mix(matrix=Numbers(mixing(self.noise.correlation)), size=m, source=drawn, out=out)
            )

    def join(self, nesting: Nesting, held: Rows, out: Rows) -> None:
        self.builder.add(Add(nesting=nesting, fine=self.steps(nesting.ratio), held=held, out=out))


SOURCE = Increments


def mixing(correlation: tuple[tuple[float, ...], ...]) -> Array:
    """Cholesky's L with L·Lᵀ = correlation. NumPy's refuses a singular matrix, such as ρ = 1."""
    rest = np.array(correlation)
    root = np.zeros_like(rest)
    for k in range(len(root)):
        if rest[k, k] > 1e-12:
            root[k:, k] = rest[k:, k] / math.sqrt(rest[k, k])
            rest -= np.outer(root[:, k], root[:, k])
    return root


class Gather(Stage):
    """The user's own increments, `length` numbers to a path, as rows."""

    given: Numbers
    out: Rows
    motions: int
    length: int

    def run(self, path: int, start: int, end: int) -> None:
        for lane in range(TILE):
            first = (path + lane) * self.length + start * self.motions
            for row in range((end - start) * self.motions):
                value = read(self.given, first + row) if first < len(self.given) else 0.0
                write(numbers_of(self.out), row * TILE + lane, value)


class Mix(Stage):
    """Multiplies each step's `size` rows by a matrix."""

    matrix: Numbers
    size: int
    source: Rows
    out: Rows

    def run(self, path: int, start: int, end: int) -> None:
        matrix, size, source = self.matrix, self.size, self.source
        for first in range(0, (end - start) * size, size):
            for i in range(size):
                for lane in range(0, TILE, WIDTH):
                    total = spread(0.0)
                    for j in range(size):
                        total = total + read(matrix, i * size + j) * load(source, first + j, lane)
                    store(self.out, first + i, lane, total)


class Add(Stage):
    """A coarse increment is the sum of its fine ones."""

    nesting: Nesting
    fine: Rows
    held: Rows
    out: Rows

    def run(self, path: int, start: int, end: int) -> None:
        count, remaining = span(self.nesting, start, end)
        m, fine, out, factor = len(self.held), self.fine, self.out, self.nesting.factor
        for j in range(m if count else 0):
            for lane in range(0, TILE, 2 * WIDTH):  # two sums, as each waits for its last term
                one, two = load(self.held, j, lane), load(self.held, j, lane + WIDTH)
                row, k, end = j, 0, remaining
                while k < count:
                    while k < min(end, count):
                        one = one + load(fine, k * m + j, lane)
                        two = two + load(fine, k * m + j, lane + WIDTH)
                        k += 1
                    if k == end:
                        store(out, row, lane, one)
                        store(out, row, lane + WIDTH, two)
                        one = two = spread(0.0)
                        row, end = row + m, end + factor
                store(self.held, j, lane, one)
                store(self.held, j, lane + WIDTH, two)
