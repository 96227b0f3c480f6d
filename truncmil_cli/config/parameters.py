"""Reads `sde.parameters`: constants, each a number, a vector or a matrix, in exact arithmetic.

A number may be random, as `normal(1, 1/4)` is. It is then kept as an expression in `path_draws`.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from .. import limits
from ..errors import suggest
from ..maths.algebra import ONE, Expr, constant, fraction
from ..maths.parser import plain_number
from ..maths.tokens import plain_name
from . import overrides
from .declarations import declared_names, dependency_order, names_used
from .fields import Field, Section
from .initial import DISTRIBUTIONS, draws_in, extreme_values
from .names import ListParameter, Names, ParametersAs
from .path_draws import not_fixed, path_draws_in, with_path_draws
from .tree import Entries, Items


def read_parameters(names: Names, state: Sequence[str], field: Field) -> None:
    """Fills in the parameters of `names`. `state` has the names of the state's entries."""
    fields = declared_names(field, plain_name, state, "a state variable")
    # Each begins as a stand-in. That numbers them as written, and lets reading pass a bad one.
    names.scalars = {name: ONE for name, each in fields.items() if not isinstance(each.node, Items)}
    names.lists = {name: _stand_in(fields[name]) for name in fields if name not in names.scalars}
    variables = [name for name in [*state, "t"] if name not in fields]
    for name in dependency_order(fields):
        entry = fields[name]
        if name in names.lists:
            names.lists[name] = entry.read(partial(_vector_or_matrix, names), names.lists[name])
        elif used := names_used([entry], variables):
            entry.report(
                f"a parameter is a constant, but this uses {min(used)}",
                "Move it to sde.definitions, which may use the state and t.",
            )
        else:
            value = entry.read(partial(_scalar, names), ONE)
            if path_draws_in(value):
                del names.scalars[name]
                names.random[name] = value
            else:
                names.scalars[name] = value


def _stand_in(field: Field) -> ListParameter:
    """A list that is as long as the given one, and rises, so that its uses draw no more errors."""
    length = len(field.node.items) if isinstance(field.node, Items) else 1
    return np.array([constant(Fraction(k)) for k in range(1, max(length, 1) + 1)])


def _scalar(names: Names, field: Field) -> Expr:
    """A number, or an expression in path draws: new ones of its own, and other parameters'."""
    if (number := plain_number(field.text())) is not None:  # a scope grows with the parameters
        return number
    scope = names.scope(ParametersAs.VALUES, {}, names.written_out, DISTRIBUTIONS)
    value = field.expression(scope)
    if not draws_in(value):
        return constant(fraction(value))
    if not np.isfinite(extreme_values(value, 1)).all():
        raise field.place.error(
            "this is not always a finite, real number",
            "Define it for every draw. A positive one is exp(normal(0, 1/4)), or uniform(1, 2).",
        )
    return with_path_draws(value, taken=len(path_draws_in(*names.random.values())))


def refuse_random(names: Names, field: Field, hidden: str = "") -> None:
    """Refuses a value that names a random parameter. The name `hidden` means something else."""
    if used := names_used([field], set(names.random) - {hidden}):
        raise field.place.error(*not_fixed(min(used)))


def _vector_or_matrix(names: Names, field: Field) -> ListParameter:
    if names_used([field], [*DISTRIBUTIONS, *names.random]) - {*names.scalars, *names.lists}:
        raise field.place.error(
            "a list cannot have random entries",
            "Give each a parameter of its own. For a random constant in each member of a family, "
            "add a family with no drift or noise, and a random initial value.",
        )
    rows, scope = field.items(limits.INDEXED_DIMENSION), names.constants
    if not isinstance(rows[0].node, Items):
        return np.array([constant(entry.number(scope)) for entry in rows])
    width = len(rows[0].node.items)
    cells = [row.vector(width, f"the first row has {width}") for row in rows]
    return np.array([[constant(cell.number(scope)) for cell in row] for row in cells])


def report_unused_overrides(sde: Section, names: Names) -> None:
    """Reports each `--set sde.parameters.NAME` that nothing in the equation uses.

    A misspelt name would otherwise add a parameter, and change nothing.
    """
    field = sde.fields.get("parameters")
    if field is None or not isinstance(field.node, Entries):
        return
    declared = [*names.declared, *names.scalars, *names.random, *names.lists]
    used = names_used(sde.fields.values(), declared)
    for key, node in field.node.entries:
        name = plain_name(key.value)
        if key.place.file == overrides.SOURCE and name not in used:
            others = [other for other in (*names.scalars, *names.random) if other != name]
            field.child(node, key.value, key.place).report(
                "the config has no such parameter", suggest(name, others, "Parameters")
            )
