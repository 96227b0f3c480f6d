"""What a source of noise is, and the builder that turns sources into stages.

A source is a set of random quantities over a step, such as the Brownian increments or the Lévy
areas. It draws them on the finest grid, and says how two stretches join. All else follows from
that: its coarser grids, its part in variable steps, its symbols in a scheme, and its cost.
"""

import abc
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ....maths.algebra import Expr, constant
from ...jobs.job import Block, Noise
from ..memory import Numbers, Record, Rows, Stage, Workspace
from ..rings import ring_of
from . import ziggurat
from .generator import Generator
from .joining import Add, Chen, CrossTerm, Nesting, cross_table

_CHUNK_ROWS = 32
"""The rows of increments in a chunk. They fill half of a small first-level cache."""

_LEAST_CHUNK, _MOST_ROWS = 8, 1024
"""With many motions a chunk still has 8 steps, so that calling the stages costs little, as long as
that takes no more than 1024 rows."""

STATE_WORDS, KEY_WORDS = 4, 3
"""A generator's state, and the part of it that is seeded."""

_WAITING_ROWS = 3
"""In which the ziggurat settles its doubtful points."""


class Source(abc.ABC):
    """In its rows, row k·width + j is quantity j over step k of the chunk."""

    name: ClassVar[str]
    """By which a kernel asks for it."""
    words: ClassVar[tuple[str, ...]] = ()
    """What a scheme may call it. Such a source has one quantity for each Brownian motion."""
    stem: ClassVar[str]
    """Its symbols are this and a number."""
    generator: ClassVar[int]
    """The number of the generator that is its own, so that it changes no other source's draws.

    A new source takes the next number that none in `SOURCES` has. A number never changes, since it
    selects the words of the seed sequence from which the generator starts.
    """
    scaling: ClassVar[int]
    """Over a step Δ its quantities are of size √Δ to this power."""

    def width(self, motions: int) -> int:
        """How many quantities a scheme sees in a step."""
        return motions

    def rows(self, noise: Noise) -> int:
        """How many a step has in this job."""
        return self.width(noise.motions)

    def cross_terms(self, motions: int) -> list[CrossTerm]:
        """For each quantity, what joining two stretches adds to their sum. Empty if nothing."""
        return []

    @abc.abstractmethod
    def normals(self, noise: Noise) -> int:
        """How many it draws for a fine step, which is its cost."""

    @abc.abstractmethod
    def draw(self, builder: "StageBuilder", out: Rows) -> None:
        """Add the stages that fill the rows of the finest grid."""

    # A source whose stretches do not join by a sum with cross terms overrides both of these.

    def joining(self, builder: "StageBuilder", nesting: Nesting, grid: "Grid") -> Stage:
        """The stage that joins its steps on a finer grid onto this one."""
        fine, noise = builder.steps(self.name, nesting.ratio), builder.noise
        terms = self.cross_terms(noise.motions)
        if not terms:
            return Add(
                nesting=nesting, fine=fine, held=grid.open, out=grid.closed, filled=builder.filled
            )
        return Chen(
            nesting=nesting,
            terms=cross_table(terms),
            motions=noise.motions,
            step=nesting.ratio * noise.step,
            increments=builder.steps("increments", nesting.ratio),
            fine=fine,
            # Two rows for each cross term: how far its two motions have moved in the open step.
            walked=builder.rows(2 * len(terms)),
            held=grid.open,
            out=grid.closed,
        )

    def joined(
        self,
        first: Sequence[Expr],
        second: Sequence[Expr],
        before: Mapping[int, Expr],
        during: Mapping[int, Expr],
    ) -> list[Expr]:
        """The same as expressions, for a kernel with variable steps: its quantities over two
        stretches together. `before` and `during` have each stretch's increments by motion, and its
        length under CLOCK."""
        both = [one + other for one, other in zip(first, second, strict=True)]
        for k, term in enumerate(self.cross_terms(motions=len(before) - 1)):
            both[k] += constant(term.forward) * before[term.left] * during[term.right]
            both[k] += constant(term.backward) * before[term.right] * during[term.left]
        return both


class StageCall(NamedTuple):
    """A stage as the driver calls it."""

    code: type[Stage] | str
    """Its class, or the source of a kernel."""
    fields: list[Record | Rows]
    """Packed one after another, these make its record."""


class Grid(NamedTuple):
    """A source's rows at one step size."""

    closed: Rows
    """The steps that end in the chunk."""
    open: Rows
    """What has been joined so far of the step that does not."""


class StageBuilder(Workspace):
    """Collects the stages of one block, in the order that they run.

    The noise is added on demand: the first request for a source on a grid adds the stages that draw
    or join it, and later requests share their rows.
    """

    def __init__(self, block: Block, sources: Mapping[str, Source]) -> None:
        super().__init__()
        self.block, self.noise, self._sources = block, block.job.noise, sources
        motions = self.noise.motions
        self.chunk = max(min(_LEAST_CHUNK, _MOST_ROWS // motions), _CHUNK_ROWS // motions, 1)
        """The fine steps that each stage takes at a call."""
        self.filled = block.lanes
        """The lanes of a tile that the costly stages work on."""
        generators = 1 + max(source.generator for source in sources.values())
        seeds = np.random.SeedSequence(self.noise.seed, spawn_key=self.noise.stream)
        self.keys = seeds.generate_state(KEY_WORDS * generators, np.uint64)
        self.generator_states = self.rows(STATE_WORDS * generators)
        self.generators_used = 0
        self.stages: list[StageCall] = []
        self._grids: dict[tuple[str, int, int], Grid] = {}

    def add(self, stage: Stage) -> None:
        self.stages.append(StageCall(type(stage), [stage]))

    def chunk_rows(self, ratio: int, width: int) -> Rows:
        """`width` rows for each step of a grid that can end within one chunk."""
        return self.rows(-(-self.chunk // ratio) * width)

    def ring(self, count: int) -> Rows:
        """Rows in which the tile keeps its past. They may hold anything at first."""
        return ring_of(count)

    def generator(self, source: Source) -> Generator:
        """The source's own generator for each path."""
        number = source.generator
        self.generators_used = max(self.generators_used, number + 1)
        return Generator(
            state=Rows(self.generator_states.array[STATE_WORDS * number :][:STATE_WORDS]),
            key=Numbers(self.keys[KEY_WORDS * number :]),
            boxes=Numbers(ziggurat.boxes()),
            waiting=self.rows(_WAITING_ROWS),
            first_path=self.block.first,
        )

    def width(self, source: str) -> int:
        return self._sources[source].rows(self.noise)

    def steps(self, source: str, ratio: int = 1) -> Rows:
        """A source's steps that end in the chunk, on the grid with `ratio` fine steps in each.

        They are joined from the coarsest other track's grid that fits, which saves most additions.
        """
        strides = (track.stride for track in self.block.job.tracks)
        parent = max((each for each in strides if each < ratio and ratio % each == 0), default=1)
        return self._grid(source, ratio, parent).closed

    def open_step(self, source: str, ratio: int) -> Rows:
        """The source since the grid's last step. It is joined from the finest grid, since any
        other has an open step of its own."""
        return self._grid(source, ratio, 1).open

    def _grid(self, name: str, ratio: int, parent: int) -> Grid:
        if (name, ratio, parent) not in self._grids:
            grid = Grid(self.chunk_rows(ratio, self.width(name)), self.rows(self.width(name)))
            if ratio == 1:
                self._sources[name].draw(self, grid.closed)
            else:
                nesting = Nesting(ratio=parent, factor=ratio // parent)
                self.add(self._sources[name].joining(self, nesting, grid))
            self._grids[name, ratio, parent] = grid
        return self._grids[name, ratio, parent]
