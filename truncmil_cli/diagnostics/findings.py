"""`Finding`, which every check yields, and the remedies that several of them share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction
from typing import ClassVar, Literal

REFERENCE = "the reference"
"""The label of a reference that is not one of the study's methods."""


@dataclass(frozen=True, kw_only=True)
class Remedy:
    """What to do about a finding. The subclasses below say more than the bare change does."""

    change: Mapping[str, str] = field(default_factory=dict)
    """Key → value, as `--set` takes them. A key such as `--step` is an option of the command.
    It is empty where the user must choose, as in mending an equation."""


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A reason to distrust a result. Each kind is a subclass, whose own fields are its numbers."""

    code: ClassVar[str]
    """The warning's code, as docs/warnings.md lists it. Several kinds may share one."""
    spoils_paths: ClassVar[bool] = False
    """Whether the method's paths are then not the equation's. That explains any later oddity."""
    is_root_cause: ClassVar[bool] = False
    """Whether the method's later findings should give this one's remedy, and seek none."""

    method: str | None = None
    """A method's label, or REFERENCE. None if it concerns the equation or a functional."""
    steps: tuple[Fraction | float, ...] = ()
    remedy: Remedy | None = None
    """None where all that can be said follows from the kind of finding."""


@dataclass(frozen=True)
class ShorterSteps(Remedy):
    longest: Fraction
    or_implicit: bool = False
    """Whether an implicit scheme would do as well."""


@dataclass(frozen=True)
class RaiseBarrier(Remedy):
    setting: Literal["alpha", "scale", "h"]
    value: str
    """The new `alpha` or `scale`, or the factor on `h`."""
    longest: Fraction | None = None
    """If the steps must be shorter too, so as not to overshoot from the higher barrier."""


@dataclass(frozen=True)
class DeclareDomain(Remedy):
    domain: str
    """The value of `sde.domain`."""
    scheme: str | None = None
    """One that keeps the domain, if the method's does not."""


@dataclass(frozen=True)
class UseScheme(Remedy):
    scheme: str
    longest: Fraction | None = None
    """If that scheme needs shorter steps too."""


@dataclass(frozen=True)
class FinerReference(Remedy):
    step: Fraction


@dataclass(frozen=True)
class LooserTarget(Remedy):
    target: str
    """The new --rmse."""
    or_work: str | None = None
    """A --max-steps that would reach the old one."""


@dataclass(frozen=True)
class UseLogarithm(Remedy):
    """Its change, if it has one, is the whole equation for y = log|component|."""

    component: str
    scheme: str | None = None
    """One with no barrier, if a barrier would keep y from falling."""


@dataclass(frozen=True)
class BoundRule(Remedy):
    rule: str
    """The new `adapt.step`."""


class Action(Enum):
    """The remedies that have no number to give."""

    MORE_PATHS = auto()
    MORE_WORK = auto()
    SHORTER_STEPS = auto()
    RULE_IN_DELTA = auto()
    SHORTER_TIME = auto()
    SHORTER_LEAST_STEP = auto()
    STEPS_BELOW_ONE = auto()
    VARIABLE_STEPS = auto()
    IMPLICIT_SCHEME = auto()
    AUTOMATIC_BARRIER = auto()
    WIDER_PROJECTION = auto()
    CLOSE_EDGE = auto()
    MONITOR_CONTINUOUSLY = auto()
    LOGARITHM_OF_DISTANCE = auto()
    DEFINE_FUNCTIONAL = auto()
    CHECK_FOR_BLOW_UP = auto()


@dataclass(frozen=True)
class Advice(Remedy):
    action: Action
