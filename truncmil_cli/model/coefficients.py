"""The drift f, the diffusion columns g_j, and the derivatives that schemes need of them.

The equation is dx = f dt + Σ_j g_j dW_j, where motions j and k have correlation ρ_jk. The notation
is the paper's:

    G_j^l   = ∂g_j/∂x^l          `slopes`
    L^j g_k = Σ_l g_lj G_k^l     `iterated`, the coefficient of the integral I_jk in a Milstein step

Most of these entries are 0 in a large system, so vectors are sparse. Each derivative is taken when
it is first asked for, and kept.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple, TypeAlias

import sympy

from .. import limits
from ..errors import Place
from ..maths.algebra import ZERO, Expr, UndefinedError, name_of, nodes
from ..maths.calculus import Differentiator, TooLargeError
from ..maths.symbols import state_symbols

Sparse: TypeAlias = dict[int, Expr]
"""A vector's entries that are not zero, by their place."""


class IteratedPair(NamedTuple):
    """One component of L^j g_k and of L^k g_j. The noise commutes if all such pairs are equal."""

    component: int
    j: int
    k: int
    jk: Expr
    kj: Expr


class Coefficients:
    """f and the g_j as expressions in `state` and time."""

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
        self.given_drift = tuple(drift)
        """As it was typed, in either calculus."""
        self.columns: list[Sparse] = [
            {i: entry for i, entry in enumerate(column) if entry != 0}
            for column in zip(*diffusion, strict=True)
        ]
        """g_j, for each motion j."""
        self.correlation = correlation
        """(j, k) → ρ_jk, where it is not zero."""
        self.place = place
        self._stratonovich = stratonovich
        self._derivative = Differentiator()

    @cached_property
    def drift(self) -> tuple[Expr, ...]:
        """f in Itô's sense."""
        return tuple(f + shift for f, shift in zip(self.given_drift, self.ito_shift, strict=True))

    @cached_property
    def ito_shift(self) -> tuple[Expr, ...]:
        """What the given drift gains in Itô's sense: ½ Σ ρ_jk L^j g_k if it is Stratonovich's."""
        terms: list[list[Expr]] = [[] for _ in self.state]
        if self._stratonovich:
            for pair, rho in self.correlation.items():
                for i, entry in self.iterated.get(pair, {}).items():
                    terms[i].append(rho * entry / 2)
        return tuple(sympy.Add(*each) for each in terms)

    @property
    def vectors(self) -> list[list[Expr]]:
        """f and every g_j that is not zero, each as a list of entries."""
        return [list(self.drift), *(list(column.values()) for column in self.columns if column)]

    @property
    def entries(self) -> list[Expr]:
        """All the entries of f and g, in one list."""
        return [entry for vector in self.vectors for entry in vector]

    def symbols_in(self, expr: Expr) -> frozenset[Expr]:
        """The symbols of an expression. Unlike `free_symbols`, it visits a shared part once."""
        return self._derivative.symbols_in(expr)

    def gradient(self, expr: Expr, by: Sequence[Expr] = ()) -> Sparse:
        """The derivatives of an expression by the state, or by the symbols `by` if given."""
        used = self.symbols_in(expr)
        with self._as_input_errors():
            slopes = {
                k: self._derivative(expr, x) for k, x in enumerate(by or self.state) if x in used
            }
        return {index: slope for index, slope in slopes.items() if slope != 0}

    @cached_property
    def slopes(self) -> dict[tuple[int, int], Sparse]:
        """(j, l) → G_j^l = ∂g_j/∂x^l. It is empty for additive noise."""
        slopes: dict[tuple[int, int], Sparse] = defaultdict(dict)
        for j, column in enumerate(self.columns):
            for i, entry in column.items():
                for by, slope in self.gradient(entry).items():
                    slopes[j, by][i] = slope
        return dict(slopes)

    @cached_property
    def iterated(self) -> dict[tuple[int, int], Sparse]:
        """(j, k) → L^j g_k = Σ_l g_lj·G_k^l. For one motion and one component, that is g·g′."""
        terms: dict[tuple[int, int], dict[int, list[Expr]]] = defaultdict(lambda: defaultdict(list))
        with self._as_input_errors():
            for (k, by), slopes in self.slopes.items():
                for j, column in enumerate(self.columns):
                    if by in column:
                        for i, slope in slopes.items():
                            terms[j, k][i] += self._product_terms(column[by], slope)
        return {
            pair: {i: sympy.Add(*each) for i, each in vector.items()}
            for pair, vector in terms.items()
        }

    def pairs(self) -> Iterator[IteratedPair]:
        """Each component of L^j g_k beside that of L^k g_j, for j ≤ k, unless both are zero."""
        found = {(i, *sorted(pair)) for pair, vector in self.iterated.items() for i in vector}
        for i, j, k in sorted(found):
            jk = self.iterated.get((j, k), {}).get(i, ZERO)
            kj = self.iterated.get((k, j), {}).get(i, ZERO)
            yield IteratedPair(i, j, k, jk, kj)

    def _product_terms(self, entry: Expr, slope: Expr) -> list[Expr]:
        """Terms that add up to an entry of g times a slope.

        A slope with a root in it may be infinite. It is then multiplied term by term, so that √x in
        the entry cancels 1/√x in each, and the product is finite at 0.
        """
        parts = sympy.Add.make_args(slope) if any(map(_may_be_root, nodes(slope))) else (slope,)
        return [self._derivative.product(entry, part) for part in parts]

    @contextmanager
    def _as_input_errors(self) -> Iterator[None]:
        """Reports a failure to differentiate as a mistake at the equation's place in the config."""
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


def _may_be_root(node: Expr) -> bool:
    """Is it a power whose exponent is not known to be a whole number?"""
    return name_of(node) == "power" or bool(node.is_Pow and not node.exp.is_Integer)
