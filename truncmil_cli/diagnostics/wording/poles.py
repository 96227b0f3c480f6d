"""The messages for the findings of `checks/poles.py`."""

from ...compile.rules.poles import POLE_CROSSED
from ..checks import (
    poles,
)
from ..evidence import Command
from .advice import advice
from .messages import counted, message


@message.register
def _(found: poles.PoleCrossed) -> str:
    counts = counted(found.tracks, POLE_CROSSED, "crossed a pole of the coefficients")
    effect = "The solution cannot pass one"
    if found.command is Command.ESTIMATE:
        effect += ", and the stated error may not include that"
    return f"{found.method}: {counts}. {effect}. {advice(found.remedy)}"
