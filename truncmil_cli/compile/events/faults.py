"""What can go wrong with a path's events, and the operations that count it."""

from ...engine.jobs.counters import Counter
from ...engine.jobs.layout import PEAK
from ...maths.algebra import ZERO, Expr, choose
from ..codegen.operations import Given, KeepLargest, Load, Operation, Store
from .masks import both, exceeds
from .paths import Paths

NEGATIVE_RATE = Counter("negative_rate")
"""Met a rate below 0, which was taken as 0."""

PILED_UP = Counter("piled_up")
"""Was given up, and so is lost, because its events came ever faster or all at once."""

LOST_AT_A_JUMP = Counter("lost_at_a_jump")
"""Jumped from a finite state to one that is not, in the variables that the scheme steps."""

JUMPED_OUT = Counter("jumped_out")
"""Jumped from inside the declared domain to beyond it, so that the declaration is false."""

_LONGEST_STREAK = 1000
"""Far more resets than any sound equation needs at one moment, and still quick to reach."""


class Streak:
    """Counts suspect events in a row, and gives a path up once they seem to have no end.

    An event is suspect if it is a reset at the same moment as the last, or has too high a rate.
    """

    def __init__(self, paths: Paths) -> None:
        self._paths, self._row = paths, paths.draft.carry([ZERO])

    def count(self, mask: Expr, is_suspect: Expr) -> list[Operation]:
        """For one event on the paths of the mask. One that is not suspect ends the streak."""
        length, infinity = self._paths.symbols(2)
        is_endless = both(mask, both(is_suspect, exceeds(length + 1, _LONGEST_STREAK)))
        return [
            Load([length], self._row),
            Given(infinity, "spread(inf)"),
            KeepLargest(is_endless, self._paths.draft.counter_row(PILED_UP)),
            KeepLargest(choose(is_endless, infinity, ZERO), PEAK),  # which marks the path as lost
            Store([choose(is_suspect, length + 1, ZERO)], self._row, mask=mask),
        ]

    def end(self) -> Operation:
        return Store([ZERO], self._row)


def given_up(paths: Paths) -> tuple[Operation, Expr]:
    """A load, and the mask of the paths that have been given up. Those take no more events."""
    (mask,) = paths.symbols(1)
    return Load([mask], paths.draft.counter_row(PILED_UP)), mask
