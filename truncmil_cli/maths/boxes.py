"""Bounds on expressions whose variables are confined to a box, such as an equation's domain."""

import math
from collections.abc import Mapping
from typing import TypeAlias

from .bounds import Bounds
from .function_entry import End, Range
from .functions import entry_of
from .trees import TIME, Expr

__all__ = ["Box", "BoxBounds", "End"]

Box: TypeAlias = Mapping[Expr, Range]
"""The range of each symbol that has one."""

_ROUNDING = 1e-14  # an edge at a multiple of π is only a double


class BoxBounds(Bounds):
    """Bounds inside the box. Time is free too, unless the box holds it."""

    def __init__(self, box: Box) -> None:
        super().__init__(0.0)
        self._ranges.update({TIME: (-math.inf, math.inf), **box})

    def sign(self, expr: Expr) -> int:
        """1 if it is never negative, -1 if it is never positive, and 0 if neither is proved."""
        if arch := entry_of(expr).positive_on:
            first, last = self.range(expr.args[0])
            return int(arch[0] - _ROUNDING <= first and last <= arch[1] + _ROUNDING)
        low, high = self.range(expr)
        if low >= 0:
            return 1
        return -1 if high <= 0 else 0
