"""What other packages need in order to build and inspect expressions, under one name.

The trees and their numbers come from `trees`, and the calls from `functions`. This module adds the
calls that are not functions of a point: those over a family, and those over a whole path.
"""

import functools
from collections.abc import Sequence

import numpy as np

from .functions import FUNCTIONS, INTERNAL, apply, choose, power
from .trees import (
    HALF,
    ONE,
    RADIUS,
    STEP,
    TIME,
    ZERO,
    Expr,
    UndefinedError,
    as_float,
    constant,
    extent,
    fraction,
    name_of,
    nodes,
    tidy,
)

__all__ = [
    "FUNCTIONS",
    "HALF",
    "INTERNAL",
    "ONE",
    "PATH_CALLS",
    "RADIUS",
    "REDUCTIONS",
    "STEP",
    "TIME",
    "ZERO",
    "Expr",
    "UndefinedError",
    "apply",
    "as_float",
    "balanced",
    "choose",
    "constant",
    "extent",
    "fraction",
    "name_of",
    "nodes",
    "observed",
    "power",
    "tidy",
]

REDUCTIONS = {"total": np.add, "largest": np.maximum}
"""The calls that run over an index, and how each combines its terms. See `families`."""
PATH_CALLS = ("integral", "sup", "inf", "first_time", "at", "jumps")
"""The calls that look at a whole path."""


def balanced(name: str, arguments: list[Expr]) -> Expr:
    """A call such as max(a, b, c, ...) as a tree of pairs, of logarithmic depth."""
    while len(arguments) > 1:
        pairs = [arguments[k : k + 2] for k in range(0, len(arguments), 2)]
        arguments = [functools.reduce(functools.partial(apply, name), pair) for pair in pairs]
    return arguments[0]


def observed(exprs: Sequence[Expr]) -> tuple[Expr, ...]:
    """The parts of the expressions that look at a whole path."""
    return tuple(node for node in nodes(*exprs) if name_of(node) in PATH_CALLS)
