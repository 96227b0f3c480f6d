"""`Step`: one step of a scheme, as it is being written down for one equation.

The words of a scheme (f, noise, correction, project, ...) are methods here. Each returns
expressions, and may leave statements behind: a definition, an equation to solve, something to
count. A kernel is those statements in order, and then the expressions for the next state.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias, TypeGuard

import sympy

from ..engine.jobs.counters import Counter
from ..engine.machine.sources import SOURCES
from ..engine.machine.sources.areas import AREAS, motion_pairs
from ..engine.machine.sources.increments import INCREMENTS
from ..engine.machine.sources.source import Source
from ..maths.algebra import HALF, ONE, TIME, ZERO, Expr, apply, balanced, nodes
from ..maths.calculus import guarded
from ..maths.families import entries, over_family
from ..maths.symbols import Draw, State, symbols
from ..model.coefficients import Coefficients, Sparse
from ..model.sde import Sde
from .barrier_shape import BarrierShape
from .barrier_shape import Point as Point
from .roots import clear_of_roots, root_bases
from .values import Axis

BARRIER = sympy.Symbol("barrier")
"""The radius at which the method truncates."""

ELAPSED = sympy.Symbol("elapsed")
"""The time since the step began. It is the step size, except between steps, where the same map
gives the continuous version (2.15)."""

AT_EDGE = Counter("at_edge", is_crossing=True)
"""Stepped past an inner edge of the domain, which for a scheme with no barrier is the edge."""


@dataclass(frozen=True)
class Definition:
    """symbol = value"""

    symbol: Expr
    value: Expr
    size: int = 1
    """Above 1, the symbol is the member of an array, which a loop fills."""


@dataclass(frozen=True)
class Watch:
    """Keep the largest value that an expression takes along each path."""

    value: Expr
    counter: Counter | None = None
    """It counts the paths on which that is above 0. Without one, the value is a squared radius,
    and shows which paths crossed the barrier."""


def watches_radius(statement: "Statement") -> TypeGuard[Watch]:
    """Is it the Watch of a squared radius, rather than one that counts paths?"""
    return isinstance(statement, Watch) and not statement.counter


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
    """The statement with a change made to each expression that it computes."""
    if isinstance(statement, Root):
        return replace(
            statement,
            start=tuple(map(change, statement.start)),
            residual=tuple(map(change, statement.residual)),
            jacobian=tuple({k: change(e) for k, e in row.items()} for row in statement.jacobian),
        )
    return replace(statement, value=change(statement.value))


def expressions(statement: Statement) -> list[Expr]:
    """Those that it computes."""
    if isinstance(statement, Root):
        slopes = [entry for row in statement.jacobian for entry in row.values()]
        return [*statement.start, *statement.residual, *slopes]
    return [statement.value]


def variable_of(entry: Expr) -> Expr:
    """The symbol behind an entry: z itself, or the array of a family's member z[i]."""
    return entry.args[0] if entry.args else entry


class OwnDraw(NamedTuple):
    """A scheme's own random number: standard normal, or else uniform on (0, 1)."""

    entry: Expr
    is_normal: bool
    size: int = 1
    """Above 1, the entry is the member of an array, each of which is a fresh draw."""


class NoiseSymbols(NamedTuple):
    """What stands for a source of noise over the step."""

    entries: Point
    axis: Axis


@dataclass
class Step:
    """One step from the state `y` at the time TIME."""

    sde: Sde
    shape: BarrierShape
    with_areas: bool
    """Whether `correction` has the Lévy areas' terms, which cancel if the noise commutes."""
    statements: list[Statement] = field(default_factory=list)
    draws: list[OwnDraw] = field(default_factory=list)
    has_sums: bool = False
    """Whether the scheme has summed over a vector, as a length or an inner product does."""
    unknowns: frozenset[Expr] = frozenset()
    """An expression in one of these is left whole by `define`, as in an implicit line."""

    def __post_init__(self) -> None:
        self.coefficients: Coefficients = self.sde.symbolic
        self.y: Point = self.coefficients.state
        self.state_axis, self.noise_axis = self._axes()
        self._numbers = itertools.count(1)
        self.jump: Point = [ZERO] * len(self.y)
        """What `jump(y)` stands for. A kernel sets it, and between jumps it is 0."""
        self.uses_jump = False
        offered = [source for source in SOURCES.values() if source.words]
        if self.with_areas:
            offered.append(AREAS)
        self.noise_symbols = {source.name: self._symbols_for(source) for source in offered}
        """Of each source that a scheme may use. `sources_in` tells which of them it did."""

    def _axes(self) -> tuple[Axis, Axis]:
        """Of the state and of the Brownian motions."""
        return (1,) * len(self.y), (1,) * len(self.coefficients.columns)

    def _symbols_for(self, source: Source) -> NoiseSymbols:
        width = source.width(len(self.noise_axis))
        return NoiseSymbols(symbols(source.stem, width), (1,) * width)

    def sources_in(self, exprs: Iterable[Expr]) -> list[str]:
        """The names of the sources of noise that the expressions use."""
        used = set().union(*(expr.free_symbols for expr in exprs))
        return [
            name
            for name, noise in self.noise_symbols.items()
            if not used.isdisjoint(map(variable_of, noise.entries))
        ]

    @property
    def increments(self) -> Point:
        return self.noise_symbols[INCREMENTS.name].entries

    @property
    def integrals(self) -> Point:
        return self.noise_symbols["integrals"].entries

    @property
    def areas(self) -> dict[tuple[int, int], Expr]:
        """By pair of motions. Empty unless `with_areas`."""
        if not self.with_areas:
            return {}
        pairs = motion_pairs(len(self.noise_axis))
        return dict(zip(pairs, self.noise_symbols[AREAS.name].entries, strict=True))

    @property
    def ones(self) -> list[Expr]:
        return [ONE] * len(self.noise_axis)

    # Names for values

    def point(self, axis: Axis) -> tuple[Expr, ...]:
        """New symbols for a vector on this axis."""
        return tuple(State(f"z{next(self._numbers)}") for _ in axis)

    def draw(self, axis: Axis, *, normal: bool) -> list[Expr]:
        """A new random number for each component of a vector on this axis."""
        names = [Draw(f"U{len(self.draws) + k + 1}") for k in range(len(axis))]
        drawn = list(entries(names, axis))
        self.draws += (
            OwnDraw(*each) for each in zip(drawn, [normal] * len(axis), axis, strict=True)
        )
        return drawn

    def define(self, entries: Iterable[Expr], axis: Axis = ()) -> list[Expr]:
        """Symbols for the entries, so that each is computed once, and no expression grows."""
        named = list(entries)
        for k, entry in enumerate(named):
            if not (entry.is_Atom or self.unknowns & self.coefficients.symbols_in(entry)):
                (named[k],) = self.point((1,))
                self.statements.append(Definition(named[k], entry))
        return named

    def _definitions(self) -> dict[Expr, Expr]:
        definitions = (each for each in self.statements if isinstance(each, Definition))
        return {variable_of(each.symbol): each.value for each in definitions}

    def inputs_of(self, *exprs: Expr) -> set[Expr]:
        """The symbols that the expressions depend on, through any that `define` made."""
        return self._reached_from(exprs) - self._definitions().keys()

    def _reached_from(self, exprs: Sequence[Expr]) -> set[Expr]:
        found = {node for node in nodes(*exprs) if node.is_Symbol}
        for symbol, value in reversed(self._definitions().items()):
            if symbol in found:
                found |= self.coefficients.symbols_in(value)
        return found

    def without_names(self, exprs: Sequence[Expr]) -> list[Expr]:
        """The expressions with what `define` named put back in."""
        needed, whole = self._reached_from(exprs), dict[Expr, Expr]()
        for symbol, value in self._definitions().items():
            if symbol in needed:
                whole[symbol] = value.xreplace(whole)
        return [expr.xreplace(whole) for expr in exprs]

    def at(self, entries: Iterable[Expr], z: Point, t: Expr) -> list[Expr]:
        """Expressions in the state and the time, at the point z and the time t."""
        pairs = zip([*self.y, TIME], [*self.define(z), t], strict=True)
        change = {old: new for old, new in pairs if old != new}
        return [entry.xreplace(change) for entry in entries]

    def total(self, entries: Iterable[Expr], axis: Axis) -> Expr:
        """The sum of a vector's components."""
        return sympy.Add(*entries)

    # The coefficients

    def drift(self, z: Point, t: Expr) -> list[Expr]:
        """f(z), in Itô's sense."""
        parts = zip(self.coefficients.given_drift, self.coefficients.ito_shift, strict=True)
        return self.at((f + guarded(shift) for f, shift in parts), z, t)

    def typed_drift(self, z: Point, t: Expr) -> list[Expr]:
        """f(z), in the calculus that the config uses.

        A transformed equation is always held in Itô's sense, so its shift is taken off again.
        """
        drift = list(self.coefficients.given_drift)
        if self.sde.equation.was_stratonovich:
            for pair, rho in self.coefficients.correlation.items():
                for i, entry in self.coefficients.iterated.get(pair, {}).items():
                    drift[i] -= guarded(rho * entry / 2)
        return self.at(drift, z, t)

    def diffusion(self, z: Point, t: Expr) -> list[Expr]:
        """The matrix g(z), row by row."""
        columns = self.coefficients.columns
        return self.at((g.get(i, ZERO) for i in range(len(self.y)) for g in columns), z, t)

    def jacobian(self, vector: Point, z: Point, t: Expr) -> list[Expr]:
        """Of a vector of expressions in the state, row by row."""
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
        """Milstein's Σ_jk L^j g_k(z)·I_jk, where I_jk = (ΔW_j·ΔW_k - ρ_jk·Δ)/2 + A_jk.

        With commutative noise the Lévy areas A cancel, which leaves the last two sums of (2.14).
        An entry of g adds nothing where it is too near a root: see `roots`.
        """
        terms: list[list[Expr]] = [[] for _ in self.y]
        z = self.define(z, self.state_axis)
        switches = self._root_switches(z, t)
        stand_ins = {place: sympy.Dummy() for place in switches}  # which `at` leaves alone
        increments, areas = self.increments, self.areas
        for i, j, k, one, other in self.coefficients.pairs():
            one = guarded(one) * stand_ins.get((i, k), ONE)
            other = guarded(other) * stand_ins.get((i, j), ONE)
            rho = self.coefficients.correlation.get((j, k), 0)
            product = increments[j] * increments[k] - rho * ELAPSED
            terms[i].append(sympy.Mul(HALF, one if j == k else one + other, product))
            if (j, k) in areas:
                terms[i].append((one - other) * areas[j, k])
        put_back = {stand_ins[place]: switch for place, switch in switches.items()}
        sums = self.at((sympy.Add(*each) for each in terms), z, t)
        return [each.xreplace(put_back) for each in sums]

    def _root_switches(self, z: Point, t: Expr) -> dict[tuple[int, int], Expr]:
        """(i, k) → 1 or 0, as g_ik adds to the correction at z or not, if it has a root."""
        switches = {}
        for k, column in enumerate(self.coefficients.columns):
            for i, entry in column.items():
                if bases := root_bases(entry, self.sde):
                    rho = self.coefficients.correlation
                    switches[i, k] = clear_of_roots(entry, bases, self.noise_in, rho)
        return dict(zip(switches, self.define(self.at(switches.values(), z, t)), strict=True))

    def noise_in(self, expr: Expr) -> Sparse:
        """j → L^j expr: the coefficient of dW_j in a function of the state."""
        slopes = self.coefficients.gradient(expr).items()
        return {
            j: sympy.Add(*(guarded(column[i] * slope) for i, slope in slopes if i in column))
            for j, column in enumerate(self.coefficients.columns)
        }

    # Truncation

    def square(self, point: Point, shape: BarrierShape) -> Expr:
        """The point's radius in a barrier of this shape, squared."""
        squares = shape.squares(point)
        return balanced("maximum", squares) if shape.box else sympy.Add(*squares)

    def count(self, counter: Counter, value: Expr) -> None:
        """Count the paths on which the value is above 0 in any step."""
        self.statements.append(Watch(value, counter))

    def count_at_edges(self, point: Point, shape: BarrierShape) -> None:
        """Count the paths on which the point is past one of the watched edges."""
        beyond = []
        for edge in shape.watched:
            distance = edge.side.inward * (shape.inner(edge) - point[edge.component])
            beyond.append(over_family("largest", distance, self.state_axis[edge.component]))
        if beyond:
            self.count(AT_EDGE, balanced("at_least", beyond))

    def project(self, point: Point, radius: Expr, shape: BarrierShape) -> list[Expr]:
        """min(|v|, radius)·v/|v| in a barrier of that shape, and then moved into the domain."""
        v = self.define(point, self.state_axis)
        square = self.square(v, shape)
        if radius == BARRIER:
            self.statements.append(Watch(square))
        if list(v) != list(self.y):  # Y itself was looked at when the last step made it
            self.count_at_edges(v, shape)
        held_alone = shape.box or sum(self.state_axis[i] for i in shape.held) == 1
        projected = list(v)
        for i, centre, own_square in zip(shape.held, shape.centres, shape.squares(v), strict=True):
            factor = apply("shrink", own_square if shape.box else square, radius)
            if not shape.plain:  # centre + (v - centre) would round away a v far below the centre
                projected[i] = apply("choose", 1 - factor, centre + (v[i] - centre) * factor, v[i])
            elif held_alone:
                projected[i] = apply("clamp", v[i], radius)
            else:
                projected[i] = v[i] * factor
        return self.define(shape.confined(projected), self.state_axis)

    # Implicit lines

    def slopes(self, entry: Expr, trial: Point) -> Sparse:
        """An expression's derivatives by the unknowns."""
        return {k: guarded(slope) for k, slope in self.coefficients.gradient(entry, trial).items()}

    def solve(
        self, trial: Point, images: Point, start: Point, before: int, *, is_state: bool
    ) -> list[Expr]:
        """The z at which the images, written in `trial`, equal z.

        The statements from `before` on came from the implicit line. Any of them that watches the
        trial point is put off until after the solve, and watches the solution instead.
        """
        solution = self.point(self.state_axis if len(trial) == len(self.y) else (1,))
        residual = [z - image for z, image in zip(trial, images, strict=True)]
        jacobian = tuple(self.slopes(entry, trial) for entry in residual)
        solved = dict(zip(map(variable_of, trial), map(variable_of, solution), strict=True))
        of_the_line = self.statements[before:]
        watches = [each for each in of_the_line if isinstance(each, Watch)]
        self.statements[before:] = [
            *(each for each in of_the_line if not isinstance(each, Watch)),
            Root(solution, tuple(trial), tuple(start), tuple(residual), jacobian, is_state),
            *(replace(each, value=each.value.xreplace(solved)) for each in watches),
        ]
        return list(solution)
