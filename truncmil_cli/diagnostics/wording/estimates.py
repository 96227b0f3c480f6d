"""The messages for the findings of `checks/estimates.py`."""

from ...analysis.multilevel import FINEST_LEVEL
from ...analysis.records import Expectation
from ..checks import (
    estimates,
)
from .advice import advice
from .messages import message


@message.register
def _(found: estimates.SchemeReplaced) -> str:
    return (
        f"{found.method}: even with 2^{FINEST_LEVEL} steps, this scheme is further from the "
        "solution than the error asked for. Either it solves another equation, or taming caps a "
        f"large drift. Its values are therefore those of {found.scheme}. Use that scheme, or check "
        "this one's formula. For a large drift, rescale the state to a size near 1."
    )


def _reached(estimate: Expectation, target: float) -> str:
    return f"{estimate.name} reached an error of {estimate.rmse:.2g}, not {target:.2g}"


@message.register
def _(found: estimates.OutOfWork) -> str:
    return (
        f"{found.method}: {_reached(found.estimate, found.target)}: it would take about "
        f"{found.wanted_work:.1e} steps in all. {advice(found.remedy)}"
    )


@message.register
def _(found: estimates.OutOfLevels) -> str:
    return (
        f"{found.method}: {_reached(found.estimate, found.target)}: its bias is still "
        f"{found.estimate.bias:.2g} at the limit of 2^{FINEST_LEVEL} steps. "
        f"{advice(found.remedy)}"
    )
