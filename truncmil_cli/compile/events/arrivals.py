"""The loop over the points of the Poisson processes that have come.

A path keeps the next point of each process. In a round of the loop, every path of a vector takes
its earliest point if that has come, and the others wait under a mask. A point is an event if its
height is below the rate, and is otherwise passed over.
"""

from collections.abc import Callable, Sequence

import sympy

from ...config.events.kinds import Chain, regime_at
from ...maths.algebra import Expr, apply, balanced, choose
from ...schemes.step import Definition
from ..codegen.operations import Load, Operation, Store, When, While
from .effects import Effects, Instead
from .faults import given_up
from .masks import both, but_not, exceeds
from .paths import EventTimes, Paths, scoped
from .processes import Process
from .resets import Resets
from .search import NEVER, Search

InEachRound = Callable[[Expr, Expr], list[Operation]]
"""(time of the state, mask of the paths that take a point) → more operations for the round."""


class Arrivals:
    """For one kernel. Its path `calls` have their running values in rows from `first_row`."""

    def __init__(
        self, paths: Paths, processes: Sequence[Process], calls: Sequence[Expr], first_row: int
    ) -> None:
        rows = {call: first_row + k for k, call in enumerate(calls)}
        self._paths, self.effects = paths, Effects(paths, rows)
        self.resets = Resets(paths, self.effects, rows)
        self._searches = {each.number: Search(paths, each) for each in processes}
        paths.draft.has_events = True

    def loop(
        self,
        processes: Sequence[Process],
        start: Expr,
        span: Expr,
        live: Expr,
        state_time: Expr | None = None,
        *,
        before: InEachRound | None = None,
        after: InEachRound | None = None,
        instead: Instead | None = None,
    ) -> list[Operation]:
        """Take each point that comes less than `span` after `start`, on the `live` paths.

        The state is that of the point's own time, unless `state_time` says otherwise.
        `before` and `after` give operations to put around each round of points. `instead` gives
        what a jump does in place of moving the state, as when its size is only summed.
        """
        if not processes:
            return []
        paths, searches = self._paths, [self._searches[each.number] for each in processes]
        own_times, (earliest, due) = paths.symbols(len(searches)), paths.symbols(2)
        times = EventTimes(earliest, earliest if state_time is None else state_time)
        first = _load_times(searches, own_times)
        has_come = both(live, exceeds(span, earliest - start))
        if self.resets or not all(each.is_bounded for each in processes):
            load, is_given_up = given_up(paths)
            first.append(load)
            has_come = but_not(has_come, is_given_up)
        first.append(Definition(earliest, balanced("at_most", list(own_times))))
        first.append(Definition(due, has_come))

        body = before(times.of_state, due) if before else []
        takes = paths.symbols(len(searches))
        for search, own_time, taken in zip(searches, own_times, takes, strict=True):
            body.append(Definition(taken, but_not(due, exceeds(own_time, earliest))))
            body += self._take_point(search, times, taken, instead)
        body += after(times.of_state, due) if after else []
        for search, taken in zip(searches, takes, strict=True):
            body.append(search.past_point(times, due, taken, ahead=span))
        return [While(first, due, body)]

    def follow_rates(
        self, processes: Sequence[Process], times: EventTimes, live: Expr, ahead: Expr
    ) -> list[Operation]:
        """Raise each ceiling that its rate has come near to, from this time on.

        The new one also clears the rate as far as `ahead` from now, which is a step's length.
        """
        following = [self._searches[each.number] for each in processes if not each.is_bounded]
        return [search.follow_rate(times, live, ahead) for search in following]

    def next_time(self) -> tuple[list[Operation], Expr]:
        """The time of a path's next point, with the loads for it. One that is given up has none."""
        searches = list(self._searches.values())
        own_times, (load, is_given_up) = self._paths.symbols(len(searches)), given_up(self._paths)
        earliest = balanced("at_most", list(own_times))
        return [load, *_load_times(searches, own_times)], choose(is_given_up, NEVER, earliest)

    def _take_point(
        self, search: Search, times: EventTimes, mask: Expr, instead: Instead | None
    ) -> list[Operation]:
        """Make an event of the point, on the paths where it lies under the rate.

        A chain's rates into its regimes are stacked, and the height tells which one it enters.
        """
        paths, process, step = self._paths, search.process, self._paths.step
        height, is_event = paths.symbols(2)
        operations, state = paths.load(times.of_state)
        widths = step.define(step.at(process.widths, state, times.of_event))
        # The stand-in for a first point must be no event, even if the rate is infinite at time 0.
        total = apply("at_most", sympy.Add(*widths), NEVER)
        operations += [
            *search.count_negative_rates(state, times.of_event, mask),
            Load([height], search.height_row),
            Definition(is_event, both(mask, exceeds(total, height))),
        ]
        if isinstance(process.kind, Chain):
            row = paths.regimes_row + paths.draft.sde.equation.switching.index(process.kind)
            operations.append(Store([regime_at(height, widths)], row, mask=is_event))
        else:
            jump = self.effects.of_jump(
                process.number, state, times, search.time_row, is_event, instead
            )
            operations.append(When(is_event, jump))
        if instead:  # the state has not moved, so there is nothing to report
            return [scoped(operations)]
        return [scoped(operations), When(is_event, paths.report(times.of_state, is_event))]


def _load_times(searches: Sequence[Search], symbols: Sequence[Expr]) -> list[Operation]:
    return [Load([symbol], each.time_row) for symbol, each in zip(symbols, searches, strict=True)]
