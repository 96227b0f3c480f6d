"""The Brownian increments ΔW: drawn, or else read from the user's own array."""

import math

from ...jobs.job import Noise
from ...jobs.layout import TILE
from ..memory import Numbers, Rows, Stage
from ..simd.lanes import numbers_of, read, write
from .correlation import draw_normals
from .source import Source, StageBuilder


class Increments(Source):
    name = "increments"
    words = ("dW", "ΔW", "dB", "ΔB")
    stem = "dW"
    generator = 0
    scaling = 1

    def normals(self, noise: Noise) -> int:
        return noise.motions

    def draw(self, builder: StageBuilder, out: Rows) -> None:
        given, noise = builder.block.given(), builder.noise
        if given is None:
            draw_normals(builder, self, math.sqrt(noise.step), out)
        else:
            length = given[0].size
            builder.add(Gather(given=Numbers(given), out=out, motions=noise.motions, length=length))


INCREMENTS = Increments()


class Gather(Stage):
    """Copies the user's increments, `length` numbers to a path, into rows. Spare lanes get 0."""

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
