"""The numbers that expressions hold in bulk, which a kernel reads from its constants.

A *table* is a list parameter, as a `NumberTable`, or the polyline of an `interp`.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import sympy

from .interpolation import Polyline, polyline_of
from .number_table import NumberTable
from .trees import Expr, nodes

Table: TypeAlias = Any

_ANY_TABLE = sympy.Function("table")()


def tables_in(parts: Iterable[Expr]) -> list[Table]:
    """The tables that these nodes are or call, each once."""
    found = (part if isinstance(part, NumberTable) else polyline_of(part) for part in parts)
    return list(dict.fromkeys(table for table in found if table is not None))


def is_table(argument: object) -> bool:
    return isinstance(argument, Polyline | NumberTable)


def numbers_in(table: Table) -> list[float]:
    """What a kernel is given for it."""
    return table.table if isinstance(table, Polyline) else table.doubles.tolist()


def without_numbers(expr: Expr) -> Expr:
    """The expression for display, with no trace of what its tables hold."""
    short = {node: _ANY_TABLE for node in nodes(expr) if isinstance(node, NumberTable)}
    return expr.xreplace(short).replace(
        polyline_of, lambda call: sympy.Function(call.func.role.value)(*call.args)
    )
