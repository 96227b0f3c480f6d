"""`Limit`: the longest step that resolves an equation, and what goes wrong beyond it.

`stability` finds one from the fastest modes of the drift, and `fine_features` from the narrowest
pulses and fronts of the coefficients.
"""

import enum
import math
from collections.abc import Iterable
from dataclasses import dataclass


class LimitKind(enum.Enum):
    """What a longer step does wrong."""

    STIFFNESS = enum.auto()
    """It makes a decaying mode grow."""
    OSCILLATION = enum.auto()
    """It amplifies an oscillation."""
    FEATURE_IN_TIME = enum.auto()
    """It passes over a change of a coefficient with time."""
    FEATURE_IN_STATE = enum.auto()
    """It passes over a change of a coefficient with a component of the state."""


@dataclass(frozen=True)
class Limit:
    """Steps longer than `step` give wrong results."""

    step: float
    kind: LimitKind
    eigenvalue: complex = 0j
    """For stiffness or an oscillation: that of the drift's Jacobian which is most amplified."""
    coefficient: str = ""
    """For a feature: "drift" or "diffusion"."""
    component: str = ""
    """For a feature: the name of the component whose coefficient has it."""
    along: str = ""
    """For a feature in the state: the name of the component with which the coefficient changes."""

    @property
    def stiff(self) -> bool:
        """Would an implicit scheme lift the limit?"""
        return self.kind is LimitKind.STIFFNESS

    @property
    def period(self) -> float:
        """The period of the oscillation, for a limit of that kind."""
        return 2 * math.pi / abs(self.eigenvalue.imag)


def shortest(limits: Iterable[Limit | None]) -> Limit | None:
    """The limit that binds first, or None if there is none."""
    return min(filter(None, limits), key=lambda limit: limit.step, default=None)
