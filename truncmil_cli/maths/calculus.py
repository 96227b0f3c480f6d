"""Derivatives, in time proportional to their size."""

import functools

import sympy

from .. import limits
from .algebra import FUNCTIONS, ONE, ZERO, Expr, apply, choose, name_of, nodes, power
from .bounds import Bounds
from .symbols import is_state


class TooLargeError(ArithmeticError):
    """The derivatives have more terms than `limits.DERIVED_TERMS`."""


class Differentiator:
    """Differentiates with shared work and a bound on the total.

    `sympy.diff` cannot be bounded, and it writes (x^p)′ as p·x^p/x, which is NaN at 0.
    """

    def __init__(self) -> None:
        self._known: dict[tuple[Expr, Expr], Expr] = {}
        self._symbols: dict[Expr, frozenset[Expr]] = {}
        self._terms = 0

    def symbols_in(self, expr: Expr) -> frozenset[Expr]:
        if expr not in self._symbols:
            own = frozenset([expr] if expr.is_Symbol else [])
            self._symbols[expr] = own.union(*map(self.symbols_in, expr.args))
        return self._symbols[expr]

    def __call__(self, expr: Expr, by: Expr) -> Expr:
        if by not in self.symbols_in(expr):
            return ZERO
        if expr.is_Symbol:
            return ONE
        if (expr, by) not in self._known:
            inner = [self(argument, by) for argument in expr.args]
            if name_of(expr) == "choose":
                return self._known.setdefault((expr, by), choose(expr.args[0], *inner[1:]))
            self._known[expr, by] = sympy.Add(
                *(self.product(_outer(expr, k), slope) for k, slope in enumerate(inner) if slope)
            )
        return self._known[expr, by]

    def product(self, left: Expr, right: Expr) -> Expr:
        """left·right with x^p·x^q as x^(p+q), so that g·g′ is finite wherever it has a limit."""
        factors = [*sympy.Mul.make_args(left), *sympy.Mul.make_args(right)]
        self._terms += len(factors)
        if self._terms > limits.DERIVED_TERMS:
            raise TooLargeError
        exponents: dict[Expr, Expr] = {}
        plain = []
        for factor in factors:
            if name_of(factor) == "power" and not factor.args[0].is_Rational:
                base, exponent = factor.args
                exponents[base] = exponents.get(base, ZERO) + exponent
            else:
                plain.append(factor)
        return sympy.Mul(*plain, *(power(*pair) for pair in exponents.items()))


def guarded(slope: Expr) -> Expr:
    """A derivative for use in a step: 0 in each product where a root or a kink makes it 0·∞.

    That is its value on the flat side of √max(x, 0), and at the root itself it has no other.
    """
    bounds = Bounds(1e300)

    def singular(factor: Expr) -> bool:
        if name_of(factor) != "power" and not (factor.is_Pow and factor.exp < 0):
            return False
        low, high = bounds.range(factor.args[0])
        return low <= 0 <= high and any(is_state(node) for node in nodes(factor.args[0]))

    @functools.cache
    def guard(expr: Expr) -> Expr:
        if expr.is_Add or name_of(expr) == "choose":
            return expr.func(*map(guard, expr.args))
        factors = sympy.Mul.make_args(expr)
        product = sympy.Mul(
            *(guard(f) if f.is_Add or name_of(f) == "choose" else f for f in factors)
        )
        return apply("finite", product) if any(map(singular, factors)) else product

    return guard(slope)


def _outer(expr: Expr, index: int) -> Expr:
    """The derivative of the top operation by its argument number `index`."""
    if expr.is_Add:
        return ONE
    if expr.is_Mul:
        return sympy.Mul(*expr.args[:index], *expr.args[index + 1 :])
    if expr.is_Pow:
        return expr.exp * expr.base ** (expr.exp - 1)
    return FUNCTIONS[name_of(expr)].slopes(*expr.args)[index]
