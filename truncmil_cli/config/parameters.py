"""Reads `sde.parameters`: constants, each a number, a vector or a matrix, in exact arithmetic."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from .. import limits
from ..errors import suggest
from ..maths.algebra import ONE, constant
from ..maths.tokens import plain_name
from . import overrides
from .declarations import declared_names, dependency_order, names_used
from .fields import Field, Section
from .names import ListParameter, Names
from .tree import Entries, Items


def read_parameters(names: Names, state: Sequence[str], field: Field) -> None:
    """Fills in `names.scalars` and `names.lists`. `state` has the names of the state's entries."""
    fields = declared_names(field, plain_name, state, "a state variable")
    # All begin as 1. That numbers them as they were written, and lets reading go on past a bad one.
    names.scalars = {name: ONE for name, each in fields.items() if not isinstance(each.node, Items)}
    names.lists = {name: np.array([ONE]) for name in fields if name not in names.scalars}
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
            value = entry.read(lambda each: each.number(names.constants), Fraction(1))
            names.scalars[name] = constant(value)


def _vector_or_matrix(names: Names, field: Field) -> ListParameter:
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
    used = names_used(sde.fields.values(), [*names.declared, *names.scalars, *names.lists])
    for key, node in field.node.entries:
        name = plain_name(key.value)
        if key.place.file == overrides.SOURCE and name not in used:
            others = [other for other in names.scalars if other != name]
            field.child(node, key.value, key.place).report(
                "the config has no such parameter", suggest(name, others, "Parameters")
            )
