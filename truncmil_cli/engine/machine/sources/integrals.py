"""I10 = ∫(W(s) - W(t))ds over a step from t, which schemes of order 1.5 need.

Given the increment, it is Δ·ΔW/2 plus the integral of the Brownian bridge, which is normal with
variance Δ³/12. Over two stretches, the second adds its length times the first one's ΔW.
"""

import math

from ...jobs.job import Noise
from ...jobs.layout import TILE
from ..memory import Rows, Stage
from ..simd.lanes import WIDTH, load, store
from .correlation import draw_normals
from .joining import CLOCK, CrossTerm
from .source import Source, StageBuilder


class Integrals(Source):
    name = "integrals"
    words = ("I10",)
    stem = "I10_"
    generator = 2
    scaling = 3

    def cross_terms(self, motions: int) -> list[CrossTerm]:
        return [CrossTerm(motion, CLOCK, forward=1.0) for motion in range(motions)]

    def normals(self, noise: Noise) -> int:
        return noise.motions

    def draw(self, builder: StageBuilder, out: Rows) -> None:
        noise, increments = builder.noise, builder.steps("increments")
        draw_normals(builder, self, math.sqrt(noise.step**3 / 12), out)
        builder.add(
            Trapezium(increments=increments, out=out, motions=noise.motions, step=noise.step)
        )


INTEGRALS = Integrals()


class Trapezium(Stage):
    """Adds Δ·ΔW/2, the integral of the straight line between a step's ends."""

    increments: Rows
    out: Rows
    motions: int
    step: float

    def run(self, path: int, start: int, end: int) -> None:
        for row in range((end - start) * self.motions):
            for lane in range(0, TILE, WIDTH):
                mean = 0.5 * self.step * load(self.increments, row, lane)
                store(self.out, row, lane, load(self.out, row, lane) + mean)
