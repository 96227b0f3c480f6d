"""A x: a matrix parameter times a vector, in the formula of a family.

For the member i it is read as sum(A[i, j] x[j], j = 1..n). The vector is the one factor that
follows A. Inside that factor a family or a list stands bare, for its entry j, so `A tanh(x)`,
`A (x - m)` and `A B x` are products too. Rows and columns go with the members in order, wherever a
family's own numbers begin.

`indexing` parses the product. This module matches the sizes.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from .tokens import Token
from .trees import Expr


@dataclass
class Columns:
    """The columns of a matrix, while the vector that it multiplies is being read."""

    matrix: Token
    count: int
    place: Expr
    """The index of the sum over them, which runs from 0."""
    has_vector: bool = False
    """Whether a vector has been met yet."""

    def index_in(self, vector: Token, ranges: Iterable[range]) -> Expr:
        """The vector's own index for the current column. Its indices are one of `ranges`."""
        self.has_vector = True
        fault = f"{self.matrix.text} has {self.count} columns, but {vector.text} has"
        return self.place + first_index(self.matrix, self.count, ranges, fault)


def first_index(matrix: Token, count: int, ranges: Iterable[range], fault: str) -> int:
    """Where those of the ranges begin that have `count` indices.

    For x[0..2] and y[1..5] the ranges are 0..2 and 1..5, so a count of 5 gives 1. If none fits, the
    message begins with `fault`, such as "A has 4 columns, but x has", and ends with "3 entries".
    """
    known = list(ranges)
    if not known:
        raise matrix.error(
            f"a product with the matrix {matrix.text} needs the formula of a family",
            f"Declare one, as in state: x[1..{count}], or name an entry: {matrix.text}[1, 2].",
        )
    firsts = {each.start for each in known if len(each) == count}
    if not firsts:
        remedy = "Give the matrix a row for each member, and a column for each entry of the vector."
        raise matrix.error(f"{fault} {len(known[0])} entries", remedy)
    if len(firsts) > 1:
        raise matrix.error(
            "the families begin at different numbers, and this could go with either",
            f"Write the sum out: sum({matrix.text}[i, j] x[j], j = 1..N).",
        )
    return firsts.pop()
