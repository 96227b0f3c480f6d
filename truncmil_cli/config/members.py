"""A family's formula, from one for each of its members.

With `state: x[1..2]`, a user may list the drift or the rows of the diffusion as for plain names.
The rest of the program expects one formula in INDEX, so the list becomes a table of numbers, or a
choice by the index. That choice is gone again once the family is written out.
"""

from collections.abc import Sequence

from .. import limits
from ..maths.algebra import Expr, choose
from ..maths.families import INDEX, element
from ..maths.number_table import NumberTable
from .fields import Field
from .study import Formula


def joined(formulas: Sequence[Formula], field: Field, dimension: int) -> Formula:
    """The formula that is formulas[k] at the place k. `field` is blamed if there can be none.

    A system that is too large to be written out is examined on a few members, which could miss
    what the formula of another says. So there the members may differ only by numbers.
    """
    if len(formulas) == 1:
        return formulas[0]
    symbolic, valued = [each.symbolic for each in formulas], [each.valued for each in formulas]
    if dimension > limits.WRITTEN_OUT:
        if not all(expr.is_Rational for expr in valued):
            raise field.place.error(
                f"with over {limits.WRITTEN_OUT} components, a list for each member of a family "
                "can hold only constants",
                "Write one formula in the index, with the numbers in a parameter: B[i, 1] x[i].",
            )
        symbolic = valued
    text = f"[{', '.join(each.text for each in formulas)}]"
    delays = tuple(delay for each in formulas for delay in each.delays)
    return Formula(text, _by_place(symbolic), _by_place(valued), delays)


def _by_place(exprs: Sequence[Expr]) -> Expr:
    if len(set(exprs)) == 1:
        return exprs[0]
    if all(expr.is_Rational for expr in exprs):
        return element(NumberTable(exprs), INDEX)
    found = exprs[0]
    for place, expr in enumerate(exprs[1:], start=1):
        found = choose(INDEX - place + 1, expr, found)  # from this place on
    return found
