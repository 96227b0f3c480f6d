"""The messages for the findings of `checks/barrier.py`."""

from ...engine.jobs.counters import CROSSED
from ...notation import percent
from ..checks import (
    barrier,
)
from ..evidence import Command
from ..findings import ShorterSteps
from .advice import advice
from .messages import message, where


@message.register
def _(found: barrier.BarrierCrossed) -> str:
    tally = found.worst.tally
    crossed = f"the barrier {found.worst.barrier:.3g}"
    if found.at_edge:
        crossed = "the barrier's inner side, at the edge of the domain,"
    text = (
        f"{found.method}: {tally[CROSSED]:,.0f} of {tally.paths:,} paths "
        f"({percent(tally.share(CROSSED))}) crossed {crossed} {where([found.worst])}"
    )
    if part := found.error_share:
        text += f", and carry {percent(part.share)} of the {part.norm} error"
    if len(found.tracks) > 1:
        text += f". Too many cross {where(found.tracks)}"
    text += ", so the truncation shapes the result."
    if found.command is Command.ESTIMATE:
        text += " That biases every level alike, so the stated error does not include it."
    if found.reach is not None:
        text += f" Paths reach a radius of about {found.reach:.3g}"
        overshoots = isinstance(found.remedy, ShorterSteps)
        text += ", from where such a step would overshoot." if overshoots else "."
    return f"{text} {advice(found.remedy)}"


@message.register
def _(found: barrier.ValueFromCrossings) -> str:
    other = f" Or use {found.other_scheme} with no `truncation`." if found.other_scheme else ""
    return (
        f"{found.method}: few paths cross the barrier {found.barrier:.3g}, but they carry "
        f"{found.crossed_part:.2g} of a value, which is more than the error asked for. "
        f"{advice(found.remedy)}{other}"
    )
