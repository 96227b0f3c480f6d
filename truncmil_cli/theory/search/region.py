"""The domain in exact numbers, to tell which states may serve as witnesses.

A config's edges are doubles. A search comes far nearer to an edge than a double can resolve, so it
needs the number that the double stands for.
"""

import math
from collections.abc import Container, Iterable
from fractions import Fraction

from ...config.domains import Side
from ...model.interior import box_of, domain_of, inner_point
from ...model.sde import Sde
from .points import DOUBLE_DIGITS, Coordinates, all_rounded

_EDGE_ROUNDING = 1e-15  # relative: a few units in the last place of a double


class Region:
    """An equation's domain, or all of space if it has none."""

    def __init__(self, sde: Sde, singular_states: Iterable[Coordinates] = ()) -> None:
        """An edge that differs from a singular state only by rounding is moved onto it.

        So with √(2 - x²) on x < sqrt(2), no sliver of the domain lies beyond the true root.
        """
        self._domain = domain_of(sde)
        self._ends = [list(ends) for ends in box_of(self._domain, sde.valued.entries).values()]
        for state in singular_states:
            for value, ends, interval in zip(state, self._ends, self._domain, strict=True):
                for side in interval.sides:
                    tolerance = abs(interval.ends[side]) * _EDGE_ROUNDING
                    if abs(value - Fraction(ends[side])) <= tolerance:
                        ends[side] = value
        start = inner_point(self._domain, sde.initial)
        shortest_first = [all_rounded(start, digits) for digits in (2, 6, DOUBLE_DIGITS)]
        self._near_start = next(filter(self.surrounds, shortest_first), shortest_first[-1])

    def holds(self, state: Coordinates) -> bool:
        """Is the state inside, or on an edge that the domain includes?"""
        return all(
            ends[Side.LOW] < value < ends[Side.HIGH]
            or any(value == ends[side] and interval.closed[side] for side in Side)
            for value, ends, interval in zip(state, self._ends, self._domain, strict=True)
        )

    def surrounds(self, state: Coordinates) -> bool:
        """Is the state inside, and on no edge?"""
        return all(low < x < high for x, (low, high) in zip(state, self._ends, strict=True))

    def moved_inside(self, state: Coordinates, kept: Container[int] = ()) -> Coordinates:
        """The state, with each component that is not inside put near its initial value instead.

        The components in `kept` stay where they are, inside or not.
        """
        return tuple(
            value if k in kept or low < value < high else self._near_start[k]
            for k, (value, (low, high)) in enumerate(zip(state, self._ends, strict=True))
        )

    def unbounded_part(self, direction: Coordinates) -> Coordinates:
        """The direction, with 0 for each component in which it would run into an edge."""
        part = []
        for component, ends in zip(direction, self._ends, strict=True):
            ahead = ends[Side.HIGH if component > 0 else Side.LOW]
            part.append(component if abs(ahead) == math.inf else Fraction(0))
        return tuple(part)
