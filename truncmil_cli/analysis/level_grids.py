"""The grids of a multilevel estimate's levels, for an equation with delays.

A delay that is no whole number of steps is read between two states, with a bias that does not fall
steadily as the step is halved. So the time span is cut into equal cells that fit every constant
delay and every date, and the levels halve those. The grids stay even: one that was stretched to
meet the dates, as it is without delays, would no longer fit the delays.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy

from ..config.study import Equation, Formula
from ..maths.algebra import TIME, Expr, fraction
from ..maths.past import constant_delay
from ..model.dates import SAME_DATE, dates_of

_FEW_CELLS = 2**10
"""A base of so many steps is affordable, whatever the delays."""

_CELLS_PER_DELAY, _MOST_CELLS = 16, 2**16
"""More cells are used only if the shortest delay takes few of them, as over a long time span."""


_OFF_GRID_RATE = 0.5
"""Where a lag falls between grid points. Its bias is of order Δ, but swings from level to level."""


@dataclass(frozen=True)
class LevelGrids:
    """Level l has steps of `stretch`·T/2^l. By default, those are the plain halvings of T."""

    stretch: Fraction = Fraction(1)
    """Above ½, and at most 1."""
    coarsest: int = 0
    """The level whose steps are the cells."""
    fastest_rate: float = math.inf
    """The highest weak rate to count on."""
    shortest_delay: float = math.inf
    """Levels with longer steps than this can all make the same mistake."""


def level_grids(equation: Equation, functionals: Sequence[Expr]) -> LevelGrids:
    """Raises InputError for dates that no even grid meets."""
    if equation.delays is None:
        return LevelGrids()
    span, lags = equation.end_time, equation.delays.lags
    constants = [constant_delay(lag.valued) for lag in lags]
    delays = [fraction(each) for each in constants if each is not None and each < span]
    shortest = float(min(delays, default=math.inf))
    most = min(max(_FEW_CELLS, int(_CELLS_PER_DELAY * span / shortest)), _MOST_CELLS)

    cells = _cells(dates_of(equation, functionals), span, 1, _MOST_CELLS)
    if cells is None:
        raise equation.place.error(
            "`estimate` cannot combine delays with dates that lie on no even grid",
            "Round each date of `at`, and each switch in time, to a simple part of the time span.",
        )
    fits = None not in constants
    for wanted in (*((float(delay),) for delay in sorted(delays)), _dates_of_the_past(equation)):
        finer = _cells(wanted, span, cells, max(most, cells))
        cells, fits = finer or cells, fits and finer is not None
    level = cells.bit_length() - 1
    return LevelGrids(
        Fraction(2**level, cells), level, math.inf if fits else _OFF_GRID_RATE, shortest
    )


def _cells(times: Iterable[float], span: Fraction, cells: int, most: int) -> int | None:
    """The least multiple of `cells` whose grid has these times. None if that is over `most`."""
    for time in times:
        share = Fraction(time / span).limit_denominator(most)
        cells = math.lcm(cells, share.denominator)
        if abs(share - time / span) > SAME_DATE or cells > most:
            return None
    return cells


def _dates_of_the_past(equation: Equation) -> tuple[float, ...]:
    """The times at which a lag is discontinuous, or reads a discontinuity of the history."""
    assert equation.delays
    lags = [lag.valued for lag in equation.delays.lags]
    drift = []
    for history in equation.delays.history:  # a sum has the discontinuities of its terms
        total = sympy.Add(*lags, *(history.valued.xreplace({TIME: lag}) for lag in lags))
        drift.append(Formula("", total, total))
    return dates_of(replace(equation, drift=tuple(drift)), ())
