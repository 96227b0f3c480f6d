"""The rows that results are made of. Their fields are the keys in the result files."""

from dataclasses import dataclass, field

from ..maths.evaluate import Array

OPTIONAL = {"optional": True}
"""The metadata of a field that is left out of the files while it has its default."""


@dataclass(frozen=True)
class ErrorRow:
    """One method, norm and step size. None marks a value that does not apply."""

    method: str
    norm: str
    step: float
    error: float
    """NaN if any path was not finite."""
    ci_low: float | None
    ci_high: float | None
    local_order: float | None
    """From the next coarser step to this one."""
    barrier: float | None
    barrier_hit_fraction: float | None
    nonfinite_paths: int
    mean_step: float | None = None
    """The time span over the mean number of steps."""
    backstop_fraction: float | None = None
    """With variable steps, the share of them that were the least step."""

    @property
    def size(self) -> float:
        """What the error is fitted and plotted against."""
        return self.mean_step or self.step

    @property
    def unresolved(self) -> bool:
        """Is this a weak error that cannot be told from zero?"""
        return self.norm.startswith("weak:") and self.ci_low == 0


@dataclass(frozen=True)
class Fit:
    """The least-squares slope of log error against log step, with its 95 % interval."""

    method: str
    norm: str
    order: float | None
    ci_low: float | None
    ci_high: float | None
    note: str = ""
    """Why there is no order, or which steps were left out."""


@dataclass(frozen=True)
class ResultWarning:
    """A reason to distrust a result, with its remedy."""

    code: str
    message: str
    method: str | None = field(default=None, metadata=OPTIONAL)
    """The label of the method concerned, or "the reference"."""
    steps: tuple[float, ...] = field(default=(), metadata=OPTIONAL)
    change: dict[str, str] | None = field(default=None, hash=False, metadata=OPTIONAL)
    """The remedy, as keys and values for `--set`. A key such as `--step` is an option instead."""


@dataclass(frozen=True)
class Cost:
    """The time that one core takes for the study's paths, with this method and step alone."""

    method: str
    step: float
    seconds: float


@dataclass(frozen=True)
class Level:
    """The coarsest level is of the functional; each other one is of fine less coarse."""

    step: float
    paths: int
    mean: float
    variance: float
    kurtosis: float | None


@dataclass(frozen=True)
class Expectation:
    """One functional's multilevel estimate."""

    name: str
    method: str
    value: float
    rmse: float
    bias: float
    """The part of `rmse` that comes from the finest step."""
    levels: tuple[Level, ...]
    weak_rate: float | None
    """The corrections' means fall like Δ to this power."""
    variance_rate: float | None
    saving: float | None
    """The work of plain Monte Carlo for the same error, over the work done."""
    particle_bias: float | None = field(default=None, metadata=OPTIONAL)
    """The value with the config's particles, less its limit for many. `rmse` includes it."""
    particles_needed: int | None = field(default=None, metadata=OPTIONAL)
    """For that to take a third of the target."""


@dataclass(frozen=True)
class Candidate:
    """A method that `methods: auto` considered."""

    method: str
    config: str
    """The value of `methods` that asks for it."""
    status: str
    """chosen, dearer, warned, refused or not tried."""
    work: float | None
    """In scalar steps. For one that was left unfinished, it is a forecast, which errs low."""


@dataclass(frozen=True)
class ErrorAtTime:
    """One method, norm, step size and time."""

    method: str
    norm: str
    step: float
    time: float
    error: float
    """NaN if any path was not finite by then."""
    ci_low: float | None
    ci_high: float | None
    nonfinite_paths: int
    mean_step: float | None = None
    """The time span over the mean number of steps."""
    backstop_fraction: float | None = None
    """With variable steps, the share of them that were the least step."""

    @property
    def size(self) -> float:
        """What the error is fitted and plotted against."""
        return self.mean_step or self.step

    @property
    def unresolved(self) -> bool:
        """Is this a weak error that cannot be told from zero?"""
        return self.norm.startswith("weak:") and self.ci_low == 0


@dataclass(frozen=True)
class Moment:
    """The mean of one functional over all of a method's paths, with its 95 % interval."""

    method: str
    name: str
    time: float
    mean: float
    """NaN if any path was not finite by then."""
    ci_low: float | None
    ci_high: float | None
    nonfinite_paths: int
    step_bias_margin: float | None = field(default=None, metadata=OPTIONAL)
    """The half-width of the 95 % interval of `step_bias`."""
    step_bias: float | None = field(default=None, metadata=OPTIONAL)
    """The estimated mean less its limit as the step shrinks, where that was measured."""


@dataclass(frozen=True)
class Distribution:
    """A histogram of one functional at the end time. Every path is counted in it somewhere."""

    method: str
    name: str
    edges: tuple[float, ...]
    counts: tuple[int, ...]
    outside: int
    """Finite, but beyond the edges."""
    nonfinite_paths: int


@dataclass(frozen=True, eq=False)
class Spread:
    """Where the particles of one system lie over time."""

    particles: int
    times: Array
    quantiles: Array
    """At 5, 25, 50, 75 and 95 %: shape (methods, 5, times, d)."""
