"""Lévy areas A_ij = (I_ij - I_ji)/2, which Milstein schemes need where the noise does not commute.

There is one for each pair of motions, in the order (0, 1), (0, 2), ..., (1, 2), ... Over two
stretches a and b, A = A_a + A_b + ΔW_a ∧ ΔW_b / 2.
"""

import itertools
import math

import numpy as np

from ...jobs.job import Noise
from ...jobs.layout import TILE
from ..memory import Numbers, Rows, Stage
from ..simd.lanes import WIDTH, load, store
from .correlation import Mix, mixing
from .generator import Generator, normals, restart, words
from .joining import CrossTerm
from .source import Source, StageBuilder

_FEWEST_TERMS = 4
"""Even a long step takes a few terms of the series, so that its area has nearly the right law."""


def motion_pairs(motions: int) -> list[tuple[int, int]]:
    return list(itertools.combinations(range(motions), 2))


def series_terms(noise: Noise) -> int:
    """Enough for the areas' error, √(m/12)·Δ/(πn), to be below Δ^(3/2) in units of T."""
    if noise.gaussian_areas:
        return 0
    return max(_FEWEST_TERMS, math.ceil(math.sqrt(noise.motions * noise.steps / 12) / math.pi))


class Areas(Source):
    name = "areas"
    stem = "A"
    generator = 1
    scaling = 2

    def width(self, motions: int) -> int:
        return math.comb(motions, 2)

    def cross_terms(self, motions: int) -> list[CrossTerm]:
        return [CrossTerm(i, j, forward=0.5, backward=-0.5) for i, j in motion_pairs(motions)]

    def normals(self, noise: Noise) -> int:
        return self.width(noise.motions) + noise.motions * (1 + 2 * series_terms(noise))

    def draw(self, builder: StageBuilder, out: Rows) -> None:
        """The series is for independent motions. So correlated ones are unmixed first, and the
        areas are mixed again by the wedge product of the same matrix."""
        noise, increments = builder.noise, builder.steps("increments")
        if not noise.correlation:
            builder.add(self._series(builder, increments, out))
            return
        motions, pairs, root = noise.motions, self.width(noise.motions), mixing(noise.correlation)
        independent, areas = builder.chunk_rows(1, motions), builder.chunk_rows(1, pairs)
        unmixing = Numbers(np.linalg.pinv(root))
        builder.add(Mix(matrix=unmixing, size=motions, source=increments, out=independent))
        builder.add(self._series(builder, independent, areas))
        i, j = np.triu_indices(motions, 1)
        wedge = np.ascontiguousarray(root[i][:, i] * root[j][:, j] - root[i][:, j] * root[j][:, i])
        builder.add(Mix(matrix=Numbers(wedge), size=pairs, source=areas, out=out))

    def _series(self, builder: StageBuilder, increments: Rows, out: Rows) -> "Levy":
        noise, terms = builder.noise, series_terms(builder.noise)
        left_out = math.pi**2 / 6 - math.fsum(r**-2 for r in range(1, terms + 1))
        return Levy(
            generator=builder.generator(self),
            increments=increments,
            out=out,
            drawn=builder.rows(2 * noise.motions + self.width(noise.motions)),
            motions=noise.motions,
            terms=terms,
            step=noise.step,
            tail=math.sqrt(2 * left_out),
        )


AREAS = Areas()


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
    """Room for the normals of one term: α and β, or for the tail γ and Γ."""
    motions: int
    terms: int
    step: float
    tail: float
    """√(2ψ′(n + 1))"""

    def run(self, path: int, start: int, end: int) -> None:
        if start == 0:
            restart(self.generator, path)
        m, drawn = self.motions, self.drawn
        pairs, unit, scale = m * (m - 1) // 2, 1 / math.sqrt(self.step), self.step / (2 * math.pi)
        for k in range(end - start):
            w, areas = self.increments + k * m, self.out + k * pairs
            for r in range(self.terms + 1):  # r = 0 is the tail, and starts the sum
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
