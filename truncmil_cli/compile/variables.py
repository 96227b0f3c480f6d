"""The variables that a scheme steps: the user's own, or a transform of them."""

import math
from dataclasses import dataclass

from ..config.domains import Side
from ..config.study import Transform
from ..maths.algebra import constant
from ..model.edges import strict_edges
from ..model.frame import Frame
from ..model.growth import steep_side
from ..model.problem import Problem, Transformed
from ..schemes.barrier_shape import Point, at_most_to


@dataclass(frozen=True)
class Variables:
    """The user's own."""

    problem: Problem

    @property
    def stepped(self) -> Problem:
        """The problem that the scheme is applied to."""
        return self.problem

    def forward(self) -> Point:
        """The scheme's variables, as expressions in the user's."""
        return self.problem.system.state

    def back(self, point: Point) -> Point:
        """The user's variables at a point in the scheme's."""
        return point

    def only_steep_side(self, frame: Frame) -> int:
        """1 or -1 if the automatic barrier should hold only that side of its centre, else 0."""
        return 0


@dataclass(frozen=True)
class TransformedVariables(Variables):
    change: Transformed

    @property
    def stepped(self) -> Problem:
        return self.change.problem

    def forward(self) -> Point:
        return self.change.to

    def back(self, point: Point) -> Point:
        """Apply the inverse, and clamp to the domain, since rounding can land on an open edge."""
        values = dict(zip(self.stepped.system.state, point, strict=True))
        state = [entry.xreplace(values) for entry in self.change.back]
        for side, ends in zip(Side, strict_edges(self.problem.equation.domain), strict=True):
            for component, end in enumerate(ends.tolist()):
                if math.isfinite(end):
                    state[component] = at_most_to(state[component], constant(end), side)
        return state

    def only_steep_side(self, frame: Frame) -> int:
        """A logarithm turns powers into exponentials, which are flat on one side. A barrier there
        would only keep the state away from the edge of its domain."""
        return steep_side(self.stepped.examined, frame)


def variables_of(problem: Problem, transform: Transform | None) -> Variables:
    if transform is None:
        return Variables(problem)
    return TransformedVariables(problem, problem.transformed(transform))
