"""How near to the edges of its domain a truncated scheme evaluates the coefficients.

Where the terms of a step stay finite, it goes right up to the edge. Where they blow up, it keeps a
*margin*: the distance at which their local Lipschitz rate is 1/Δ. Nearer than that, one step would
change a coefficient by more than its own size. For the drift 1/x the rate is 1/x², and so the
margin is √Δ. With switching, an edge has the widest margin that any regime needs.
"""

import functools
import math
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..config.domains import Edge, Interval
from ..maths.algebra import Expr
from ..maths.evaluate import Array
from .edge_profile import EdgeProfile, edge_profiles, least_gap
from .interior import domain_of, edges_of
from .sde import Sde

_WIDEST_SHARE = 1 / 4  # of an interval, so that two margins leave half of it
_WIDEST_MARGIN = 2.0**40  # in typical distances; it ends the table on a half-line
_FARTHEST = 1e150  # ends the table for Newton's starts; its square is still a double
_RATES_PER_OCTAVE = 4
_CLEAR_RISE = 1.01  # a rate that rises by less may be flat but for rounding
_ABOVE_LEAST_RATE = 2  # a rate nears its least value slowly, so a margin stops within this factor
_SWITCH_SAMPLES = 2048
_LEAST_RATE = 1e-300  # stands for 0 in a division


class _RateTable(NamedTuple):
    """The Lipschitz rate at increasing distances from an edge."""

    distances: Array
    rates: Array


def strict_edges(domain: Sequence[Interval]) -> tuple[Array, Array]:
    """The lows and highs of a closed box that is all of the domain but for rounding."""
    ends = np.reshape([interval.ends for interval in domain], (-1, 2)).astype(float)
    for component, side in edges_of(domain):
        interval = domain[component]
        if not interval.closed[side]:
            scale = min(1.0, interval.high - interval.low)
            ends[component, side] += side.inward * least_gap(interval, side, scale)
    return ends[:, 0].copy(), ends[:, 1].copy()


def inner_edges(sde: Sde, step: float) -> tuple[Array, Array]:
    """The lows and highs of the box onto which a truncated scheme projects at this step."""
    return _moved_inward(sde, lambda margin: margin.at(step))


def newton_edges(sde: Sde, step: float) -> tuple[Array, Array]:
    """The lows and highs of the box in which Newton's method starts: as a rule, `inner_edges`."""
    return _moved_inward(sde, lambda margin: margin.for_newton(step))


def _moved_inward(sde: Sde, width: Callable[["_Margin"], float]) -> tuple[Array, Array]:
    ends = np.array([interval.ends for interval in domain_of(sde)], dtype=float)
    for (component, side), margins in _margins(sde).items():
        ends[component, side] += side.inward * max(map(width, margins))
    return ends[:, 0].copy(), ends[:, 1].copy()


def singular_edges(sde: Sde) -> list[Edge]:
    """The edges of the declared domain at which the Lipschitz rate is unbounded, in any regime."""
    return list(dict.fromkeys(profile.edge for profile in _singular_profiles(sde)))


def threshold_step(sde: Sde, switch: Expr) -> float:
    """The step that resolves the coefficients where a switch is thrown near a singular edge.

    A switch is a piecewise constant expression, such as sign(x - 0.01). The step is 1 over the
    Lipschitz rate at its change nearest to the edge. It is 0 if that is on the edge itself, and
    infinite if the switch changes on the way to no singular edge.
    """
    steps = [math.inf]
    for profile in _singular_profiles(sde):
        distances = np.append(np.geomspace(profile.scale, profile.nearest, _SWITCH_SAMPLES), 0)
        at_last_time = profile.at([switch], distances)[0, -1]
        changes = np.flatnonzero(abs(np.diff(at_last_time)) > 0)
        if not changes.size:
            continue
        before, after = distances[changes[-1]], distances[changes[-1] + 1]
        if after == 0:
            return 0.0
        steps.append(1 / max(float(profile.rate(np.array([before]))[0]), _LEAST_RATE))
    return min(steps)


def _singular_profiles(sde: Sde) -> list[EdgeProfile]:
    profiles = (margin.profile for margins in _margins(sde).values() for margin in margins)
    return [profile for profile in profiles if profile.is_singular]


@functools.lru_cache(maxsize=4)  # an equation is asked about at each of its steps
def _margins(sde: Sde) -> dict[Edge, list["_Margin"]]:
    """Each edge's, in every regime."""
    found: dict[Edge, list[_Margin]] = {}
    for regime in sde.regimes:
        for profile in edge_profiles(regime, domain_of(sde)):
            found.setdefault(profile.edge, []).append(_Margin(profile))
    return found


class _Margin:
    """The distance that a truncated scheme keeps from one edge, as a function of the step."""

    def __init__(self, profile: EdgeProfile) -> None:
        self.profile = profile

    def at(self, step: float) -> float:
        profile = self.profile
        if profile.interval.closed[profile.edge.side] and profile.is_finite:
            return 0.0
        if self._table is None:
            return profile.least_gap
        return _margin_in(self._table, step)

    def for_newton(self, step: float) -> float:
        """The margin, but sought beyond the table's end if the rate there is still above 1/Δ.

        The table ends at a multiple of x(0)'s distance from the edge. So from 1e-100 beside a pole,
        it stops far short of where the first step leads.
        """
        margin = self.at(step)
        if margin and self._table and _first_minimum(self._table.rates) > 1 / step:
            return _margin_in(self._far_table, step)
        return margin

    @functools.cached_property
    def _table(self) -> _RateTable | None:
        """The rates, or None if f, g and the Milstein terms L^j g_k all stay finite."""
        profile = self.profile
        iterated = profile.sde.valued.iterated.values()
        milstein = [entry for vector in iterated for entry in vector.values()]
        if not profile.is_singular or (profile.is_finite and not profile.blows_up(milstein)):
            return None
        return self._table_up_to(_WIDEST_MARGIN * profile.scale)

    @functools.cached_property
    @np.errstate(all="ignore")
    def _far_table(self) -> _RateTable:
        return self._table_up_to(max(_FARTHEST, _WIDEST_MARGIN * self.profile.scale))

    def _table_up_to(self, farthest: float) -> _RateTable:
        profile = self.profile
        widest = min(_WIDEST_SHARE * (profile.interval.high - profile.interval.low), farthest)
        octaves = math.log2(min(widest / profile.least_gap, sys.float_info.max))
        count = max(2, math.ceil(_RATES_PER_OCTAVE * octaves))
        distances = np.geomspace(profile.least_gap, widest, count)
        return _RateTable(distances, profile.rate(distances))


def _margin_in(table: _RateTable, step: float) -> float:
    level = max(1 / step, _ABOVE_LEAST_RATE * _first_minimum(table.rates))
    return _distance_at(table, level)


def _first_minimum(rates: Array) -> float:
    """The least rate before it first rises. Past that, the rate is not the edge's doing."""
    rises = np.flatnonzero(rates[1:] > _CLEAR_RISE * np.minimum.accumulate(rates)[:-1])
    falling = rates[: rises[0] + 1] if rises.size else rates
    return float(falling.min())


def _distance_at(table: _RateTable, level: float) -> float:
    """The distance at which the rate first falls to a level, interpolated as a power law."""
    distances, rates = table
    first = int(np.argmax(rates <= level))
    can_interpolate = first > 0 and rates[first] > 0 and rates[first - 1] < math.inf
    if not can_interpolate:
        return float(distances[first])
    pair = [first, first - 1]
    return math.exp(np.interp(math.log(level), np.log(rates[pair]), np.log(distances[pair])))
