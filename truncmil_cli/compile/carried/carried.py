"""What carried state is."""

import abc
from collections.abc import Mapping
from typing import NamedTuple

from ...maths.algebra import Expr
from ...schemes.step import Point


class Ends(NamedTuple):
    """Expression → its value at each end of a step."""

    start: Mapping[Expr, Expr]
    end: Mapping[Expr, Expr]


class Carried(abc.ABC):
    """Some numbers for each path. The kernel finds them rows, and loads and stores them."""

    @property
    @abc.abstractmethod
    def starts(self) -> Point:
        """Their values at time 0, as expressions in the user's state."""

    @property
    def at_start(self) -> Point:
        """Expressions in the user's state and t, whose values it needs as each step begins."""
        return []

    @property
    @abc.abstractmethod
    def at_end(self) -> Point:
        """And those that it needs as each step ends."""

    @abc.abstractmethod
    def updated(self, old: Point, ends: Ends) -> list[Expr]:
        """Their values after a step from TIME of length ELAPSED, given those before it."""
