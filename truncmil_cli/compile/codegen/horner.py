"""Cheaper forms of an expression: whole powers as products, and sums as fused multiply-adds."""

import functools
from collections import Counter
from collections.abc import Mapping

import sympy

from ...maths.algebra import Expr, constant, name_of, nodes, power
from ...maths.evaluate import evaluate
from ...maths.symbols import is_state

_HIGHEST = 32
_MOST_TERMS = 64  # the search is quadratic


def whole_powers(expr: Expr, values: Mapping[Expr, float]) -> Expr:
    """x^q with q put in, where it is whole or half. That is worth a kernel of its own."""
    for node in [node for node in nodes(expr) if name_of(node) == "power"]:
        base, exponent = node.args
        if exponent.free_symbols <= values.keys() and any(map(is_state, nodes(base))):
            value = float(evaluate([exponent], values)[0])
            if abs(value) <= _HIGHEST and (2 * value).is_integer():
                return whole_powers(expr.xreplace({node: power(base, constant(value))}), values)
    return expr


def _powers(term: Expr) -> dict[Expr, int]:
    """Its symbols with their positive whole powers. A lone symbol stays a term of its own, since
    Y·(1 + increment) would round the increment against 1 in the same way at every step."""
    pairs = () if term.is_Symbol else (factor.as_base_exp() for factor in sympy.Mul.make_args(term))
    return {base: int(n) for base, n in pairs if base.is_Symbol and n.is_Integer and n > 0}


@functools.lru_cache(maxsize=4096)
def horner(expr: Expr) -> Expr:
    """Greedily, the symbol that the most terms share comes out first."""
    if expr.is_Mul:
        return sympy.Mul(*map(horner, expr.args))
    if not expr.is_Add or len(expr.args) > _MOST_TERMS:
        return expr
    terms, done = {term: _powers(term) for term in expr.args}, []
    while shared := Counter(base for powers in terms.values() for base in powers).most_common(1):
        base, count = shared[0]
        if count < 2:
            break
        group = [term for term, powers in terms.items() if base in powers]
        factor = base ** min(terms.pop(term)[base] for term in group)
        done.append(factor * horner(sympy.Add(*(term / factor for term in group))))
    return sympy.Add(*done, *map(horner, terms))
