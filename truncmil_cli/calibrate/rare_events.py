"""What a jump or a switch that a sample may never meet would do to a functional.

A sample without such an event shows no sign of it. So the rates are read along the pilot's paths,
to tell which events are rare, and a trial then runs the equation with those made common. It shows
how far one of them moves the functional, through whatever the paths do afterwards.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..compile import streams
from ..compile.jobs import build_job
from ..compile.methods import default_method, solver_for
from ..compile.tuning import Tuning
from ..config.events.values import with_parameter_values
from ..config.study import Equation
from ..engine.jobs.job import Series
from ..engine.jobs.rows import functional_values, lost_paths
from ..engine.running.threads import sample
from ..maths.algebra import ZERO, Expr, constant
from ..maths.evaluate import Array
from ..maths.marks import draws_of
from ..maths.symbols import NormalDraw
from ..model.event_counts import expected_counts
from ..model.problem import Problem, problem_of
from ..model.sde import Sde
from .pilot import SEED, Pilot

_RARE = 0.02
"""Events on a path. A level's first thousand paths would have twenty of them."""

_TRIAL_PILOTS = 16
"""The trial has so many times the pilot's paths: 1,024, but for a large system."""

_TRIAL_COUNT = 1 / 16
"""Rare events on a path of the trial. About 60 of 1,024 paths then have one, and 2 have more."""

_TRIAL_QUANTILE = 0.995
"""Of the changes in the trial: among the largest by one event, and short of those by two."""

_TAILS = ((-2.0, 0.02), (2.0, 0.98))
"""A normal and a uniform draw, in the low tail and in the high one."""

_LARGEST_CHANGE = 1e140
"""A larger one is passed over, since sums of its square would overflow."""


class _Rare(NamedTuple):
    jumps: list[int]
    regimes: list[tuple[int, int]]
    """(chain, regime). All are numbered from 0."""


@np.errstate(all="ignore")
def changes_by_a_rare_event(problem: Problem, pilot: Pilot, functionals: Sequence[Expr]) -> Array:
    """For each functional, about the most that one such event changes it by. 0 if none is rare."""
    sde, changes = problem.system, np.zeros(len(functionals))
    rare = _rare_events(sde, pilot.paths)
    for number in rare.jumps:
        changes = np.maximum(changes, _by_a_last_jump(sde, pilot.paths, number, functionals))
    # Particles feel each other's events, so making those common would change the whole system.
    if (rare.jumps or rare.regimes) and not sde.equation.particles:
        changes = np.maximum(changes, _in_a_trial(sde.equation, rare, pilot, functionals))
    return changes


def _rare_events(sde: Sde, paths: Array) -> _Rare:
    """A rate that is 0 on these paths counts too, unless it is 0 everywhere."""
    equation = sde.equation
    if not equation.events:
        return _Rare([], [])
    counts = expected_counts(sde, paths)

    def can_occur(rate: Expr | None) -> bool:
        return rate is not None and with_parameter_values(equation, rate) != ZERO

    jumps = [
        number
        for number, jump in enumerate(equation.jumps)
        if counts.jumps[number] < _RARE and can_occur(jump.rate)
    ]
    regimes = [
        (number, regime)
        for number, chain in enumerate(equation.switching)
        for regime, rate in enumerate(chain.rates)
        if counts.visits[number][regime] < _RARE and (chain.chances[regime] or can_occur(rate))
    ]
    return _Rare(jumps, regimes)


def _by_a_last_jump(sde: Sde, paths: Array, number: int, functionals: Sequence[Expr]) -> Array:
    """The change by a jump at the very end, which the trial misses if paths soon forget a jump."""
    jump, largest = sde.equation.jumps[number], np.zeros(len(functionals))
    for normal, uniform in _TAILS:
        draws = (draw for entry in jump.after for draw in draws_of(entry))
        marks = {z: constant(normal if isinstance(z, NormalDraw) else uniform) for z in draws}
        after = dict(enumerate(entry.xreplace(marks) for entry in jump.after))
        jumped = paths.copy()
        jumped[:, -1] = sde.rows_at(after, paths[:, -1], sde.end_time)
        changes = abs(sde.along(functionals, jumped) - sde.along(functionals, paths))
        largest = np.maximum(largest, changes.max(1, where=changes < _LARGEST_CHANGE, initial=0))
    return largest


def _in_a_trial(
    equation: Equation, rare: _Rare, pilot: Pilot, functionals: Sequence[Expr]
) -> Array:
    """How far each functional gets from its median, once the rare events are common."""
    problem = problem_of(_made_common(equation, rare))
    solver = solver_for(problem, default_method(problem), Tuning.untruncated(problem))
    series = [Series(((0, None),), functional=each) for each in functionals]
    tracks = [(solver, pilot.step)]
    job = build_job(pilot.step, tracks, series, seed=SEED, stream=streams.PILOT, on_grid=True)
    ends = sample(job, _TRIAL_PILOTS * job.trial_paths)[0][:, -1]
    is_kept, found = ~lost_paths(job, ends), np.zeros(len(functionals))
    for k, functional in enumerate(functionals):
        values = functional_values(job, functional, ends, float(equation.end_time))
        values = values[is_kept & (abs(values) < _LARGEST_CHANGE)]
        if values.size:
            found[k] = np.quantile(abs(values - np.median(values)), _TRIAL_QUANTILE)
    return found


def _made_common(equation: Equation, rare: _Rare) -> Equation:
    """With a constant added to the rate of each rare jump, and to those into each rare regime."""
    extra = constant(_TRIAL_COUNT) / (len(rare.jumps) + len(rare.regimes))
    extra /= constant(equation.end_time)
    jumps, chains = list(equation.jumps), list(equation.switching)
    for number in rare.jumps:
        jumps[number] = replace(jumps[number], rate=jumps[number].rate + extra)
    for number, regime in rare.regimes:
        chains[number] = chains[number].with_faster_entry(regime, extra)
    return replace(equation, jumps=tuple(jumps), switching=tuple(chains))
