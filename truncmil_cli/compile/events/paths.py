"""`Paths`: what the code for events may ask of a kernel, be it a scheme's or an exact one."""

import abc
from collections.abc import Sequence
from typing import NamedTuple

from ...engine.jobs.layout import STATE
from ...engine.machine.stages import LANE_PATH
from ...maths.algebra import Expr
from ...schemes.step import Point, Step
from ..codegen.draft import Draft
from ..codegen.operations import Load, Operation, When

PATH_NUMBERS = f"load_words(self.lanes, {LANE_PATH}, lane) + (self.first_path + path)"
"""Source for the numbers of a vector's paths."""


class EventTimes(NamedTuple):
    """The two times that an event has. On the adapted grid they are the same."""

    of_event: Expr
    """When it takes place, which is the t in its rate and its size."""
    of_state: Expr
    """The time of the state that it acts on. On a regular grid, that is an end of the step."""


def scoped(operations: Sequence[Operation]) -> Operation:
    """The operations in a block of their own, which always runs.

    The printer computes a shared part, such as x², once in a block and then reuses it. An event
    changes x, so whatever reads the state between two events needs a block of its own.
    """
    return When("True", operations)


def points_key(number: int) -> str:
    """Source for the key that hashes the Poisson points of the equation's event of this number.

    The job's key itself is the Brownian bridge's, and each event has two of those that follow.
    """
    return f"self.shared.key + {2 * number + 1}"


def marks_key(number: int) -> str:
    """Source for the key that hashes that event's marks."""
    return f"self.shared.key + {2 * number + 2}"


class Paths(abc.ABC):
    """The paths of a kernel, as events see them: in the user's variables."""

    draft: Draft
    step: Step

    @abc.abstractmethod
    def load(self, time: Expr) -> tuple[list[Operation], Point]:
        """The state, and the operations that give it and the regimes their values."""

    @abc.abstractmethod
    def store(self, state: Point, time: Expr, mask: Expr) -> list[Operation]:
        """Go on from this state."""

    @abc.abstractmethod
    def report(self, time: Expr, mask: Expr) -> list[Operation]:
        """Show a new state or regime to whatever is carried, with no time passing."""

    @abc.abstractmethod
    def pending(self) -> list[Operation]:
        """The statements that `step` has gathered."""

    def symbols(self, count: int) -> tuple[Expr, ...]:
        """New ones, each for one number on each path."""
        return self.step.point((1,) * count)

    @property
    def regimes_row(self) -> int:
        """That of the first chain. The others follow."""
        return STATE + self.draft.sde.dimension

    def load_regimes(self) -> Operation:
        return Load([chain.symbol for chain in self.draft.sde.equation.switching], self.regimes_row)
