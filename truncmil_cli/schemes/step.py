"""What the words of a scheme mean for one equation, and the statements that they leave."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import sympy

from ..maths.algebra import HALF, ONE, TIME, ZERO, Expr, apply, balanced
from ..maths.calculus import guarded
from ..maths.families import over_family
from ..maths.symbols import State, symbols
from ..model.coefficients import Coefficients, Sparse
from .values import Axis

Point: TypeAlias = Sequence[Expr]

BARRIER, ELAPSED = sympy.symbols("barrier elapsed")


@dataclass(frozen=True)
class Definition:
    symbol: Expr
    value: Expr
    size: int = 1
    """Above 1, the symbol is the member of an array, which a loop fills."""


@dataclass(frozen=True)
class Watch:
    """A radius, squared, that counts as a crossing if it is past the barrier."""

    square: Expr
    at_edge: bool = False
    """If so, it is instead how far a point is past the inner edges."""


@dataclass(frozen=True)
class Root:
    """`solution` makes the residual zero. Both it and its Jacobian are written in `trial`."""

    solution: tuple[Expr, ...]
    trial: tuple[Expr, ...]
    start: tuple[Expr, ...]
    residual: tuple[Expr, ...]
    jacobian: tuple[Sparse, ...]
    is_state: bool
    """Whether the coefficients are taken there, so that it must lie in the domain."""


Statement: TypeAlias = Definition | Watch | Root


def rewritten(statement: Statement, change: Callable[[Expr], Expr]) -> Statement:
    if isinstance(statement, Root):
        return replace(
            statement,
            start=tuple(map(change, statement.start)),
            residual=tuple(map(change, statement.residual)),
            jacobian=tuple({k: change(e) for k, e in row.items()} for row in statement.jacobian),
        )
    if isinstance(statement, Watch):
        return replace(statement, square=change(statement.square))
    return replace(statement, value=change(statement.value))


def expressions(statement: Statement) -> list[Expr]:
    found: list[Expr] = []
    rewritten(statement, found.append)
    return found


@dataclass(frozen=True)
class Shape:
    """What a kernel must know of a `Frame`. Its numbers are arguments, so it outlasts them."""

    held: tuple[int, ...]
    plain: bool
    box: bool = False
    """Whether each component is held by itself, rather than their length."""
    edges: tuple[tuple[int, int], ...] = ()
    """The entries and sides at which the domain ends."""
    watched: tuple[tuple[int, int], ...] = ()
    """Those whose crossing is counted."""

    @property
    def arguments(self) -> tuple[Expr, ...]:
        """The centre, and then the reciprocal scales."""
        count = 0 if self.plain else len(self.held)
        return symbols("centre", count) + symbols("weight", count)

    def confined(self, v: Point, stem: str = "") -> list[Expr]:
        inside = list(v)
        for i, side in self.edges:
            inside[i] = apply(("at_least", "at_most")[side], inside[i], edge(i, side, stem))
        return inside

    def squares(self, v: Point) -> list[Expr]:
        """The terms of v's radius, squared."""
        if self.plain:
            return [v[i] ** 2 for i in self.held]
        parts = zip(self.held, self.arguments, self.arguments[len(self.held) :], strict=False)
        return [(weight * (v[i] - centre)) ** 2 for i, centre, weight in parts]


def edge(entry: int, side: int, stem: str = "") -> Expr:
    return sympy.Symbol(f"{stem}{('low', 'high')[side]}{entry + 1}")


@dataclass
class Step:
    """One step from `y` at time t, being written.

    ELAPSED is the time since the step began. It is the step size except between steps, where the
    same map gives the continuous version (2.15).
    """

    coefficients: Coefficients
    shape: Shape
    with_areas: bool
    statements: list[Statement] = field(default_factory=list)
    draws: list[Expr] = field(default_factory=list)
    """Each is uniform on (0, 1)."""
    unknowns: frozenset[Expr] = frozenset()
    """Of the implicit line that is being read."""

    def __post_init__(self) -> None:
        motions = len(self.coefficients.columns)
        self.y: Point = self.coefficients.state
        self.state_axis: Axis = (1,) * len(self.y)
        self.noise_axis: Axis = (1,) * motions
        self.increments, self.integrals = symbols("dW", motions), symbols("I10_", motions)
        pairs = itertools.combinations(range(motions), 2) if self.with_areas else ()
        self.areas = {(j, k): sympy.Symbol(f"A{j + 1}_{k + 1}") for j, k in pairs}
        self._count = itertools.count(1)

    def fresh(self, stem: str, count: int) -> tuple[Expr, ...]:
        return tuple(State(f"{stem}{next(self._count)}") for _ in range(count))

    def point(self, axis: Axis) -> tuple[Expr, ...]:
        return self.fresh("z", len(axis))

    def slopes(self, entry: Expr, trial: Point) -> Sparse:
        return {k: guarded(slope) for k, slope in self.coefficients.gradient(entry, trial).items()}

    def draw(self) -> Expr:
        self.draws.append(sympy.Symbol(f"U{len(self.draws) + 1}"))
        return self.draws[-1]

    def define(self, entries: Iterable[Expr], axis: Axis = ()) -> list[Expr]:
        """Names for the entries, so that each is computed once, and no expression grows."""
        named = list(entries)
        for k, entry in enumerate(named):
            if not (entry.is_Atom or self.unknowns & self.coefficients.symbols_in(entry)):
                (named[k],) = self.fresh("z", 1)
                self.statements.append(Definition(named[k], entry))
        return named

    def total(self, entries: Iterable[Expr], axis: Axis) -> Expr:
        return sympy.Add(*entries)

    def at(self, entries: Iterable[Expr], z: Point, t: Expr) -> list[Expr]:
        pairs = zip([*self.y, TIME], [*self.define(z), t], strict=True)
        change = {old: new for old, new in pairs if old != new}
        return [entry.xreplace(change) for entry in entries]

    def drift(self, z: Point, t: Expr) -> list[Expr]:
        parts = zip(self.coefficients.given_drift, self.coefficients.ito_shift, strict=True)
        return self.at((f + guarded(shift) for f, shift in parts), z, t)

    def diffusion(self, z: Point, t: Expr) -> list[Expr]:
        """Row by row, as `jacobian` is."""
        columns = self.coefficients.columns
        return self.at((g.get(i, ZERO) for i in range(len(self.y)) for g in columns), z, t)

    def jacobian(self, vector: Point, z: Point, t: Expr) -> list[Expr]:
        rows = map(self.coefficients.gradient, vector)
        return self.at(
            (guarded(row.get(k, ZERO)) for row in rows for k in range(len(self.y))), z, t
        )

    def noise(self, z: Point, t: Expr) -> list[Expr]:
        """Σ_j g_j(z)·ΔW_j"""
        terms: list[list[Expr]] = [[] for _ in self.y]
        for column, increment in zip(self.coefficients.columns, self.increments, strict=True):
            for i, entry in column.items():
                terms[i].append(entry * increment)
        return self.at((sympy.Add(*each) for each in terms), z, t)

    def correction(self, z: Point, t: Expr) -> list[Expr]:
        """Σ_jk L^j g_k(z)·I_jk, where I_jk = (ΔW_j·ΔW_k - ρ_jk·Δ)/2 + A_jk.

        With commutative noise the Lévy areas A cancel, which leaves the last two sums of (2.14).
        """
        terms: list[list[Expr]] = [[] for _ in self.y]
        for i, j, k, one, other in self.coefficients.pairs():
            one, other = guarded(one), guarded(other)
            rho = self.coefficients.correlation.get((j, k), 0)
            product = self.increments[j] * self.increments[k] - rho * ELAPSED
            terms[i].append(sympy.Mul(HALF, one if j == k else one + other, product))
            if (j, k) in self.areas:
                terms[i].append((one - other) * self.areas[j, k])
        return self.at((sympy.Add(*each) for each in terms), z, t)

    def square(self, v: Point, shape: Shape) -> Expr:
        return sympy.Add(*shape.squares(v))

    def watch_edges(self, v: Point, shape: Shape) -> None:
        beyond = [
            over_family("largest", (1 - 2 * side) * (edge(i, side) - v[i]), self.state_axis[i])
            for i, side in shape.watched
        ]
        self.statements += [Watch(balanced("at_least", beyond), at_edge=True)] if beyond else []

    def project(self, v: Point, radius: Expr, shape: Shape) -> list[Expr]:
        """min(|v|, radius)·v/|v|, in a frame of that shape, and then moved into the domain."""
        v, held = self.define(v, self.state_axis), shape.held
        square = self.square(v, shape)
        if radius == BARRIER:
            self.statements.append(Watch(square))
        if list(v) != list(self.y):
            self.watch_edges(v, shape)
        shrink, projected = apply("shrink", square, radius), list(v)
        for i, centre, own in zip(
            held, shape.arguments or [ZERO] * len(held), shape.squares(v), strict=False
        ):
            shrink = apply("shrink", own, radius) if shape.box else shrink
            if not shape.plain:  # c + (v - c) would round away a v far smaller than c
                projected[i] = apply("choose", 1 - shrink, centre + (v[i] - centre) * shrink, v[i])
            elif shape.box or sum(self.state_axis[k] for k in held) == 1:
                projected[i] = apply("clamp", v[i], radius)
            else:
                projected[i] = v[i] * shrink
        return self.define(shape.confined(projected), self.state_axis)

    def solve(
        self, trial: Point, images: Point, start: Point, before: int, *, is_state: bool
    ) -> list[Expr]:
        """The z at which the images equal z. Statements from `before` on may watch the trial."""
        solution = self.point(self.state_axis if len(trial) == len(self.y) else (1,))
        residual = [z - v for z, v in zip(trial, images, strict=True)]
        jacobian = tuple(self.slopes(entry, trial) for entry in residual)
        solved = {
            old.args[0] if old.args else old: new.args[0] if new.args else new
            for old, new in zip(trial, solution, strict=True)
        }
        watches = [each for each in self.statements[before:] if isinstance(each, Watch)]
        self.statements[before:] = [
            *(each for each in self.statements[before:] if not isinstance(each, Watch)),
            Root(solution, tuple(trial), tuple(start), tuple(residual), jacobian, is_state),
            *(replace(each, square=each.square.xreplace(solved)) for each in watches),
        ]
        return list(solution)

    @property
    def ones(self) -> list[Expr]:
        return [ONE] * len(self.noise_axis)
