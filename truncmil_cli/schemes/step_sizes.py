"""A typed rule for variable steps, read into expressions in the state, t and the ladder's step."""

from typing import NamedTuple

import sympy

from ..config.study import Line, Method
from ..errors import InputError, Mistake
from ..maths.algebra import STEP, Expr
from ..model.sde import Sde
from .language import Reader
from .step import ELAPSED, Step, variable_of
from .values import axes_of

LADDER = sympy.Symbol("ladder")
"""The step size of the study, which a rule calls Δ. STEP is the one that a path takes."""

LEAST_SHARE = sympy.Rational(1, 4096)
"""Of the ladder's step, unless a rule gives its own least step. It bounds the cost of a path."""


class StepSizes(NamedTuple):
    wanted: Expr
    least: Expr
    """A constant. A path that wants less takes this step, by the backstop if there is one."""


def typed_step_sizes(method: Method, sde: Sde, step: Step) -> StepSizes:
    """The method's `adapt.step` and `adapt.least`. Raises InputError."""
    assert method.adapt
    assert method.adapt.step
    reader = Reader(method.scheme, sde, step)
    reader.declare()
    # A rule is needed at more than one point, so it must be whole, with no parts named in the step.
    step.unknowns = frozenset(map(variable_of, step.y))
    wanted = _read(reader, method.adapt.step, constant=False)
    least = LADDER * LEAST_SHARE
    if method.adapt.least:
        least = _read(reader, method.adapt.least, constant=True)
    step.unknowns = frozenset()
    return StepSizes(wanted, least)


def _read(reader: Reader, line: Line, *, constant: bool) -> Expr:
    step = reader.step
    before = len(step.statements), len(step.draws)
    value = reader.value(line)
    if axes_of(value):
        cause, remedy = "a step is a number, not a vector", "Take a length: |Y|."
    elif step.sources_in([value]) or before != (len(step.statements), len(step.draws)):
        cause = "a step is chosen from the state at its start alone"
        remedy = "Leave out the noise, draws and `project`: to look ahead biases the result."
    elif constant and not value.free_symbols <= reader.constants:
        cause, remedy = "the least step is a constant", "Use Δ, options and parameters."
    else:
        return value.xreplace({STEP: LADDER, ELAPSED: LADDER})
    raise InputError(Mistake(line.place, cause, remedy, line.text, (0, len(line.text))))
