"""The messages for the findings of `checks/steps.py`."""

from ...model.step_limit import Limit, LimitKind
from ...notation import percent, step_text, with_margin
from ..checks import (
    steps,
)
from ..evidence import Command
from ..findings import ShorterSteps
from ..trials.step_bias import Quantity
from .advice import advice
from .messages import message, where


@message.register
def _(found: steps.LongSteps) -> str:
    if found.command is Command.ESTIMATE:
        effect = ", and the levels cannot start below that"
    elif found.command is Command.SIMULATE:
        effect = ""
    elif any(track.is_reference for track in found.tracks):
        effect = ", so no error can be trusted"
    else:
        effect = ", so the fit leaves that out"
    return (
        f"{found.method}: the equation is not resolved {where(found.tracks)}{effect}. Steps "
        f"longer than {found.limit.step:.2g} {_harm(found.limit)}. {advice(found.remedy)}"
    )


def _harm(limit: Limit) -> str:
    """What steps past a limit do."""
    if limit.kind is LimitKind.STIFFNESS:
        rate = limit.eigenvalue.real
        return f"are unstable, as the drift's Jacobian has an eigenvalue {rate:.3g}"
    if limit.kind is LimitKind.OSCILLATION:
        return f"amplify an oscillation of period {limit.period:.3g}"
    changes = "in time" if limit.kind is LimitKind.FEATURE_IN_TIME else f"with {limit.along}"
    return f"miss how the {limit.coefficient} of {limit.component} changes {changes}"


@message.register
def _(found: steps.StepBias) -> str:
    size, name = found.shift.size, found.shift.name
    shifted = {
        Quantity.MEAN: f"the mean of {name} at T",
        Quantity.DEVIATION: f"the deviation of {name} at T",
        Quantity.MEAN_SQUARE: "E|Y|² at T",
    }[found.shift.quantity]
    amount = percent(size) if size < 10 else f"a factor of {size:.2g}"
    if found.amount:
        amount = f"{with_margin(*found.amount)}, which is about {amount}"
    text = f"step {step_text(found.steps[0])} shifts {shifted} from its limit by {amount}."
    is_the_grids = found.remedy is not None and "monitoring" in found.remedy.change
    if not (is_the_grids or isinstance(found.remedy, ShorterSteps)):
        text += " No step that is cheap to try mends that."
    return f"{found.method}: {text} {advice(found.remedy)}"


@message.register
def _(found: steps.StuckRule) -> str:
    return (
        f"{found.method}: its steps stay near {found.typical_step:.2g} as Δ shrinks, so their bias "
        f"never shows. {advice(found.remedy)}"
    )


@message.register
def _(found: steps.UnboundedRule) -> str:
    return (
        f"{found.method}: where the paths go, the rule `{found.rule}` gives steps as long as "
        f"{found.longest_step:.2g}, which do not shrink with Δ, so their bias never shows. "
        f"{advice(found.remedy)}"
    )
