"""The messages for the findings of `checks/functionals.py`."""

from ...notation import step_text
from ..checks import (
    functionals,
)
from .advice import advice
from .messages import message


@message.register
def _(found: functionals.EventOnEdge) -> str:
    return (
        f"{found.functional} asks whether a path is on the edge itself. Near a root or a pole, a "
        "scheme can miss that at every step size. Give it a threshold just inside the domain."
    )


@message.register
def _(found: functionals.EventNearEdge) -> str:
    text = (
        f"{found.functional} looks so near to the edge that steps longer than {found.longest:.2g} "
        "may never get there. "
    )
    return text + (advice(found.remedy) if found.remedy else "Give it a threshold further inside.")


@message.register
def _(found: functionals.ThinBand) -> str:
    return (
        f"{found.functional}: a step of {step_text(found.steps[0])} can pass over the band in "
        "which its condition holds. Write the condition with one side, such as x >= 1."
    )
