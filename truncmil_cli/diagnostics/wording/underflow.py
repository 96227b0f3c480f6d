"""The messages for the findings of `checks/underflow.py`."""

from ..checks import underflow
from .advice import advice
from .messages import message


@message.register
def _(found: underflow.Underflow) -> str:
    return (
        f"{found.method}: {found.component} underflows: it decays below what a double can hold, so "
        f"the result no longer follows it. {advice(found.remedy)}"
    )
