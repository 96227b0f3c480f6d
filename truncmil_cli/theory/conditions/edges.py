"""Does the domain, as declared, hold the solution? Feller's test at each finite edge.

An edge is in order if the solution never reaches it, or if the domain includes it and the solution
does not pass through. The test itself is in `model.feller`.
"""

from fractions import Fraction

from ...config.domains import Edge, Side, edge_text
from ...maths.precise import TooCostlyError
from ...model.feller import feller_test, variance
from ...model.interior import domain_of, typical_distance
from ..search.points import TEN, ExactPoint, decade_of, point_text
from ..search.search import Search
from ..verdicts import Condition

_WITNESS_DECADES = 6  # nearer to the edge than x(0) is: close, and yet short to print


def edges(search: Search) -> tuple[Condition, ...]:
    """A verdict for each finite edge that neither reflects nor absorbs.

    Feller's test is only for a scalar, autonomous equation.
    """
    sde = search.sde
    if sde.dimension > 1 or not sde.autonomous:
        return ()
    (interval,) = domain_of(sde)
    return tuple(_edge(search, side) for side in interval.sides if not interval.actions[side])


def _edge(search: Search, side: Side) -> Condition:
    sde = search.sde
    (interval,), (name,) = domain_of(sde), sde.equation.state
    end = edge_text(interval.ends[side])
    where = f"{name} = {end}"
    found, title = feller_test(sde, [interval], Edge(0, side)), f"edge {where}"
    if found.reached is None:
        return Condition(title, "unknown", f"Feller's test could not tell if {where} is reached.")
    if not found.reached:
        return Condition(title, "sampled", f"By Feller's test, {where} is never reached.")
    detail = f"By Feller's test, {where} can be reached"
    if interval.closed[side] and not found.leaves:
        return Condition(title, "sampled", f"{detail}. Expect a lower order of convergence.")
    if found.leaves:
        detail += ", and the solution would leave the domain there. A scheme that is held inside "
        detail += "solves another problem. To reflect or absorb it, set sde.edges."
    else:
        sign = ">=" if side is Side.LOW else "<="
        detail += f", but the domain leaves it out. Write {name} {sign} {end}."
    search.reset_budget()
    try:
        return Condition(title, "fails", f"{detail} {_witness(search, side)}")
    except TooCostlyError:
        return Condition(title, "unknown", detail)


def _witness(search: Search, side: Side) -> str:
    """A sentence with the drift and the variance rate just inside the edge."""
    sde = search.sde
    (interval,) = domain_of(sde)
    typical = Fraction(typical_distance(interval, sde.initial[0]))
    distance = TEN ** (decade_of([typical]) - _WITNESS_DECADES)
    point = ExactPoint((Fraction(edge_text(interval.ends[side])) + side.inward * distance,))
    drift, square = search.at([sde.valued.drift[0], variance(sde, 0)], point)
    return f"At {point_text(sde, point)}, f = {drift.text()} and g² = {square.text()}."
