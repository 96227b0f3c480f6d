"""The messages for the findings of `checks/events.py`."""

from ...calibrate.events import NEGATIVE_RATE_REMEDY, PILE_REMEDY
from ...compile.events.faults import NEGATIVE_RATE, PILED_UP
from ..checks import events
from .messages import counted, message


@message.register
def _(found: events.NegativeRate) -> str:
    counts = counted(found.tracks, NEGATIVE_RATE, "met a negative rate")
    return f"{found.method}: {counts}. It was taken as 0. {NEGATIVE_RATE_REMEDY}"


@message.register
def _(found: events.PiledUp) -> str:
    counts = counted(found.tracks, PILED_UP, "were given up because their jumps piled up")
    return f"{found.method}: {counts}. If shorter steps do not cure that: {PILE_REMEDY}"
