"""The numbers that expressions hold in bulk, which a kernel reads from its constants.

A *table* is a list parameter, as the node `table(values...)`, or the polyline of an `interp`.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import sympy

from .interpolation import Polyline, polyline_of
from .trees import Expr, as_float, name_of, nodes

Table: TypeAlias = Any


def tables_in(parts: Iterable[Expr]) -> list[Table]:
    """The tables that these nodes are or call, each once."""
    found = (part if name_of(part) == "table" else polyline_of(part) for part in parts)
    return list(dict.fromkeys(table for table in found if table is not None))


def is_table(argument: object) -> bool:
    return isinstance(argument, Polyline) or name_of(argument) == "table"


def numbers_in(table: Table) -> list[float]:
    """What a kernel is given for it."""
    return table.table if isinstance(table, Polyline) else list(map(as_float, table.args))


def without_numbers(expr: Expr) -> Expr:
    """The expression for display, with no trace of what its tables hold."""
    short = {node: node.func() for node in nodes(expr) if name_of(node) == "table"}
    return expr.xreplace(short).replace(
        polyline_of, lambda call: sympy.Function(call.func.role.value)(*call.args)
    )
