"""The noise of Milstein's term for a delay τ: J = ∫(W_k(s - τ) - W_k(t - τ))dW_j(s) over a step.

J is ΔW_k(t - τ)·ΔW_j/2, plus the Lévy area of two motions: W_k one delay ago, and W_j now. There is
a source for each part, and neither draws anything.

`DelayedIncrements` replays the increments of one delay ago, from a ring of the fine steps.

`DelayedAreas` cannot draw an area as `areas` does, since those a delay apart depend on each other.
So it takes the area within a fine step as 0. A step that joins several fine ones then has the area
of the polygon through their increments, by Chen's relation. That is all of J but an error of the
size of the root of the fine step, which every track shares with the reference.

`Noise.delayed` lists the integrals that a job's kernels read.
"""

import numpy as np

from ...jobs.job import DelayedMotion, Noise
from ...jobs.layout import TILE
from ..memory import Numbers, Rows, Stage
from ..simd.lanes import WIDTH, load, read, spread, store
from .joining import Chen, CrossTerm, Nesting, cross_table
from .source import Grid, Source, StageBuilder

_MOTION_LENGTH = len(DelayedMotion._fields)
"""The numbers that describe one integral in `Replay.pairs`."""


class DelayedIncrements(Source):
    """A row of ΔW_k(t - τ) for each integral, which is 0 until t = τ, and then a row of ΔW_j.

    The second rows only repeat the usual increments. They are here because Chen's relation takes
    both of an area's motions from one source.
    """

    name = "delayed_increments"
    stem = "dWpast"
    generator = 8
    scaling = 1

    def rows(self, noise: Noise) -> int:
        return 2 * len(noise.delayed)

    def normals(self, noise: Noise) -> int:
        return 0

    def draw(self, builder: StageBuilder, out: Rows) -> None:
        noise = builder.noise
        builder.add(
            Replay(
                increments=builder.steps("increments"),
                motions=noise.motions,
                pairs=Numbers(np.array(noise.delayed, float)),
                ring=builder.ring(noise.past_rows),
                out=out,
            )
        )


class DelayedAreas(Source):
    """The area of each integral. It stays 0 on every grid, unless `Noise.delayed_areas`."""

    name = "delayed_areas"
    stem = "Apast"
    generator = 9
    scaling = 2

    def rows(self, noise: Noise) -> int:
        return len(noise.delayed)

    def normals(self, noise: Noise) -> int:
        return 0

    def draw(self, builder: StageBuilder, out: Rows) -> None:
        """On the finest grid the rows stay at 0."""

    def joining(self, builder: StageBuilder, nesting: Nesting, grid: Grid) -> Stage:
        """With U the earlier motion and V the present one, a fine step adds (U·ΔV - V·ΔU)/2."""
        if not builder.noise.delayed_areas:
            return super().joining(builder, nesting, grid)
        count = len(builder.noise.delayed)
        terms = [CrossTerm(k, count + k, forward=0.5, backward=-0.5) for k in range(count)]
        return Chen(
            nesting=nesting,
            terms=cross_table(terms),
            motions=2 * count,
            step=nesting.ratio * builder.noise.step,
            increments=builder.steps(DelayedIncrements.name, nesting.ratio),
            fine=builder.steps(self.name, nesting.ratio),
            walked=builder.rows(2 * count),
            held=grid.open,
            out=grid.closed,
        )


DELAYED_INCREMENTS, DELAYED_AREAS = DelayedIncrements(), DelayedAreas()


class Replay(Stage):
    """Keeps each fine step's increments in a ring, and copies out the two of each integral."""

    increments: Rows
    motions: int
    pairs: Numbers
    """A `DelayedMotion` for each integral: the delay in fine steps, and the motions k and j. A
    delay that is no whole number of steps is given as 0, and has no term."""
    ring: Rows
    """Fine step n has its increments in slot n modulo the number of slots."""
    out: Rows

    def run(self, path: int, start: int, end: int) -> None:
        motions, count = self.motions, len(self.pairs) // _MOTION_LENGTH
        slots = len(self.ring) // motions
        for k in range(end - start):
            now, out = self.increments + k * motions, self.out + 2 * k * count
            kept = self.ring + (start + k) % slots * motions
            for motion in range(motions):
                for lane in range(0, TILE, WIDTH):
                    store(kept, motion, lane, load(now, motion, lane))
            for index in range(count):
                pair = self.pairs + _MOTION_LENGTH * index
                steps, earlier, motion = int(read(pair, 0)), int(read(pair, 1)), int(read(pair, 2))
                row = (start + k - steps) % slots * motions + earlier
                for lane in range(0, TILE, WIDTH):
                    if 0 < steps <= start + k:
                        store(out, index, lane, load(self.ring, row, lane))
                    else:
                        store(out, index, lane, spread(0.0))
                    store(out, count + index, lane, load(now, motion, lane))
