"""Refuses an equation whose pilot paths show a negative rate, or events that pile up."""

from .. import limits
from ..compile.events.faults import NEGATIVE_RATE, PILED_UP
from ..config.study import Equation
from ..engine.jobs.job import Track
from ..engine.jobs.rows import recorded
from ..maths.evaluate import Array

NEGATIVE_RATE_REMEDY = (
    "Write max(0, ...) around the rate if that is meant, or declare the sde.domain in which it is "
    "positive."
)
PILE_REMEDY = (
    "End before the rate explodes, or bound it. A reset must make its own `when` false: move the "
    "state back, or add to the condition, as in (x <= 0) (v < 0)."
)

_SURELY_THE_EQUATION = 2**14
"""Steps. With fewer, the fault may be that of an unstable step, and shorter ones are tried."""


def has_faulty_events(
    equation: Equation, track: Track, ends: Array, *, steps: int, last: bool
) -> bool:
    """From a pilot track's last rows. Raises InputError if no shorter step may cure it."""
    negative, piled = (recorded(track, ends, each) > 0 for each in (NEGATIVE_RATE, PILED_UP))
    if not (negative.any() or piled.any()):
        return False
    if steps < _SURELY_THE_EQUATION and not last:
        return True
    kinds = equation.events
    place = kinds[0].place if len(kinds) == 1 else equation.place
    if negative.any():
        cause = f"a rate is negative on {negative.sum()} of {negative.size} trial paths"
        raise place.error(cause, NEGATIVE_RATE_REMEDY)
    raise place.error(
        f"jumps pile up without end on {piled.sum()} of {piled.size} trial paths: either at one "
        f"moment, or at a rate past the limit of {limits.EVENTS_PER_PATH:,} in the time span",
        PILE_REMEDY,
    )
