"""An indexed system whose families stay loops, as kernels compute it.

Each entry of the state has one formula, in which INDEX is the member's place. So the cost of
deriving and compiling does not grow with the size of a family. What needs each component by itself
raises `IndexedError` here, and is done on the `reduced_model` or on a full `Unrolling`.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from ..config.study import Equation
from ..maths.algebra import REDUCTIONS, TIME, ZERO, Expr, name_of, nodes
from ..maths.evaluate import Array, evaluate
from ..maths.families import INDEX, IndexedError, element, entries, named, offsets, placed, work
from ..maths.symbols import State, is_state, members_of, symbols
from .coefficients import Coefficients, Sparse
from .sde import Sde, eigenvalues, thinned

_KRYLOV_STEPS = 24  # Arnoldi's method finds the outermost eigenvalues first, and only they matter
_BREAKDOWN = 1e-8  # a smaller new part of a vector may be what rounding left of the old parts
_NUDGE = sympy.Rational(
    1, 10**7
)  # along a direction, to see which term of a maximum is the largest


class LoopCoefficients(Coefficients):
    """Coefficients in which one entry stands for a family. With `diagonal`, so does one column."""

    def __init__(
        self, equation: Equation, form: str, correlation: dict[tuple[int, int], Expr]
    ) -> None:
        """`form` names the attribute of each `Formula` to take: "symbolic" or "valued"."""
        super().__init__(
            [getattr(formula, form) for formula in equation.drift],
            [[getattr(formula, form) for formula in row] for row in equation.diffusion],
            correlation,
            stratonovich=equation.calculus == "stratonovich",
            place=equation.place,
        )
        self.sizes, self.diagonal = equation.sizes, equation.diagonal
        self.state = entries(self.state, equation.sizes)

    def member_slopes(self, expr: Expr, by: Sequence[Expr]) -> dict[tuple[int, Expr], Expr]:
        """(entry, place) → the derivative by that member, where `by` has a term for each entry.

        A place is an expression in the index. For x[i]·x[i+1], the result maps (0, i) to x[i+1]
        and (0, i + 1) to x[i].
        """
        entry_of = {_family_and_place(x)[0]: entry for entry, x in enumerate(by)}
        sums = [node for node in nodes(expr) if name_of(node) in REDUCTIONS]
        if any(each.has(*entry_of) for each in sums):
            raise IndexedError("the derivative of a sum over the state")
        elements = [node for node in nodes(expr) if name_of(node) == "element"]
        members = [*elements, *(x for x in by if x.is_Symbol)]
        slopes = {}
        for member, slope in self._slopes_by(expr, members, held=sums).items():
            family, place = _family_and_place(member)
            if family in entry_of:  # and not a table of parameters
                slopes[entry_of[family], place] = slope
        return slopes

    def slope_along(self, expr: Expr) -> Expr:
        """The derivative along a direction v, whose entries are v1, v2, ... as the state's are x1.

        For x[i]·Σ x[j], it is v[i]·Σ x[j] + x[i]·Σ v[j]. It costs what the expression does, where
        the Jacobian would cost N times as much.
        """
        parts = [n for n in nodes(expr) if name_of(n) in ("element", *REDUCTIONS) or is_state(n)]
        slopes = self._slopes_by(expr, parts)
        return sympy.Add(*(slope * self._change_of(part) for part, slope in slopes.items()))

    def _change_of(self, part: Expr) -> Expr:
        """`slope_along` for a component, an entry of a table, a sum or a maximum."""
        if not any(map(is_state, nodes(part))):
            return ZERO
        if part.is_Symbol:
            return _directions(part.number)[-1]
        if name_of(part) == "element":
            family, place = part.args
            return element(members_of(_directions(family.number)[-1]), place)
        body, index, low, high = part.args
        change = self.slope_along(body)
        if name_of(part) == "largest":
            return (part.func(body + _NUDGE * change, index, low, high) - part) / _NUDGE
        return (
            part.func(change, index, low, high) if change.has(index) else change * (high - low + 1)
        )

    def _slopes_by(
        self, expr: Expr, parts: Sequence[Expr], held: Sequence[Expr] = ()
    ) -> dict[Expr, Expr]:
        """The derivatives that are not zero, with each part taken for a variable of its own."""
        # Derivatives are taken by symbols, so each part hides behind one meanwhile.
        parts = sorted(parts, key=sympy.default_sort_key)
        hidden = {part: State(f"zleaf{k}") for k, part in enumerate(parts)}
        variables = list(hidden.values())
        hidden |= {each: sympy.Symbol(f"c{k}") for k, each in enumerate(held)}
        restored = {symbol: original for original, symbol in hidden.items()}
        gradient = self.gradient(expr.xreplace(hidden), variables) if parts else {}
        return {parts[k]: slope.xreplace(restored) for k, slope in gradient.items()}

    @cached_property
    def iterated(self) -> dict[tuple[int, int], Sparse]:
        """(j, k) → L^j g_k, where the sum over l runs over the members that g_k names."""
        found: dict[tuple[int, int], Sparse] = defaultdict(dict)
        for k, column in enumerate(self.columns):
            for i, g in column.items():
                for (entry, place), slope in self.member_slopes(g, self.state).items():
                    if self.diagonal and not self._is_itself(i, entry, place):
                        raise IndexedError("the Milstein term of noise that couples the members")
                    for j, other in enumerate(self.columns):
                        if entry in other:
                            terms = self._product_terms(placed(other[entry], place), slope)
                            found[j, k][i] = sum(terms, found[j, k].get(i, ZERO))
        return dict(found)

    def _is_itself(self, own_entry: int, entry: int, place: Expr) -> bool:
        """Is (entry, place) the very member that a formula of `own_entry` is for?"""
        own_place = INDEX if self.sizes[own_entry] > 1 else 0
        return bool(entry == own_entry and place == own_place)


def _directions(count: int) -> tuple[Expr, ...]:
    """The symbols for the first entries of the direction of `slope_along`."""
    return symbols("v", count, State)


def _family_and_place(member: Expr) -> tuple[Expr, Expr]:
    """The array and the index of an element. A single component is its own family."""
    return (member, ZERO) if member.is_Symbol else member.args


class Loops(Sde):
    """An `Sde` with `LoopCoefficients`."""

    valued: LoopCoefficients

    def _coefficients(self, form: str, correlation: dict[tuple[int, int], Expr]) -> Coefficients:
        return LoopCoefficients(self.equation, form, correlation)

    def rows_at(
        self,
        vector: Mapping[int, Expr],
        points: Array,
        time: Array | float,
        direction: Array | None = None,
    ) -> Array:
        """`direction`, shaped like the points, is for expressions from `slope_along`."""
        sizes = self.equation.sizes
        known = {TIME: time, **self.values, **named(sizes, points)}
        if direction is not None:
            names = _directions(len(sizes))
            for v, size, part in zip(names, sizes, named(sizes, direction).values(), strict=True):
                known[members_of(v) if size > 1 else v] = part
        rows = np.zeros((self.dimension, *np.broadcast_shapes(points.shape[1:], np.shape(time))))
        firsts = offsets(sizes)
        for entry, expr in vector.items():
            places = np.arange(sizes[entry]).reshape(-1, *[1] * (rows.ndim - 1))
            first = firsts[entry]
            rows[first : first + sizes[entry]] = evaluate([expr], known | {INDEX: places})[0]
        return rows

    @np.errstate(all="ignore")
    def modes(self, times: Array, states: Array) -> NDArray[Any]:
        """The outermost eigenvalues of the drift's Jacobian, which itself is never formed."""
        steps = min(_KRYLOV_STEPS, self.dimension)
        cost = self.dimension * steps * (steps + work(*self.valued.drift))
        times, states = thinned(times, states, cost)
        _, time_count, path_count = states.shape
        points, times = states.reshape(self.dimension, -1), np.repeat(times, path_count)
        slopes = dict(enumerate(map(self.valued.slope_along, self.valued.drift)))

        def jacobian_times(vectors: Array) -> Array:
            products = self.rows_at(slopes, points, times, vectors)
            return np.where(np.isfinite(products), products, 0.0)

        first = np.random.default_rng(0).standard_normal(points.shape)
        projected = _arnoldi(jacobian_times, first, steps)
        return eigenvalues(projected).reshape(time_count, path_count, steps)


def _arnoldi(multiply: Callable[[Array], Array], vectors: Array, steps: int) -> Array:
    """Arnoldi's method for n matrices at once, from starting vectors (d, n).

    It gives their Hessenberg matrices (n, steps, steps), whose eigenvalues approach the outermost
    of theirs. Once a Krylov space is exhausted, the rest of its matrix is 0.
    """
    hessenberg = np.zeros((vectors.shape[1], steps + 1, steps))
    basis = []
    for k in range(steps):
        basis.append(np.nan_to_num(vectors / _lengths(vectors)))
        vectors = multiply(basis[-1])
        whole_lengths = _lengths(vectors)
        for j, earlier in enumerate(basis):
            hessenberg[:, j, k] = (vectors * earlier).sum(0)
            vectors = vectors - hessenberg[:, j, k] * earlier
        vectors = np.where(_lengths(vectors) > _BREAKDOWN * whole_lengths, vectors, 0.0)
        hessenberg[:, k + 1, k] = _lengths(vectors)
    return hessenberg[:, :-1]


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.sqrt((vectors**2).sum(0)))
