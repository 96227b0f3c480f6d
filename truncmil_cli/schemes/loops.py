"""The words of a scheme for an indexed system, where one entry stands for a whole family."""

from collections.abc import Iterable

import sympy

from ..maths.algebra import TIME, Expr, balanced, name_of, nodes
from ..maths.calculus import guarded
from ..maths.families import (
    INDEX,
    IndexedError,
    element,
    entries,
    free_indices,
    offsets,
    over_family,
    placed,
)
from ..maths.symbols import members_of, symbols
from ..model.families import LoopCoefficients
from ..model.sde import Sde
from .step import Definition, Point, Shape, Step
from .values import Axis


class LoopStep(Step):
    coefficients: LoopCoefficients

    def __post_init__(self) -> None:
        super().__post_init__()
        self.state_axis = sizes = self.coefficients.sizes
        if self.coefficients.diagonal:
            self.noise_axis = sizes
            self.increments, self.integrals = (entries(symbols(s, len(sizes)), sizes) for s in "wr")
            if self.with_areas:
                raise IndexedError("Lévy areas")

    def define(self, entries: Iterable[Expr], axis: Axis = ()) -> list[Expr]:
        """A family's entry gets an array."""
        named = list(entries)
        for k, entry in enumerate(named):
            stored = (
                name_of(entry) == "element" and entry.args[1] == INDEX and entry.args[0].is_Symbol
            )
            if not free_indices(entry):
                (named[k],) = super().define([entry])
            elif len(axis) == len(named) and not (stored or self.unknowns & entry.free_symbols):
                named[k] = element(members_of(*self.fresh("z", 1)), INDEX)
                self.statements.append(Definition(named[k], entry, axis[k]))
        return named

    def total(self, entries: Iterable[Expr], axis: Axis) -> Expr:
        return sympy.Add(*(over_family("total", *pair) for pair in zip(entries, axis, strict=True)))

    def at(self, entries: Iterable[Expr], z: Point, t: Expr) -> list[Expr]:
        given, point = list(entries), self.define(z, self.state_axis)
        sources = {(y.args[0] if y.args else y): new for y, new in zip(self.y, point, strict=True)}
        change = {TIME: t} | {y: new for y, new in zip(self.y, point, strict=True) if y.is_Symbol}
        for node in nodes(*given):
            if name_of(node) == "element" and node.args[0] in sources:
                change[node] = placed(sources[node.args[0]], node.args[1])
        return [entry.xreplace(change) for entry in given]

    def jacobian(self, vector: Point, z: Point, t: Expr) -> list[Expr]:
        raise IndexedError("a Jacobian as a matrix")

    def square(self, v: Point, shape: Shape) -> Expr:
        pairs = list(zip(shape.squares(v), (self.state_axis[i] for i in shape.held), strict=True))
        if shape.box:
            return balanced("maximum", [over_family("largest", *pair) for pair in pairs])
        return sympy.Add(*(over_family("total", *pair) for pair in pairs))

    def point(self, axis: Axis) -> tuple[Expr, ...]:
        return entries(self.fresh("z", len(axis)), axis)

    def slopes(self, entry: Expr, trial: Point) -> dict[Expr, Expr]:
        """By the number of the component, which depends on INDEX."""
        if all(z.is_Symbol for z in trial):
            raise IndexedError("an implicit number")
        rows, found = offsets(self.state_axis), self.coefficients.leaves(entry, trial)
        return {rows[g] + place: guarded(slope) for (g, place), slope in found.items()}


def step_for(sde: Sde, shape: Shape | None = None, *, areas: bool = False) -> Step:
    """By default, with a barrier that is a plain ball."""
    shape = shape or Shape(tuple(range(len(sde.state))), plain=True)
    return (LoopStep if sde.equation.families else Step)(sde.symbolic, shape, areas)
