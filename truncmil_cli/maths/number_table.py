"""`NumberTable`: a list of constants as one leaf of an expression, which `element` reads.

A matrix may have 20,000 entries. Were they the arguments of a node, every walk through a formula
would visit them all.
"""

import hashlib
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import sympy
from numpy.typing import NDArray

from .trees import Expr, as_float


class NumberTable(sympy.AtomicExpr):  # type: ignore[misc]
    """Two tables are equal if their entries are. It prints as a digest of them."""

    __slots__ = ("_digest", "doubles", "entries")
    is_commutative = True

    entries: tuple[Expr, ...]
    """Exact rationals."""
    doubles: NDArray[np.float64]
    _digest: str

    def __new__(cls, entries: Iterable[Expr | int]) -> Self:
        table: Self = super().__new__(cls)
        table.entries = tuple(map(sympy.sympify, entries))
        table.doubles = np.array(list(map(as_float, table.entries)))
        text = " ".join(f"{entry.p:x}/{entry.q:x}" for entry in table.entries)
        table._digest = hashlib.sha256(text.encode()).hexdigest()
        return table

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return type(self), (self.entries,)

    def _hashable_content(self) -> tuple[str]:
        return (self._digest,)

    def _sympystr(self, printer: object) -> str:
        return f"table_{self._digest}"

    _sympyrepr = _sympystr
