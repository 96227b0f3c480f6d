"""Derivatives, in time proportional to their size.

The chain rule is applied from the leaves up, with each function's slopes from its entry. A kink or
a discontinuity adds no delta function: the derivative is that of the smooth pieces.
"""

import functools

import sympy

from .. import limits
from .bounds import Bounds
from .functions import apply, choose, entry_of, power
from .symbols import is_state
from .trees import ONE, ZERO, Expr, name_of, nodes

_ANY_END_TIME = 1e300  # so that a guard does not depend on how long the equation runs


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
        """The expression's symbols. Unlike SymPy's `free_symbols`, it visits a shared part once."""
        if expr not in self._symbols:
            own = frozenset([expr] if expr.is_Symbol else [])
            self._symbols[expr] = own.union(*map(self.symbols_in, expr.args))
        return self._symbols[expr]

    def __call__(self, expr: Expr, by: Expr) -> Expr:
        """∂expr/∂by. Raises TooLargeError once all the calls together have made too many terms."""
        if by not in self.symbols_in(expr):
            return ZERO
        if expr.is_Symbol:
            return ONE
        if (expr, by) not in self._known:
            inner = [self(argument, by) for argument in expr.args]
            if name_of(expr) == "choose":  # by branch, since 0 times an undefined one is NaN
                derivative = choose(expr.args[0], *inner[1:])
            elif name_of(expr) == "total":
                derivative = expr.func(inner[0], *expr.args[1:]) if inner[0] else ZERO
            else:
                terms = (
                    self.product(_outer(expr, k), each) for k, each in enumerate(inner) if each
                )
                derivative = sympy.Add(*terms)
            self._known[expr, by] = derivative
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
    bounds = Bounds(_ANY_END_TIME)

    def singular(factor: Expr) -> bool:
        """Is it a power that may be infinite where its base, which holds the state, is 0?"""
        if name_of(factor) != "power" and not (factor.is_Pow and factor.exp < 0):
            return False
        low, high = bounds.range(factor.args[0])
        return low <= 0 <= high and any(is_state(node) for node in nodes(factor.args[0]))

    def has_terms(expr: Expr) -> bool:
        return expr.is_Add or name_of(expr) == "choose"

    @functools.cache
    def guard(expr: Expr) -> Expr:
        if has_terms(expr):
            return expr.func(*map(guard, expr.args))
        factors = sympy.Mul.make_args(expr)
        product = sympy.Mul(*(guard(factor) if has_terms(factor) else factor for factor in factors))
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
    return entry_of(expr).slopes(*expr.args)[index]
