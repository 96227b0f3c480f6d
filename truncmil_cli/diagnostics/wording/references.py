"""The messages for the findings of `checks/references.py`."""

from ...notation import step_text
from ..checks import (
    references,
)
from .advice import advice
from .messages import message


@message.register
def _(found: references.ReferenceMissesExtremes) -> str:
    return (
        f"A grid misses {found.functional} by about the root of its step, so the reference's own "
        f"error bends that slope. {advice(found.remedy)}"
    )


@message.register
def _(found: references.ReferenceStepTooClose) -> str:
    return (
        f"The finest step, {step_text(found.finest)}, is only "
        f"{found.finest / found.reference_step} times the reference's, so the reference's own "
        f"error bends the slope. {advice(found.remedy)}"
    )


@message.register
def _(found: references.ReferenceOfLowerOrder) -> str:
    return (
        f"The reference, {found.reference.label} at {step_text(found.reference_step)}, has order "
        f"{found.order:g}, so it is hardly more accurate than {found.better.label} at "
        f"{step_text(found.finest)}. Set `reference.method` to {found.better.scheme.name}."
    )


@message.register
def _(found: references.WrongReference) -> str:
    cause = (
        "The reference is itself wrong. Set `reference.method` to "
        f"{{scheme: {found.second_scheme}, truncation: auto}}."
    )
    if found.is_exact:
        cause = "reference.exact does not solve this equation. Check it, and sde.calculus."
    return (
        f"On the same paths, the reference's {found.component} is {found.gap:.2g} from that of "
        f"{found.second_scheme} at step {step_text(found.steps[0])}, which is good to about "
        f"{found.second_error:.2g}. The least error measured is {found.least_error:.2g}. {cause}"
    )
