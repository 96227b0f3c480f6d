"""The methods among which `methods: auto` chooses.

Each has the automatic barrier, so each converges wherever the default method does. They differ in
what they cost, by a factor of a thousand on some equations:

- Euler needs no derivatives and no Lévy areas, and near a root Milstein's term gains nothing.
- Variable steps follow a rare excursion, for which fixed ones must be short on every path.
- A transform removes an edge, or makes the noise additive.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from ..compile.methods import default_method, truncated_method
from ..config.combinations import work_together
from ..config.domains import Side
from ..config.features import equation_features, method_features
from ..config.methods import fuller_label
from ..config.study import Adaptation, Equation, Method, Transform
from ..maths.symbols import is_state
from ..model.problem import Problem


def candidates(problem: Problem) -> list[Method]:
    """Those that the equation's features allow, the default method first.

    One may still be refused when it is calibrated, as a transform is at an edge that paths reach.
    """
    equation = problem.equation
    milstein, euler = truncated_method(problem, "milstein"), truncated_method(problem, "euler")
    default = default_method(problem)
    methods = [default, euler if default == milstein else milstein]
    methods.append(replace(default, adapt=Adaptation(), written={"adapt": "auto"}))
    for kind in _transforms(equation):
        transform = Transform(kind, (), (), equation.place)
        methods.append(replace(default, transform=transform, written={"transform": kind}))
    return [
        replace(method, label=fuller_label(method))
        for method in methods
        if _is_built(method, equation)
    ]


def _transforms(equation: Equation) -> Iterator[str]:
    """The named transforms that assume nothing which the config does not say."""
    if equation.families:  # which stay loops, and a transform needs each member by itself
        return
    noise = [symbol for entry in equation.diffusion[0] for symbol in entry.valued.free_symbols]
    if len(equation.state) == 1 and any(map(is_state, noise)):
        yield "lamperti"
    positive = [
        interval.ends == (0, math.inf) and not interval.closed[Side.LOW]
        for interval in equation.domain
    ]
    if positive and all(positive):
        yield "log"


def _is_built(method: Method, equation: Equation) -> bool:
    return all(
        work_together(of_method.name, of_equation.name)
        for of_method in method_features(method)
        for of_equation in equation_features(equation)
    )
