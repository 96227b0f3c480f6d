"""Regimes in expressions.

A regime is a whole number that each path has for itself, so it cannot be a place in a table, which
all the paths of a vector share. `a[r]` becomes a choice instead: a[2] where r > 3/2, and else a[1].
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence

import sympy

from .families import with_values
from .functions import choose
from .symbols import State
from .trees import HALF, Expr, name_of, nodes


class Regime(State):
    """The state of a Markov chain, from 1. That of the second chain, of three, is regime2of3."""

    @classmethod
    def of_chain(cls, number: int, count: int) -> "Regime":
        return cls(f"regime{number}of{count}")

    @property
    def number(self) -> int:
        """0, since it is no entry of the state, now or at any lag."""
        return 0

    @property
    def regimes(self) -> range:
        return range(1, super().number + 1)


def regimes_in(*exprs: Expr) -> list[Regime]:
    return sorted((node for node in nodes(*exprs) if isinstance(node, Regime)), key=str)


def combinations(symbols: Sequence[Regime]) -> Iterator[dict[Expr, Expr]]:
    """Every way to give each of the chains one of its regimes."""
    for values in itertools.product(*(symbol.regimes for symbol in symbols)):
        yield dict(zip(symbols, map(sympy.Integer, values), strict=True))


def chosen_by(symbol: Regime, values: Sequence[Expr], first: int = 1) -> Expr:
    """The value of the current regime, where they are listed from `first`, as a shallow tree."""
    if len(values) == 1:
        return values[0]
    middle = len(values) // 2
    lower = chosen_by(symbol, values[:middle], first)
    upper = chosen_by(symbol, values[middle:], first + middle)
    return choose(symbol - (first + middle - HALF), upper, lower)


def by_regime(symbols: Sequence[Regime], value: Callable[[Mapping[Expr, Expr]], Expr]) -> Expr:
    """One expression for all the regimes, from a function that gives it in each combination."""

    def within(known: dict[Expr, Expr], rest: Sequence[Regime]) -> Expr:
        if not rest:
            return value(known)
        symbol, *others = rest
        each = [within(known | {symbol: sympy.Integer(k)}, others) for k in symbol.regimes]
        return chosen_by(symbol, each)

    return within({}, symbols)


def with_fixed_exponents(expr: Expr) -> Expr:
    """With x^q[r] as a choice between powers, since a whole power is defined for negative x too."""
    change = {}
    for node in nodes(expr):
        if name_of(node) == "power" and (symbols := regimes_in(node.args[1])):
            change[node] = by_regime(symbols, lambda known, node=node: with_values(node, known))  # type: ignore[misc]
    return expr.xreplace(change)
