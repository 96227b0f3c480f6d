"""Paths that meet the edges of `sde.domain`, and the domain that an equation lacks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.functionals import touched_edges
from ...analysis.multilevel import CROSSING_LIMIT
from ...calibrate.calibration import Calibration
from ...config.domains import Edge, EdgeAction, Interval, Side, domain_text
from ...config.edges import edges_text
from ...config.events.reading import has_resets
from ...engine.jobs.counters import LOST
from ...model.confinement import proposed_domain
from ...model.feller import feller_test, variance
from ...model.interior import edges_of
from ...model.problem import Problem
from ...schemes.step import AT_EDGE
from ..changes import use_default_scheme
from ..evidence import Evidence, MethodEvidence, TrackEvidence
from ..findings import DeclareDomain, Finding, Remedy
from ..trials.own_paths import run_own_paths
from .edge_effects import (
    asks_beyond,
    comes_near,
    held_states,
    is_self_contained,
    is_undefined_beyond,
    led_away,
    without_guards,
)

_OFTEN = 0.1
"""The share of the states at an edge in which the drift must point outward, for it to count."""

_NO_PUSH = 1e-6
"""Of the typical drift. Less is what is left at the inner edge of a drift that vanishes on it."""

_SELDOM = 0.01
"""The share of the time that paths may be held at a root's edge that noise carries them across.
Species counts do that while they are near 0, where the equation is a poor model anyway."""

_LINGERING = 0.85
"""Of the share of paths at an edge two levels before. Above it, refining has hardly helped."""

_STANDARD_ERRORS = 3
"""By which that share must be exceeded, so that it is not chance."""


@dataclass(frozen=True)
class EdgeNotKept(Finding):
    """The solution would pass through an edge, so a scheme that is held there is wrong."""

    code = "left_domain"
    component: str
    place: float
    is_by_noise: bool
    """Whether noise takes it through. The user may then have meant the edge to act on it."""


@dataclass(frozen=True)
class OpenEdgeReached(Finding):
    code = "left_domain"
    component: str
    place: float
    side: Side


@dataclass(frozen=True)
class SingularTransform(Finding):
    code = "left_domain"


@dataclass(frozen=True)
class LeftDomain(Finding):
    code = "left_domain"
    spoils_paths = True
    track: TrackEvidence
    """The one that most paths left."""


@dataclass(frozen=True)
class RanAway(Finding):
    """Steps carry paths past a guarded root, to where the drift leads them further off."""

    code = "left_domain"
    spoils_paths = True
    is_root_cause = True
    share: float


@dataclass(frozen=True)
class HeldAtEdge(Finding):
    code = "barrier_active"
    spoils_paths = True
    share: float


def false_edges(evidence: Evidence) -> Iterator[Finding]:
    """Edges that the equation does not keep as declared, and that the result can depend on."""
    calibration, sde = evidence.calibration, evidence.problem.examined
    domain = sde.equation.domain
    touched = list(touched_edges(calibration.problem, calibration.pilot))
    functionals = [formula.valued for _, formula in evidence.study.functionals]
    for edge in edges_of(domain):
        component, side = edge
        is_asked_about = asks_beyond(calibration, functionals, edge)
        is_near = is_self_contained(sde, component) and comes_near(calibration, edge)
        if not (edge in touched or is_asked_about or is_near):
            continue
        if has_resets(sde.equation) and edge not in touched:  # a reset may keep the paths away
            continue
        interval = domain[component]
        if interval.actions[side]:
            continue
        name, place = sde.equation.state[component], interval.ends[side]
        tests = [feller_test(regime, domain, edge) for regime in sde.regimes]
        leaves = any(feller.leaves and feller.reached is not False for feller in tests)
        if leaves and not is_asked_about and _is_seldom_held_at_a_root(calibration, edge):
            leaves = False
        if leaves or (edge in touched and _is_pushed_out(calibration, edge)):
            is_by_noise = _has_noise_at(calibration, edge)
            remedy = _reflect_at(evidence, edge) if is_by_noise else None
            yield EdgeNotKept(name, place, is_by_noise, remedy=remedy)
            return
        is_reached = any(feller.reached for feller in tests)
        if is_reached and not interval.closed[side] and sde.dimension == 1:
            low, high = interval.closed
            closed = (True, high) if side is Side.LOW else (low, True)
            change = {"sde.domain": replace(interval, closed=closed).text(name)}
            yield OpenEdgeReached(name, place, side, remedy=Remedy(change=change))


def _is_seldom_held_at_a_root(calibration: Calibration, edge: Edge) -> bool:
    """The equation has no meaning beyond such an edge, so there is no other problem to solve."""
    seldom = held_states(calibration, edge)[1:].mean() < _SELDOM
    return bool(seldom) and is_undefined_beyond(calibration.problem.examined, edge)


def _has_noise_at(calibration: Calibration, edge: Edge) -> bool:
    """Has the component a variance on the edge itself, with the others as on the pilot's paths?"""
    sde, states = calibration.problem.examined, calibration.pilot.states.copy()
    states[edge.component] = sde.equation.domain[edge.component].ends[edge.side]
    times = np.linspace(0, sde.end_time, states.shape[1])[:, None]
    with np.errstate(all="ignore"):
        variances = [
            each.at([variance(each, edge.component)], states, times) for each in sde.regimes
        ]
    return bool((np.array(variances) > 0).any())


def _reflect_at(evidence: Evidence, edge: Edge) -> Remedy:
    """`sde.edges` with this side reflecting, and any that act already as they are."""
    equation = evidence.problem.examined.equation
    actions = {}
    for component, (name, interval) in enumerate(zip(equation.state, equation.domain, strict=True)):
        own = list(interval.actions)
        if component == edge.component:
            own[edge.side] = EdgeAction.REFLECTING
        if any(own):
            actions[name.partition("[")[0]] = own
    return Remedy(change={"sde.edges": edges_text(actions)})


def singular_transforms(evidence: Evidence) -> Iterator[Finding]:
    """Transforms in whose variables the paths are pushed out, though the equation's own are not."""
    if any(isinstance(finding, EdgeNotKept) for finding in evidence.found):
        return
    study = evidence.study
    one_for_each = {method.transform: method for method in study.every_method if method.transform}
    for method in one_for_each.values():
        inner = evidence.calibration.in_variables_of(method)
        if any(_is_pushed_out(inner, edge) for edge in touched_edges(inner.problem, inner.pilot)):
            yield SingularTransform(method=method.label)


def _is_pushed_out(calibration: Calibration, edge: Edge) -> bool:
    """Does the drift often point outward at the states in which the pilot's paths were held?"""
    sde, pilot, inward = calibration.problem.examined, calibration.pilot, edge.side.inward
    held = held_states(calibration, edge)
    times = np.linspace(0, sde.end_time, pilot.states.shape[1])[:, None]
    (drift,) = sde.at([sde.valued.drift[edge.component]], pilot.states, times)
    pushes = inward * np.nan_to_num(drift)
    typical = np.median(abs(pushes if held.all() else pushes[~held]))
    return bool((pushes[held] < -_NO_PUSH * typical).mean() > _OFTEN)


def exits(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """For a scheme that does not keep the domain. Where paths were lost, that is said instead."""
    if method.calibrated is None or method.calibrated.solver.confines:
        return
    tracks = [track for track in method.tracks if track.tally[AT_EDGE] and not track.tally[LOST]]
    if tracks:
        yield LeftDomain(
            max(tracks, key=lambda track: track.tally[AT_EDGE]),
            method=method.label,
            steps=tuple(track.step for track in tracks),
            remedy=use_default_scheme(evidence, method.label),
        )


def runaway_paths(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """A guard such as sqrt(max(x, 0)) keeps paths finite, but only a domain keeps them inside."""
    sde = evidence.problem.examined
    bare = without_guards(sde)
    if method.calibrated is None or bare is sde or not (domain := proposed_domain(bare)):
        return
    step = max(track.step for track in method.tracks)
    paths = run_own_paths(method.calibrated, step, evidence.study.seed)
    share = float(led_away(sde, domain, evidence.problem.as_examined(paths)).mean())
    if share > CROSSING_LIMIT:
        remedy = _declare(evidence, method, domain)
        yield RanAway(share, method=method.label, remedy=remedy)


def lingering_at_an_edge(_: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """The levels' corrections show what an edge changes, but only if ever fewer paths meet it."""
    if not (method.levels and method.calibrated and method.calibrated.solver.confines):
        return
    (finest,) = method.tracks
    share = finest.tally.share(AT_EDGE)
    before = method.levels.ladder.samples[-3].sums.tally(0).share(AT_EDGE)
    chance = _STANDARD_ERRORS * math.sqrt(share / finest.tally.paths)
    if share > max(CROSSING_LIMIT, _LINGERING * before) + chance:
        yield HeldAtEdge(share, method=method.label, steps=(finest.step,))


def reaches_an_edge(calibration: Calibration) -> bool:
    """Does the solution itself, by Feller's test, reach one of those that the pilot touched?"""
    sde = calibration.problem.examined
    edges = touched_edges(calibration.problem, calibration.pilot)
    domain = sde.equation.domain
    return any(feller_test(each, domain, edge).reached for edge in edges for each in sde.regimes)


def missing_domain(evidence: Evidence, method: MethodEvidence) -> DeclareDomain | None:
    """The remedy for an equation with no domain, if a root, logarithm or pole confines it."""
    domain = proposed_domain(evidence.problem.examined)
    return _declare(evidence, method, domain) if domain else None


def _declare(
    evidence: Evidence, method: MethodEvidence, domain: Sequence[Interval]
) -> DeclareDomain:
    """The domain, and with it a scheme that keeps one, if the method's does not."""
    text = _domain_text(evidence.problem, domain)
    if method.calibrated is None or method.calibrated.solver.confines:
        return DeclareDomain(text, change={"sde.domain": text})
    other = use_default_scheme(evidence, method.label)
    return DeclareDomain(text, other.scheme, change={"sde.domain": text, **other.change})


def _domain_text(problem: Problem, domain: Sequence[Interval]) -> str:
    names = problem.examined.equation.state
    bounded = [(each, name) for each, name in zip(domain, names, strict=True) if each.sides]
    text = domain_text(domain, names)
    if problem.equation.families and len(bounded) > 1:
        # Only a few members were examined, and they stand for their whole family.
        bounds = dict.fromkeys(each.text(_any_member(name)) for each, name in bounded)
        text = f"[{', '.join(bounds)}]"
    return text


def _any_member(name: str) -> str:
    """x[i] for x[3]."""
    family, bracket, _ = name.partition("[")
    return f"{family}[i]" if bracket else name
