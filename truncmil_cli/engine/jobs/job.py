"""What the engine is asked to compute, as plain values that can be hashed and sent to a worker.

A `Job` is one Brownian motion, some tracks that are driven by it, and the series to sum over the
paths. A `Block` is a range of a job's paths, and is the unit of work, of checkpoints and of tasks.
"""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import llvmlite
import numpy as np

from ...config.study import Coordinates
from ...maths.algebra import Expr
from ...maths.evaluate import Array
from ...version import fingerprint
from .counters import OF_EVERY_TRACK, Counter
from .layout import STATE, TILE

_BLOCK_WORK = 2**25
"""Some 50 ms on one core: long beside the cost of a task, and little to lose to an interruption."""

_SLICE_NUMBERS = 2**20
"""The ends of paths held at once. With fewer, threads queue for the interpreter's lock."""

_FEW_PATHS = 16
"""The lanes of the widest vector, and so the fewest that are worth computing."""

LARGE_DIMENSION = 1_000
"""Past this, a pilot of a whole tile takes seconds, and hundreds of megabytes."""

_DEAR_STEP = 2**13
"""The same goes for a step that costs this many plain ones, as a dense matrix of 100 rows does."""

_WORK_PER_PATH = 12
"""What it costs to start a path and to sum its end, in the units of `Job.work`."""

Direction: TypeAlias = tuple[tuple[int, float], ...]
"""A combination of the Brownian motions that has unit variance: each one in it, with its weight."""


class DelayedMotion(NamedTuple):
    """The two motions of an integral ∫W_earlier(s - τ)dW_motion(s)."""

    steps: int
    """The fine steps in τ. 0 if that is no whole number, and the integral is not used."""
    earlier: int
    motion: int


@dataclass(frozen=True)
class Noise:
    """The randomness of a job. Path i of the Brownian motion depends on this and on i alone."""

    seed: int
    stream: tuple[int, ...]
    """Different streams of one seed are independent."""
    step: float
    """Of the grid on which it is drawn: the fine step."""
    steps: int
    motions: int
    correlation: tuple[tuple[float, ...], ...] = ()
    """Empty if the motions are independent."""
    extra_normals: int = 0
    """Drawn for each fine step by sources other than the increments."""
    gaussian_areas: bool = False
    """Whether a fine step's Lévy area may be drawn as a normal, since only sums of many count."""
    own_clock: bool = False
    """Whether there is no grid, and the tracks choose each point. `step` is then the whole time."""
    directions: tuple[Direction, ...] = ()
    """Along which a kernel may ask for the path's extremes within a step."""
    delayed: tuple[DelayedMotion, ...] = ()
    """The integrals that Milstein's term for a delay needs."""
    delayed_areas: bool = False
    """Whether a coarse step's have the areas that its fine steps show."""

    @property
    def past_rows(self) -> int:
        """Those in which the increments are kept for the delayed integrals."""
        return self.motions * max((each.steps + 1 for each in self.delayed), default=0)

    def key(self, *purpose: int) -> int:
        """A signed word that seeds draws which are independent of the Brownian motion."""
        digest = hashlib.sha256(repr((self.seed, self.stream, purpose)).encode()).digest()
        return int.from_bytes(digest[:8], "little", signed=True)


class ClockRows(NamedTuple):
    """Where a kernel with variable steps keeps the step that each path is taking, in ticks."""

    size: int
    left: int
    """What is still to go of it."""


@dataclass(frozen=True)
class Kernel:
    """The code that takes a tile of paths over some steps, and what the engine must know of it."""

    text: str
    """The source of a class `Kernel`."""
    sources: tuple[str, ...]
    """The sources of noise whose rows it takes, in order."""
    scratch: int = 0
    """How many rows it needs to work in."""
    weight: int = 1
    """What a component's step costs, against a plain one."""
    counters: tuple[tuple[Counter, int], ...] = ()
    """Each with its row."""
    clock: ClockRows | None = None
    """None for fixed steps."""
    past_width: int = 0
    """How many rows it keeps of each step, in a slot of its track's ring."""
    has_events: bool = False
    """Whether its record ends with `events.Shared`."""
    splits_steps: bool = False
    """Whether it ends a step at each event, and so must reach it while its noise is at hand."""


class CarriedRows(NamedTuple):
    """Rows after the state, by their value at time 0 as an expression in the initial value."""

    start: Expr
    size: int
    """1, or the size of the family that the expression stands for."""


class Round(NamedTuple):
    """Terms that are computed on every particle as a step begins. See `engine.particles`."""

    track: "Track"
    """Its kernel writes each term into a row."""
    places: tuple[int, ...]
    """Where each goes in the table that the kernels read."""
    means: int
    """How many of the first are averaged. The others are kept for every particle."""


@dataclass(frozen=True)
class Track:
    """One method at one step size: a kernel, and the numbers that it is given."""

    kernel: Kernel = field(repr=False)
    ratio: int
    """The fine steps in one of its own."""
    step: float
    barrier: float | None
    parameters: tuple[float, ...]
    """The kernel's other constants, in its own order."""
    start: tuple[float, ...]
    """Its rows from STATE on at time 0. If the initial value is random, at its median."""
    carried: tuple[CarriedRows, ...] = ()
    constants: tuple[tuple[Expr, float | Expr], ...] = ()
    """With `carried`, these give each path its own start. Both are empty unless that is random."""
    event_work: int = 0
    """What its jumps and switches add to `Job.work`."""
    particles: int = 0
    """In each of its systems, or 0 for an equation without particles."""
    rounds: tuple[Round, ...] = ()

    @property
    def weight(self) -> int:
        """What a component's step costs, with the means and any sum over the other particles."""
        in_pairs = any(len(each.places) > each.means for each in self.rounds)
        return self.kernel.weight + len(self.rounds) + (self.particles if in_pairs else 0)

    past_slots: int = 0
    """How many steps its ring has room for, if the equation has delays."""

    @property
    def past_rows(self) -> int:
        return self.past_slots * self.kernel.past_width

    @property
    def stride(self) -> int:
        """The fine steps that it takes in at a time. A variable step may end after any."""
        return 1 if self.kernel.clock else self.ratio

    @property
    def row_count(self) -> int:
        return STATE + len(self.start)


@dataclass(frozen=True)
class Series:
    """A number for each path and column, whose moments are to be summed.

    A column (k, l) compares track k with track l, and (k, None) is track k by itself.
    """

    columns: tuple[tuple[int, int | None], ...]
    power: float = 1.0
    """The moments are of the number to this power."""
    sup: bool = False
    """Whether it is the largest distance from track 0 over the steps, not the one at the end."""
    functional: Expr | None = None
    """With one, the number is the signed difference of its values, as for a weak error. Without,
    it is a distance between the tracks, or from 0."""
    of: tuple[Coordinates, ...] = ()
    """The vector in which that distance is taken. Empty for the state itself."""

    @property
    def expressions(self) -> list[Expr]:
        """Those that it compares. None if it compares the states themselves."""
        return [each.expr for each in self.of] if self.functional is None else [self.functional]


@dataclass(frozen=True)
class Job:
    noise: Noise
    dimension: int
    tracks: tuple[Track, ...]
    series: tuple[Series, ...] = ()
    """All with the same number of columns."""
    output_times: tuple[int, ...] = ()
    """Fine steps, in order, after which the series are summed as well as at the end."""
    families: tuple[int, ...] = ()
    random_start: tuple[Expr, ...] = ()
    """Both as in the equation."""
    path_draws: tuple[Expr, ...] = ()
    """Those of the random parameters. They are the last rows of every track."""
    path_calls: tuple[Expr, ...] = ()
    """Any regimes, and then the calls that look at the whole path. Their rows follow the state."""
    only_barrier_crosses: bool = False
    """Whether CROSSED leaves out the paths of counters with `is_crossing`."""
    paths_are_systems: bool = False
    """Whether a path is a whole system of particles. In a job for a trial, it is one particle."""

    @property
    def particles(self) -> int:
        """The most that any track has."""
        return max(track.particles for track in self.tracks)

    @property
    def paths_together(self) -> int:
        """Fewer paths than this would cost as much."""
        return 1 if self.paths_are_systems else TILE

    @property
    def trial_paths(self) -> int:
        """How many a pilot or another trial draws at a time."""
        weight = max((track.weight for track in self.tracks), default=1) if self.families else 1
        is_large = self.dimension > LARGE_DIMENSION or self.dimension * weight > _DEAR_STEP
        return _FEW_PATHS if is_large else TILE

    def _lanes(self, particles: int) -> int:
        """Those that a path takes."""
        return TILE * math.ceil(particles / TILE) if self.paths_are_systems else 1

    @property
    def sizes(self) -> tuple[int, ...]:
        """How many components each entry of the state has."""
        return self.families or (1,) * self.dimension

    @cached_property
    def counters(self) -> tuple[Counter, ...]:
        """Those that any of its tracks keeps."""
        own = {counter for track in self.tracks for counter, _ in track.kernel.counters}
        return (*OF_EVERY_TRACK, *sorted(own))

    @cached_property
    def key(self) -> str:
        """A digest of everything that affects a block's sums, under which they are stored."""
        versions = fingerprint("engine", "maths"), np.__version__, llvmlite.__version__
        parts = (versions, self, [track.kernel for track in self._with_terms])
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    @cached_property
    def work(self) -> int:
        """The cost of a path, in scalar steps with their noise. A normal is two thirds of one.

        It is counted, not timed, so that whatever is decided by it is the same on every machine.
        """
        noise, steps = self.noise, self.noise.steps
        if noise.own_clock:
            steps = sum(math.ceil(noise.step / track.step) for track in self.tracks)
        normals = steps * (noise.motions + noise.extra_normals)
        stepping = sum(
            steps // track.stride * track.weight * self._lanes(track.particles)
            for track in self.tracks
        )
        lanes = self._lanes(self.particles)
        beside_steps = _WORK_PER_PATH * lanes + sum(track.event_work for track in self.tracks)
        return (2 * normals * lanes + stepping * self.dimension) // 3 + beside_steps

    @cached_property
    def block_size(self) -> int:
        """Paths in a block. It depends neither on the number of paths nor on the workers."""
        return self._round_count(_BLOCK_WORK // self.work)

    @property
    def past_rows(self) -> int:
        """Those in which a tile of paths, or a system of particles, keeps its past."""
        rows = self.noise.past_rows + sum(track.past_rows for track in self._with_terms)
        return rows * max(1, math.ceil(self.particles / TILE))

    @property
    def _with_terms(self) -> list[Track]:
        """The tracks, and then those that compute the terms of their means."""
        return [*self.tracks, *(each.track for track in self.tracks for each in track.rounds)]

    @property
    def numbers_per_path(self) -> int:
        """What is held for a path at one time: its tracks' rows, and its series."""
        rows = sum(track.row_count for track in self.tracks)
        columns = sum(len(series.columns) for series in self.series)
        past = TILE * self.past_rows if self.paths_are_systems else 0
        return (rows + columns) * self._lanes(self.particles) + past

    @cached_property
    def slice_size(self) -> int:
        """Paths of a block whose ends are in memory at once."""
        return min(self.block_size, self._round_count(_SLICE_NUMBERS // self.numbers_per_path))

    def _round_count(self, most: int) -> int:
        """The largest power of two that is at most this, but at least `paths_together`."""
        return max(self.paths_together, 1 << max(most.bit_length() - 1, 0))


@dataclass(frozen=True)
class Block:
    """`count` of a job's paths, from number `first`."""

    job: Job
    first: int
    count: int
    increments: Array | None = None
    """The user's own, for these paths."""

    @property
    def work(self) -> int:
        return self.count * self.job.work

    @property
    def lanes(self) -> int:
        """Those of a tile that need computing. Only for families is it worth leaving any out."""
        if not self.job.families or self.job.noise.own_clock or not self.count:
            return TILE
        return min(TILE, _FEW_PATHS * math.ceil(self.count / _FEW_PATHS))

    def pieces(self, size: int) -> Iterator["Block"]:
        """Its paths, cut at the multiples of `size`."""
        first, last = self.first, self.first + self.count
        while first < last:
            end = min(last, first - first % size + size)
            part = slice(first - self.first, end - self.first)
            given = None if self.increments is None else self.increments[part]
            yield Block(self.job, first, end - first, given)
            first = end

    def given(self) -> Array | None:
        """The user's increments as contiguous doubles, which compiled code can read."""
        if self.increments is None:
            return None
        return np.require(self.increments, np.float64, ["C", "A", "E"])
