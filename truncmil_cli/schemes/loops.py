"""`LoopStep`: a step of an indexed system, in which one entry stands for a whole family.

Such an entry is an expression in INDEX, which the kernel computes in a loop. Whatever would need
each member by itself raises `IndexedError`, and the caller then writes the family out if it can.
"""

from collections.abc import Iterable

import sympy

from ..engine.machine.sources.source import Source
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
from ..model.loops import LoopCoefficients
from ..model.sde import Sde
from .barrier_shape import BarrierShape
from .delays import DelayedStep
from .step import Definition, NoiseSymbols, Point, Step, variable_of
from .values import Axis


class LoopStep(Step):
    coefficients: LoopCoefficients

    def _axes(self) -> tuple[Axis, Axis]:
        """With diagonal noise, each family has a family of Brownian motions."""
        sizes = self.coefficients.sizes
        return sizes, sizes if self.coefficients.diagonal else super()._axes()[1]

    def _symbols_for(self, source: Source) -> NoiseSymbols:
        if not self.coefficients.diagonal:
            return super()._symbols_for(source)
        if not source.words:  # it has a quantity for each pair of motions
            raise IndexedError("Lévy areas")
        axis = self.noise_axis
        return NoiseSymbols(entries(symbols(source.stem, len(axis)), axis), axis)

    def point(self, axis: Axis) -> tuple[Expr, ...]:
        return entries(super().point(axis), axis)

    def define(self, entries: Iterable[Expr], axis: Axis = ()) -> list[Expr]:
        """A family's entry gets an array. Without the axis its size is unknown, and it stays."""
        named = list(entries)
        for k, entry in enumerate(named):
            if not free_indices(entry):
                (named[k],) = super().define([entry])
            elif len(axis) == len(named) and not self._needs_no_array(entry):
                (symbol,) = super().point((1,))
                named[k] = element(members_of(symbol), INDEX)
                self.statements.append(Definition(named[k], entry, axis[k]))
        return named

    def _needs_no_array(self, entry: Expr) -> bool:
        """Is it an array's own member already, or part of an implicit line?"""
        stored = name_of(entry) == "element" and entry.args[1] == INDEX and entry.args[0].is_Symbol
        return bool(stored or self.unknowns & entry.free_symbols)

    def at(self, entries: Iterable[Expr], z: Point, t: Expr) -> list[Expr]:
        """x[i + 1] becomes z's entry for that family, at the place i + 1."""
        given, point = list(entries), self.define(z, self.state_axis)
        new = dict(zip(map(variable_of, self.y), point, strict=True))
        change = {TIME: t} | {y: new[y] for y in self.y if y.is_Symbol}
        for node in nodes(*given):
            if name_of(node) == "element" and node.args[0] in new:
                change[node] = placed(new[node.args[0]], node.args[1])
        return [entry.xreplace(change) for entry in given]

    def total(self, entries: Iterable[Expr], axis: Axis) -> Expr:
        return sympy.Add(*(over_family("total", *pair) for pair in zip(entries, axis, strict=True)))

    def jacobian(self, vector: Point, z: Point, t: Expr) -> list[Expr]:
        raise IndexedError("a Jacobian as a matrix")

    def noise_in(self, expr: Expr) -> dict[int, Expr]:
        slopes = self.coefficients.member_slopes(expr, self.y).items()
        return {
            j: sympy.Add(
                *(guarded(placed(g[i], place) * slope) for (i, place), slope in slopes if i in g)
            )
            for j, g in enumerate(self.coefficients.columns)
        }

    def square(self, point: Point, shape: BarrierShape) -> Expr:
        """For a box it is the largest member's square, and for a ball the sum of them all."""
        squares, sizes = shape.squares(point), [self.state_axis[i] for i in shape.held]
        if not shape.box:
            return self.total(squares, tuple(sizes))
        largest = [over_family("largest", *pair) for pair in zip(squares, sizes, strict=True)]
        return balanced("maximum", largest)

    def slopes(self, entry: Expr, trial: Point) -> dict[Expr, Expr]:
        """By the number of the unknown's component, which here is an expression in INDEX."""
        if all(z.is_Symbol for z in trial):
            raise IndexedError("an implicit number")
        rows, found = offsets(self.state_axis), self.coefficients.member_slopes(entry, trial)
        return {rows[family] + place: guarded(slope) for (family, place), slope in found.items()}


class DelayedLoopStep(DelayedStep, LoopStep):
    """A step of an indexed system with delays."""


def step_for(sde: Sde, *, areas: bool = False) -> Step:
    """A blank step for the equation, with a barrier that is a plain ball."""
    ball = BarrierShape(tuple(range(len(sde.state))), plain=True)
    if sde.equation.delays:
        return (DelayedLoopStep if sde.equation.families else DelayedStep)(sde, ball, areas)
    return (LoopStep if sde.equation.families else Step)(sde, ball, areas)
