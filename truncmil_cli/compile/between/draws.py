"""The exponential draws E of a step's bridges.

The path's rise M above its start, over a step with increment w, gives E = 2M(M - w)/Δ. That is a
unit exponential, independent of the increments, however many fine steps were joined to make it.

Two such draws of one step are not independent, and how they depend on each other does change with
the joining. A level's coarse track would then differ in law from the level below, and a multilevel
sum would not telescope. So directions that are not independent share one E in each step: that of
whichever quantity starts nearest to its threshold. This matters only if two are near at once, which
costs no order. It also makes `sup(x) > 1` and `first_time(x > 1) < T` agree on every path.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy

from ...config.domains import Side
from ...engine.machine.sources.extremes import EXTREMES, FALL, MOVE, QUANTITIES, RISE
from ...maths.algebra import ZERO, Expr, apply, choose, constant
from ...maths.symbols import symbols
from ...model.spread import Spread
from ...schemes.step import ELAPSED, NoiseSymbols, Point
from .directions import Directions, acting_components, component_spread

_OUT_OF_REACH = 36
"""Variances of a step. An edge so far off, six standard deviations, is met in one step in 5e8."""

# These make a quantity with no variance count as far from its threshold, even if it is on it:
# its remoteness is then their ratio, 1e100.
_LEAST_SQUARE, _LEAST_VARIANCE = sympy.Rational(1, 10**200), sympy.Rational(1, 10**300)


class Approach(NamedTuple):
    """A quantity and its threshold, at the start of a step."""

    direction: int
    gap: Expr
    """From the quantity to the threshold."""
    variance: Expr
    alignment: Expr
    """Positive if a rise of the direction takes the quantity toward the threshold."""


class _Candidate(NamedTuple):
    remoteness: Expr
    """The squared gap over the variance rate."""
    draw: Expr


def extremes_at(start: Expr, end: Expr, variance: Expr, draw: Expr) -> tuple[Expr, Expr]:
    """The lowest and the highest point of a bridge over ELAPSED."""
    reach = ((end - start) ** 2 + 2 * variance * ELAPSED * draw) ** sympy.S.Half
    return (start + end - reach) / 2, (start + end + reach) / 2


class BridgeDraws:
    """For one kernel.

    `own_uniform` gives draws that are the step's own, in place of the path's extremes. A scheme
    that reads other sources of noise needs that, since the extremes depend on those too.
    """

    def __init__(
        self, directions: Directions, own_uniform: Callable[[], Expr] | None = None
    ) -> None:
        self.directions = directions
        self.noises: dict[str, NoiseSymbols] = {}
        """The source that the kernel must read for it, if any."""
        self._own: dict[int, Expr] = {}
        if own_uniform:
            groups = dict.fromkeys(directions.groups)
            self._own = {group: -apply("log", own_uniform()) for group in groups}
        elif width := QUANTITIES * len(directions.vectors):
            self.noises[EXTREMES.name] = NoiseSymbols(symbols(EXTREMES.stem, width), (1,) * width)

    def alignment(self, spread: Spread) -> Expr:
        """An expression in the state, which is positive where its direction raises a quantity."""
        return spread.along(self.directions.covariances(self.directions.number_of(spread)))

    def for_edges(self, state: Point) -> dict[int, Expr]:
        """Component → its E, for a step from this state, in the user's variables."""
        sde, nearest = self.directions.sde, self._nearest_edges(state)
        spreads = {k: component_spread(sde, k) for k in acting_components(sde)}
        return {
            component: ZERO if spread.is_zero else nearest[self._group(spread)].draw
            for component, spread in spreads.items()
        }

    def for_thresholds(self, approaches: Sequence[Approach], state: Point) -> list[Expr]:
        """The E of each. Where an edge is within reach, its E is the group's for this step, since
        the rule for the edge has used it already."""
        nearest = self._nearest(approaches)
        draws = {group: candidate.draw for group, candidate in nearest.items()}
        for group, edge in self._nearest_edges(state).items():
            if group in draws:
                within_reach = _OUT_OF_REACH * ELAPSED - edge.remoteness
                draws[group] = choose(within_reach, edge.draw, draws[group])
        return [draws[self.directions.groups[each.direction]] for each in approaches]

    def _group(self, spread: Spread) -> int:
        return self.directions.groups[self.directions.number_of(spread)]

    def _nearest_edges(self, state: Point) -> dict[int, _Candidate]:
        sde, approaches = self.directions.sde, []
        for component in acting_components(sde):
            spread, interval = component_spread(sde, component), sde.equation.domain[component]
            if spread.is_zero:
                continue
            here = dict(zip(sde.state, state, strict=True))
            variance, rising = (x.xreplace(here) for x in (spread.variance, self.alignment(spread)))
            direction = self.directions.number_of(spread)
            for side in Side:
                if interval.actions[side]:
                    gap = constant(interval.ends[side]) - state[component]
                    approaches.append(Approach(direction, gap, variance, -side.inward * rising))
        return self._nearest(approaches)

    def _nearest(self, approaches: Sequence[Approach]) -> dict[int, _Candidate]:
        """By group."""
        candidates: dict[int, list[_Candidate]] = {}
        for each in approaches:
            remoteness = (each.gap**2 + _LEAST_SQUARE) / (each.variance + _LEAST_VARIANCE)
            group = self.directions.groups[each.direction]
            candidates.setdefault(group, []).append(_Candidate(remoteness, self._draw(each)))
        return {group: _least_remote(own) for group, own in candidates.items()}

    def _draw(self, approach: Approach) -> Expr:
        if self._own:
            return self._own[self.directions.groups[approach.direction]]
        own = self.noises[EXTREMES.name].entries[QUANTITIES * approach.direction :]
        rising, falling = own[RISE] * (own[RISE] - own[MOVE]), own[FALL] * (own[FALL] + own[MOVE])
        return apply("at_least", 2 * choose(approach.alignment, rising, falling) / ELAPSED, ZERO)


def _least_remote(candidates: Sequence[_Candidate]) -> _Candidate:
    """By a knock-out in pairs, which keeps the expression shallow."""
    if len(candidates) == 1:
        return candidates[0]
    middle = len(candidates) // 2
    one, other = _least_remote(candidates[:middle]), _least_remote(candidates[middle:])
    return _Candidate(
        apply("at_most", one.remoteness, other.remoteness),
        choose(one.remoteness - other.remoteness, other.draw, one.draw),
    )
