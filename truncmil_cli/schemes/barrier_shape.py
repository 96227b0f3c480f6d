"""The shape of a barrier and of a domain, as far as a kernel's code depends on it.

The numbers (the radius, the centre, the units, where each edge lies) are symbols here, and reach
the kernel as arguments. So one compiled kernel serves every step size. Where the members of a
family differ in one of them, it is a table.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy

from ..config.domains import Edge, Side
from ..maths.algebra import ZERO, Expr, apply
from ..maths.symbols import symbols
from .member_constants import for_each_member

Point: TypeAlias = Sequence[Expr]
"""An expression for each entry of the state."""


def inner_edge(edge: Edge) -> Expr:
    """The symbol for where a truncated scheme stops, which at a singular edge is short of it."""
    return sympy.Symbol(f"{Side(edge.side).name.lower()}{edge.component + 1}")


def strict_edge(edge: Edge) -> Expr:
    """The symbol for the edge itself, or for the nearest number inside if the edge is left out."""
    return sympy.Symbol(f"strict{inner_edge(edge)}")


def clear_of_edge(edge: Edge) -> Expr:
    """The symbol for the nearest point to the edge from which Newton's method may start."""
    return sympy.Symbol(f"clear{inner_edge(edge)}")


def at_most_to(value: Expr, limit: Expr, side: Side) -> Expr:
    """The value, or the limit if the value lies past it on that side."""
    return apply("at_least" if side == Side.LOW else "at_most", value, limit)


@dataclass(frozen=True)
class BarrierShape:
    """A point's radius is the length of weight·(x - centre), over the entries that are held."""

    held: tuple[int, ...]
    plain: bool
    """Whether every centre is 0 and every weight 1, so that the kernel needs neither."""
    box: bool = False
    """Whether each component is held by itself, rather than their length."""
    one_sided: bool = False
    """Whether only what lies past the centre counts, on the side of the weight's sign."""
    edges: tuple[Edge, ...] = ()
    """Where the domain ends. Here an edge's `component` is an entry, which may be a family."""
    watched: tuple[Edge, ...] = ()
    """The edges whose crossing is counted."""
    uneven: tuple[int, ...] = ()
    """The held entries whose members each have a centre and a weight of their own."""
    uneven_edges: tuple[Edge, ...] = ()
    """The edges at which each member has an inner edge of its own."""

    @property
    def centres(self) -> tuple[Expr, ...]:
        """One for each held entry."""
        return (ZERO,) * len(self.held) if self.plain else self._constants("centre")

    @property
    def weights(self) -> tuple[Expr, ...]:
        """The reciprocals of the held entries' units."""
        return self._constants("weight")

    def _constants(self, stem: str) -> tuple[Expr, ...]:
        return tuple(
            for_each_member(stem, entry) if entry in self.uneven else symbol
            for entry, symbol in zip(self.held, symbols(stem, len(self.held)), strict=True)
        )

    def inner(self, edge: Edge) -> Expr:
        """The `inner_edge`, or that of the member at INDEX where they differ."""
        if edge in self.uneven_edges:
            return for_each_member(Side(edge.side).name.lower(), edge.component)
        return inner_edge(edge)

    def squares(self, point: Point) -> list[Expr]:
        """The terms of a point's squared radius, one for each held entry."""
        offsets = [point[i] - centre for i, centre in zip(self.held, self.centres, strict=True)]
        if not self.plain:
            offsets = [weight * each for weight, each in zip(self.weights, offsets, strict=True)]
        if self.one_sided:
            offsets = [apply("at_least", each, ZERO) for each in offsets]
        return [each**2 for each in offsets]

    def confined(self, point: Point) -> list[Expr]:
        """The nearest point within the inner edges."""
        inside = list(point)
        for edge in self.edges:
            inside[edge.component] = at_most_to(inside[edge.component], self.inner(edge), edge.side)
        return inside
