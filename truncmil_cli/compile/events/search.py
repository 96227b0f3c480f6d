"""A path's search of one Poisson process, whose points have a time and a height.

The path keeps only the next point below its ceiling. `engine.machine.events` finds that point.
The code here says when to look for another: once the last has been taken, and once the rate has
come so near to the ceiling that the ceiling must rise.
"""

import sympy

from ... import limits
from ...engine.machine import events
from ...maths.algebra import TIME, ZERO, Expr, apply, balanced, choose, constant
from ...schemes.step import Definition, Point
from ..codegen.operations import Call, KeepLargest, Load, Operation, Store, When
from .faults import NEGATIVE_RATE, Streak
from .masks import both, either, exceeds
from .paths import PATH_NUMBERS, EventTimes, Paths, points_key, scoped
from .processes import EARLIEST, Process

NEVER = sympy.Integer(10**300)
"""A time that does not come, or a height that no rate reaches."""

_ROOM = 2
"""A ceiling is at least so many times the rate that it follows."""

_ROUNDING_UP = 2
"""And at most so many times more, since it is rounded up to the top of a layer."""

_MOST_AHEAD = 16
"""Points in a step, for a rate at its end. A rate with a pole in t so raises no ceiling early."""

_HIGHEST = 2**32
"""Points in the time so far. Past that, a double could not tell their times apart well."""


class Search:
    """The rows of one process in one kernel, and the operations on them.

    A path starts with a stand-in for a point, at time 0 and too high to be an event. Taking that
    begins the search.
    """

    def __init__(self, paths: Paths, process: Process) -> None:
        self._paths, self.process = paths, process
        starts = [ZERO] * events.SEARCH_ROWS
        starts[events.POINT_HEIGHT] = NEVER
        starts[events.FIRST_LAYER] = constant(process.first_layer)
        self._row = paths.draft.carry(starts)
        self.time_row = self._row + events.POINT_TIME
        self.height_row = self._row + events.POINT_HEIGHT
        self._end_time = constant(paths.draft.sde.equation.end_time)
        self._streak = None if process.is_bounded else Streak(paths)

    def past_point(self, times: EventTimes, live: Expr, taken: Expr, ahead: Expr) -> Operation:
        """Find the next point on the paths that have `taken` theirs.

        An event may have raised the rate on any `live` path, so those follow it as well.
        """
        if self._streak is None:
            return When(taken, [self._find_point(taken)])
        (ceiling,) = self._paths.symbols(1)
        # A ceiling this high shows a rate past the limit of events on a path. A long streak of
        # points under such a ceiling is a pile-up, and gives the path up.
        past_the_limit = _ROOM * _ROUNDING_UP * limits.EVENTS_PER_PATH / self._end_time
        return scoped(
            [
                Load([ceiling], self._row + events.CEILING),
                *self._streak.count(taken, is_suspect=exceeds(ceiling, past_the_limit)),
                self.follow_rate(times, live, ahead, taken),
            ]
        )

    def follow_rate(
        self, times: EventTimes, live: Expr, ahead: Expr, taken: Expr = ZERO
    ) -> Operation:
        """Search anew from this time, where the ceiling is too low or the point has been `taken`.

        The new ceiling is for the rate until `ahead` from now, and may be lower than the old one.
        """
        ceiling, needed, restarts = self._paths.symbols(3)
        loads, state = self._paths.load(times.of_state)
        enough = self._ceiling(state, times.of_event, ahead)
        restart = [
            Store([times.of_event], self.time_row, mask=restarts),
            Store([needed], self._row + events.CEILING, mask=restarts),
            self._find_point(restarts),
        ]
        return scoped(
            [
                *loads,
                *self.count_negative_rates(state, times.of_event, live),
                Load([ceiling], self._row + events.CEILING),
                Definition(needed, enough),
                Definition(restarts, either(taken, both(live, exceeds(needed, ceiling)))),
                When(restarts, restart),
            ]
        )

    def count_negative_rates(self, state: Point, time: Expr, mask: Expr) -> list[Operation]:
        """With any statements that the step has gathered so far before it."""
        paths = self._paths
        if not self.process.may_be_negative:
            return paths.pending()
        lowest = balanced("at_most", paths.step.at(self.process.rates, state, time))
        count = KeepLargest(choose(mask, -lowest, ZERO), paths.draft.counter_row(NEGATIVE_RATE))
        return [*paths.pending(), count]

    def _find_point(self, mask: Expr) -> Operation:
        key = points_key(self.process.number)
        text = f"next_point(rows + {self._row}, lane, {{}} > 0.0, {key}, {PATH_NUMBERS})"
        return Call(text, [mask])

    def _ceiling(self, state: Point, time: Expr, ahead: Expr) -> Expr:
        """One with room above the rate at this state, both now and `ahead` from now."""
        step, total = self._paths.step, self.process.total
        (rate,) = step.at([total], state, time)
        if total.has(TIME):
            (later,) = step.at([total], state, time + ahead)
            rate = apply("at_least", rate, apply("at_most", later, _MOST_AHEAD / ahead))
        so_far = apply("at_least", time, EARLIEST * self._end_time)
        return apply("at_most", _ROOM * rate, _HIGHEST / so_far)
