"""What the form of a functional says about the paths that a sample did not meet."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .trust.planner import Planner
from ..config.initial import draws_in
from ..maths.algebra import Expr, name_of, nodes, observed
from ..maths.evaluate import Array
from ..maths.symbols import is_state
from ..model.edges import inner_edges, threshold_step
from ..model.resolution import rate_in_time


@dataclass(frozen=True)
class Traits:
    """Arrays have one entry per functional."""

    random: NDArray[np.bool_]
    """Whether the noise can reach it."""
    jumps: Array
    """The size of its largest jump, or 0."""
    tails: Array
    """How much it changes out to twice as far as the pilot paths end."""
    fastest: Array
    """The highest weak rate to count on: ½ if the coefficients jump, if the paths meet an edge,
    or if the functional needs an extreme or a first time, which a grid misses."""


def switches(*exprs: Expr) -> list[Expr]:
    """The parts that jump as the state moves."""
    return [n for n in nodes(*exprs) if name_of(n) == "sign" and any(map(is_state, nodes(n)))]


def needs_extremes(functional: Expr) -> bool:
    return any(name_of(node) not in ("integral", "at") for node in observed([functional]))


def traits(planner: Planner, functionals: Sequence[Expr]) -> Traits:
    sde, noisy = planner.sde, _noisy_entries(planner)
    random = np.array([bool(noisy & functional.free_symbols) for functional in functionals])
    jumps = np.array([_largest_jump(planner, functional) for functional in functionals])
    rough = switches(*sde.valued.given_drift, *(g for c in sde.valued.columns for g in c.values()))
    fastest = min(0.5 if rough or any(touched_edges(planner)) else 1.0, rate_in_time(sde))
    rates = np.array([min(fastest, 0.5 if needs_extremes(each) else 1) for each in functionals])
    return Traits(random, jumps * random, _tails(planner, functionals) * random, rates)


def touched_edges(planner: Planner) -> Iterator[tuple[int, int]]:
    """Each component and side at which a pilot path was held inside the domain."""
    sde, pilot = planner.sde, planner.pilot
    if sde.equation.domain:
        lows, highs = inner_edges(sde, float(pilot.step))
        for i, values in enumerate(pilot.states[:, 1:]):
            yield from [(i, 0)] * bool(values.min() <= lows[i]) + [(i, 1)] * bool(
                values.max() >= highs[i]
            )


def is_random(planner: Planner) -> bool:
    return bool(_noisy_entries(planner))


def _noisy_entries(planner: Planner) -> set[Expr]:
    sde, pilot = planner.system, planner.pilot
    if pilot.settled and not np.ptp(pilot.paths, axis=2).any():
        return set()  # as from a point where the noise vanishes
    names = [x.args[0] if x.args else x for x in sde.state]
    noisy = {names[i] for column in sde.valued.columns for i in column}
    noisy |= {
        x for x, start in zip(names, sde.equation.random_start, strict=False) if draws_in(start)
    }
    uses = {x: f.free_symbols for x, f in zip(names, sde.valued.given_drift, strict=True)}
    while reached := {x for x, used in uses.items() if x not in noisy and used & noisy}:
        noisy |= reached
    return noisy


def _paths(planner: Planner, functionals: Sequence[Expr]) -> Array:
    return planner.pilot.paths[:, 0 if observed(functionals) else -1 :]


def _tails(planner: Planner, functionals: Sequence[Expr]) -> Array:
    paths = _paths(planner, functionals)
    middle = np.median(paths, axis=2, keepdims=True)
    with np.errstate(all="ignore"):
        points = np.concatenate([middle, 2 * paths - middle, 3 * middle - 2 * paths], axis=2)
        values = planner.system.along(functionals, points)
        changes = abs(values - values[:, :1])
    return np.asarray(changes.max(1, where=changes < 1e140, initial=0.0))


def _largest_jump(planner: Planner, functional: Expr) -> float:
    """What it changes by, on the pilot's paths, as each switch is thrown and as all of them are."""
    found = switches(functional)
    groups = [*([switch] for switch in found[:32]), found]
    thrown = [functional.xreplace({s: -s for s in group}) for group in groups]
    values = planner.system.along([functional, *thrown], _paths(planner, [functional]))
    with np.errstate(all="ignore"):
        changes = abs(values[1:] - values[0])
    return float(changes.max(where=changes < 1e140, initial=0.0))


def longest_step(planner: Planner, functional: Expr) -> float:
    """With longer steps, a scheme may never come as near to an edge as the functional looks."""
    if planner.equation.families or not planner.equation.domain:
        return math.inf
    now = functional.xreplace({node: node.args[0] for node in observed([functional])})
    return min((threshold_step(planner.sde, each) for each in switches(now)), default=math.inf)
