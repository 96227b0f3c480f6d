"""The entries of f, g and L g and their derivatives, each with the label that a message gives it.

Labels are f, g′ and (L g) for a scalar equation, and f[y], ∂_x g_2[y] and (L^1 g_2[y]) for a
system. An expression that occurs twice is listed once, and so is examined once.
"""

from typing import TypeAlias

from ...maths.algebra import Expr
from ...model.sde import Sde

Labelled: TypeAlias = dict[Expr, str]
"""Expressions, each with its label."""


def coefficient_entries(sde: Sde) -> Labelled:
    """The entries of f, and those of g that are not 0."""
    pairs = [(entry, _component(sde, "f", i)) for i, entry in enumerate(sde.valued.drift)]
    for j, column in enumerate(sde.valued.columns):
        name = "g" if sde.motions == 1 else f"g_{j + 1}"
        pairs += [(entry, _component(sde, name, i)) for i, entry in column.items()]
    return dict(reversed(pairs))  # so that a repeated expression keeps its first label


def milstein_entries(sde: Sde) -> Labelled:
    """The entries of f and g, and then those of every L^j g_k."""
    entries = coefficient_entries(sde)
    for (j, k), vector in sde.valued.iterated.items():
        name = "L g" if sde.motions == 1 else f"L^{j + 1} g_{k + 1}"
        for i, entry in vector.items():
            entries.setdefault(entry, f"({_component(sde, name, i)})")
    return entries


def derivatives(sde: Sde, labelled: Labelled) -> Labelled:
    """Every first derivative of the expressions by the state, except those that are 0."""
    return {
        slope: f"{label}′" if sde.dimension == 1 else f"∂_{sde.equation.state[by]} {label}"
        for expr, label in labelled.items()
        for by, slope in sde.valued.gradient(expr).items()
    }


def _component(sde: Sde, name: str, index: int) -> str:
    return name if sde.dimension == 1 else f"{name}[{sde.equation.state[index]}]"
