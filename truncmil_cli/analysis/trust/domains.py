"""Warnings on paths that meet the edges of the domain."""

import math
import re
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from ...config.domains import edge_text
from ...config.study import Method, Study
from ...engine.jobs.job import Job
from ...engine.jobs.layout import PEAK
from ...engine.jobs.rows import recorded
from ...engine.running.threads import sample
from ...maths.evaluate import Array
from ...model.edges import inner_edges, proposed_domain
from ...model.feller import approach
from ...notation import step_text
from ...schemes.step import AT_EDGE
from ..functionals import longest_step, touched_edges
from ..records import Caveat
from .planner import Planner

_OFTEN = 0.1
_SEARCH_WORK = 2**27
_SEARCH_PATHS = 2048
_SLOWLY = "Shorter steps make that rarer only slowly."


def false_edges(study: Study, planner: Planner) -> Iterator[Caveat]:
    """Edges that the pilot's paths meet, and that the equation does not keep as declared."""
    sde = planner.sde
    for i, side in touched_edges(planner.problem, planner.pilot):
        domain, name = sde.equation.domain, sde.equation.state[i]
        found, where = approach(sde, domain, i, side), f"{name} = {edge_text(domain[i].ends[side])}"
        if (found.leaves and found.reached is not False) or _pushed_out(planner, i, side):
            yield Caveat(
                "left_domain",
                f"Nothing holds the solution back at {where}, and paths get there. A scheme that "
                "is held inside solves another problem. Widen sde.domain, or mend the equation.",
            )
            return
        if found.reached and not domain[i].closed[side] and sde.dimension == 1:
            yield Caveat(
                "left_domain",
                f"The solution reaches {where}, which the domain leaves out. Write "
                f"`{where.replace('=', ('>=', '<=')[side])}` in sde.domain.",
            )
    for method in {m.transform: m for m in study.every_method if m.transform}.values():
        inner = planner.transformed(method.transform)[0]
        if any(_pushed_out(inner, *edge) for edge in touched_edges(inner.problem, inner.pilot)):
            yield Caveat(
                "left_domain",
                f"{method.label}: paths reach an edge at which the transform is singular, so the "
                "new equation does not hold there. Leave out `transform`.",
            )


def _pushed_out(planner: Planner, i: int, side: int) -> bool:
    """Does the drift point outward at the states in which the pilot's paths were held?"""
    sde, states = planner.sde, planner.pilot.states
    times, inward = np.linspace(0, sde.end_time, states.shape[1])[:, None], 1 - 2 * side
    held = inward * (states[i] - inner_edges(sde, float(planner.pilot.step))[side][i]) <= 0
    pushes = inward * np.nan_to_num(sde.at([sde.valued.drift[i]], states, times)[0])
    return bool((pushes[held] < -1e-6 * np.median(abs(pushes[~held | held.all()]))).mean() > _OFTEN)


def edge_events(study: Study, planner: Planner, shortest: float) -> Iterator[Caveat]:
    for name, formula in study.functionals:
        if not (longest := longest_step(planner.problem, formula.valued)):
            yield Caveat(
                "long_step",
                f"{name} asks whether a path is on the edge itself. Near a root or a pole, a "
                "scheme "
                "can miss that at every step size. Give it a threshold just inside the domain.",
            )
        elif shortest > longest:
            yield Caveat(
                "long_step",
                f"{name} looks so near to the edge that steps longer than {longest:.2g} may never "
                "get there. Take shorter steps, or a threshold further inside.",
            )


def exits(planner: Planner, method: Method, edged: float, paths: int, where: str) -> Iterator[str]:
    """For a scheme that does not keep the domain."""
    if edged and not planner.plan(method).confines:
        yield (
            f"{edged:,.0f} of {paths:,} paths left the domain {where}, which this scheme does not "
            "keep. Use a truncated scheme, such as truncated_milstein."
        )


def _clearing(
    planner: Planner,
    method: Method,
    step: Fraction,
    share: float,
    past: Callable[[Job, Array], Array],
) -> str | None:
    """Halves the step until under that share of the paths goes past, while that is cheap."""
    while (
        _SEARCH_PATHS * (job := planner.job(step := step / 2, [(method, step)])).work < _SEARCH_WORK
    ):
        if (past(job, sample(job, _SEARCH_PATHS)[0]) > 0).mean() <= share:
            return f"Take steps of at most {step_text(step)}."
    return None


def for_edge(planner: Planner, method: Method, step: Fraction, share: float) -> str:
    if found := _clearing(
        planner, method, step, share, lambda job, rows: recorded(job.tracks[0], rows, AT_EDGE)
    ):
        return found
    if any(
        approach(planner.sde, planner.sde.equation.domain, *edge).reached
        for edge in touched_edges(planner.problem, planner.pilot)
    ):
        return "The solution itself reaches that edge: include it in sde.domain with >= or <=."
    return f"{_SLOWLY} Try an implicit scheme such as backward_euler, which stays inside."


def for_crossings(planner: Planner, method: Method, step: Fraction, share: float) -> str:
    """By trial, for a barrier that no radius of the solution's paths can be held against."""

    def past(job: Job, rows: Array) -> Array:
        return np.asarray(np.sqrt(rows[PEAK]) - (job.tracks[0].barrier or math.inf))

    if method.adapt and not method.adapt.step:
        return (
            "That is the barrier of the least step. Take shorter steps, and in `run` a shorter "
            "reference.step; `truncmil check` tells if the solution may blow up."
        )
    return _clearing(planner, method, step, share, past) or f"{_SLOWLY} Try `adapt: auto`."


def declare_domain(planner: Planner) -> str:
    """The remedy for an equation whose coefficients confine it, if it has no domain."""
    line = proposed_domain(planner.sde)
    if line and planner.equation.families:
        line = _for_families(line) if line.endswith("]") else line
    return f"Add `{line}` under sde, and use a truncated scheme." if line else ""


def _for_families(line: str) -> str:
    bounds = dict.fromkeys(re.sub(r"\[-?\d+\]", "[i]", line[9:-1]).replace('"', "").split(", "))
    return f"domain: [{', '.join(bounds)}]"
