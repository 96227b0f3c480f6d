"""The messages for the findings of `checks/equation.py`."""

from ...notation import step_text
from ..checks import (
    equation,
)
from .messages import message


@message.register
def _(found: equation.PossibleDelay) -> str:
    typed = found.typed
    cut = min(typed.index(bracket) for bracket in "({" if bracket in typed)
    return (
        f"{typed} is read as a product. For a delay, give sde.history. If a product is meant, "
        f"write `{typed[:cut]} * {typed[cut:]}`."
    )


@message.register
def _(_found: equation.DiscontinuousStratonovichNoise) -> str:
    return (
        "The diffusion is discontinuous, so its Stratonovich correction is a local time, which "
        "is left out. Smooth it, as with tanh(10 x) for sign(x)."
    )


@message.register
def _(found: equation.LostToRounding) -> str:
    return (
        f"At step {step_text(found.steps[0])}, {found.component} moves by too little for a double "
        f"of its size to follow. Write the equation for {found.component} - {found.start:.15g}, "
        "which starts at 0."
    )
