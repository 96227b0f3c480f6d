"""What a source of randomness is: drawn on the finest grid, and joined onto the coarser ones."""

import abc
import importlib
import weakref

import numpy as np

from ...jobs.job import Block
from ..memory import Numbers, Record, Rows, Stage, Workspace
from ..simd.lanes import subroutine
from . import ziggurat
from .generator import Generator

_GENERATORS = 3
_MOST_ROWS = 1024
_CHUNK_ROWS = 32  # of increments: half of a small level-1 cache


class Nesting(Record):
    """A coarse step is `factor` steps of a grid that has `ratio` fine steps in each."""

    ratio: int
    factor: int


@subroutine
def span(nesting: Nesting, start: int, end: int) -> tuple[int, int]:
    """How many finer steps end in the chunk, and how many the open coarse step still needs."""
    first = start // nesting.ratio
    return end // nesting.ratio - first, nesting.factor - first % nesting.factor


class StageBuilder(Workspace):
    """The stages of one block, in the order that they run, and its sources."""

    def __init__(self, block: Block) -> None:
        super().__init__()
        self.block, self.noise = block, block.job.noise
        motions = self.noise.motions
        self.chunk = max(min(8, _MOST_ROWS // motions), _CHUNK_ROWS // motions, 1)
        self.generators, self.generator_states = 0, self.rows(4 * _GENERATORS)
        seeds = np.random.SeedSequence(self.noise.seed, spawn_key=self.noise.stream)
        self.keys = seeds.generate_state(3 * _GENERATORS, np.uint64)
        self.stages: list[tuple[type[Stage] | str, list[Record | Rows]]] = []
        """The code of each, and the parts of its record."""
        self._sources: dict[str, Source] = {}

    def add(self, stage: Stage) -> None:
        self.stages.append((type(stage), [stage]))

    def source(self, name: str) -> "Source":
        if name not in self._sources:
            self._sources[name] = importlib.import_module(f".{name}", __package__).SOURCE(self)
        return self._sources[name]

    def chunk_rows(self, ratio: int, width: int) -> Rows:
        """`width` rows for each step of a grid that can end within one chunk."""
        return self.rows(-(-self.chunk // ratio) * width)

    def generator(self, number: int) -> Generator:
        """Each number gives each path an independent generator."""
        self.generators = max(self.generators, number + 1)
        return Generator(
            state=Rows(self.generator_states.array[4 * number :][:4]),
            key=Numbers(self.keys[3 * number :]),
            boxes=Numbers(ziggurat.boxes()),
            waiting=self.rows(3),
            first_path=self.block.first,
        )


class Source(abc.ABC):
    """Row k·width + j of a grid is quantity j over step k of the chunk."""

    def __init__(self, builder: StageBuilder) -> None:
        self.builder: StageBuilder = weakref.proxy(
            builder
        )  # a cycle would keep its memory until collected
        self.noise = builder.noise
        self._grids: dict[tuple[int, int], tuple[Rows, Rows]] = {}

    @property
    @abc.abstractmethod
    def width(self) -> int: ...

    @abc.abstractmethod
    def draw(self, out: Rows) -> None:
        """Add the stages that fill the finest grid."""

    @abc.abstractmethod
    def join(self, nesting: Nesting, held: Rows, out: Rows) -> None:
        """Add the stages that fill a coarser one. Its unfinished step waits in `held`."""

    def steps(self, ratio: int) -> Rows:
        """The steps that end in the chunk, on the grid with `ratio` fine steps in each."""
        finer = (t.stride for t in self.builder.block.job.tracks if t.stride < ratio)
        return self._grid(ratio, max((other for other in finer if ratio % other == 0), default=1))[
            0
        ]

    def open_step(self, ratio: int) -> Rows:
        """Joined from the finest grid, since any other has an open step of its own."""
        return self._grid(ratio, 1)[1]

    def _grid(self, ratio: int, parent: int) -> tuple[Rows, Rows]:
        if (ratio, parent) not in self._grids:
            out, held = self.builder.chunk_rows(ratio, self.width), self.builder.rows(self.width)
            if ratio == 1:
                self.draw(out)
            else:
                self.join(Nesting(ratio=parent, factor=ratio // parent), held, out)
            self._grids[ratio, parent] = out, held
        return self._grids[ratio, parent]
