"""`adapt: auto`: a step that is shorter in proportion as the state changes faster than usual.

    step = Δ·min(1, usual rate / rate),    rate = max(|f|/r, |g|²/r²),    r = 1 + |Y|

Each component is measured from its typical centre and in its typical unit, and the usual rate is
the median along the pilot's paths. So no unit of length or of time is built in. Near a singular
edge, the distance from the edge also stands for r.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy

from ...config.study import Method
from ...maths.algebra import ONE, TIME, Expr, apply, balanced
from ...maths.evaluate import Array
from ...maths.families import over_family
from ...maths.symbols import symbols
from ...model.edges import strict_edges
from ...model.family_units import shared_units
from ...model.frame import sample_of
from ...model.likeness import rows_of
from ...model.problem import Problem
from ...model.sde import Sde
from ...schemes.barrier_shape import strict_edge
from ...schemes.loops import step_for
from ...schemes.member_constants import assigned, for_each_member
from ...schemes.step import Step
from ...schemes.step_sizes import LADDER, LEAST_SHARE, StepSizes
from .variable import TICK, VariableSteps

_USUAL_RATE = sympy.Symbol("usual_rate")

_RATE_QUANTILE = 0.5
"""The share of the pilot's time in which the rule takes the ladder's whole step."""

_FAR_FROM_ZERO = 2
"""A component whose median is this many of its ranges from 0 is measured from there instead."""


class _Rate(NamedTuple):
    """As a fraction, so that choosing a step takes one division."""

    numerator: Expr
    denominator: Expr


class AutomaticSteps(VariableSteps):
    def __init__(
        self, problem: Problem, method: Method, backstop: Method | None, paths: Array
    ) -> None:
        """`paths` are typical ones, of shape (d, times, paths)."""
        super().__init__(problem, method, backstop)
        self._paths = paths

    def step_size_rule(self, step: Step) -> StepSizes:
        rate = self._rate(step)
        share = apply("at_most", _USUAL_RATE * rate.denominator / rate.numerator, ONE)
        return StepSizes(LADDER * share, apply("at_least", LADDER * LEAST_SHARE, TICK))

    @cached_property
    def rule_constants(self) -> Mapping[Expr, Any]:
        """The usual rate is at least 1/T, since anything slower changes little in all the time."""
        problem, system, paths = self.problem, self.problem.system, self._paths
        values = _typical_units(system, paths)
        strict = strict_edges(problem.examined.equation.domain)
        for edge in problem.open_singular_edges:
            member = problem.components_of(edge.component)[0]
            values[strict_edge(edge)] = float(strict[edge.side][member])
        rate = self._rate(step_for(system))
        times = np.linspace(0, system.end_time, paths.shape[1])[:, None]
        rates = system.at([rate.numerator / rate.denominator], paths, times, values)
        usual = np.quantile(np.nan_to_num(rates, posinf=np.inf), _RATE_QUANTILE, method="lower")
        return values | {_USUAL_RATE: max(float(usual), 1 / system.end_time)}

    def _rate(self, step: Step) -> _Rate:
        """Lengths are means of absolute values, which need no root."""
        axis, count = step.state_axis, len(step.y)
        weights, centres = _unit_symbols(axis)
        speeds = [apply("absolute", f) for f in step.drift(step.y, TIME)]
        diffusion = np.array(step.diffusion(step.y, TIME), dtype=object).reshape(count, -1)
        variances = [sympy.Add(*row**2) for row in diffusion]

        def mean(terms: list[Expr], power: int = 1) -> Expr:
            weighted = [weight**power * term for weight, term in zip(weights, terms, strict=True)]
            return step.total(weighted, axis) / sum(axis)

        size = 1 + mean([apply("absolute", y - c) for y, c in zip(step.y, centres, strict=True)])
        numerators = [apply("at_least", mean(speeds) * size, mean(variances, 2))]
        for edge in self.problem.open_singular_edges:
            i = edge.component
            nearness = 1 / apply("absolute", step.y[i] - strict_edge(edge))
            own = apply("at_least", speeds[i] * nearness, variances[i] * nearness**2)
            numerators.append(size**2 * over_family("largest", own, axis[i]))
        return _Rate(balanced("at_least", numerators), size**2)


def _unit_symbols(sizes: tuple[int, ...]) -> tuple[list[Expr], list[Expr]]:
    """For the reciprocal of each entry's unit, and for its centre. Each member has its own."""

    def named(stem: str) -> list[Expr]:
        return [
            for_each_member(stem, entry) if sizes[entry] > 1 else symbol
            for entry, symbol in enumerate(symbols(stem, len(sizes)))
        ]

    return named("unit"), named("middle")


def _typical_units(system: Sde, paths: Array) -> dict[Expr, Any]:
    """Each component's centre, and the reciprocal of its median distance from that."""
    values, sizes = sample_of(paths.reshape(len(paths), -1)), system.equation.sizes
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95], axis=1)
    centres = np.where(abs(median) > _FAR_FROM_ZERO * (high - low), median, 0.0)
    distances = abs(values - centres[:, None])
    typical = np.median(distances, axis=1)
    units = shared_units(system, centres, np.where(typical > 0, typical, distances.max(1)))
    weights = np.divide(1, units, out=np.zeros(len(units)), where=units > 0)
    found: dict[Expr, Any] = {}
    for entry, (weight, centre) in enumerate(zip(*_unit_symbols(sizes), strict=True)):
        rows = rows_of(sizes, entry)
        found |= assigned(weight, weights[rows]) | assigned(centre, centres[rows])
    return found
