"""What the engine is asked to compute, as plain values that can be hashed and sent to a worker."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import llvmlite
import numpy as np

from ...maths.algebra import Expr
from ...maths.evaluate import Array
from ...version import fingerprint
from .layout import STATE, TILE

_LONG = 8
_BLOCK_WORK = 2**25  # some 50 ms on one core
_SLICE_NUMBERS = 2**20  # fewer, and threads queue for the interpreter's lock on short paths


@dataclass(frozen=True)
class Noise:
    """Path i of the Brownian motion depends on these and on i alone."""

    seed: int
    stream: tuple[int, ...]
    """Streams of one seed are independent."""
    step: float
    steps: int
    motions: int
    correlation: tuple[tuple[float, ...], ...] = ()
    """Empty if the motions are independent."""
    areas: bool = False
    gaussian_areas: bool = False
    """Whether the areas need only their law over many steps, which the series' normal
    tail gives."""
    own_clock: bool = False
    """Whether the tracks choose every point of the path. `step` is then the whole time."""

    @property
    def correlated(self) -> bool:
        return bool(self.correlation)

    def key(self, *purpose: int) -> int:
        """A signed word for draws that are independent of the Brownian motion."""
        digest = hashlib.sha256(repr((self.seed, self.stream, purpose)).encode()).digest()
        return int.from_bytes(digest[:8], "little", signed=True)

    @property
    def pairs(self) -> int:
        return math.comb(self.motions, 2) if self.areas else 0

    @property
    def terms(self) -> int:
        """Enough for the areas' error, √(m/12)·Δ/(πn), to be below Δ^(3/2) in units of T."""
        if self.gaussian_areas:
            return 0
        return max(4, math.ceil(math.sqrt(self.motions * self.steps / 12) / math.pi))

    @property
    def normals(self) -> int:
        """Drawn per step."""
        return self.motions + (
            self.pairs + self.motions * (1 + 2 * self.terms) if self.areas else 0
        )


@dataclass(frozen=True)
class Kernel:
    text: str
    """The source of a class `Kernel`."""
    sources: tuple[str, ...]
    """The sources of randomness whose rows it takes, in order."""
    scratch: int = 0
    """The rows that it works in."""
    weight: int = 1
    """What a component's step costs, against a plain one."""


@dataclass(frozen=True)
class Track:
    """One method at one step size."""

    kernel: Kernel = field(repr=False)
    ratio: int
    """Steps of the Brownian path in one of its own."""
    step: float
    barrier: float | None
    parameters: tuple[float, ...]
    start: tuple[float, ...]
    """Its rows from STATE on, at the typical initial value."""
    carried: tuple[tuple[Expr, int], ...] = ()
    """Those after the state, each as an expression in the initial value and a number of rows."""
    values: tuple[tuple[Expr, float], ...] = ()
    """The constants in those. Both are needed only if the initial value is random."""
    variable: bool = False
    """Whether each path chooses its own steps."""

    @property
    def stride(self) -> int:
        """The Brownian steps that it takes in at a time."""
        return 1 if self.variable else self.ratio


@dataclass(frozen=True)
class Series:
    """One quantity per path and column. A column is a track, less another where one is named."""

    columns: tuple[tuple[int, int | None], ...]
    power: float = 1.0
    sup: bool = False
    functional: Expr | None = None
    """With one, the signed difference of its values. Without, the distance between the states.
    At a mark, a column of one track has its distance from 0."""


@dataclass(frozen=True)
class Job:
    noise: Noise
    dimension: int
    tracks: tuple[Track, ...]
    series: tuple[Series, ...] = ()
    """All with the same number of columns. Those with `sup` compare with track 0."""
    output_times: tuple[int, ...] = ()
    """Points of the Brownian grid, in order, at which the series are summed as well."""
    families: tuple[int, ...] = ()
    random_start: tuple[Expr, ...] = ()
    """Both as in the equation."""
    observed: tuple[Expr, ...] = ()
    """The parts of the functionals that look at the whole path. Each has a row after the state."""
    edges_cross: bool = True
    """Whether to count a step past an inner edge of the domain as a crossing of the barrier."""

    @property
    def sizes(self) -> tuple[int, ...]:
        return self.families or (1,) * self.dimension

    def of_long_steps(self) -> "Job":
        """For errors against track 0, with brief areas if other steps and marks are far longer.

        An area over r fine steps is Chen's exact cross terms but for 1/r of its variance. The
        tail alone gets that right, and leaves under 1/r³ of the fourth cumulant wrong.
        """
        spans = [track.stride for track in self.tracks[1:]] + list(self.output_times[:1])
        gaussian_areas = self.noise.areas and min(spans) >= _LONG
        return replace(self, noise=replace(self.noise, gaussian_areas=gaussian_areas))

    @cached_property
    def key(self) -> str:
        """A digest of everything that affects a block's sums."""
        versions = fingerprint("engine", "maths"), np.__version__, llvmlite.__version__
        parts = (versions, self, [track.kernel for track in self.tracks])
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    @cached_property
    def work(self) -> int:
        """The cost of a path, roughly in scalar steps. Counted, not timed, to be repeatable."""
        noise, steps = self.noise, self.noise.steps
        if noise.own_clock:
            steps = sum(math.ceil(noise.step / track.step) for track in self.tracks)
        stepping = sum(steps // track.stride * track.kernel.weight for track in self.tracks)
        return (2 * steps * noise.normals + stepping * self.dimension) // 3 + 12

    @cached_property
    def block_size(self) -> int:
        """Paths in a block. It depends neither on the number of paths nor on the workers."""
        return _whole_tiles(_BLOCK_WORK // self.work)

    @cached_property
    def slice_size(self) -> int:
        """Paths whose ends are in memory at once."""
        numbers = sum(STATE + len(track.start) for track in self.tracks)
        numbers += sum(len(series.columns) for series in self.series)
        return min(self.block_size, _whole_tiles(_SLICE_NUMBERS // numbers))


def _whole_tiles(most: int) -> int:
    return max(TILE, 1 << max(most.bit_length() - 1, 0))


@dataclass(frozen=True)
class Block:
    job: Job
    first: int
    count: int
    increments: Array | None = None
    """The user's own, for these paths."""

    @property
    def work(self) -> int:
        return self.count * self.job.work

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
        if self.increments is None:
            return None
        return np.require(self.increments, np.float64, ["C", "A", "E"])
