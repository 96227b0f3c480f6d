"""Choosing the parts of a method's `Solver`, and the default method for a problem."""

import functools

from ..config.methods import plain_method
from ..config.schemes import built_in
from ..config.study import Method
from ..errors import InputError
from ..maths.families import IndexedError
from ..model.problem import Problem
from ..schemes.language import words_in
from .solver import Solver
from .timing.automatic import AutomaticSteps
from .timing.fixed import FixedSteps
from .timing.timing import Timing
from .timing.variable import TypedSteps
from .tuning import Tuning
from .variables import variables_of


def solver_for(problem: Problem, method: Method, tuning: Tuning) -> Solver:
    """`tuning` is that of the problem in the variables that the method steps."""
    variables = variables_of(problem, method.transform)
    return Solver(method, variables, _timing(variables.stepped, method, tuning), tuning)


def _timing(problem: Problem, method: Method, tuning: Tuning) -> Timing:
    if not method.adapt:
        return FixedSteps()
    if method.adapt.step:
        return TypedSteps(problem, method, method.adapt.backstop)
    backstop = method.adapt.backstop
    if not method.scheme.truncated:  # it could overflow even in the least step
        is_milstein = "correction" in words_in(method.scheme)
        backstop = (
            default_method(problem, areas=True)
            if is_milstein
            else truncated_method(problem, "euler")
        )
    return AutomaticSteps(problem, method, backstop, tuning.paths)


def default_method(problem: Problem, *, areas: bool = False) -> Method:
    """Truncated Milstein with the automatic barrier, or truncated Euler where that will not do.

    That is where Milstein would need Lévy areas, unless `areas` says that they are drawn anyway,
    and where its derivatives are too large for a kernel.
    """
    affordable = areas or problem.noise.name != "general"
    return truncated_method(
        problem, "milstein" if affordable and _milstein_fits(problem) else "euler"
    )


def truncated_method(problem: Problem, name: str) -> Method:
    """Truncated "milstein" or "euler", with the automatic barrier."""
    return plain_method(built_in(f"truncated_{name}"), problem.equation.place)


@functools.lru_cache(maxsize=8)  # a study has a few problems: its own, and one for each transform
def _milstein_fits(problem: Problem) -> bool:
    end_time = problem.system.end_time
    solver = solver_for(problem, truncated_method(problem, "milstein"), Tuning.untruncated(problem))
    try:
        solver.track(1, end_time, end_time)
    except (InputError, IndexedError):
        return False
    return True
