"""The longest step that does not pass over a pulse, a ripple or a thin front of a coefficient.

Each entry of f and of g² is cut along one variable at a time, and `Section` finds the widest grid
that resolves the cut. In time, that spacing is the step. Along a component of the state, the step
is the time in which the paths typically move by that spacing.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..config.events.reading import rates_of
from ..config.events.values import with_parameter_values
from ..maths.algebra import TIME, Expr, nodes
from ..maths.evaluate import Array
from ..maths.functions import is_call
from .interior import typical_points
from .sde import Sde
from .sections import Section
from .step_limit import Limit, LimitKind, shortest

_MOST_SECTIONS = 128  # along the state; each takes from 10^5 to some 10^6 evaluations
_MOST_REPEATS = 16  # sections of entries that have the same constants as an earlier one
_NEGLIGIBLE_MOVE = 1e-3  # of a component's range: a feature that moves it by less is passed over
_LENIENCY_IN_STATE = _NEGLIGIBLE_MOVE**-0.5
"""How much more a feature in the state may move a component. That move is only roughly known."""
_RIEMANN_LEVELS = (8, 11, 14)  # grids of 2^level steps
_SETTLED_SUM = 1e-6  # a Riemann sum that changes by a smaller share of itself shows no rate


class _Entry(NamedTuple):
    """An entry of f, or the square of one of g: a rate at which a mean or a variance gathers."""

    coefficient: str
    component: int
    rate: Expr
    negligible: float
    """An error in its integral over time that would hardly move the paths."""
    curved_in: list[int]
    """The components in which it is no polynomial, and so may have fine features."""


def feature_limit(sde: Sde, states: Array | None = None) -> Limit | None:
    """The step past which a grid misses a fine feature, or None if no step in the run does.

    Without paths, features are sought in time alone. With paths (d, times, paths), they are sought
    along each component too, and any that would hardly move the paths is passed over.
    """
    return shortest(_limit(each, states) for each in sde.variants)


def _limit(sde: Sde, states: Array | None) -> Limit | None:
    """At one value of any random parameters."""
    ranges = np.zeros(sde.dimension) if states is None else np.ptp(states, axis=(1, 2))
    entries = list(_entries(sde, ranges))
    limits = [limit for entry in entries for limit in _limits_in_time(sde, entry)]
    if states is not None:
        limits += [_limit_in_state(sde, entry, states, k) for entry, k in _cuts(entries, ranges)]
    binding = [limit for limit in limits if limit.step < sde.end_time]
    return min(binding, key=lambda limit: limit.step, default=None)


def _cuts(entries: list[_Entry], ranges: Array) -> list[tuple[_Entry, int]]:
    """Each entry with each moving component to cut it along, the most promising first.

    A fine feature comes from a constant, such as the 1000 in tanh(1000 x). So where a large system
    has the same constants in many places, only a few of those are cut.
    """
    seen, firsts, repeats = set(), [], []
    for entry in entries:
        constants = frozenset(node for node in nodes(entry.rate) if node.is_Rational)
        for turn, k in enumerate(k for k in entry.curved_in if ranges[k]):
            kind = constants, turn, math.frexp(ranges[k])[1]
            if kind in seen:
                repeats.append((entry, k))
            else:
                firsts.append((turn, entry, k))
            seen.add(kind)
    firsts.sort(key=lambda cut: cut[0])  # so that every entry is cut once before any is cut twice
    return [(entry, k) for _, entry, k in firsts[:_MOST_SECTIONS]] + repeats[:_MOST_REPEATS]


def _entries(sde: Sde, ranges: Array) -> Iterator[_Entry]:
    moves = [_NEGLIGIBLE_MOVE * float(each) for each in ranges]
    for i, f in enumerate(sde.valued.drift):
        yield _Entry("drift", i, f, moves[i], _curved_in(sde, f))
    for column in sde.valued.columns:
        for i, g in column.items():
            yield _Entry("diffusion", i, g**2, moves[i] ** 2, _curved_in(sde, g))


def _curved_in(sde: Sde, expr: Expr) -> list[int]:
    """The components that stand inside a call or a denominator."""
    curved = [node for node in nodes(expr) if is_call(node) or (node.is_Pow and node.exp < 0)]
    used = set(nodes(*curved))
    return [k for k, x in enumerate(sde.state) if x in used]


def _limits_in_time(sde: Sde, entry: _Entry) -> Iterator[Limit]:
    """The limits at x(0) and at a point off it, since a factor that is 0 there would hide one."""
    if not entry.rate.has(TIME):
        return
    shares = np.random.default_rng(0).uniform(0.3, 0.7, sde.dimension)
    elsewhere = sde.initial + shares * np.where(sde.initial, sde.initial, 1)
    for point in (sde.initial, elsewhere):
        section = Section(sde, entry.rate, point, TIME, 0.0, sde.end_time)
        yield Limit(
            section.resolving_spacing(entry.negligible),
            LimitKind.FEATURE_IN_TIME,
            coefficient=entry.coefficient,
            component=sde.equation.state[entry.component],
        )


def _limit_in_state(sde: Sde, entry: _Entry, states: Array, along: int) -> Limit:
    """The longest step in which the paths do not pass over a feature of the entry.

    The feature is sought as component number `along` runs over the paths' range, with the others at
    their medians. For tanh(1000 x), the step is about the time in which x moves by 1/1000.
    """
    return Limit(
        _crossing_time(sde, entry, states, along),
        LimitKind.FEATURE_IN_STATE,
        coefficient=entry.coefficient,
        component=sde.equation.state[entry.component],
        along=sde.equation.state[along],
    )


def _crossing_time(sde: Sde, entry: _Entry, states: Array, along: int) -> float:
    """The time in which a component typically moves by the spacing h that resolves the entry.

    That is h/|f| by drift or h²/|g|² by noise, whichever is shorter. At a pole it is infinite: no
    step resolves one, and crossing a pole is counted by itself.
    """
    points, times = typical_points(sde, states)
    noises = [column[along] for column in sde.valued.columns if along in column]
    sizes = np.nan_to_num(abs(sde.at([sde.valued.drift[along], *noises], points, times)))
    speed, variance = np.median(sizes[0]), np.median((sizes[1:] ** 2).sum(0))
    low, extent = states[along].min(), np.ptp(states[along])
    section = Section(sde, entry.rate, np.median(points, axis=1), sde.state[along], low, extent)
    if section.is_rational_with_pole:
        return math.inf
    # An integral over the component is one over time, times the speed at which it is crossed.
    crossing_speed = speed + variance / extent
    spacing = section.resolving_spacing(_LENIENCY_IN_STATE * entry.negligible * crossing_speed)
    if spacing <= section.finest_spacing:  # no grid resolves it, so it is taken for a pole
        return math.inf
    with np.errstate(all="ignore"):
        return float(min(spacing / speed, spacing**2 / variance))


@np.errstate(all="ignore")
def rate_in_time(sde: Sde) -> float:
    """The power of Δ at which Riemann sums of f, g² and any rates converge over time, at most 1.

    It is less than 1 at a pole in time: ½ for 1/√(T - t). It is read from how the sums at x(0)
    change over three grids.
    """
    squares = [g**2 for column in sde.valued.columns for g in column.values()]
    rates = (with_parameter_values(sde.equation, rate) for rate in rates_of(sde.equation))
    singular = [each for each in (*sde.valued.drift, *squares, *rates) if _divides_by_time(each)]
    grids = (np.linspace(0, sde.end_time, 2**level, endpoint=False) for level in _RIEMANN_LEVELS)
    sums = [sde.at(singular, sde.initial[:, None], times).mean(1) for times in grids]
    coarse_change, fine_change = abs(np.diff(sums, axis=0))
    orders = np.log2(coarse_change / fine_change) / (_RIEMANN_LEVELS[1] - _RIEMANN_LEVELS[0])
    return float(orders.min(where=fine_change > _SETTLED_SUM * abs(sums[-1]), initial=1.0))


def _divides_by_time(expr: Expr) -> bool:
    return any(node.is_Pow and node.exp < 0 and node.has(TIME) for node in nodes(expr))
