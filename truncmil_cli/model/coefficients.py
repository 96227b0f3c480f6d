"""The drift f, the diffusion columns g_j, and what the paper derives from them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TypeAlias

import sympy

from .. import limits
from ..errors import Place
from ..maths.algebra import ZERO, Expr, UndefinedError, name_of, nodes
from ..maths.calculus import Differentiator, TooLargeError
from ..maths.symbols import state_symbols

Sparse: TypeAlias = dict[int, Expr]
"""A vector's entries that are not zero."""


class Coefficients:
    def __init__(
        self,
        drift: Sequence[Expr],
        diffusion: Sequence[Sequence[Expr]],
        correlation: Mapping[tuple[int, int], Expr],
        *,
        stratonovich: bool,
        place: Place,
    ) -> None:
        self.state = state_symbols(len(drift))
        self.columns: list[Sparse] = [
            {i: entry for i, entry in enumerate(column) if entry != 0}
            for column in zip(*diffusion, strict=True)
        ]
        self.correlation = correlation
        """ρ_jk, where it is not zero."""
        self.place = place
        self.given_drift, self._stratonovich = tuple(drift), stratonovich
        self._derivative = Differentiator()

    @contextmanager
    def _deriving(self) -> Iterator[None]:
        try:
            yield
        except TooLargeError:
            raise self.place.error(
                f"the derivatives have more than the limit of {limits.DERIVED_TERMS:,} terms",
                "Simplify the coefficients, or take fewer components.",
            ) from None
        except UndefinedError as error:
            cause = f"a constant in the derivatives is {error}"
            raise self.place.error(cause, "Rescale the equation.") from None

    def symbols_in(self, expr: Expr) -> frozenset[Expr]:
        return self._derivative.symbols_in(expr)

    def gradient(self, expr: Expr, by: Sequence[Expr] = ()) -> Sparse:
        """By the state, unless other symbols are named."""
        used = self.symbols_in(expr)
        with self._deriving():
            slopes = {
                k: self._derivative(expr, x) for k, x in enumerate(by or self.state) if x in used
            }
        return {index: slope for index, slope in slopes.items() if slope != 0}

    @cached_property
    def ito_shift(self) -> tuple[Expr, ...]:
        """What a Stratonovich drift gains in Itô's sense: ½ Σ ρ_jk L^j g_k."""
        terms: list[list[Expr]] = [[] for _ in self.state]
        for pair, rho in self.correlation.items() if self._stratonovich else ():
            for i, entry in self.iterated.get(pair, {}).items():
                terms[i].append(rho * entry / 2)
        return tuple(sympy.Add(*each) for each in terms)

    @cached_property
    def drift(self) -> tuple[Expr, ...]:
        """In Itô's sense."""
        return tuple(f + shift for f, shift in zip(self.given_drift, self.ito_shift, strict=True))

    @cached_property
    def slopes(self) -> dict[tuple[int, int], Sparse]:
        """(j, l) → G_j^l = ∂g_j/∂x^l."""
        slopes: dict[tuple[int, int], Sparse] = defaultdict(dict)
        for j, column in enumerate(self.columns):
            for i, entry in column.items():
                for by, slope in self.gradient(entry).items():
                    slopes[j, by][i] = slope
        return dict(slopes)

    @cached_property
    def iterated(self) -> dict[tuple[int, int], Sparse]:
        """(j, k) → L^j g_k = Σ_l g_lj·G_k^l, the coefficient of the integral I_jk."""
        terms: dict[tuple[int, int], dict[int, list[Expr]]] = defaultdict(lambda: defaultdict(list))
        with self._deriving():
            for (k, by), slope in self.slopes.items():
                for j, column in enumerate(self.columns):
                    for i, entry in slope.items() if by in column else ():
                        terms[j, k][i] += [
                            self._derivative.product(column[by], part) for part in self.parts(entry)
                        ]
        return {
            pair: {i: sympy.Add(*each) for i, each in vector.items()}
            for pair, vector in terms.items()
        }

    def pairs(self) -> Iterator[tuple[int, int, int, Expr, Expr]]:
        """(i, j, k, L^j g_ik, L^k g_ij) for j ≤ k, where either is not zero."""
        found = {(i, *sorted(pair)) for pair, vector in self.iterated.items() for i in vector}
        for i, j, k in sorted(found):
            one, other = (self.iterated.get(pair, {}).get(i, ZERO) for pair in ((j, k), (k, j)))
            yield i, j, k, one, other

    @property
    def vectors(self) -> list[list[Expr]]:
        """f and every g_j, each as a list of entries."""
        return [list(self.drift), *(list(column.values()) for column in self.columns if column)]

    @property
    def entries(self) -> list[Expr]:
        """All the entries of f and g, in one list."""
        return [entry for vector in self.vectors for entry in vector]

    @staticmethod
    def parts(slope: Expr) -> tuple[Expr, ...]:
        """Its terms if one may be infinite, so that √x in g cancels 1/√x in each; else
        the whole."""
        roots = (name_of(n) == "power" or (n.is_Pow and not n.exp.is_Integer) for n in nodes(slope))
        return sympy.Add.make_args(slope) if any(roots) else (slope,)
