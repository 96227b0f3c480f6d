"""Running values of `sup`, `inf` and `first_time` that see between the steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy

from ...maths.algebra import HALF, ONE, TIME, ZERO, Expr, apply, balanced, choose, constant, name_of
from ...maths.path_functionals import Stretch, kind_of
from ...model.thresholds import Thresholds, Watched, thresholds_of
from ...schemes.step import ELAPSED, Point
from ..carried.carried import Ends
from ..carried.path_functionals import END_TIME, RunningValues
from .directions import acting_components
from .draws import Approach, BridgeDraws, extremes_at

_FAR = sympy.Integer(10**100)
"""The gap of a threshold that no longer matters."""

_TIE_BREAK = sympy.Rational(1, 1000)
"""Of a step: far above the rounding of a time, and far below the bias of any step."""


class _Bridge(NamedTuple):
    """A watched quantity over one step."""

    watched: Watched
    start: Expr
    end: Expr
    variance: Expr
    alignment: Expr


@dataclass(frozen=True, kw_only=True)
class ContinuousValues(RunningValues):
    """A call for which no bridge is sound is updated as on the grid."""

    draws: BridgeDraws

    @cached_property
    def _thresholds(self) -> dict[int, Thresholds]:
        """By the number of the call, for those that have a bridge."""
        found = (thresholds_of(self.draws.directions.sde, call) for call in self.calls)
        return {k: thresholds for k, thresholds in enumerate(found) if thresholds}

    @property
    def _bridged(self) -> list[Watched]:
        return [each for thresholds in self._thresholds.values() for each in thresholds.watched]

    @property
    def at_start(self) -> Point:
        sde, exprs = self.draws.directions.sde, []
        for each in self._bridged:
            exprs += [each.expr, each.spread.variance, self._alignment(each)]
        return [*exprs, *(sde.state if acting_components(sde) else ())]

    @property
    def at_end(self) -> Point:
        return [*super().at_end, *(each.expr for each in self._bridged)]

    def updated(self, old: Point, ends: Ends) -> list[Expr]:
        new = super().updated(old, ends)
        bridges = {
            k: [self._bridge(each, ends) for each in thresholds.watched]
            for k, thresholds in self._thresholds.items()
        }
        noisy = [(k, each) for k, own in bridges.items() for each in own if _has_noise(each)]
        approaches = [self._approach(k, old[k], each) for k, each in noisy]
        state = [ends.start.get(entry, entry) for entry in self.draws.directions.sde.state]
        drawn = self.draws.for_thresholds(approaches, state)
        draws = {each.watched: draw for (_, each), draw in zip(noisy, drawn, strict=True)}
        for k, own in bridges.items():
            call, condition = self.calls[k], self._thresholds[k].condition
            if condition is None:
                met, share = [_extreme(call, own[0], draws[own[0].watched])], ONE
            else:
                met = list(_values_on_crossing(call, condition, own, draws))
                share = _share_before_crossing(own, met, draws)
            new[k] = _after_meeting(call, old[k], [*met, ends.end[call.args[0]]], share)
        return new

    def _alignment(self, watched: Watched) -> Expr:
        return ZERO if watched.spread.is_zero else self.draws.alignment(watched.spread)

    def _bridge(self, watched: Watched, ends: Ends) -> _Bridge:
        variance, alignment = watched.spread.variance, self._alignment(watched)
        start, end = ends.start[watched.expr], ends.end[watched.expr]
        return _Bridge(watched, start, end, ends.start[variance], ends.start[alignment])

    def _approach(self, k: int, running: Expr, bridge: _Bridge) -> Approach:
        """A margin's threshold is 0, and a quantity's is its extreme so far."""
        name = name_of(self.calls[k])
        if self._thresholds[k].condition is None:
            gap = running - bridge.start
            toward = bridge.alignment if name == "sup" else -bridge.alignment
        else:
            gap = -bridge.start
            toward = gap * bridge.alignment  # only its sign counts
        if name == "first_time":
            gap = choose(END_TIME - running, _FAR, gap)
        direction = self.draws.directions.number_of(bridge.watched.spread)
        return Approach(direction, gap, bridge.variance, toward)


def _has_noise(bridge: _Bridge) -> bool:
    return not bridge.watched.spread.is_zero


def _extreme(call: Expr, bridge: _Bridge, draw: Expr) -> Expr:
    """A quantity's highest point for `sup`, or its lowest for `inf`, within what it can be."""
    lowest, highest = extremes_at(bridge.start, bridge.end, bridge.variance, draw)
    low, high = bridge.watched.limits
    if name_of(call) == "sup":
        return apply("at_most", highest, constant(high)) if math.isfinite(high) else highest
    return apply("at_least", lowest, constant(low)) if math.isfinite(low) else lowest


def _values_on_crossing(
    call: Expr, condition: Expr, bridges: list[_Bridge], draws: dict[Watched, Expr]
) -> Iterator[Expr]:
    """For each margin: the condition's extreme as that margin passes 0, if it did, or else the
    condition at the step's start. The other margins are taken to keep the signs that they had."""
    at_start = {apply("sign", each.watched.expr): apply("sign", each.start) for each in bridges}
    at_start[TIME] = TIME + ELAPSED / 2
    extreme = "minimum" if name_of(call) == "inf" else "maximum"
    for each in bridges:
        sign = apply("sign", each.watched.expr)
        values = [
            condition.xreplace(at_start | {sign: sympy.Integer(value)})
            for value in each.watched.signs
        ]
        reach = each.variance * ELAPSED * draws.get(each.watched, ZERO) / 2
        crossed = reach - each.start * each.end
        yield choose(crossed, balanced(extreme, values), condition.xreplace(at_start))


def _share_before_crossing(
    bridges: list[_Bridge], values: list[Expr], draws: dict[Watched, Expr]
) -> Expr:
    """How much of its way, out to its extreme and on to its end, a bridge had gone when it made the
    condition hold. Of two levels that one step passes, the nearer has the smaller share."""
    shares = []
    for each, holds in zip(bridges, values, strict=True):
        draw = draws.get(each.watched, ZERO)
        lowest, highest = extremes_at(each.start, each.end, each.variance, draw)
        shares.append(choose(holds, apply("absolute", each.start) / (highest - lowest), ONE))
    return balanced("at_most", [ONE, *shares])


def _after_meeting(call: Expr, running: Expr, values: list[Expr], share: Expr) -> Expr:
    """The running value, once the watched expression has taken these values within the step.

    They count as met in the middle of the step, so a first time has no bias of half a step.
    The `share` only puts two passages of one step in order, and at 0 the path began on the level.
    """
    extreme = balanced("minimum" if name_of(call) == "inf" else "maximum", values)
    until_met = ELAPSED * choose(share, HALF + _TIE_BREAK * share, ZERO)
    return kind_of(call).update(call, running, Stretch(TIME, until_met, extreme, extreme))
