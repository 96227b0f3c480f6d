"""The messages for the findings of `checks/lost_paths.py`."""

from ...engine.jobs.counters import LOST
from ..checks import (
    lost_paths,
)
from ..checks.lost_paths import Cause
from ..evidence import Command
from .advice import advice
from .messages import counted, message, where

_CAUSES = {
    Cause.EXACT_SOLUTION: "reference.exact is not defined there, or overflows. Check its formula.",
    Cause.UNDEFINED_RULE: (
        "adapt.step is not defined wherever the paths go. Define it for every state."
    ),
    Cause.UNDEFINED_JUMP: (
        "A jump led to a state that is not a finite number. Define its size wherever the paths go."
    ),
    Cause.JUMP_OUT_OF_TRANSFORM: (
        "A jump led to a state at which the transform is not defined, as a logarithm is not at 0. "
        "Use a method with no transform."
    ),
    Cause.LEFT_DOMAIN: "They left the domain, which this scheme does not keep.",
    Cause.UNDEFINED_STEP: (
        "The states were not large, so the step itself is likely undefined, as 0/0 is."
    ),
    Cause.OVERFLOW_WITHOUT_BARRIER: "The likely cause is overflow.",
    Cause.OVERFLOW_UNDER_GIVEN_BARRIER: (
        "The likely cause is overflow, as the barrier is too high for this step."
    ),
    Cause.OVERFLOW_UNDER_AUTOMATIC_BARRIER: (
        "The likely cause is overflow; `truncmil check` tells if the solution may blow up."
    ),
}

_GUARDS = {
    "square root": "sqrt(max(x, 0)) or sqrt(|x|)",
    "fractional power": "max(x, 0)^p or |x|^p",
    "logarithm": "log(max(x, 1e-300))",
    "division": "1/max(x, 1e-8)",
}


@message.register
def _(found: lost_paths.LostPaths) -> str:
    if found.command is Command.ESTIMATE:
        spoilt = "The estimate"
    elif found.command is Command.SIMULATE:
        spoilt = "Every mean from then on"
    elif any(track.is_reference for track in found.tracks):
        spoilt = "Every error"
    else:
        spoilt = "The error there"
    text = (
        f"{found.method}: {counted(found.tracks, LOST, 'are not finite')}. {spoilt} is nan, since "
        f"paths are never dropped. {_cause_of_loss(found)}"
    )
    return f"{text} {advice(found.remedy)}" if found.remedy else text


def _cause_of_loss(found: lost_paths.LostPaths) -> str:
    sde = found.sde
    if found.cause is Cause.UNDEFINED_AT_START:
        return f"A coefficient is not finite at {sde.point_text(sde.initial)}. Start elsewhere."
    if found.cause is Cause.UNSOLVED_STEP:
        inside = " inside the domain" if sde.equation.domain else ""
        return f"Newton's method did not solve the implicit step{inside}."
    if found.cause is Cause.UNDEFINED_COEFFICIENT:
        text = (
            f"The likely cause is a {' or '.join(sde.restrictions)} of a state that turned "
            "negative, or otherwise left its domain."
        )
        if found.remedy:
            return text
        guards = [_GUARDS.get(name, f"{name}(max(min(x, 1), -1))") for name in sde.restrictions]
        return f"{text} Define the coefficients there too: write {'; '.join(guards)}."
    return _CAUSES[found.cause]


@message.register
def _(found: lost_paths.LostOnTheWay) -> str:
    return (
        f"{found.method}: {found.count:,.0f} of {found.paths:,} paths are not finite at "
        f"t = {found.time:.4g}, so the means there are nan. {advice(found.remedy)}"
    )


@message.register
def _(found: lost_paths.UndefinedValue) -> str:
    text = f"{found.name} is not finite on {found.count:,.0f} of {found.paths:,} paths"
    if found.time is not None:
        text += f" at t = {found.time:.4g}"
    if found.track:
        text += f" {where([found.track])}"
    if found.states_are_finite:
        text += ", although their states are"
    return (
        f"{found.method}: {text}. Its mean is nan there, since paths are never dropped. "
        f"{advice(found.remedy)}"
    )
