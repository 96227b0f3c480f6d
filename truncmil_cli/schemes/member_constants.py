"""Numbers that a kernel is given for each member of a family, such as the centre of its barrier.

A plain symbol is one number for a whole entry. A `MemberConstants` stands for a table instead. That
is an argument like any other, so new values need no new kernel.
"""

from typing import Any

from ..maths.algebra import Expr
from ..maths.evaluate import Array
from ..maths.families import INDEX, element
from ..maths.symbols import Members


class MemberConstants(Members):
    """Its number is that of its family's entry, counted from 1. Its value is a tuple."""


def for_each_member(stem: str, entry: int) -> Expr:
    """The constant of the member at INDEX, in a table that has one for each of the entry's."""
    return element(MemberConstants(f"{stem}s{entry + 1}"), INDEX)


def assigned(constant: Expr, values: Array) -> dict[Expr, Any]:
    """The argument behind a constant, with its value. A plain symbol takes the first member's."""
    if constant.is_Symbol:
        return {constant: float(values[0])}
    return {constant.args[0]: tuple(values.tolist())}
