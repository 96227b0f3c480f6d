"""The messages for the findings of `checks/delays.py`."""

from ...notation import step_text
from ..checks.delays import DelayCause, OrderCappedByDelay
from .messages import message


@message.register
def _(found: OrderCappedByDelay) -> str:
    reads = f"the {found.coefficient} reads the state at {found.lag}"
    why, remedy = {
        DelayCause.NEUTRAL: (
            f"{reads}, so the state carries the noise of every earlier delay, which no scheme here "
            "expands",
            "",
        ),
        DelayCause.EVENTS: (
            f"{reads}, which is kept only at grid points, and not at jumps or switches",
            "",
        ),
        DelayCause.VARYING: (f"{reads}, a delay that varies, and so falls between grid points", ""),
        DelayCause.OFF_THE_GRID: (
            f"{reads}, which falls between the grid points of step "
            f"{', '.join(map(step_text, found.steps))}",
            " Take steps that divide the delay.",
        ),
        DelayCause.NO_TERM: (
            f"{reads}, and the scheme lacks the term for that",
            " Milstein schemes have it, in `correction`.",
        ),
        DelayCause.ROUGH_PAST: (f"{reads}, which is rough, and is kept only at grid points", ""),
    }[found.cause]
    return (
        f"{found.method}: {why}. So expect a strong order of {found.highest_order:g}, not the "
        f"scheme's own {found.own_order:g}. The errors are right.{remedy}"
    )
