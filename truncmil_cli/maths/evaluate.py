"""Expressions on NumPy arrays, in doubles, by walking the tree.

This serves planning and checks, which need few points and cannot wait for a kernel to compile. A
sum over a family is vectorised too: its index gets a new axis in front of those of the points.
"""

import functools
import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from .algebra import REDUCTIONS
from .families import free_indices
from .functions import entry_of
from .particles import EXPECTATION, INTERACTION, OTHER, means_in
from .symbols import is_array, is_index
from .trees import Expr, as_float, name_of, nodes

Array: TypeAlias = NDArray[np.float64]

_RANK = sympy.Symbol("rank")
"""The key, among the known values, of the number of axes that points and indices now take."""
_BATCH_NUMBERS = 2**16  # in a batch of a sum's terms, so that its arrays stay in cache
_SHARED_NUMBERS = 2**22  # in the values of the parts that one expression leaves for the next
_SHORT_VECTOR = 8  # entries, up to which hypot is quick enough
_SQUARABLE = 1e140  # lengths within this factor of 1 have squares that doubles hold
_MULTIPLIED_POWERS = range(2, 9)  # for these, products are far quicker than libm's pow


def evaluate(exprs: Sequence[Expr], at: Mapping[Expr, ArrayLike]) -> Array:
    """One row per expression, over the broadcast shape of the values. NaN outside a domain.

    The value of an array symbol has one more axis, in front.
    """
    given = {symbol: np.asarray(value, dtype=float) for symbol, value in at.items()}
    shapes = (
        value.shape[1:] if is_array(symbol) else value.shape for symbol, value in given.items()
    )
    out = np.empty((len(exprs), *np.broadcast_shapes(*shapes)))
    with np.errstate(all="ignore"):
        known: dict[Expr, Any] = {**given, _RANK: out.ndim - 1}
        most = len(known) + _SHARED_NUMBERS // max(1, math.prod(out.shape[1:]))
        for index, expr in enumerate(exprs):
            out[index] = _value(expr, known)
            if len(known) > most:
                known = {**given, _RANK: out.ndim - 1}
    return out


def _value(expr: Expr, known: dict[Expr, Any]) -> Any:
    """`known` holds the values of the symbols, and gains those of the costly parts."""
    if expr.is_Rational:
        return np.float64(as_float(expr))
    if expr in known or expr.is_Symbol:
        return known[expr]
    if name_of(expr) == "element":
        return _element(expr.args[0], np.asarray(_value(expr.args[1], known), int), known)
    if name_of(expr) in REDUCTIONS:
        return known.setdefault(expr, _reduction(expr, known))
    if name_of(expr) in (EXPECTATION, INTERACTION):
        return known.setdefault(expr, _mean_over_particles(expr, known))
    arguments = (_value(argument, known) for argument in expr.args)
    if expr.is_Add or expr.is_Mul:
        value = functools.reduce(operator.add if expr.is_Add else operator.mul, arguments)
    elif expr.is_Pow:
        value = _power(next(arguments), as_float(expr.exp))
    else:
        value = entry_of(expr).numeric(*arguments)
    if expr.is_Function or expr.is_Pow:  # the costly ones; keeping all would take too much memory
        known[expr] = value
    return value


def _element(source: Expr, index: Any, known: dict[Expr, Any]) -> Any:
    """Entries of a family or a table. The index has length 1 along the axes of the points."""
    if not is_array(source):
        return source.doubles[index]
    members = known[source]
    point_axes = members.ndim - 1
    index_axes = max(0, index.ndim - point_axes)
    return members[index.reshape(index.shape[:index_axes])]


def _reduction(expr: Expr, known: dict[Expr, Any]) -> Any:
    """A sum or a maximum. It goes by batches of terms, to keep memory down."""
    body, index, low, high = expr.args
    combine, rank = REDUCTIONS[name_of(expr)], known[_RANK]
    values = np.arange(int(low), int(high) + 1.0).reshape(-1, *[1] * rank)
    outer = {key: value for key, value in known.items() if index not in free_indices(key)}
    outer[_RANK] = rank + 1

    def partial(batch: Array) -> Any:
        return combine.reduce(_value(body, outer | {index: batch}))

    size = max(1, _BATCH_NUMBERS // _numbers_in_a_term(expr, known))
    return functools.reduce(combine, map(partial, np.split(values, range(size, len(values), size))))


def _numbers_in_a_term(reduction: Expr, known: dict[Expr, Any]) -> int:
    """How many values one term has, over the points and the outer indices."""
    outer = free_indices(reduction)
    shapes = (
        np.shape(value)[1:] if is_array(symbol) else np.shape(value)
        for symbol, value in known.items()
        if symbol.is_Symbol and (symbol in outer or not is_index(symbol))
    )
    return max(1, math.prod(np.broadcast_shapes(*set(shapes))))


def _mean_over_particles(expr: Expr, known: dict[Expr, Any]) -> Any:
    """The particles lie along the last axis. An interaction goes by one other at a time."""
    (term,) = expr.args
    if name_of(expr) == EXPECTATION:
        return np.atleast_1d(_value(term, known)).mean(-1, keepdims=True)
    for inner in means_in(term):  # now, so that each is taken only once
        _value(inner, known)
    others = [node for node in nodes(term) if name_of(node) == OTHER]
    columns = np.broadcast_arrays(*(np.atleast_1d(_value(node.args[0], known)) for node in others))
    count, total = columns[0].shape[-1], 0.0
    for k in range(count):
        at_k = {node: column[..., k, None] for node, column in zip(others, columns, strict=True)}
        total = total + _value(term, known | at_k)
    return total / count


def _power(base: Any, exponent: float) -> Any:
    if exponent in _MULTIPLIED_POWERS:
        return functools.reduce(operator.mul, [base] * int(exponent))
    return np.power(base, exponent)


def length(vectors: Array) -> Array:
    """The Euclidean norm along the first axis, without overflow."""
    with np.errstate(all="ignore"):
        if len(vectors) <= _SHORT_VECTOR or np.ndim(vectors) == 1:
            return _length_by_hypot(vectors)
        lengths = np.sqrt(np.einsum("i...,i...->...", vectors, vectors, dtype=float))
        doubtful = ~((lengths > 1 / _SQUARABLE) & (lengths < _SQUARABLE))
        lengths[doubtful] = _length_by_hypot(np.asarray(vectors)[:, doubtful])
        return np.asarray(lengths)


def _length_by_hypot(vectors: Array) -> Array:
    return np.asarray(functools.reduce(np.hypot, vectors[1:], np.abs(vectors[0])))
