"""The driver that keeps a system's tiles in step, and the stage that takes the means over them."""

from ..jobs.layout import TILE
from ..machine.memory import Calls, Numbers, Rows, Stage
from ..machine.simd.lanes import (
    WIDTH,
    call,
    load,
    numbers_of,
    read,
    read_word,
    spread,
    store,
    write,
)

SYSTEM_SPAN = 2**20
"""Particle k of system s draws as path s·SYSTEM_SPAN + k would, whatever the size of the system.
The noise of a seed depends on this, so it must never change."""


class Lockstep(Stage):
    """Takes each system in turn through time, one fine step at a time."""

    systems: int
    exchanges: Calls
    stages: Calls
    """For each system, for each of its tiles, the stages of that tile."""
    particles: Numbers
    """As words: for each of one system's stages, the first particle of its tile."""
    steps: int
    """Of the whole time span."""
    stop: Numbers
    done: Numbers

    def run(self, _: int, first: int, last: int) -> None:
        count = len(self.particles)
        for system in range(self.systems):
            for step in range(first, last):
                if read_word(self.stop, 0):
                    return
                for index in range(len(self.exchanges)):
                    call(self.exchanges, index, system, step, step + 1)
                for index in range(count):
                    path = system * SYSTEM_SPAN + read_word(self.particles, index)
                    call(self.stages, system * count + index, path, step, step + 1)
                write(self.done, 0, system + (step + 1) / self.steps)


class Exchange(Stage):
    """As a track's step begins, computes one round of terms on every particle, for `laws`."""

    kernels: Calls
    """For each system and tile, the kernel that writes the terms into `terms`."""
    terms: Rows
    sums: Rows
    """A row for each of the first terms, which are averaged. The others are kept whole."""
    places: Numbers
    """As words: where each term goes in a table. For one that is kept, that of particle 0."""
    columns: int
    """How far apart two particles' values lie there."""
    laws: Numbers
    """A table of `law_size` numbers for each system."""
    law_size: int
    particles: int
    ratio: int

    def run(self, system: int, start: int, end: int) -> None:
        if start % self.ratio:
            return
        law, tiles = self.laws + system * self.law_size, (self.particles + TILE - 1) // TILE
        terms, sums, means = self.terms, self.sums, len(self.sums)
        for row in range(means):
            for lane in range(0, TILE, WIDTH):
                store(sums, row, lane, spread(0.0))
        for tile in range(tiles):
            call(self.kernels, system * tiles + tile, 0, start, start + self.ratio)
            filled = min(TILE, self.particles - tile * TILE)
            for row in range(means):
                for lane in range(filled, TILE):  # spare lanes are no part of the system
                    write(numbers_of(terms), row * TILE + lane, 0.0)
                for lane in range(0, TILE, WIDTH):
                    store(sums, row, lane, load(sums, row, lane) + load(terms, row, lane))
            for row in range(means, len(terms)):
                place = read_word(self.places, row) + tile * TILE * self.columns
                for lane in range(filled):
                    value = read(numbers_of(terms), row * TILE + lane)
                    write(law, place + lane * self.columns, value)
        for row in range(means):
            total = 0.0
            for lane in range(min(TILE, self.particles)):
                total += read(numbers_of(sums), row * TILE + lane)
            write(law, read_word(self.places, row), total / self.particles)
