"""Correlated Brownian motions, as a fixed mixture of independent ones."""

import math

import numpy as np

from ....maths.evaluate import Array
from ...jobs.layout import TILE
from ..memory import Numbers, Rows, Stage
from ..simd.lanes import WIDTH, load, read, spread, store
from .few_paths import PACKED_ROWS, FewNormals
from .generator import Normals
from .source import Source, StageBuilder

_NO_VARIANCE_LEFT = 1e-12
"""A motion with less than this of its own is a mixture of the earlier ones, but for rounding."""


def mixing(correlation: tuple[tuple[float, ...], ...]) -> Array:
    """Cholesky's L with L·Lᵀ = correlation. NumPy's refuses a singular matrix, such as ρ = 1."""
    rest = np.array(correlation)
    root = np.zeros_like(rest)
    for k in range(len(root)):
        if rest[k, k] > _NO_VARIANCE_LEFT:
            root[k:, k] = rest[k:, k] / math.sqrt(rest[k, k])
            rest -= np.outer(root[:, k], root[:, k])
    return root


def draw_normals(builder: StageBuilder, source: Source, deviation: float, out: Rows) -> None:
    """Add the stages that draw a normal for each motion and step, correlated as the motions are."""
    correlation, motions = builder.noise.correlation, builder.noise.motions
    drawn = builder.chunk_rows(1, motions) if correlation else out
    generator = builder.generator(source)
    if builder.filled < TILE:
        builder.add(
            FewNormals(
                generator=generator,
                out=drawn,
                width=motions,
                deviation=deviation,
                filled=builder.filled,
                side_by_side=builder.rows(PACKED_ROWS),
            )
        )
    else:
        builder.add(Normals(generator=generator, out=drawn, width=motions, deviation=deviation))
    if correlation:
        builder.add(Mix(matrix=Numbers(mixing(correlation)), size=motions, source=drawn, out=out))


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
