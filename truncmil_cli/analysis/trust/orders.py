"""Whether a method's errors fall as its scheme's should."""

from collections.abc import Sequence

import numpy as np

from ...config.study import Method
from ...maths.evaluate import length
from ...model.singularities import is_discontinuous, suspects
from ...notation import step_text
from ...theory.expansion import HIGHEST
from ..convergence import Curve
from ..functionals import switches, touched_edges
from .planner import Planner

_ORDER_SLACK = 0.25  # half the gap between the orders that schemes have
_SATURATED = 0.25  # of the solution's range


def lowered_order(method: Method, planner: Planner) -> str | None:
    """Do the pilot's paths cross a jump of a coefficient, which caps the scheme's order?"""
    sde, own = planner.sde, planner.order(method)
    parts = {
        "diffusion": (0.5, sde.valued.vectors[1:]),
        "drift": (0.75, [list(sde.valued.given_drift)]),
    }
    for name, (most, vectors) in parts.items():
        entries = [entry for vector in vectors for entry in vector if switches(entry)]
        if own > most and entries and is_discontinuous(sde, entries):
            times = np.linspace(0, sde.end_time, planner.pilot.states.shape[1])[:, None]
            signs = sde.at(switches(*entries), planner.pilot.states, times)
            if (signs.min((1, 2)) < signs.max((1, 2))).any():
                return (
                    f"the {name} jumps where the paths go, so expect a strong order of at most "
                    f"{most:g}, not the scheme's own {own:g}. To get that back, smooth the jump, "
                    "as with tanh(10 x) for sign(x)."
                )
    return None


def odd_order(method: Method, curves: Sequence[Curve], planner: Planner) -> str | None:
    """Are its errors as large as the solution, or its order far from the scheme's own?

    Small noise leaves an Euler scheme at the drift's order, 1, over any steps that one runs.
    """
    own = planner.order(method)
    size = float(length(planner.pilot.ranges)) or np.inf
    for curve in (curve for curve in curves if not curve.weak and curve.usable.any()):
        fit, errors, steps = curve.fit(), curve.errors[curve.usable], curve.steps[curve.usable]
        order = own if fit.order is None else fit.order
        slack = max(_ORDER_SLACK, (fit.ci_high or order) - order)
        slow, fast = order < own - slack, order > max(own, 1) + slack
        fast &= own < HIGHEST or method.scheme.order is not None  # the expansion goes no further
        found = f"the {curve.norm} order is {order:.2f}, but the scheme's own is {own:g}."
        if slow and any(touched_edges(planner.problem, planner.pilot)):
            return (
                f"{found} The paths reach the edge of the domain, where the order is lower. The "
                "reference converges as slowly, so the true errors are larger than these."
            )
        if errors.max() > size or (slow and errors.max() > _SATURATED * size):
            return (
                f"the {curve.norm} error reaches {errors.max():.2g}, and the solution's range is "
                f"{size:.2g}. Errors that large have saturated, and show no order: the paths have "
                "parted, as chaos or a long time makes them. Take a shorter sde.end_time, or "
                "shorter steps."
            )
        if slow and _meets_roughness(planner):
            return (
                f"{found} The likely cause is that the paths meet a root, a kink or a jump of the "
                "coefficients, where the scheme's order does not hold. The errors are right, and "
                "the order belongs to this equation."
            )
        if slow or fast:
            return (
                f"{found} The likely cause is that steps up to {step_text(steps.max())} are too "
                "long for the errors to follow a power yet. Take shorter steps."
            )
    return None


def _meets_roughness(planner: Planner) -> bool:
    """Does a pilot path come to a zero of one of the suspects, to within a hundredth?"""
    values = planner.sde.at(suspects(planner.sde), planner.pilot.states, planner.sde.end_time)
    low, high = values.min((1, 2)), values.max((1, 2))
    with np.errstate(all="ignore"):
        return bool(((low <= (high - low) / 100) & (high >= (low - high) / 100)).any())
