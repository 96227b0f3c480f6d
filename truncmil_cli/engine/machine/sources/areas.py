"""Lévy areas A_ij = (I_ij - I_ji)/2, in the order (0, 1), (0, 2), ..., (1, 2), ..."""

import math

import numpy as np

from ...jobs.layout import TILE
from ..memory import Numbers, Rows, Stage
from ..simd.lanes import WIDTH, load, spread, store
from .generator import Generator, normals, restart, words
from .increments import Mix, mixing
from .source import Nesting, Source, span


class Areas(Source):
    @property
    def width(self) -> int:
        return self.noise.pairs

    def draw(self, out: Rows) -> None:
        """Those of correlated motions are mixed from those of independent ones."""
        builder, noise, m = self.builder, self.noise, self.noise.motions
        increments, areas = builder.source("increments").steps(1), out
        root = mixing(noise.correlation or ((1.0,),))
        if noise.correlated:
            mixed, increments, areas = (
                increments,
                builder.chunk_rows(1, m),
                builder.chunk_rows(1, self.width),
            )
            builder.add(
                Mix(matrix=Numbers(np.linalg.pinv(root)), size=m, source=mixed, out=increments)
            )
        left_out = math.pi**2 / 6 - math.fsum(r**-2 for r in range(1, noise.terms + 1))
        builder.add(
            Levy(
                generator=builder.generator(1),
                increments=increments,
                out=areas,
                drawn=builder.rows(2 * m + self.width),
                motions=m,
                terms=noise.terms,
                step=noise.step,
                tail=math.sqrt(2 * left_out),
            )
        )
        if noise.correlated:
            i, j = np.triu_indices(m, 1)
            wedge = np.ascontiguousarray(
                root[i][:, i] * root[j][:, j] - root[i][:, j] * root[j][:, i]
            )
            builder.add(Mix(matrix=Numbers(wedge), size=self.width, source=areas, out=out))

    def join(self, nesting: Nesting, held: Rows, out: Rows) -> None:
        fine, increments = (
            self.steps(nesting.ratio),
            self.builder.source("increments").steps(nesting.ratio),
        )
        walked = self.builder.rows(2 * self.width)
        self.builder.add(
            Chen(
                nesting=nesting,
                motions=self.noise.motions,
                increments=increments,
                fine=fine,
                walked=walked,
                held=held,
                out=out,
            )
        )


SOURCE = Areas


class Levy(Stage):
    """Areas given the increments, by the algorithm of Mrongowius and Rößler.

    With w = ΔW/√Δ and independent standard normals α, β, γ and Γ,

        2πA/Δ = Σ_{r ≤ n} (β_r - √2·w) ∧ α_r / r + √(2ψ′(n + 1))·(w ∧ γ + Γ).

    The first part is the Fourier series of the Brownian bridge, and the second has exactly the
    covariance of the terms left out.
    """

    generator: Generator
    increments: Rows
    out: Rows
    drawn: Rows
    motions: int
    terms: int
    step: float
    tail: float

    def run(self, path: int, start: int, end: int) -> None:
        if start == 0:
            restart(self.generator, path)
        m, drawn = self.motions, self.drawn
        pairs, unit, scale = m * (m - 1) // 2, 1 / math.sqrt(self.step), self.step / (2 * math.pi)
        for k in range(end - start):
            w, areas = self.increments + k * m, self.out + k * pairs
            for r in range(self.terms + 1):
                generator, rows = self.generator, 2 * m if r else m + pairs
                words(generator.state, drawn, rows)
                normals(drawn, rows, generator.boxes, generator.waiting, 1.0)
                weight = scale / r if r else scale * self.tail
                pair = 0
                for i in range(m):
                    for j in range(i + 1, m):
                        for lane in range(0, TILE, WIDTH):
                            left, right = unit * load(w, i, lane), unit * load(w, j, lane)
                            if r:
                                left = load(drawn, m + i, lane) - math.sqrt(2.0) * left
                                right = load(drawn, m + j, lane) - math.sqrt(2.0) * right
                                before = load(areas, pair, lane)
                            else:
                                before = weight * load(drawn, m + pair, lane)
                            wedge = left * load(drawn, j, lane) - right * load(drawn, i, lane)
                            store(areas, pair, lane, before + weight * wedge)
                        pair += 1


class Chen(Stage):
    """Chen's relation, A = A_a + A_b + ΔW_a ∧ ΔW_b / 2."""

    nesting: Nesting
    motions: int
    increments: Rows
    fine: Rows
    walked: Rows
    """For each pair, its two motions since the coarse step began."""
    held: Rows
    out: Rows

    def run(self, path: int, start: int, end: int) -> None:
        count, remaining = span(self.nesting, start, end)
        m, pairs, pair, w = self.motions, len(self.held), 0, self.increments
        for i in range(m if count else 0):
            for j in range(i + 1, m):
                walked = self.walked + 2 * pair
                for lane in range(0, TILE, WIDTH):
                    w_i, w_j = load(walked, 0, lane), load(walked, 1, lane)
                    area, row, left = load(self.held, pair, lane), pair, remaining
                    for k in range(count):
                        b_i, b_j = load(w, k * m + i, lane), load(w, k * m + j, lane)
                        area = area + load(self.fine, k * pairs + pair, lane)
                        area = area + 0.5 * (w_i * b_j - w_j * b_i)
                        w_i, w_j, left = w_i + b_i, w_j + b_j, left - 1
                        if left == 0:
                            store(self.out, row, lane, area)
                            area = w_i = w_j = spread(0.0)
                            row, left = row + pairs, self.nesting.factor
                    store(self.held, pair, lane, area)
                    store(walked, 0, lane, w_i)
                    store(walked, 1, lane, w_j)
                pair += 1
