"""The domain to propose for an equation that declares none.

A root, a logarithm or a pole confines a component to one side of a point: √x to x ≥ 0. Each such
point around x(0) is a candidate edge. Feller's test then says whether the solution stays within the
edges, and which of them it can touch.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from ..config.domains import Edge, Interval, Side
from .edge_profile import EdgeProfile, edge_profiles, start_and_scales
from .feller import feller_test, variance
from .sde import Sde
from .singularities import loci

_AS_ZERO = 1e-30  # of a typical distance: Newton's method only creeps towards a zero at 0
_AS_ROUND = 1e-12  # of a typical distance: a zero that is this near to a short decimal is that


def proposed_domain(sde: Sde) -> tuple[Interval, ...]:
    """One interval for each component, within which the coefficients keep the solution.

    Like `Equation.domain`, it is empty if there is none: if a domain is declared already, if
    nothing confines the solution, or if the solution would leave through an edge.
    """
    if sde.equation.domain:
        return ()
    domain = [Interval()] * sde.dimension
    for regime in sde.regimes:
        for component, half_line in _confining_half_lines(regime):
            domain[component] = domain[component].meet(half_line)
    reached, unbounded = set(), set()
    for profile in (each for regime in sde.regimes for each in edge_profiles(regime, domain)):
        edge, behaviour = profile.edge, feller_test(profile.sde, domain, profile.edge)
        starts_on_edge = sde.initial[edge.component] == profile.position
        if behaviour.leaves or (starts_on_edge and not profile.is_finite):
            return ()
        if not profile.is_finite:
            unbounded.add(edge)
        if behaviour.reached is not False or not _is_self_contained(profile.sde, edge.component):
            reached.add(edge)
    for component, side in reached - unbounded:
        domain[component] = _closed_at(domain[component], side)
    return tuple(domain) if any(interval.sides for interval in domain) else ()


def _is_self_contained(sde: Sde, component: int) -> bool:
    """Do its drift and variance depend on it alone? Only then is Feller's test conclusive."""
    used = sympy.Tuple(sde.valued.drift[component], variance(sde, component)).free_symbols
    return bool(used <= {sde.state[component]})


def _closed_at(interval: Interval, side: Side) -> Interval:
    low, high = interval.closed
    return replace(interval, closed=(True, high) if side is Side.LOW else (low, True))


def _confining_half_lines(sde: Sde) -> Iterator[tuple[int, Interval]]:
    """Components, each with an open half-line that holds its start and ends at a singularity."""
    start, scales = start_and_scales(sde, [Interval()] * sde.dimension)
    for component, zero in _zeros_in_one_component(sde):
        position = _tidied(zero, scales[component])
        half_lines = {Side.LOW: Interval(low=position), Side.HIGH: Interval(high=position)}
        for side, half_line in half_lines.items():
            holds_start = side.inward * (sde.initial[component] - position) >= 0
            profile = EdgeProfile(sde, Edge(component, side), half_line, start, scales)
            if holds_start and _confines(profile):
                yield component, half_line


def _zeros_in_one_component(sde: Sde) -> Iterator[tuple[int, float]]:
    """Where the coefficients may be singular whatever the time and the other components are."""
    for locus in loci(sde).found:
        axis, *others = locus.system.axes
        if not others and axis < sde.dimension:
            for zero in locus.zeros[:, axis]:
                yield axis, float(zero)


def _tidied(zero: float, scale: float) -> float:
    """The zero as 0 or a short decimal, if it is one but for the error of the search."""
    short = float(f"{zero:.6g}") if abs(zero) > _AS_ZERO * scale else 0.0
    return short if abs(short - zero) < _AS_ROUND * scale else zero


def _confines(profile: EdgeProfile) -> bool:
    """Are the coefficients defined just inside the edge, and undefined outside or unbounded?"""
    near = profile.probes[1]
    if not profile.is_defined_at(near):
        return False
    return not profile.is_defined_at(-near) or profile.blows_up(profile.sde.valued.entries)
