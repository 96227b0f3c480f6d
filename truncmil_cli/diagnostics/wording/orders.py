"""The messages for the findings of `checks/orders.py`."""

from ...notation import step_text
from ..checks import (
    orders,
)
from ..checks.orders import OrderCause
from .advice import advice
from .messages import message


@message.register
def _(found: orders.ExactToRounding) -> str:
    return (
        f"{found.method}: the {', '.join(found.norms)} error is at most {found.largest_error:.2g}, "
        "which is rounding: as far as doubles can show, the scheme is exact on these paths, so no "
        "order is fitted. To see one, take an equation that the scheme does not solve exactly."
    )


@message.register
def _(found: orders.OrderCapped) -> str:
    return (
        f"{found.method}: the {found.coefficient} is discontinuous where the paths go, so expect "
        f"a strong order of at most {found.highest_order:g}, not the scheme's own "
        f"{found.own_order:g}. To get that back, smooth it, as with tanh(10 x) for sign(x)."
    )


@message.register
def _(found: orders.UnexpectedOrder) -> str:
    if found.cause is OrderCause.SATURATION:
        return (
            f"{found.method}: the {found.norm} error reaches {found.largest_error:.2g}, and the "
            f"solution's range is {found.solution_range:.2g}. Errors that large have saturated, "
            "and show no order: the paths have parted, as chaos or a long time makes them. Take a "
            "shorter sde.end_time, or shorter steps."
        )
    cause = {
        OrderCause.EDGE: (
            "The paths reach the edge of the domain, where the order is lower. The reference "
            "converges as slowly, so the true errors are larger than these."
        ),
        OrderCause.ROUGH_COEFFICIENTS: (
            "The likely cause is that the paths meet a root, a kink or a discontinuity of the "
            "coefficients, where the scheme's order does not hold. The errors are right, and the "
            "order belongs to this equation."
        ),
        OrderCause.MEAN_IN_THE_NOISE: (
            "The likely cause is the mean in the diffusion. Its derivative by the other particles "
            "is left out, which adds an error like √(Δ/N). The errors are right. For the scheme's "
            "own order, raise sde.particles well above the number of steps."
        ),
        OrderCause.LONG_STEPS: (
            f"The likely cause is that steps up to {step_text(max(found.steps))} are too long for "
            "the errors to follow a power yet."
        ),
    }[found.cause]
    if found.remedy:
        cause += f" {advice(found.remedy)}"
    return (
        f"{found.method}: the {found.norm} order is {found.order:.2f}, but the scheme's own is "
        f"{found.own_order:g}. {cause}"
    )
