"""An indexed system whose families stay loops, as kernels compute it.

Each entry of the state has one formula, in which INDEX is the member's place. So the cost of
deriving and compiling does not grow with the size of a family. What needs each component by itself
raises `IndexedError` here, and is done on the `reduced_model` or on a full `Unrolling`.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from ..config.study import Equation
from ..maths.algebra import REDUCTIONS, TIME, ZERO, Expr, name_of, nodes
from ..maths.evaluate import Array, evaluate
from ..maths.families import INDEX, IndexedError, entries, named, placed
from ..maths.symbols import State
from .coefficients import Coefficients, Sparse
from .sde import Sde, eigenvalues

_KRYLOV_STEPS = 24  # Arnoldi's method finds the outermost eigenvalues first, and only they matter
_MODE_TIMES = 4  # about how many times of a path are examined
_DIFFERENCE = 1e-6  # the step of a difference quotient, as a share of the state's length
_BREAKDOWN = 10 * _DIFFERENCE  # a smaller new part of a vector may be the quotient's own error


def model_of(equation: Equation) -> Sde:
    """The `Sde` from which kernels are compiled."""
    return Loops(equation) if equation.families else Sde(equation)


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
        members = sorted([*elements, *(x for x in by if x.is_Symbol)], key=sympy.default_sort_key)

        # Derivatives are taken by symbols, so each member and each sum hides behind one meanwhile.
        hidden = {member: State(f"zleaf{k}") for k, member in enumerate(members)}
        hidden |= {each: sympy.Symbol(f"c{k}") for k, each in enumerate(sums)}
        restored = {symbol: original for original, symbol in hidden.items()}
        gradient = self.gradient(expr.xreplace(hidden), [hidden[member] for member in members])
        slopes = {}
        for k, slope in gradient.items():
            family, place = _family_and_place(members[k])
            if family in entry_of:  # and not a table of parameters
                slopes[entry_of[family], place] = slope.xreplace(restored)
        return slopes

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


def _family_and_place(member: Expr) -> tuple[Expr, Expr]:
    """The array and the index of an element. A single component is its own family."""
    return (member, ZERO) if member.is_Symbol else member.args


class Loops(Sde):
    """An `Sde` with `LoopCoefficients`."""

    def _coefficients(self, form: str, correlation: dict[tuple[int, int], Expr]) -> Coefficients:
        return LoopCoefficients(self.equation, form, correlation)

    @np.errstate(all="ignore")
    def modes(self, times: Array, states: Array) -> NDArray[Any]:
        """The outermost eigenvalues of the drift's Jacobian, at a few times of the first path.

        The Jacobian is never formed. Its product with a vector is a difference quotient of f.
        """
        stride = len(times) // _MODE_TIMES
        times, points = times[::stride], states[:, ::stride, 0]
        lengths = _lengths(points)
        shift = _DIFFERENCE * np.where(lengths > 0, lengths, 1)
        drift = self._drift(points, times)

        def jacobian_times(vectors: Array) -> Array:
            return np.asarray((self._drift(points + shift * vectors, times) - drift) / shift)

        first = np.random.default_rng(0).standard_normal(points.shape)
        projected = _arnoldi(jacobian_times, first, min(_KRYLOV_STEPS, self.dimension))
        return eigenvalues(projected)[:, None]

    def _drift(self, points: Array, times: Array) -> Array:
        """f at points (d, n), with a row for every member."""
        known = {TIME: times, **self.values, **named(self.equation.sizes, points)}
        rows = [
            evaluate([f], known | {INDEX: np.arange(size)[:, None]})[0]
            for f, size in zip(self.valued.drift, self.equation.sizes, strict=True)
        ]
        return np.vstack(rows)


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
