"""`Evidence`: what a command computed, in the one form that every check reads."""

from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction

from ..analysis.convergence import Curve
from ..analysis.moments import MomentSeries
from ..analysis.multilevel import Ladder
from ..analysis.particle_bias import ParticleBias
from ..analysis.records import Expectation
from ..calibrate.calibration import CalibratedMethod, Calibration
from ..compile.observation import monitoring_of
from ..config.study import Study
from ..engine.jobs.counters import Tally
from ..maths.algebra import Expr
from ..maths.evaluate import Array
from ..maths.path_functionals import looks_between_steps, path_calls
from ..model.problem import Problem
from ..model.thresholds import unbridged
from .findings import Finding, Remedy
from .trials.step_bias import MeasuredBias


class Command(Enum):
    RUN = auto()
    SIMULATE = auto()
    ESTIMATE = auto()
    CHECK = auto()


class Need(Enum):
    """A kind of evidence that not every command has. The study and the pilot are always there."""

    TRACKS = auto()
    """Paths of each method, at one step or more."""
    CURVES = auto()
    """Errors against a reference."""
    MOMENTS = auto()
    """Means against time."""
    LEVELS = auto()
    """A multilevel estimate."""


@dataclass(frozen=True)
class TrackEvidence:
    """What became of the paths of one method at one step."""

    step: Fraction
    barrier: float | None
    tally: Tally
    too_long: bool = False
    """Whether the step is past the method's limit. For a method in `run` or `simulate`, it stays
    False if paths became infinite or NaN, since the finding on lost paths then speaks of it."""
    is_reference: bool = False
    edge_is_barrier: bool = True
    """Whether the paths that were held at the domain's edge are among those that CROSSED."""


@dataclass(frozen=True)
class LevelEvidence:
    """One method's multilevel estimate."""

    ladder: Ladder
    estimates: tuple[Expectation, ...]
    """One for each functional."""
    target: float
    """The root-mean-square error that was asked for."""
    replaced: bool = False
    """Whether the user's scheme was given up, and the levels are those of the default method."""
    particle_bias: ParticleBias | None = None


@dataclass(frozen=True)
class MethodEvidence:
    """One method's part of a result. In `run`, a reference that is none of them has one too."""

    label: str
    calibrated: CalibratedMethod | None
    """None for an exact solution."""
    tracks: tuple[TrackEvidence, ...] = ()
    """Those whose paths stand for the solution's, coarsest first. If this method is also the
    reference, that track is last. A multilevel estimate has just its finest here."""
    coarser_tracks: tuple[TrackEvidence, ...] = ()
    """The other tracks of a multilevel estimate, finest first. Their bias cancels in the sum."""
    curves: tuple[Curve, ...] = ()
    """Column k of each is `tracks[k]`."""
    moments: tuple[MomentSeries, ...] = ()
    """The last is of |Y|²."""
    bias: MeasuredBias | None = None
    """Of the moments that are reported, if the paths were finite."""
    levels: LevelEvidence | None = None

    @property
    def steps(self) -> list[Fraction]:
        return [track.step for track in (*self.tracks, *self.coarser_tracks)]

    @property
    def reference_track(self) -> TrackEvidence | None:
        return next((track for track in self.tracks if track.is_reference), None)


@dataclass(frozen=True)
class Evidence:
    command: Command
    study: Study
    calibration: Calibration
    methods: tuple[MethodEvidence, ...] = ()
    increments: Array | None = None
    """The user's own Brownian increments, if the paths were driven by those."""
    found: tuple[Finding, ...] = ()
    """What the earlier checks have found. The pipeline keeps it up to date."""

    @property
    def problem(self) -> Problem:
        return self.calibration.problem

    @property
    def curves(self) -> list[Curve]:
        return [curve for method in self.methods for curve in method.curves]

    @property
    def shortest_step(self) -> float:
        """The least step that the result rests on, the reference's included."""
        return float(min(track.step for method in self.methods for track in method.tracks))

    @property
    def user_sets_steps(self) -> bool:
        """`estimate` chooses its own, so there a shorter step is no remedy."""
        return self.command is not Command.ESTIMATE

    def seen_on_the_grid(self, functional: Expr) -> list[Expr]:
        """Its calls of `sup`, `inf` and `first_time` that missed what happened between steps."""
        if self.command is Command.ESTIMATE or monitoring_of(self.study).continuous:
            return unbridged(self.problem.system, functional)
        return list(filter(looks_between_steps, path_calls([functional])))

    def reported(self, method: MethodEvidence) -> tuple[MomentSeries, ...]:
        """The moments that the user sees. |Y|² is among them only if there are no functionals."""
        return method.moments[: len(self.study.functionals)] or method.moments

    def has(self, need: Need) -> bool:
        tracks = any(method.tracks for method in self.methods)
        moments = any(method.moments for method in self.methods)
        levels = any(method.levels for method in self.methods)
        return {
            Need.TRACKS: tracks,
            Need.CURVES: bool(self.curves),
            Need.MOMENTS: moments,
            Need.LEVELS: levels,
        }[need]

    def found_about(self, label: str) -> list[Finding]:
        return [finding for finding in self.found if finding.method == label]

    def root_remedy(self, label: str) -> Remedy | None:
        """That of a cause which has been found, and which the method's later faults follow from."""
        return next((each.remedy for each in self.found_about(label) if each.is_root_cause), None)

    def paths_are_spoilt(self, label: str) -> bool:
        """Has a check found that this method's paths are not those of the equation?"""
        return any(finding.spoils_paths for finding in self.found_about(label))
