"""What the form of a functional says about the paths that a sample did not meet.

A sample can miss a rare event altogether, and then shows no variance at all. So the intervals and
the multilevel algorithm also ask the expression itself, along the pilot's paths: can noise reach
it, how large are its discontinuities, and how fast can its bias be expected to fall?
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import sympy
from numpy.typing import NDArray

from ..calibrate.pilot import Pilot
from ..calibrate.rare_events import changes_by_a_rare_event
from ..compile.stopping import is_settled_at_the_start
from ..config.domains import Edge, Side
from ..config.events.reading import counts_events, has_random_events
from ..config.initial import draws_in
from ..config.path_draws import path_draws_in
from ..maths.algebra import Expr, constant, nodes
from ..maths.evaluate import Array
from ..maths.functions import across, discontinuities
from ..maths.particles import means_in
from ..maths.path_functionals import path_calls
from ..maths.symbols import is_state
from ..model.edges import inner_edges, singular_edges, threshold_step
from ..model.fine_features import rate_in_time
from ..model.problem import Problem
from ..model.sde import Sde
from ..model.thresholds import unbridged
from ..schemes.step import variable_of

_MOST_SWITCHES = 32
"""That are thrown one by one. Any more count only when all are thrown together."""

_LARGEST_CHANGE = 1e140
"""A larger one is passed over, since sums of its square would overflow."""


@dataclass(frozen=True)
class Traits:
    """Arrays have one entry for each functional."""

    random: NDArray[np.bool_]
    """Whether the noise can reach it."""
    discontinuity: Array
    """The size of its largest one, or 0. A rare jump or switch counts as one."""
    tails: Array
    """How much it changes out to twice as far as the pilot's paths end."""
    fastest_rate: Array
    """The highest weak rate to count on: ½ if the coefficients are discontinuous, if the paths meet
    an edge that does not act on them, or if the functional looks between the steps where no bridge
    is sound."""
    rare_event: Array
    """How much it changes by a jump or a switch that a sample may never meet, or 0."""


def traits(problem: Problem, pilot: Pilot, functionals: Sequence[Expr]) -> Traits:
    noisy = _noisy_entries(problem, pilot) | set(problem.equation.path_draws)
    by_events = [counts_events(functional, problem.equation, noisy) for functional in functionals]
    random = np.array([bool(noisy & each.free_symbols) for each in functionals]) | by_events
    random &= ~np.array(
        [is_settled_at_the_start(problem.system, each) for each in functionals], bool
    )
    by_rare_events = changes_by_a_rare_event(problem, pilot, functionals)
    sizes = np.maximum(
        [_largest_discontinuity(problem, pilot, each) for each in functionals], by_rare_events
    )
    of_equation = _fastest_weak_rate(problem, pilot)
    rates = [
        min(of_equation, 0.5 if unbridged(problem.system, each) else 1) for each in functionals
    ]
    shares = np.array([_share_of_one(problem, functional) for functional in functionals])
    return Traits(
        random,
        np.where(random, shares * sizes, 0.0),
        np.where(random, shares * _tails(problem, pilot, functionals), 0.0),
        np.array(rates),
        np.where(random, shares * by_rare_events, 0.0),
    )


def _share_of_one(problem: Problem, functional: Expr) -> float:
    """A rare event in one particle moves its system's mean by 1/N of its size. A mean that is
    itself in the functional may move all the particles' values at once."""
    particles = problem.equation.particles
    return 1 / particles.count if particles and not means_in(functional) else 1.0


def switches(*exprs: Expr) -> list[Expr]:
    """The calls that are discontinuous in the state or a random parameter, as comparisons are."""
    calls = discontinuities(*exprs)
    return [call for call in calls if any(map(is_state, nodes(call))) or path_draws_in(call)]


def is_random(problem: Problem, pilot: Pilot) -> bool:
    """Can noise reach any component?"""
    return bool(_noisy_entries(problem, pilot))


def touched_edges(problem: Problem, pilot: Pilot) -> Iterator[Edge]:
    """Each edge at which a pilot path was held inside the domain, by examined component.

    One that reflects or absorbs is meant to be met, and counts only if it is singular.
    """
    domain = problem.examined.equation.domain
    if not domain:
        return
    singular = singular_edges(problem.examined)
    lows, highs = inner_edges(problem.examined, float(pilot.step))
    for component, values in enumerate(pilot.states[:, 1:]):
        met = values.min() <= lows[component], values.max() >= highs[component]
        for side in Side:
            edge = Edge(component, side)
            if met[side] and (edge in singular or not domain[component].actions[side]):
                yield edge


def longest_step(problem: Problem, functional: Expr) -> float:
    """With longer steps, a scheme may never come as near to an edge as the functional looks.

    It is 0 if the functional asks about the edge itself, and infinite if it looks at no edge.
    """
    if problem.equation.families or not problem.equation.domain:
        return math.inf
    of_the_state = functional.xreplace({call: call.args[0] for call in path_calls([functional])})
    steps = (
        threshold_step(sde, switch)
        for sde in problem.examined.variants
        for switch in switches(
            of_the_state.xreplace({d: constant(v) for d, v in sde.draws.items()})
        )
    )
    return min(steps, default=math.inf)


def _fastest_weak_rate(problem: Problem, pilot: Pilot) -> float:
    regimes = problem.examined.regimes
    rough = any(map(_has_switches, regimes)) or any(touched_edges(problem, pilot))
    return min(0.5 if rough else 1.0, *map(rate_in_time, regimes))


def _has_switches(sde: Sde) -> bool:
    diffusion = (entry for column in sde.valued.columns for entry in column.values())
    return bool(switches(*sde.valued.given_drift, *diffusion))


def _noisy_entries(problem: Problem, pilot: Pilot) -> set[Expr]:
    """Those with noise, a random start or a random parameter, and those that such ones drive."""
    are_alike = pilot.settled and not np.ptp(pilot.paths, axis=2).any()
    if are_alike and not has_random_events(problem.equation):  # which may be too rare for the pilot
        return set()  # all paths are one, as from a point where the noise vanishes
    sde = problem.system
    entries = list(map(variable_of, sde.state))
    noisy = {entries[i] for column in sde.valued.columns for i in column}
    starts = zip(entries, sde.equation.random_start, strict=False)
    noisy |= {entry for entry, start in starts if draws_in(start)}
    drawn = zip(entries, sde.equation.drift, sde.equation.diffusion, strict=True)
    noisy |= {x for x, f, row in drawn if path_draws_in(*(each.symbolic for each in (f, *row)))}
    if has_random_events(sde.equation) or (noisy and sde.equation.jumps and sde.equation.delays):
        return set(entries)
    uses = {x: f.free_symbols for x, f in zip(entries, sde.valued.given_drift, strict=True)}
    for reset in sde.equation.jumps:  # what it moves depends on its condition too
        for x, before, after in zip(entries, sde.state, reset.after, strict=True):
            if after != before:
                uses[x] = uses[x] | sympy.Tuple(after, reset.when).free_symbols
    noisy |= {x for x, used in uses.items() if used & set(sde.equation.path_draws)}
    while reached := {x for x, used in uses.items() if x not in noisy and used & noisy}:
        noisy |= reached
    return noisy


def _paths_for(pilot: Pilot, functionals: Sequence[Expr]) -> Array:
    """The pilot's paths, or their ends alone if the functionals need no more."""
    return pilot.paths if path_calls(functionals) else pilot.paths[:, -1:]


def _along(problem: Problem, functionals: Sequence[Expr], paths: Array) -> Array:
    """Their values on the paths, and then on the same with any random parameters in their tails."""
    return np.hstack([sde.along(functionals, paths) for sde in problem.system.variants])


def _tails(problem: Problem, pilot: Pilot, functionals: Sequence[Expr]) -> Array:
    """Each path is stretched to twice its distance from the median one, on both sides of it."""
    paths = _paths_for(pilot, functionals)
    middle = np.median(paths, axis=2, keepdims=True)
    with np.errstate(all="ignore"):
        stretched = np.concatenate([middle, 2 * paths - middle, 3 * middle - 2 * paths], axis=2)
        values = _along(problem, functionals, stretched)
        changes = abs(values - values[:, :1])
    return np.asarray(changes.max(1, where=changes < _LARGEST_CHANGE, initial=0.0))


def _largest_discontinuity(problem: Problem, pilot: Pilot, functional: Expr) -> float:
    """What it changes by, on the pilot's paths, as each switch is thrown and as all of them are."""
    found = switches(functional)
    groups = [*([switch] for switch in found[:_MOST_SWITCHES]), found]
    thrown = [functional.xreplace({each: across(each) for each in group}) for group in groups]
    values = _along(problem, [functional, *thrown], _paths_for(pilot, [functional]))
    with np.errstate(all="ignore"):
        changes = abs(values[1:] - values[0])
    return float(changes.max(where=changes < _LARGEST_CHANGE, initial=0.0))
