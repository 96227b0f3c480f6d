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
    if found.right_in_law:
        return f"{name}: {found.detail} If that is meant, add `weak: true` beside its step."
    mend = "Lower `order`, or correct" if found.converges else "Correct"
    return f"{name}: {found.detail} {mend} the step of {found.scheme}."


@message.register
def _(found: schemes.WeakScheme) -> str:
    whose = f"the reference, {found.scheme}," if found.is_reference else found.scheme
    return (
        f"{found.method}: {whose} claims only its law, so the strong errors are distances between "
        "paths that need not be close, and their order says nothing. Read the weak errors of "
        "`functionals`. With `norms: []` only those are measured."
    )
