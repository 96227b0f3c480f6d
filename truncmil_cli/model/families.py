"""Equations with indexed families: as loops, written out in full, or in miniature."""

import contextlib
import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from ..config.equation import identity
from ..config.names import NOTHING
from ..config.study import Equation, Formula
from ..errors import InputError
from ..maths.algebra import ONE, REDUCTIONS, TIME, Expr, UndefinedError, name_of, nodes
from ..maths.evaluate import Array, evaluate
from ..maths.families import (
    INDEX,
    IndexedError,
    Writer,
    entries,
    free_indices,
    named,
    offsets,
    placed,
)
from ..maths.symbols import State, is_state, members_of, state_symbols
from .coefficients import Coefficients, Sparse
from .sde import Sde

_KEPT = (2, 3, 5)  # members at each end of a family's miniature: the fewest that will do
_UNLIKE = 4  # and at most so many from between them
_KRYLOV = 24


class Unrolling:
    """Writes an equation's formulas out for all of its components, or for a few that stand for all.

    Such a miniature has the members near the ends, and any that are unlike them. A sum is scaled up
    from the terms that are kept, and the two ends of a family are neighbours. It has the growth,
    the noise class and the roughness of the whole.
    """

    def __init__(self, equation: Equation, *, miniature: bool = False) -> None:
        self._source = equation
        if not miniature:
            self._keep([list(range(size)) for size in equation.sizes], list)
            return
        for kept in _KEPT:
            self._ends = ends = partial(_ends, kept)
            self._keep([_typical(equation, g, ends) for g in range(len(equation.sizes))], ends)
            with contextlib.suppress(InputError):  # such as 1/(x[i] - x[i+4]) on a ring of 4
                _ = self.equation
                return

    def _keep(self, places: list[list[int]], sample: Callable[[range], list[int]]) -> None:
        self._places = places
        self.members = [(g, k) for g, places in enumerate(self._places) for k in places]
        """Each component's entry, and its place in that."""
        self.rows = [offsets(self._source.sizes)[g] + k for g, k in self.members]
        self._symbols = dict(zip(self.members, state_symbols(len(self.members)), strict=True))
        self._plain = {
            x: self._symbols[g, 0] for g, x in enumerate(state_symbols(len(self._places)))
        }
        self._write = Writer(self._member, sample)

    def _member(self, source: Expr, k: int) -> Expr:
        g = source.number - 1
        if (g, k) not in self._symbols:
            size = self._source.sizes[g]
            ring = self._ends(range(size))
            k = ring[(k if 2 * k < size else k - size) % len(ring)]
        return self._symbols[g, k]

    def expr(self, expr: Expr, k: int = 0) -> Expr:
        try:
            return self._write(expr.xreplace(self._plain), {INDEX: k})
        except UndefinedError as error:
            remedy = "Leave that term out with if(...), or take a smaller family."
            raise self._source.place.error(
                f"for one index, a constant is {error}", remedy
            ) from None

    def formula(self, formula: Formula, k: int = 0) -> Formula:
        return replace(
            formula, symbolic=self.expr(formula.symbolic, k), valued=self.expr(formula.valued, k)
        )

    def _name(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return [self.expr(value[0], k) for _, k in self.members]
        return value if isinstance(value, list) else self.expr(value)

    @cached_property
    def equation(self) -> Equation:
        old, members = self._source, self.members
        diffusion = tuple(
            tuple(
                self.formula(old.diffusion[g][g], k) if (g, k) == other else NOTHING
                for other in members
            )
            if old.diagonal
            else tuple(self.formula(entry, k) for entry in old.diffusion[g])
            for g, k in members
        )
        whole = len(members) == len(old.state) or not old.diagonal
        return replace(
            old,
            state=tuple(old.state[row] for row in self.rows),
            drift=tuple(self.formula(old.drift[g], k) for g, k in members),
            diffusion=diffusion,
            initial=tuple(old.initial[row] for row in self.rows),
            correlation=old.correlation * whole or identity(len(diffusion[0])),
            domain=tuple(old.domain[row] for row in self.rows if old.domain),
            random_start=tuple(
                self.expr(old.random_start[g], k) for g, k in members if old.random_start
            ),
            names=tuple((name, self._name(value)) for name, value in old.names),
            families=(),
            diagonal=False,
        )


def _ends(kept: int, whole: range) -> list[int]:
    return list(whole) if len(whole) <= 2 * kept else [*whole[:kept], *whole[-kept:]]


def _typical(equation: Equation, g: int, ends: Callable[[range], list[int]]) -> list[int]:
    """A family's ends, any member named by number, and any whose coefficients are of a new kind."""
    size, source = equation.sizes[g], members_of(state_symbols(g + 1)[g])
    rows = zip(equation.drift, equation.diffusion, strict=True)
    exprs = [[formula.valued for formula in (drift, *row)] for drift, row in rows]
    kept = ends(range(size))
    most = len(kept) + _UNLIKE
    for node in nodes(*itertools.chain(*exprs)):
        if name_of(node) == "element" and node.args[0] == source and node.args[1].is_Integer:
            kept += {int(node.args[1])} - set(kept)
    for values in _profiles(exprs[g], size):
        kinds = np.where(np.isfinite(values), np.sign(values), 2)
        for kind in np.setdiff1d(kinds, kinds[kept]):
            kept.append(int(np.argmax(kinds == kind)))
        if (values[kept] == values[0]).all() and (values != values[0]).any():
            kept.append(int(np.argmax(abs(values - values[0]))))
    return sorted(kept[:most])


def _profiles(exprs: Sequence[Expr], size: int) -> Iterator[Array]:
    """Along a family, the values of each part that depends on the index alone."""

    @functools.cache
    def is_profile(expr: Expr) -> bool:
        return free_indices(expr) == {INDEX} and not any(
            n == TIME or is_state(n) for n in nodes(expr)
        )

    for node in nodes(*exprs):
        if name_of(node) == "element" or is_profile(node):
            continue
        for k, part in enumerate(node.args):
            if is_profile(part):
                values = evaluate([part], {INDEX: np.arange(size)})[0]
                if (name_of(node), k) == ("choose", 0):
                    values = 1.0 * (values > 0)
                elif (name_of(node), k) == ("power", 1):
                    values = 1.0 * (values == values.max())
                yield values


def without_sums(equation: Equation) -> Equation:
    """With 1 for each sum over the state, which leaves how each member grows by itself."""

    def frozen(formula: Formula) -> Formula:
        sums = [
            n
            for n in nodes(formula.valued)
            if name_of(n) in REDUCTIONS and any(map(is_state, nodes(n)))
        ]
        expr = formula.valued.xreplace(dict.fromkeys(sums, ONE))
        return replace(formula, symbolic=expr, valued=expr)

    rows = tuple(tuple(map(frozen, row)) for row in equation.diffusion)
    return replace(equation, drift=tuple(map(frozen, equation.drift)), diffusion=rows)


class LoopCoefficients(Coefficients):
    """One entry stands for a family. With `diagonal`, so does one column."""

    sizes: tuple[int, ...]
    diagonal: bool

    def leaves(self, expr: Expr, by: Sequence[Expr]) -> dict[tuple[int, Expr], Expr]:
        """(entry, place) → the derivative by that member of `by`."""
        sources = {(x.args[0] if x.args else x): g for g, x in enumerate(by)}
        if any(name_of(n) in REDUCTIONS and n.has(*sources) for n in nodes(expr)):
            raise IndexedError("the derivative of a sum over the state")
        found = [n for n in nodes(expr) if name_of(n) == "element"]
        found = sorted([*found, *(x for x in by if x.is_Symbol)], key=sympy.default_sort_key)
        fixed = {n: State(f"zleaf{k}") for k, n in enumerate(found)}
        sums = [n for n in nodes(expr) if name_of(n) in REDUCTIONS]
        fixed |= {n: sympy.Symbol(f"c{k}") for k, n in enumerate(sums)}
        slopes, back = (
            self.gradient(expr.xreplace(fixed), [fixed[n] for n in found]),
            {v: k for k, v in fixed.items()},
        )
        return {
            (sources[source], leaf.args[1] if leaf.args else sympy.S.Zero): slope.xreplace(back)
            for k, slope in slopes.items()
            for leaf in [found[k]]
            if (source := leaf.args[0] if leaf.args else leaf) in sources
        }

    @cached_property
    def iterated(self) -> dict[tuple[int, int], Sparse]:
        terms: dict[tuple[int, int], dict[int, Expr]] = defaultdict(dict)
        for k, column in enumerate(self.columns):
            for i, entry in column.items():
                for (g, place), slope in self.leaves(entry, self.state).items():
                    if self.diagonal and (g != i or place != (INDEX if self.sizes[i] > 1 else 0)):
                        raise IndexedError("the Milstein term of noise that couples the members")
                    for j, other in enumerate(self.columns):
                        for part in self.parts(slope) if g in other else ():
                            term = self._derivative.product(placed(other[g], place), part)
                            terms[j, k][i] = terms[j, k].get(i, 0) + term
        return dict(terms)


class Loops(Sde):
    """For kernels. What must be examined term by term is examined on the miniature."""

    def _coefficients(self, form: str, correlation: dict[tuple[int, int], Expr]) -> Coefficients:
        equation = self.equation
        found = LoopCoefficients(
            [getattr(formula, form) for formula in equation.drift],
            [[getattr(formula, form) for formula in row] for row in equation.diffusion],
            correlation,
            stratonovich=equation.calculus == "stratonovich",
            place=equation.place,
        )
        found.sizes, found.diagonal = equation.sizes, equation.diagonal
        found.state = entries(found.state, equation.sizes)
        return found

    def _drift(self, points: Array, times: Array) -> Array:
        known = {TIME: times, **self.values, **named(self.equation.sizes, points)}
        pairs = zip(self.valued.drift, self.equation.sizes, strict=True)
        return np.vstack(
            [evaluate([f], known | {INDEX: np.arange(n)[:, None]})[0] for f, n in pairs]
        )

    @np.errstate(all="ignore")
    def modes(self, times: Array, states: Array) -> NDArray[Any]:
        """The outermost eigenvalues, by Arnoldi's method on differences, along the first path."""
        times, points = times[:: len(times) // 4], states[:, :: len(times) // 4, 0]
        size, count = np.sqrt((points**2).sum(0)), min(_KRYLOV, self.dimension)
        shift, base = 1e-6 * np.where(size > 0, size, 1), self._drift(points, times)
        vector, basis = np.random.default_rng(0).standard_normal(points.shape), []
        matrix = np.zeros((len(times), count + 1, count))
        for k in range(count):
            basis.append(np.nan_to_num(vector / np.sqrt((vector**2).sum(0))))
            vector = (self._drift(points + shift * basis[-1], times) - base) / shift
            before = np.sqrt((vector**2).sum(0))
            for j, other in enumerate(basis):
                matrix[:, j, k] = (vector * other).sum(0)
                vector = vector - matrix[:, j, k] * other
            vector = vector * (np.sqrt((vector**2).sum(0)) > 1e-5 * before)
            matrix[:, k + 1, k] = np.sqrt((vector**2).sum(0))
        return np.linalg.eigvals(np.where(abs(matrix) < 1e300, matrix, 0.0)[:, :-1])[:, None]


def model_of(equation: Equation) -> Sde:
    return Loops(equation) if equation.families else Sde(equation)


def pooled(states: Array, equation: Equation, members: Iterable[tuple[int, int]]) -> Array:
    """For the miniature: each member with paths from all over its family."""
    rows = (
        offsets(equation.sizes)[g]
        + np.roll(np.linspace(0, equation.sizes[g] - 1, 8).astype(int), k % 8)
        for g, k in members
    )
    return np.array([np.concatenate(states[each], axis=1) for each in rows])
