"""The paper's standing assumption that f and g have two continuous derivatives in the state.

It is proved if they are built from smooth functions alone. Otherwise f, g and two orders of their
derivatives are examined at each singular point.
"""

from ...model.singularities import suspects
from ..search.search import UNSETTLED, Search
from ..verdicts import Condition
from .defects import DefectFinder
from .labels import coefficient_entries, derivatives

_ID = "smoothness"
_DERIVATIVES = 2


def smoothness(search: Search) -> Condition:
    """The verdict on whether f and g are twice continuously differentiable in the domain."""
    sde, defects = search.sde, DefectFinder(search, open_edges=False)
    entries = coefficient_entries(sde)
    if defect := defects.undefined(entries):
        return Condition(_ID, "fails", defect)
    # A root, pole or switch in t alone does no harm while the coefficients stay finite.
    may_have_poles = bool(search.inward) or not search.thorough
    finite = not may_have_poles or all(map(sde.bounds.law, entries))
    if not suspects(sde) and finite and not sde.restrictions:
        return Condition(_ID, "proved", "f and g are made of smooth functions of the state only.")
    for order in range(_DERIVATIVES + 1):
        if order > 0:
            entries = derivatives(sde, entries)
        if defect := defects.discontinuous(entries):
            return Condition(_ID, "fails", defect)
    if not defects.settled:
        return Condition(_ID, "unknown", UNSETTLED)
    if sde.equation.domain and not defects.groups:
        return Condition(_ID, "sampled", "A search found no root, kink or pole in the domain.")
    detail = "Two derivatives are continuous at every root, kink or pole that a search found."
    return Condition(_ID, "sampled", detail)
