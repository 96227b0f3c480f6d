"""The messages for the findings of `checks/schemes.py`."""

from ..checks import (
    schemes,
)
from ..findings import REFERENCE
from .messages import message


@message.register
def _(found: schemes.InconsistentScheme) -> str:
    name = found.method
    if found.is_backstop:
        name = f"{found.method}: its backstop"
    elif found.method == REFERENCE:
        name = f"The reference, {found.label}"
    mend = "Lower `order`, or correct" if found.converges else "Correct"
    return f"{name}: {found.detail} {mend} the step of {found.scheme}."
