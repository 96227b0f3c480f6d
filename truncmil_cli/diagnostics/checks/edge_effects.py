"""Whether a result can depend on what happens at an edge of the domain, or beyond one.

Feller's test says what the solution does at an edge, however unlikely it is to get there. An
Ornstein-Uhlenbeck process can reach any edge. So a wrong edge is worth a warning only if paths come
near it, or if a functional asks about its far side.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy

from ...analysis.functionals import switches
from ...calibrate.calibration import Calibration
from ...config.domains import Edge, Interval
from ...config.study import Formula
from ...engine.jobs.rows import Mask
from ...maths.algebra import ZERO, Expr, name_of
from ...maths.evaluate import Array
from ...maths.path_functionals import path_calls
from ...model.edges import inner_edges
from ...model.feller import variance
from ...model.interior import inner_point, typical_distance, varied
from ...model.sde import Sde

_BESIDE = 1e-9
"""Of a typical distance from the edge: a point just on one side of it."""

_FAR_OUTSIDE = 0.1
"""Of an interval's width, or of the start's distance from a lone edge."""


def held_states(calibration: Calibration, edge: Edge) -> Mask:
    """Where the pilot's paths were held at the edge, shape (times, paths)."""
    sde, pilot = calibration.problem.examined, calibration.pilot
    inner_edge = inner_edges(sde, float(pilot.step))[edge.side][edge.component]
    return np.asarray(edge.side.inward * (pilot.states[edge.component] - inner_edge) <= 0)


def comes_near(calibration: Calibration, edge: Edge) -> bool:
    """Would a pilot path pass the edge, if it were twice as far from the median path?"""
    values = calibration.pilot.states[edge.component, 1:]
    stretched = 2 * values - np.median(values, axis=1, keepdims=True)
    place = calibration.problem.examined.equation.domain[edge.component].ends[edge.side]
    return bool((edge.side.inward * (stretched - place) <= 0).any())


def asks_beyond(calibration: Calibration, functionals: Sequence[Expr], edge: Edge) -> bool:
    """Has a functional a condition, such as x < 0, that changes on the edge or outside it?"""
    problem = calibration.problem
    of_the_state = [
        f.xreplace({call: call.args[0] for call in path_calls([f])}) for f in functionals
    ]
    if not (conditions := switches(*of_the_state)):
        return False
    # The first point is just inside. The others, to compare with it, go ever farther outside.
    distances = np.array([_BESIDE, *-np.geomspace(_BESIDE, 1 / _BESIDE, 19)])
    values = _from_the_edge(problem.examined, edge, distances)
    points = varied(problem.system.initial, problem.examined_rows[edge.component], values)
    signs = problem.system.at(conditions, points, problem.system.end_time)
    return bool((abs(signs - signs[:, :1]) > 0).any())


def is_undefined_beyond(sde: Sde, edge: Edge) -> bool:
    """Does a root or the like end the equation at this edge, so that no domain could be wider?"""
    start = inner_point(sde.equation.domain, sde.initial)
    outside = varied(start, edge.component, _from_the_edge(sde, edge, np.array([-_BESIDE])))
    bare = without_guards(sde)
    return not all(np.isfinite(bare.at(vector, outside)).all() for vector in bare.valued.vectors)


def _from_the_edge(sde: Sde, edge: Edge, distances: Array) -> Array:
    """The component's values at so many typical distances inside the edge."""
    interval = sde.equation.domain[edge.component]
    start = inner_point(sde.equation.domain, sde.initial)[edge.component]
    unit = edge.side.inward * typical_distance(interval, start)
    return np.asarray(interval.ends[edge.side] + unit * distances)


def is_self_contained(sde: Sde, component: int) -> bool:
    """Do its coefficients depend on it alone? Only then is Feller's test conclusive."""
    used = sympy.Tuple(sde.valued.drift[component], variance(sde, component)).free_symbols
    return bool(used <= {sde.state[component]})


def without_guards(sde: Sde) -> Sde:
    """The equation with sqrt(b) for sqrt(max(b, 0)) and sqrt(|b|). Itself, if it has neither."""

    def is_guarded_root(expr: Expr) -> bool:
        is_power = expr.is_Pow or name_of(expr) == "power"
        return is_power and not expr.args[1].is_Integer and bare(expr.args[0]) != expr.args[0]

    def bare(base: Expr) -> Expr:
        if name_of(base) == "absolute":
            return base.args[0]
        if name_of(base) == "maximum" and ZERO in base.args:
            return sympy.Add(*base.args)  # max(b, 0) becomes b
        return sympy.Mul(*map(bare, base.args)) if base.is_Mul else base

    def unguarded(formula: Formula) -> Formula:
        valued = formula.valued.replace(
            is_guarded_root, lambda e: e.func(bare(e.args[0]), e.args[1])
        )
        return (
            formula
            if valued == formula.valued
            else replace(formula, symbolic=valued, valued=valued)
        )

    old = sde.equation
    diffusion = tuple(tuple(map(unguarded, row)) for row in old.diffusion)
    new = replace(old, drift=tuple(map(unguarded, old.drift)), diffusion=diffusion)
    return sde if new == old else Sde(new)


def led_away(sde: Sde, domain: Sequence[Interval], paths: Array) -> Mask:
    """For each path (d, times, paths): was it ever far outside, with the drift pointing outward?"""
    times = np.linspace(0, sde.end_time, paths.shape[1] + 1)[1:, None]
    drifts = sde.at(sde.valued.drift, paths, times)
    away = np.zeros(paths.shape[1:], bool)
    for component, interval in enumerate(domain):
        width = interval.high - interval.low
        for side in interval.sides:
            place = interval.ends[side]
            scale = width if np.isfinite(width) else abs(sde.initial[component] - place) or 1.0
            outside = side.inward * (paths[component] - place) < -_FAR_OUTSIDE * scale
            away |= outside & (side.inward * drifts[component] < 0)
    return np.asarray(away.any(0))
