"""What other packages need in order to build and inspect expressions, under one name.

The trees and their numbers come from `trees`, and the calls from `functions`. This module adds the
calls that run over a family. Those over a whole path are in `path_functionals`.
"""

import functools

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
    "power",
    "tidy",
]

REDUCTIONS = {"total": np.add, "largest": np.maximum}
"""The calls that run over an index, and how each combines its terms. See `families`."""


def balanced(name: str, arguments: list[Expr]) -> Expr:
    """A call such as max(a, b, c, ...) as a tree of pairs, of logarithmic depth."""
    while len(arguments) > 1:
        pairs = [arguments[k : k + 2] for k in range(0, len(arguments), 2)]
        arguments = [functools.reduce(functools.partial(apply, name), pair) for pair in pairs]
    return arguments[0]
