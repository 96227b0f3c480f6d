"""The directions among the Brownian motions along which a job needs the path's extremes.

A quantity's E comes from the extreme of the noise along its own direction, so that tracks of
different step sizes agree on it. The direction is fixed, and taken near x(0). If the true one turns
as the state moves, E still has the right law, and only that agreement is weaker.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...engine.jobs.job import Direction
from ...maths.algebra import Expr
from ...maths.evaluate import Array
from ...model.problem import Problem
from ...model.sde import Sde
from ...model.spread import Spread, spread_of
from ...model.thresholds import thresholds_of

_ROUNDING = 1e-9
"""Of a correlation, which is then taken as exactly 0 or 1."""


@dataclass(frozen=True, eq=False)
class Directions:
    sde: Sde
    vectors: tuple[Array, ...]
    """The weights of the motions, such that their combination has unit variance."""

    @property
    def for_the_engine(self) -> tuple[Direction, ...]:
        return tuple(
            tuple((int(motion), float(vector[motion])) for motion in np.flatnonzero(vector))
            for vector in self.vectors
        )

    def number_of(self, spread: Spread) -> int:
        """The direction that a quantity's noise is most correlated with, up to its sign."""
        own = _unit_vector(spread)
        return int(np.argmax([abs(own @ self.covariances(k)) for k in range(len(self.vectors))]))

    def covariances(self, number: int) -> Array:
        """Of a direction with each Brownian motion, in unit time."""
        return _times_correlation(self.sde, self.vectors[number])

    @cached_property
    def groups(self) -> list[int]:
        """For each direction, the first of its group. Different groups are independent."""
        groups = list(range(len(self.vectors)))
        for k in range(len(groups)):
            covariances = self.covariances(k)
            for other in range(k):
                if abs(self.vectors[other] @ covariances) > _ROUNDING:
                    kept, merged = sorted((groups[k], groups[other]))
                    groups = [kept if group == merged else group for group in groups]
        return groups


def acting_components(sde: Sde) -> list[int]:
    """Those with an edge that reflects or absorbs."""
    return [k for k, interval in enumerate(sde.equation.domain) if any(interval.actions)]


def component_spread(sde: Sde, component: int) -> Spread:
    spread = spread_of(sde, sde.state[component])
    assert spread  # only a sum over a family can lack one
    return spread


@functools.lru_cache(maxsize=8)  # every job of a command asks again
def directions_for(problem: Problem, calls: Sequence[Expr]) -> Directions:
    """For the problem's edges, and for path calls that are watched continuously."""
    sde = problem.system
    spreads = [component_spread(sde, component) for component in acting_components(sde)]
    for found in filter(None, (thresholds_of(sde, call) for call in calls)):
        spreads += [each.spread for each in found.watched]
    vectors: list[Array] = []
    for spread in spreads:
        if not spread.is_zero:
            vector = _unit_vector(spread)
            covariances = _times_correlation(sde, vector)
            if all(abs(other @ covariances) < 1 - _ROUNDING for other in vectors):
                vectors.append(vector)
    return Directions(sde, tuple(vectors))


@functools.lru_cache(maxsize=256)
def _unit_vector(spread: Spread) -> Array:
    """Where no point near x(0) shows a direction, any will do, and it is the first motion's."""
    vector = spread.typical_loadings()
    variance = float(vector @ _times_correlation(spread.sde, vector))
    if variance < _ROUNDING:
        return np.asarray(np.eye(1, len(vector))[0])
    return np.asarray(vector / np.sqrt(variance))


def _times_correlation(sde: Sde, vector: Array) -> Array:
    matrix = sde.equation.correlation
    return np.asarray(np.array(matrix, float) @ vector) if matrix else vector
