"""I10 = ∫(W(s) - W(t))ds over a step from t."""

import math

from ...jobs.layout import TILE
from ..memory import Numbers, Rows, Stage
from ..simd.lanes import WIDTH, load, spread, store
from .generator import Normals
from .increments import Mix, mixing
from .source import Nesting, Source, span


class Integrals(Source):
    @property
    def width(self) -> int:
        return self.noise.motions

    def draw(self, out: Rows) -> None:
        """Δ·ΔW/2, and the bridge's part, which is normal with variance Δ³/12."""
        builder, noise, m = self.builder, self.noise, self.width
        increments = builder.source("increments").steps(1)
        drawn = builder.chunk_rows(1, m) if noise.correlated else out
        deviation = math.sqrt(noise.step**3 / 12)
        builder.add(
            Normals(generator=builder.generator(2), out=drawn, width=m, deviation=deviation)
        )
        if noise.correlated:
            builder.add(
                Mix(matrix=Numbers(mixing(noise.correlation)), size=m, source=drawn, out=out)
            )
        builder.add(Trapezium(increments=increments, out=out, motions=m, step=noise.step))

    def join(self, nesting: Nesting, held: Rows, out: Rows) -> None:
        self.builder.add(
            Stack(
                nesting=nesting,
                step=nesting.ratio * self.noise.step,
                fine=self.steps(nesting.ratio),
                increments=self.builder.source("increments").steps(nesting.ratio),
                walked=self.builder.rows(self.width),
                held=held,
                out=out,
            )
        )


SOURCE = Integrals


class Trapezium(Stage):
    increments: Rows
    out: Rows
    motions: int
    step: float

    def run(self, path: int, start: int, end: int) -> None:
        for row in range((end - start) * self.motions):
            for lane in range(0, TILE, WIDTH):
                mean = 0.5 * self.step * load(self.increments, row, lane)
                store(self.out, row, lane, load(self.out, row, lane) + mean)


class Stack(Stage):
    """Each fine step adds its own I10, and its length times W since the coarse step began."""

    nesting: Nesting
    step: float
    fine: Rows
    increments: Rows
    walked: Rows
    held: Rows
    out: Rows

    def run(self, path: int, start: int, end: int) -> None:
        count, remaining = span(self.nesting, start, end)
        m = len(self.held)
        for j in range(m if count else 0):
            for lane in range(0, TILE, WIDTH):
                total, w = load(self.held, j, lane), load(self.walked, j, lane)
                row, left = j, remaining
                for k in range(count):
                    total = total + load(self.fine, k * m + j, lane) + self.step * w
                    w, left = w + load(self.increments, k * m + j, lane), left - 1
                    if left == 0:
                        store(self.out, row, lane, total)
                        total = w = spread(0.0)
                        row, left = row + m, self.nesting.factor
                store(self.held, j, lane, total)
                store(self.walked, j, lane, w)
