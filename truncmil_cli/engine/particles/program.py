"""A block of systems, laid out in memory and linked.

Independent paths go through time a tile at a time, so one set of rows serves all the tiles in turn.
Particles cannot: each step needs the means over all of them. So every tile needs rows of its own.

`_TileProgram` builds the usual list of stages once, for one tile, and is never run. It is a
pattern. `SystemsProgram` copies the rows that outlast a step, for each tile of each system:

    memory[system, tile, row, lane]

A stage is compiled code with a *record* of arguments, some of which are addresses. Each tile gets a
copy of every record too, with the addresses moved as a linker would move them:

| an address in | moves to |
|---|---|
| the pattern's lasting rows | the same place in that tile's copy |
| the first system's table of means | that system's table |
| anything else: constants, and the noise of the present step | nowhere, since all tiles share it |

So no stage needs to know of particles. `stages.Lockstep` then makes the calls in order.
"""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...maths.evaluate import Array
from ..jobs.job import Block, Round, Track
from ..jobs.layout import STATE, TILE
from ..jobs.starts import start_rows
from ..machine import cache
from ..machine.linking import Control, invoke, link
from ..machine.memory import WORD_BYTES, Calls, Numbers, Record, Rows, View, Workspace
from ..machine.program import GridProgram
from ..machine.sources.source import StageCall
from ..machine.stages import Advance
from .stages import SYSTEM_SPAN, Exchange, Lockstep

_ROW_BYTES = TILE * WORD_BYTES


def tiles_for(particles: int) -> int:
    """The tiles that hold so many. The last may have spare lanes."""
    return math.ceil(particles / TILE)


class _TileProgram(GridProgram):
    """The stages of one tile, with a note of the rows that each tile needs a copy of."""

    def __init__(self, block: Block) -> None:
        self.lasting: list[Array] = []
        """The rows that outlast a step, such as states, generators and rings."""
        self._common = Workspace()
        self._systems = max(block.count, 1)
        self.laws: dict[int, Array] = {}
        """By the track's identity: its table of means, with a row for each system."""
        self.reach: dict[int, int] = {}
        """For a kernel, by its place among the stages: its track's particles. A larger reference
        has tiles that the other tracks skip."""
        super().__init__(Block(block.job, block.first * SYSTEM_SPAN, TILE))

    def rows(self, count: int) -> Rows:
        rows = super().rows(count)
        self.lasting.append(rows.array.view(np.float64))
        return rows

    def ring(self, count: int) -> Rows:
        return self.rows(count)

    def chunk_rows(self, ratio: int, width: int) -> Rows:
        """A chunk is one fine step, and its rows are used up before the next tile's turn."""
        return self._common.rows(width)

    def law(self, track: Track) -> Numbers:
        """The first system's table of a track's means, as `config.study.Particles` lays it out."""
        if id(track) not in self.laws:
            terms = sum(len(each.places) for each in track.rounds)
            tables = np.zeros((self._systems, 1 + terms + _columns(track) * track.particles))
            tables[:, 0] = track.particles - 1
            self.laws[id(track)] = tables
        return Numbers(self.laws[id(track)][0])

    def _started(self, track: Track) -> Rows:
        return self.rows(track.row_count)  # which `SystemsProgram` fills

    def _advance(self, track: Track, *arguments: Any, **options: Any) -> Advance:
        record = super()._advance(track, *arguments, **options)
        return dataclasses.replace(record, law=self.law(track))

    def _add_kernel(self, track: Track, *arguments: Any, **options: Any) -> None:
        before = len(self.stages)
        super()._add_kernel(track, *arguments, **options)
        for place in range(before, len(self.stages)):
            if self.stages[place].code == track.kernel.text:
                self.reach[place] = track.particles

    def terms_call(self, track: Track, rows: Rows, terms: Round, out: Rows) -> StageCall:
        """The kernel that computes a round of terms from a track's rows."""
        self._rings[id(terms.track)] = self.ring(terms.track.past_rows)
        record = super()._advance(terms.track, out, self.rows(0))
        record = dataclasses.replace(record, law=self.law(track))
        return StageCall(terms.track.kernel.text, [record, rows])


def _columns(track: Track) -> int:
    """How many terms the table keeps for every particle, for sums over pairs."""
    return sum(len(each.places) - each.means for each in track.rounds)


class SystemsProgram:
    """Takes a block of systems through time. It can pause after any fine step, to be read.

    With `between`, the rows that are read are those at that very time, even within a track's step.
    With `motions`, W is kept too.
    """

    def __init__(self, block: Block, *, between: bool = False, motions: bool = False) -> None:
        self.block, job = block, block.job
        self._tile = tile = _TileProgram(block)
        self._shown = list(tile.states()) if between else tile.tracks
        self._motions = tile.motions() if motions else None
        rounds = [
            (track, terms, tile.terms_call(track, rows, terms, Workspace().rows(len(terms.places))))
            for track, rows in zip(job.tracks, tile.tracks, strict=True)
            for terms in track.rounds
        ]
        self._tiles = tiles_for(max(track.particles for track in job.tracks))
        pattern = np.concatenate(tile.lasting)
        copies = Workspace().rows(block.count * self._tiles * len(pattern)).array.view(np.float64)
        self._memory = copies.reshape(block.count, self._tiles, len(pattern), TILE)
        self._memory[:] = pattern
        self._records: list[object] = [rounds]
        """Calls hold only addresses, so what they point to is kept here."""
        self._exchanges = link([self._exchange(*each) for each in rounds])
        self._stages, self._first_particles = self._schedule()
        self._reached = 0
        self._start()

    def run(self, control: Control, last: int | None = None) -> None:
        """Go on to this fine step, or to the end."""
        steps = self.block.job.noise.steps
        driver = Lockstep(
            systems=self.block.count,
            exchanges=self._exchanges.calls,
            stages=self._stages,
            particles=self._first_particles,
            steps=steps,
            stop=Numbers(control.stop),
            done=Numbers(control.done),
        )
        first, self._reached = self._reached, steps if last is None else last
        invoke(Lockstep, driver, self._reached, first)

    def restart(self) -> None:
        """Go back to time 0."""
        self._memory[:], self._reached = np.concatenate(self._tile.lasting), 0
        self._start()

    def read(self, most: int = SYSTEM_SPAN) -> list[Array]:
        """Each track's rows, shape (rows, systems, particles), for at most so many particles."""
        shown = self._shown if self._reached else self._tile.tracks
        pairs = zip(shown, self.block.job.tracks, strict=True)
        return [self._gathered(rows, min(track.particles, most)) for rows, track in pairs]

    def read_motions(self, particles: int) -> Array:
        """W of the first particles, shape (motions, systems, particles)."""
        assert self._motions is not None
        return self._gathered(self._motions, particles)

    # Memory

    def _offset(self, address: int) -> int | None:
        """Where an address of the tile's lasting rows lies in each copy, in bytes."""
        offset = 0
        for rows in self._tile.lasting:
            if 0 <= address - rows.ctypes.data < rows.nbytes:
                return int(offset + address - rows.ctypes.data)
            offset += rows.nbytes
        return None

    def _copies(self, rows: Rows, particles: int) -> Array:
        """A view of every tile's copy of the pattern's rows: shape (systems, tiles, rows, TILE)."""
        offset = self._offset(rows.array.ctypes.data)
        assert offset is not None
        first = offset // _ROW_BYTES
        return self._memory[:, : tiles_for(particles), first : first + len(rows)]

    def _gathered(self, rows: Rows, particles: int) -> Array:
        """Their values, copied out with shape (rows, systems, particles)."""
        by_row = np.moveaxis(self._copies(rows, particles), 2, 0).copy()
        lanes = tiles_for(particles) * TILE
        return by_row.reshape(len(rows), self.block.count, lanes)[..., :particles]

    def _start(self) -> None:
        """Give every particle its initial value. A random one depends on its number alone."""
        block = self.block
        for track, rows in zip(block.job.tracks, self._tile.tracks, strict=True):
            copies = self._copies(rows, track.particles)[:, :, STATE:]
            if not block.job.random_start:
                copies[:] = np.array(track.start)[:, None]
                continue
            for system, own in enumerate(copies, start=block.first):
                drawn = start_rows(block.job, track, system * SYSTEM_SPAN, len(own) * TILE)
                own[:] = drawn.reshape(len(drawn), len(own), TILE).swapaxes(0, 1)

    # Linking

    def _calls(self, stage: StageCall, tiles: int) -> NDArray[np.int64]:
        """A stage's call on each of the first tiles of every system: shape (systems, tiles, 2).

        A call is the address of the code, and that of the tile's own copy of the record.
        """
        words = np.frombuffer(b"".join(field.packed() for field in stage.fields), np.int64)
        systems, (system_bytes, tile_bytes) = self.block.count, self._memory.strides[:2]
        copies = np.add.outer(np.arange(systems) * system_bytes, np.arange(tiles) * tile_bytes)
        records = np.tile(words, (systems, tiles, 1))
        for place in _addresses(stage.fields):  # see the table at the top
            if (offset := self._offset(int(words[place]))) is not None:
                records[..., place] = self._memory.ctypes.data + copies + offset
            for tables in self._tile.laws.values():
                if words[place] == tables.ctypes.data:
                    records[..., place] += tables.strides[0] * np.arange(systems)[:, None]
        self._records.append(records)
        calls = np.full((systems * tiles, 2), cache.address(stage.code), np.int64)
        calls[:, 1] = records.ctypes.data + words.nbytes * np.arange(systems * tiles)
        return calls.reshape(systems, tiles, 2)

    def _schedule(self) -> tuple[Calls, Numbers]:
        """All the calls of a step, tile by tile, and the first particle of each in a system."""
        stages, reach = self._tile.stages, self._tile.reach
        calls = np.stack([self._calls(stage, self._tiles) for stage in stages], axis=2)
        firsts = TILE * np.arange(self._tiles, dtype=np.int64)[:, None]
        needed = firsts < [reach.get(k, SYSTEM_SPAN) for k in range(len(stages))]
        in_order = np.ascontiguousarray(calls[:, needed]).reshape(-1, 2)
        return Calls(in_order), Numbers(np.broadcast_to(firsts, needed.shape)[needed])

    def _exchange(self, track: Track, terms: Round, kernel: StageCall) -> StageCall:
        """The stage that runs a round's kernel on every tile, and puts its means in the table."""
        record = kernel.fields[0]
        assert isinstance(record, Advance)
        exchange = Exchange(
            kernels=Calls(self._calls(kernel, tiles_for(track.particles)).reshape(-1, 2)),
            terms=record.rows,
            sums=Workspace().rows(terms.means),
            places=Numbers(np.array(terms.places, np.int64)),
            columns=_columns(track),
            laws=Numbers(self._tile.laws[id(track)]),
            law_size=len(record.law),
            particles=track.particles,
            ratio=track.ratio,
        )
        self._records.append(exchange)
        return StageCall(Exchange, [exchange])


def _addresses(fields: Sequence[object], first: int = 0) -> Iterator[int]:
    """Where the addresses lie in a packed record, in words from its start."""
    for field in fields:
        if isinstance(field, View):
            yield first
        elif isinstance(field, Record):
            yield from _addresses([getattr(field, name) for name in field.fields()], first)
        first += len(field.packed()) // WORD_BYTES if isinstance(field, View | Record) else 1
