"""The messages for the findings of `checks/events.py`."""

from ...calibrate.events import NEGATIVE_RATE_REMEDY, PILE_REMEDY
from ...compile.events.faults import JUMPED_OUT, NEGATIVE_RATE, PILED_UP
from ..checks import events
from .messages import counted, message


@message.register
def _(found: events.NegativeRate) -> str:
    counts = counted(found.tracks, NEGATIVE_RATE, "met a negative rate")
    return f"{found.method}: {counts}. It was taken as 0. {NEGATIVE_RATE_REMEDY}"


@message.register
def _(found: events.JumpedOut) -> str:
    counts = counted(found.tracks, JUMPED_OUT, "jumped out of the domain")
    return (
        f"{found.method}: {counts}. The method takes the domain to hold, so its result is not the "
        "equation's. Widen sde.domain, keep the jumps inside it, or give sde.edges."
    )


@message.register
def _(found: events.PiledUp) -> str:
    counts = counted(found.tracks, PILED_UP, "were given up because their jumps piled up")
    return f"{found.method}: {counts}. If shorter steps do not cure that: {PILE_REMEDY}"
