"""Cheaper forms of an expression: whole powers as products, and sums as fused multiply-adds.

Both leave its value unchanged but for rounding. They are applied just before it is printed.
"""

import functools
from collections import Counter
from collections.abc import Mapping

import sympy

from ...config.path_draws import path_draws_in
from ...maths.algebra import Expr, constant, name_of, nodes, power
from ...maths.evaluate import evaluate
from ...maths.regimes import regimes_in
from ...maths.symbols import is_state

_HIGHEST = 32
"""The largest exponent that is put in. Each doubling of it doubles a product's rounding error."""

_MOST_TERMS = 64
"""Longer sums are left as they are, since the search takes time quadratic in their length."""


def whole_powers(expr: Expr, values: Mapping[Expr, float]) -> Expr:
    """The expression with the value of q put into each x^q for which it is whole or half.

    Parameters are otherwise arguments of a kernel, so that new values need no compilation. But
    x·x·x is so much quicker than a general power that it is worth a kernel of its own. That holds
    only for a base that depends on the state, since any other is not computed for every path.
    """
    for node in nodes(expr):
        if name_of(node) != "power":
            continue
        base, exponent = node.args
        if path_draws_in(exponent) or regimes_in(exponent):  # it differs from path to path
            continue
        if exponent.free_symbols <= values.keys() and any(map(is_state, nodes(base))):
            value = float(evaluate([exponent], values)[0])
            if abs(value) <= _HIGHEST and (2 * value).is_integer():
                return whole_powers(expr.xreplace({node: power(base, constant(value))}), values)
    return expr


@functools.lru_cache(maxsize=4096)
def horner(expr: Expr) -> Expr:
    """The expression with common factors taken out of its sums, as in Horner's rule.

    For example, a·x + b·x² + c·x³ becomes x·(a + x·(b + c·x)). With several symbols the choice is
    greedy: the one that the most terms share comes out first. Arguments of functions are left.
    """
    if expr.is_Mul:
        return sympy.Mul(*map(horner, expr.args))
    if not expr.is_Add or len(expr.args) > _MOST_TERMS:
        return expr
    left = {term: _powers(term) for term in expr.args}
    factored = []
    while (symbol := _most_shared(left)) is not None:
        group = [term for term, powers in left.items() if symbol in powers]
        factor = symbol ** min(left[term][symbol] for term in group)
        factored.append(factor * horner(sympy.Add(*(term / factor for term in group))))
        for term in group:
            del left[term]
    return sympy.Add(*factored, *map(horner, left))


def _powers(term: Expr) -> dict[Expr, int]:
    """The symbols that can be taken out of a term, each with its positive whole power.

    A lone symbol gives none, and so stays a term of its own. Y + Y·increment must not become
    Y·(1 + increment), which would round the increment against 1 in the same way at every step.
    """
    if term.is_Symbol:
        return {}
    pairs = (factor.as_base_exp() for factor in sympy.Mul.make_args(term))
    return {base: int(n) for base, n in pairs if base.is_Symbol and n.is_Integer and n > 0}


def _most_shared(terms: Mapping[Expr, Mapping[Expr, int]]) -> Expr | None:
    """The symbol that the most terms have among their powers, or None if no two share one."""
    counts = Counter(symbol for powers in terms.values() for symbol in powers)
    shared = [symbol for symbol, count in counts.most_common() if count > 1]
    return shared[0] if shared else None
