"""What a source of noise is, and the builder that turns sources into stages.

A source is a set of random quantities over a step, such as the Brownian increments or the Lévy
areas. It draws them on the finest grid, and says how two stretches join. All else follows from
that: its coarser grids, its part in variable steps, its symbols in a scheme, and its cost.
"""

import abc
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from ...jobs.job import Block, Noise
from ..memory import Numbers, Record, Rows, Stage, Workspace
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
    """The number of the generator that is its own, so that it changes no other source's draws."""
    scaling: ClassVar[int]
    """Over a step Δ its quantities are of size √Δ to this power."""

    def width(self, motions: int) -> int:
        """How many quantities a step has."""
        return motions

    def cross_terms(self, motions: int) -> list[CrossTerm]:
        """For each quantity, what joining two stretches adds to their sum. Empty if nothing."""
        return []

    @abc.abstractmethod
    def normals(self, noise: Noise) -> int:
        """How many it draws for a fine step, which is its cost."""

    @abc.abstractmethod
    def draw(self, builder: "StageBuilder", out: Rows) -> None:
        """Add the stages that fill the rows of the finest grid."""


class StageCall(NamedTuple):
    """A stage as the driver calls it."""

    code: type[Stage] | str
    """Its class, or the source of a kernel."""
    fields: list[Record | Rows]
    """Packed one after another, these make its record."""


class _Grid(NamedTuple):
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
        generators = 1 + max(source.generator for source in sources.values())
        seeds = np.random.SeedSequence(self.noise.seed, spawn_key=self.noise.stream)
        self.keys = seeds.generate_state(KEY_WORDS * generators, np.uint64)
        self.generator_states = self.rows(STATE_WORDS * generators)
        self.generators_used = 0
        self.stages: list[StageCall] = []
        self._grids: dict[tuple[str, int, int], _Grid] = {}

    def add(self, stage: Stage) -> None:
        self.stages.append(StageCall(type(stage), [stage]))

    def chunk_rows(self, ratio: int, width: int) -> Rows:
        """`width` rows for each step of a grid that can end within one chunk."""
        return self.rows(-(-self.chunk // ratio) * width)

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
        return self._sources[source].width(self.noise.motions)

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

    def _grid(self, name: str, ratio: int, parent: int) -> _Grid:
        if (name, ratio, parent) not in self._grids:
            grid = _Grid(self.chunk_rows(ratio, self.width(name)), self.rows(self.width(name)))
            if ratio == 1:
                self._sources[name].draw(self, grid.closed)
            else:
                self.add(self._joining(name, Nesting(ratio=parent, factor=ratio // parent), grid))
            self._grids[name, ratio, parent] = grid
        return self._grids[name, ratio, parent]

    def _joining(self, name: str, nesting: Nesting, grid: _Grid) -> Stage:
        fine = self.steps(name, nesting.ratio)
        terms = self._sources[name].cross_terms(self.noise.motions)
        if not terms:
            return Add(nesting=nesting, fine=fine, held=grid.open, out=grid.closed)
        return Chen(
            nesting=nesting,
            terms=cross_table(terms),
            motions=self.noise.motions,
            step=nesting.ratio * self.noise.step,
            increments=self.steps("increments", nesting.ratio),
            fine=fine,
            walked=self.rows(2 * len(terms)),
            held=grid.open,
            out=grid.closed,
        )
