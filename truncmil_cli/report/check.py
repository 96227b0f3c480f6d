"""The result of `check`. The fields are the keys of `check --json`."""

from dataclasses import dataclass, field
from typing import Literal

from ..analysis.records import OPTIONAL, ResultWarning
from ..theory.verdicts import Condition


@dataclass(frozen=True)
class Barrier:
    """The radius at which one method truncates, at one step size."""

    method: str
    step: float
    barrier: float | None
    """None where nothing is truncated."""


@dataclass(frozen=True)
class Check:
    """What `check` returns."""

    noise: str
    growth_r: float | None
    """The r of Assumption 2.1."""
    max_p: float | Literal["inf"] | None
    """The supremum of p in Assumption 2.2."""
    guaranteed_order: float | None
    """By Theorem 3.7, as the step size tends to 0."""
    conditions: tuple[Condition, ...]
    summary: str
    initial_norm: float
    barriers: tuple[Barrier, ...]
    edges: tuple[Condition, ...] = ()
    """Feller's test at each finite edge of the domain of a scalar, autonomous equation."""
    schemes: tuple[Condition, ...] = ()
    """For each method, by its label, whether its expansion fits the equation."""
    warnings: tuple[ResultWarning, ...] = field(default=(), metadata=OPTIONAL)
    """Those that need only the equation and its pilot paths."""
