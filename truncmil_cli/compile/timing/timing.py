"""What a way through time is."""

import abc
from collections.abc import Mapping

from ...config.study import Method
from ...maths.algebra import Expr
from ...maths.evaluate import Array
from ...model.problem import Problem
from ..codegen.draft import Draft
from ..stepper import Recipe
from .calendar import Calendar


class Timing(abc.ABC):
    """In its methods, `step` is the ladder's step, and `tick` that of the noise, or 0 if unknown.

    `constants` are the values of the equation's parameters and the scheme's options.
    """

    is_variable = False
    """Whether each path chooses its own steps."""

    backstop: Method | None = None
    """A second scheme, which takes the shortest steps."""

    @abc.abstractmethod
    def draft(self, recipe: Recipe) -> Draft:
        """The kernel, which goes through a chunk of time by the recipe's steps."""

    @abc.abstractmethod
    def step_sizes(self, step: float, constants: Mapping[Expr, float], paths: Array) -> Array:
        """The step that it wants at each point of paths (d, times, paths). NaN where undefined."""

    @abc.abstractmethod
    def on_dates(self, calendar: Calendar) -> "Timing | None":
        """The same, but with a step ending at each date. None if it cannot do that."""

    def stoppable(self, problem: Problem, method: Method) -> "Timing | None":
        """The same steps, on a clock of each path's own, so that a path can stop early. None if it
        cannot do that."""
        return None

    def least_step(self, step: float, tick: float, constants: Mapping[Expr, float]) -> float:
        """The shortest that it takes."""
        return step

    def barrier_step(self, step: float, tick: float, constants: Mapping[Expr, float]) -> float:
        """The step size for which the barrier and the inner edges are set."""
        return step

    def own_constants(self, step: float, tick: float) -> Mapping[Expr, float]:
        """The values of the symbols that `draft` adds."""
        return {}
