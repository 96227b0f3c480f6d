"""The messages for the findings of `checks/domain.py`."""

from ...config.domains import Side, edge_text
from ...notation import percent
from ...schemes.step import AT_EDGE
from ..checks import (
    domain,
)
from ..findings import UseScheme
from .advice import advice
from .messages import counted, message


@message.register
def _(found: domain.EdgeNotKept) -> str:
    if found.is_by_noise and found.remedy:
        return (
            f"Noise takes the solution through {found.component} = {edge_text(found.place)}. A "
            "scheme that is held inside solves another problem. If the edge is meant to act, set "
            f"`sde.edges: {found.remedy.change['sde.edges']}`, or the same with `absorbing`. If "
            "not, widen sde.domain."
        )
    return (
        f"Nothing holds the solution back at {found.component} = {edge_text(found.place)}, and "
        "paths can get there. A scheme that is held inside solves another problem. Widen "
        "sde.domain, or mend the equation."
    )


@message.register
def _(found: domain.OpenEdgeReached) -> str:
    place, sign = edge_text(found.place), ">=" if found.side is Side.LOW else "<="
    return (
        f"The solution reaches {found.component} = {place}, which the domain leaves out. Write "
        f"`{found.component} {sign} {place}` in sde.domain."
    )


@message.register
def _(found: domain.SingularTransform) -> str:
    return (
        f"{found.method}: paths reach an edge at which the transform is singular, so the new "
        "equation does not hold there. Leave out `transform`."
    )


@message.register
def _(found: domain.LeftDomain) -> str:
    assert isinstance(found.remedy, UseScheme)
    return (
        f"{found.method}: {counted([found.track], AT_EDGE, 'left the domain')}, which this scheme "
        f"does not keep. Use a truncated scheme, such as {found.remedy.scheme}."
    )


@message.register
def _(found: domain.RanAway) -> str:
    return (
        f"{found.method}: steps carry about {percent(found.share)} of the paths past a root of the "
        "coefficients, which the solution never passes, and the drift then leads them away. "
        f"{advice(found.remedy)}"
    )


@message.register
def _(found: domain.HeldAtEdge) -> str:
    return (
        f"{found.method}: {percent(found.share)} of the paths are held at the edge of the domain, "
        "and shorter steps hardly make that rarer. See if `truncmil check` finds the edge reached."
    )
