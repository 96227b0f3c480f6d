"""The highest and lowest points of the Brownian path within a step, along given directions.

A direction is a combination B = Σ d_j·W_j that has unit variance. Given its increment w over a step
Δ, and a unit exponential draw E, its bridge rises to (w + R)/2 and falls to (w - R)/2, where
R = √(w² + 2ΔE). Each of these has the right law, though the two together do not.

Over two stretches a and b, the rise is the larger of rise(a) and w(a) + rise(b). So a coarse step
has the true extreme of the same path as its fine steps, and uses all their draws.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ....maths.algebra import Expr, apply
from ...jobs.job import Noise
from ...jobs.layout import TILE
from ..memory import Numbers, Rows, Stage
from ..simd.lanes import WIDTH, at_least, load, load_words, log, read, spread, sqrt, store
from .generator import Generator, restart, share_of, words
from .joining import Nesting, span
from .source import Grid, Source, StageBuilder

MOVE, RISE, FALL = range(3)
"""A direction's quantities: its increment, and how far it went above and below its start. So the
fall is a depth, (R - w)/2, and never negative."""
QUANTITIES = 3

_COST = 2
"""A logarithm and a root cost about as much as two normals."""


class Extremes(Source):
    name = "extremes"
    stem = "extreme"
    generator = 3
    scaling = 1

    def rows(self, noise: Noise) -> int:
        return QUANTITIES * len(noise.directions)

    def normals(self, noise: Noise) -> int:
        return _COST * len(noise.directions)

    def draw(self, builder: StageBuilder, out: Rows) -> None:
        noise, directions = builder.noise, builder.noise.directions
        builder.add(
            Bridges(
                generator=builder.generator(self),
                increments=builder.steps("increments"),
                out=out,
                drawn=builder.rows(len(directions)),
                firsts=Numbers(np.cumsum([0.0, *map(len, directions)])),
                terms=Numbers(np.array([term for each in directions for term in each], float)),
                motions=noise.motions,
                step=noise.step,
            )
        )

    def joining(self, builder: StageBuilder, nesting: Nesting, grid: Grid) -> Stage:
        fine = builder.steps(self.name, nesting.ratio)
        return JoinExtremes(nesting=nesting, fine=fine, held=grid.open, out=grid.closed)

    def joined(
        self,
        first: Sequence[Expr],
        second: Sequence[Expr],
        before: Mapping[int, Expr],
        during: Mapping[int, Expr],
    ) -> list[Expr]:
        both = []
        for k in range(0, len(first), QUANTITIES):
            a, b = first[k : k + QUANTITIES], second[k : k + QUANTITIES]
            both += [
                a[MOVE] + b[MOVE],
                apply("at_least", a[RISE], a[MOVE] + b[RISE]),
                apply("at_least", a[FALL], b[FALL] - a[MOVE]),
            ]
        return both


EXTREMES = Extremes()


class Bridges(Stage):
    """Draws the extremes of each fine step, given its increments."""

    generator: Generator
    increments: Rows
    out: Rows
    drawn: Rows
    firsts: Numbers
    """Where each direction's terms begin, and then their number."""
    terms: Numbers
    """Pairs of a motion and its weight."""
    motions: int
    step: float

    def run(self, path: int, start: int, end: int) -> None:
        if start == 0:
            restart(self.generator, path)
        directions = len(self.drawn)
        for k in range(end - start):
            words(self.generator.state, self.drawn, directions)
            for direction in range(directions):
                out = self.out + QUANTITIES * (k * directions + direction)
                first = int(read(self.firsts, direction))
                last = int(read(self.firsts, direction + 1))
                for lane in range(0, TILE, WIDTH):
                    move = spread(0.0)
                    for term in range(first, last):
                        row = k * self.motions + int(read(self.terms, 2 * term))
                        weight = read(self.terms, 2 * term + 1)
                        move = move + weight * load(self.increments, row, lane)
                    uniform = share_of(load_words(self.drawn, direction, lane))
                    reach = sqrt(move * move - 2.0 * self.step * log(uniform))
                    store(out, MOVE, lane, move)
                    store(out, RISE, lane, 0.5 * (reach + move))
                    store(out, FALL, lane, 0.5 * (reach - move))


class JoinExtremes(Stage):
    """`Extremes.joined`, from one grid onto a coarser one."""

    nesting: Nesting
    fine: Rows
    held: Rows
    out: Rows

    def run(self, path: int, start: int, end: int) -> None:
        count, remaining = span(self.nesting, start, end)
        width = len(self.held)
        for first in range(0, width if count else 0, QUANTITIES):
            held = self.held + first
            for lane in range(0, TILE, WIDTH):
                move = load(held, MOVE, lane)
                rise, fall = load(held, RISE, lane), load(held, FALL, lane)
                row, needed = first, remaining
                for k in range(count):
                    fine = self.fine + (k * width + first)
                    rise = at_least(rise, move + load(fine, RISE, lane))
                    fall = at_least(fall, load(fine, FALL, lane) - move)
                    move = move + load(fine, MOVE, lane)
                    needed -= 1
                    if needed == 0:
                        store(self.out, row + MOVE, lane, move)
                        store(self.out, row + RISE, lane, rise)
                        store(self.out, row + FALL, lane, fall)
                        move = rise = fall = spread(0.0)
                        row, needed = row + width, self.nesting.factor
                store(held, MOVE, lane, move)
                store(held, RISE, lane, rise)
                store(held, FALL, lane, fall)
