"""Comparisons and floors of constants, which come out as they would in exact arithmetic.

A kernel computes with its parameters and indices in doubles, where 3 × 0.1 is above 0.3. Elsewhere
such an error is harmless, but a discontinuous function turns it into a whole unit: i·h <= 0.3 would
leave out member 3. So where its argument is a constant that may be rounded, a value within that
rounding of a discontinuity is taken to be on it.
"""

import functools
from collections.abc import Callable, Mapping

import sympy

from .functions import apply, choose
from .number_table import NumberTable
from .symbols import Parameter, is_index
from .trees import ZERO, Expr, name_of, nodes

_ROUNDING = sympy.Rational(1, 2**48)
"""Of the sizes of an expression's terms: what 32 operations on doubles can lose at worst."""

_ALWAYS_WHOLE = ("sign", "floor", "ceil", "quotient")
_KEEP_WHOLE = ("absolute", "minimum", "maximum", "mod", "choose", "element", "within")
"""Calls that give a whole number if all their arguments are."""
_PASS_ON_ERRORS = ("absolute", "minimum", "maximum", "sin", "cos")
"""Calls whose error can be as large as their arguments', however small their own value is."""


def _error(value: Expr) -> Expr:
    return _ROUNDING * _size_of_terms(value)


def _zero_if_rounding(value: Expr) -> Expr:
    return choose(apply("absolute", value) - _error(value), value, ZERO)


def _floor(value: Expr) -> Expr:
    return apply("floor", value + _error(value))


_EXACT_AT_TIES: dict[str, Callable[..., Expr]] = {
    "sign": lambda value: apply("sign", _zero_if_rounding(value)),
    "floor": _floor,
    "ceil": lambda value: -_floor(-value),
    "mod": lambda a, b: _zero_if_rounding(a - b * _floor(a / b)),
}


def with_exact_ties(expr: Expr, parameters: Mapping[Expr, Expr]) -> Expr:
    """The expression, with each discontinuous call of indices and `parameters` alone made exact."""

    @functools.cache
    def mended(node: Expr) -> Expr:
        parts = tuple(map(mended, node.args))
        if name_of(node) in _EXACT_AT_TIES and may_be_rounded(node):
            return _EXACT_AT_TIES[name_of(node)](*parts)
        return node if parts == node.args else node.func(*parts)

    def may_be_rounded(call: Expr) -> bool:
        symbols = (node for node in nodes(call) if node.is_Symbol)
        is_constant = all(is_index(each) or isinstance(each, Parameter) for each in symbols)
        return is_constant and not all(_is_whole(each, parameters) for each in call.args)

    return mended(expr)


def _is_whole(expr: Expr, parameters: Mapping[Expr, Expr]) -> bool:
    """Is it made of whole numbers throughout, which doubles hold exactly?"""
    if parameters.get(expr, expr).is_Integer or is_index(expr) or name_of(expr) in _ALWAYS_WHOLE:
        return True
    if isinstance(expr, NumberTable):
        return all(entry.is_Integer for entry in expr.entries)
    is_raised = expr.is_Pow and expr.exp > 0
    keeps_whole = expr.is_Add or expr.is_Mul or is_raised or name_of(expr) in _KEEP_WHOLE
    return bool(keeps_whole and all(_is_whole(each, parameters) for each in expr.args))


def _size_of_terms(expr: Expr) -> Expr:
    """The value that it would have if nothing in it cancelled. Its rounding is a share of that."""
    if expr.is_Add or name_of(expr) in _PASS_ON_ERRORS:
        return sympy.Add(*map(_size_of_terms, expr.args))
    if name_of(expr) == "choose":
        condition, yes, no = expr.args
        return choose(condition, _size_of_terms(yes), _size_of_terms(no))
    if expr.is_Mul:
        return sympy.Mul(*map(_size_of_terms, expr.args))
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return _size_of_terms(expr.base) ** expr.exp
    return apply("absolute", expr)
