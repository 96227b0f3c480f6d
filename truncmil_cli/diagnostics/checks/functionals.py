"""Functionals that ask about an event which the steps may never see.

Every step size can miss such an event alike, so no comparison of steps would show it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...analysis.functionals import longest_step, switches
from ...maths.algebra import Expr, nodes
from ...maths.evaluate import Array
from ...maths.families import free_indices
from ...maths.symbols import is_array, is_state
from ...model.sde import Sde
from ..changes import shorter_steps
from ..evidence import Evidence
from ..findings import Finding, ShorterSteps
from ..trials.shorter_step import MOST_STEPS

_MOST_LEVELS, _MOST_PASSAGES = 16, 64
"""Of a condition's levels, and of the pilot's passages through each. They bound the work."""


@dataclass(frozen=True)
class EventOnEdge(Finding):
    code = "long_step"
    functional: str


@dataclass(frozen=True)
class EventNearEdge(Finding):
    code = "long_step"
    functional: str
    longest: float
    """The longest step that gets as near to the edge as the functional looks."""


@dataclass(frozen=True)
class ThinBand(Finding):
    code = "long_step"
    functional: str


def events_on_an_edge(evidence: Evidence) -> Iterator[Finding]:
    for name, formula in evidence.study.functionals:
        if longest_step(evidence.problem, formula.valued) == 0:
            yield EventOnEdge(name)


def events_near_an_edge(evidence: Evidence) -> Iterator[Finding]:
    step = evidence.shortest_step
    for name, formula in evidence.study.functionals:
        longest = longest_step(evidence.problem, formula.valued)
        if 0 < longest < step:
            yield EventNearEdge(
                name, longest, steps=(step,), remedy=_step_within(evidence, longest)
            )


def _step_within(evidence: Evidence, longest: float) -> ShorterSteps | None:
    if not evidence.user_sets_steps:
        return None
    step = max(track.step for method in evidence.methods for track in method.tracks)
    while step > longest:
        step /= 2
    if evidence.study.equation.end_time / step > MOST_STEPS:
        return None
    return ShorterSteps(step, change=shorter_steps(evidence, step))


def thin_bands(evidence: Evidence) -> Iterator[Finding]:
    """A condition such as that of first_time(|x - 1| < 1e-6), which one step can pass over."""
    sde, step = evidence.problem.system, evidence.shortest_step
    for name, formula in evidence.study.functionals:
        calls = evidence.seen_on_the_grid(formula.valued)
        for condition in filter(switches, (call.args[0] for call in calls)):
            if _is_thin(condition, sde, evidence.calibration.pilot.paths, step):
                yield ThinBand(name, steps=(step,))
                return


def _is_thin(condition: Expr, sde: Sde, paths: Array, step: float) -> bool:
    """Does it mostly change as a pilot path passes some level, and change back within a step?

    A level is a zero of a sum or a component in the condition. Between two of its points a path is
    taken as straight, and one step as covering √(step/spacing) of that line, as noise would.
    """
    times = np.linspace(0, sde.end_time, paths.shape[1])[:, None]
    one_step = min(1.0, (step / times[1, 0]) ** 0.5)
    levels = [
        node
        for node in nodes(condition)
        if (node.is_Add or is_state(node)) and not (free_indices(node) or is_array(node))
    ]
    for values in sde.at(levels[:_MOST_LEVELS], paths, times):
        k, path = (each[:_MOST_PASSAGES] for each in np.nonzero(values[:-1] * values[1:] < 0))
        if not len(k):
            continue
        at_level = values[k, path] / (values[k, path] - values[k + 1, path])
        shares = at_level + np.array([[-one_step], [0], [one_step]])
        start, end = paths[:, None, k, path], paths[:, None, k + 1, path]
        before, on, after = sde.at([condition], start + shares * (end - start), times[k, 0])[0]
        if ((on != before) & (before == after)).mean() > 1 / 2:
            return True
    return False
