"""The Poisson process behind each kind of jump and each chain, and the ceiling of its search.

Where a rate has a modest bound, that is the ceiling, and thinning is exact. Any other ceiling
follows the rate with room to spare. A point is then missed only if the rate more than doubles
within a step, which is part of the step's error and vanishes with it.
"""

from dataclasses import dataclass

import sympy

from ...config.events.kinds import Chain, Jump
from ...config.events.values import with_parameter_values
from ...maths.algebra import TIME, ZERO, Expr, apply
from ...maths.regimes import combinations, regimes_in
from ...model.sde import Sde

_MODEST = 32
"""Points on a path. So many cost little, however few of them are events."""

_MODEST_IN_TIME = 4096
"""The same for a rate that depends on t, where a ceiling that follows it could miss a pulse."""

_FIRST_LAYER = 4
"""Points on a path, in the lowest layer of a ceiling that follows the rate."""

EARLIEST = sympy.Rational(1, 2**200)
"""Of the time span. A rate with a pole at the start, as in Weibull's law, is followed from here."""

_MOST_MISSED = 1e-6
"""Events on a path, roughly, that may come before then."""

_EVENT_WORK = 64
"""What a point costs, roughly, in plain steps. It is reached a path at a time."""


@dataclass(frozen=True)
class Process:
    number: int
    """Among those of the equation. It keys the points and the marks."""
    kind: Jump | Chain
    rates: tuple[Expr, ...]
    """A jump's one rate, or a chain's into each regime."""
    first_layer: float
    """The height of the lowest layer."""
    is_bounded: bool
    """Whether that is above every rate, and so is the ceiling."""
    may_be_negative: bool

    @property
    def widths(self) -> list[Expr]:
        """The rates, with a negative one as 0."""
        if not self.may_be_negative:
            return list(self.rates)
        return [apply("at_least", rate, ZERO) for rate in self.rates]

    @property
    def total(self) -> Expr:
        return sympy.Add(*self.widths)


def processes_of(sde: Sde) -> list[Process]:
    """Without those whose rate is always 0. The jumps come first, and keep their own numbers."""
    equation = sde.equation
    found = []
    for number, kind in enumerate(equation.events):
        if isinstance(kind, Chain):
            found.append(_process(sde, number, kind, tuple(kind.rates)))
        elif kind.rate is not None:
            found.append(_process(sde, number, kind, (kind.rate,)))
    return [each for each in found if each.first_layer or each.may_be_negative]


def _process(sde: Sde, number: int, kind: Jump | Chain, rates: tuple[Expr, ...]) -> Process:
    _require_few_early_events(sde, kind, rates)
    lowest = bound = 0.0
    for regimes in combinations(regimes_in(*rates)):
        ranges = [
            sde.bounds.range(with_parameter_values(sde.equation, rate, regimes)) for rate in rates
        ]
        lowest = min(lowest, *(low for low, _ in ranges))
        bound = max(bound, sum(max(high, 0.0) for _, high in ranges))
    in_time = any(rate.has(TIME) for rate in rates)
    is_constant = all(with_parameter_values(sde.equation, rate).is_Rational for rate in rates)
    is_modest = bound * sde.end_time <= (_MODEST_IN_TIME if in_time else _MODEST)
    if (is_constant or is_modest) and (bound > 0 or lowest == 0):
        return Process(number, kind, rates, bound, True, lowest < 0)
    return Process(number, kind, rates, _FIRST_LAYER / sde.end_time, False, lowest < 0)


def _require_few_early_events(sde: Sde, kind: Jump | Chain, rates: tuple[Expr, ...]) -> None:
    """Refuses a rate such as 1/t, whose integral from the start is infinite, or all but so."""
    time = float(EARLIEST) * sde.end_time
    in_time = [rate for rate in rates if rate.has(TIME)]
    for regime in sde.regimes if in_time else ():
        early, late = (regime.at(in_time, sde.initial, each) for each in (time, sde.end_time))
        if ((early * time > _MOST_MISSED) & (early > late)).any():
            raise kind.place.error(
                "a rate grows so fast toward the start that events pile up there",
                "Bound it, as in min(1/t, 1000), or take a later sde.start_time.",
            )


def event_work(sde: Sde) -> int:
    """What a track's events cost on a path, as `Job.work` counts, if rates stay as they start."""
    points = 0.0
    for process in processes_of(sde):
        at_start = float(sde.at([process.total], sde.initial)[0])
        follows = not process.is_bounded and at_start < 2**20 / sde.end_time
        points += max(process.first_layer, 2 * at_start if follows else 0) * sde.end_time
    return round(points * (_EVENT_WORK + sde.dimension))
