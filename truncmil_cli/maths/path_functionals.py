"""The words that look at a whole path: `integral`, `at`, `sup`, `inf` and `first_time`.

Each is one entry of `PATH_FUNCTIONALS`, which says how it is computed in two ways. A kernel never
stores a path, so it keeps a running value and updates it after each step. The checks have a few
stored pilot paths, and compute it from those with NumPy.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy

from .algebra import ZERO, Expr, apply, choose, name_of, nodes
from .evaluate import Array

_JUST_BEFORE = 1 - sympy.Rational(1, 10**13)
"""A date is moved this little earlier, so that rounding cannot pass it by a whole step."""


class Stretch(NamedTuple):
    """One step of the expression that a functional watches."""

    time: Expr
    """At which the step began."""
    length: Expr
    before: Expr
    after: Expr


@dataclass(frozen=True)
class PathFunctional:
    """In each of its functions, `call` is the functional as it stands in an expression."""

    start: Callable[[Expr, Expr], Expr]
    """(call, end time) → the running value at time 0."""
    update: Callable[[Expr, Expr, Stretch], Expr]
    """(call, running value, step) → the running value after that step."""
    on_paths: Callable[[Expr, Array, Array], Array]
    """(call, values of shape (times, paths), times as a column) → its value on each path."""
    looks_between_steps: bool = False
    """Whether it depends on where the path goes between grid points. A grid misses that, with a
    bias that falls only like √Δ."""


def _watched_value(call: Expr, end_time: Expr) -> Expr:
    return call.args[0]


def _value_at_date(call: Expr, values: Array, times: Array) -> Array:
    first_after = np.searchsorted(times[:, 0], float(call.args[1]))
    return np.asarray(values[min(int(first_after), len(times) - 1)])


PATH_FUNCTIONALS = {
    # By the trapezoidal rule.
    "integral": PathFunctional(
        start=lambda call, end_time: ZERO,
        update=lambda call, total, step: total + step.length * (step.before + step.after) / 2,
        on_paths=lambda call, values, times: np.asarray(np.trapezoid(values, times, axis=0)),
    ),
    # The value at the first grid point that is not before the date.
    "at": PathFunctional(
        start=_watched_value,
        update=lambda call, kept, step: choose(
            call.args[1] * _JUST_BEFORE - step.time, step.after, kept
        ),
        on_paths=_value_at_date,
    ),
    # A sum over the jumps. It watches nothing, since each jump adds to it: see `compile.events`.
    "jumps": PathFunctional(
        start=lambda call, end_time: ZERO,
        update=lambda call, total, step: total,
        on_paths=lambda call, values, times: np.zeros(values.shape[1:]),
    ),
    "sup": PathFunctional(
        start=_watched_value,
        update=lambda call, largest, step: apply("maximum", largest, step.after),
        on_paths=lambda call, values, times: values.max(0),
        looks_between_steps=True,
    ),
    "inf": PathFunctional(
        start=_watched_value,
        update=lambda call, least, step: apply("minimum", least, step.after),
        on_paths=lambda call, values, times: values.min(0),
        looks_between_steps=True,
    ),
    # The end time stands for "not yet", so the first time is the least of those that qualify.
    "first_time": PathFunctional(
        start=lambda call, end_time: choose(call.args[0], ZERO, end_time),
        update=lambda call, first, step: choose(
            step.after, apply("at_most", first, step.time + step.length), first
        ),
        on_paths=lambda call, values, times: np.where(values > 0, times, times[-1]).min(0),
        looks_between_steps=True,
    ),
}


def path_calls(exprs: Sequence[Expr]) -> tuple[Expr, ...]:
    """The parts of the expressions that look at a whole path, each once."""
    return tuple(node for node in nodes(*exprs) if name_of(node) in PATH_FUNCTIONALS)


def kind_of(call: Expr) -> PathFunctional:
    return PATH_FUNCTIONALS[name_of(call)]


def looks_between_steps(functional: Expr) -> bool:
    """Does it need an extreme or a first time, which a grid misses?"""
    return any(kind_of(call).looks_between_steps for call in path_calls([functional]))
