"""What a rule after the step is: a map of the new state, which may count the paths it acts on."""

import abc
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...maths.algebra import Expr
from ...model.problem import Problem
from ...schemes.settings import Settings
from ...schemes.step import Point, Step
from ..between.draws import BridgeDraws


class Move(NamedTuple):
    """A step that has just been taken, from the time TIME to TIME + ELAPSED."""

    before: Point
    after: Point
    projects: bool
    """Whether the scheme that took it takes the coefficients inside the domain only."""
    bridges: BridgeDraws
    """For what the path did on the way."""


@dataclass(frozen=True)
class Rule(abc.ABC):
    """It is made for every method, and leaves alone a problem that does not need it."""

    problem: Problem
    """In the variables that the scheme steps."""
    settings: Settings
    """Of the scheme whose barrier the method has."""

    @abc.abstractmethod
    def apply(self, step: Step, move: Move) -> Point:
        """The state to go on from, as expressions. `step.count(counter, value)` counts paths.

        It is the same for fixed and variable steps, and for any scheme. An entry of a point may
        stand for a whole family: `over_family` then gives the largest over its members.
        """

    def constants(self, step_size: float) -> Mapping[Expr, float]:
        """The values of any symbols of its own, which reach the kernel as arguments."""
        return {}
