"""What carried state is."""

import abc

from ...maths.algebra import Expr
from ...schemes.step import Point


class Carried(abc.ABC):
    """Some numbers for each path. The kernel finds them rows, and loads and stores them."""

    @property
    @abc.abstractmethod
    def starts(self) -> Point:
        """Their values at time 0, as expressions in the user's state."""

    @property
    @abc.abstractmethod
    def watched(self) -> Point:
        """Expressions in the user's state and t, whose values after each step it needs."""

    @abc.abstractmethod
    def updated(self, old: Point, watched: Point) -> list[Expr]:
        """Their values after a step from TIME of length ELAPSED, given those before it."""
