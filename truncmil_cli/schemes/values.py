"""The numbers, vectors and matrices of a scheme, and the rules by which their shapes combine.

A number is a bare expression, and a vector or a matrix is a `Tensor` of expressions. Functions,
sums and products of vectors act by component, and a number goes with every component. Only a
product that has a matrix in it is the matrix product.

One entry can stand for a whole indexed family, as x[i] does for x[1..100]. So a shape is not a
pair of lengths but a tuple of `Axis`. What cannot be done for all members at once raises
`IndexedError`, which asks the caller to write the family out.
"""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import sympy

from ..maths.algebra import Expr, tidy
from ..maths.families import IndexedError

Axis: TypeAlias = tuple[int, ...]
"""For each entry, how many components it stands for: 1, or the size of an indexed family.

The state (u, x[1..100]) has the axis (1, 100): two entries, and 101 components.
"""

Value: TypeAlias = Any
"""An expression, a `Tensor` or a `LinearMap`."""

_SINGLE: Axis = (1,)


class MisfitError(Exception):
    """A value has the wrong shape for its use. The parser adds the place in the line."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy


@dataclass(frozen=True, eq=False)
class Tensor:
    """A vector or a matrix of expressions. Make one with `tensor`."""

    entries: Any
    """A NumPy array of expressions."""
    axes: tuple[Axis, ...]

    is_Rational = False  # the parser asks this of every base of a power

    def __neg__(self) -> "Tensor":
        return Tensor(-self.entries, self.axes)


@dataclass(frozen=True, eq=False)
class LinearMap:
    """A matrix that is too large to write out, and is known only by what it does to a vector."""

    times: Callable[[Sequence[Expr]], list[Expr]]
    axes: tuple[Axis, ...]

    is_Rational = False

    def __neg__(self) -> "LinearMap":
        return LinearMap(lambda vector: [-entry for entry in self.times(vector)], self.axes)

    @property
    def entries(self) -> Any:
        raise MisfitError(
            f"the exponential of {described(self.axes)} can only multiply what follows it",
            "Write, say, expm(Δ A) (Y + noise(Y)).",
        )


def tensor(entries: Iterable[Any], *axes: Axis) -> Value:
    """The value that has these entries, row by row.

    A last axis of one component is dropped, so that a d × 1 matrix is a vector, and a vector of 1
    is a number. That lets a scheme for a scalar equation be written as papers write it.
    """
    array = np.array(list(entries), dtype=object).reshape([len(axis) for axis in axes])
    while axes and axes[-1] == _SINGLE:
        array, axes = array[..., 0], axes[:-1]
    return Tensor(array, axes) if axes else array[()]


def stacked(items: Sequence[Value]) -> Value:
    """The value of a list: [a, b] is a vector, and [[a, b], [c, d]] a matrix."""
    inner = axes_of(items[0])
    ragged = any(axes_of(item) != inner for item in items)
    has_family = any(max(axis) > 1 for axis in inner)
    if ragged or has_family or len(inner) > 1:
        raise MisfitError("these entries do not make a vector", "Give numbers, or rows of them.")
    entries = [entry for item in items for entry in entries_of(item)]
    return tensor(entries, _SINGLE * len(items), *inner)


def joined(parts: Sequence[Value], axes: Sequence[Axis]) -> Value | None:
    """The vector that is these parts end to end, or None unless they have the sizes of the axes.

    A number stands for every component of its part.
    """
    if len(parts) != len(axes) or not any(map(axes_of, parts)):
        return None
    entries = []
    for part, axis in zip(parts, axes, strict=True):
        if axes_of(part) not in ((), (axis,)):
            _unroll_if_that_would_fit(axes_of(part), (axis,))
            return None
        entries += entries_of(part) if axes_of(part) else [part] * len(axis)
    return tensor(entries, sum(axes, ()))


def axes_of(value: Value) -> tuple[Axis, ...]:
    """The shape: no axis for a number, one for a vector, and two for a matrix."""
    return value.axes if isinstance(value, Tensor | LinearMap) else ()


def entries_of(value: Value) -> list[Expr]:
    """The expressions in a value, row by row."""
    return list(value.entries.flat) if axes_of(value) else [value]


def written_entries(value: Value) -> list[Expr]:
    """The same, but none for a `LinearMap`."""
    return [] if isinstance(value, LinearMap) else entries_of(value)


def described(axes: tuple[Axis, ...]) -> str:
    """A shape in words, for an error: "a number", "a vector of 3" or "a 3 × 2 matrix"."""
    sizes = [sum(axis) for axis in axes]
    if len(sizes) == 2:
        return f"a {sizes[0]} × {sizes[1]} matrix"
    if sizes in ([], [1]):
        return "a number"
    return f"a vector of {sizes[0]}"


def by_component(function: Callable[..., Expr], operands: Sequence[Value]) -> Value:
    """The function, applied entry by entry to values of one shape, or to numbers among them."""
    shapes = list(dict.fromkeys(axes_of(operand) for operand in operands if axes_of(operand)))
    if not shapes:
        return function(*operands)
    if len(shapes) > 1:
        _unroll_if_that_would_fit(shapes[0], shapes[1])
        raise MisfitError(
            f"{described(shapes[0])} does not fit {described(shapes[1])}",
            "Both need one shape, or one must be a number. noise(Y) is the vector g(Y) dW.",
        )
    count = math.prod(len(axis) for axis in shapes[0])
    columns = [entries_of(each) if axes_of(each) else [each] * count for each in operands]
    return tensor(map(function, *columns), *shapes[0])


def product(factors: Sequence[Value]) -> Value:
    """The product of the vectors and matrices from left to right, scaled by the numbers."""
    maps = [k for k, factor in enumerate(factors[:-1]) if isinstance(factor, LinearMap)]
    if maps:  # the last is applied to all that follows it
        last = maps[-1]
        return product([*factors[:last], _times(factors[last], product(factors[last + 1 :]))])
    operands = [factor for factor in factors if not axes_of(factor)]
    tensors = [factor for factor in factors if axes_of(factor)]
    if tensors:
        operands.append(functools.reduce(_times, tensors))
    return by_component(lambda *each: tidy(sympy.Mul(*each)), operands)


def _times(left: Value, right: Value) -> Value:
    """The matrix product if one factor is a matrix, and otherwise the product by component."""
    left_axes, right_axes = axes_of(left), axes_of(right)
    ranks = len(left_axes), len(right_axes)
    if 0 in ranks or 2 not in ranks:
        return by_component(sympy.Mul, [left, right])
    if len(left_axes) < 2 or left_axes[1] != right_axes[0]:
        _unroll_if_that_would_fit(left_axes[-1:], right_axes[:1])
        raise MisfitError(
            f"{described(left_axes)} cannot multiply {described(right_axes)}",
            "Put the matrix first, with a column for each row of what follows it.",
        )
    columns = right.entries.reshape(len(right.entries), -1).T
    if isinstance(left, LinearMap):
        images = np.array([left.times(column) for column in columns], dtype=object)
        return tensor(images.T.flat, left_axes[0], *right_axes[1:])
    sums = (
        sympy.Add(*(a * b for a, b in zip(row, column, strict=True) if a != 0))
        for row in left.entries
        for column in columns
    )
    return tensor(sums, left_axes[0], *right_axes[1:])


def _unroll_if_that_would_fit(one: tuple[Axis, ...], other: tuple[Axis, ...]) -> None:
    """Raise IndexedError for shapes of equal sizes, of which one has a family and one a list."""
    if one != other and list(map(sum, one)) == list(map(sum, other)):
        raise IndexedError("a list as a vector or a matrix")


def entry_at(value: Value, indices: Value) -> Value:
    """value[i] or value[i, j], counted from 1. A number is its own first entry."""
    for index in entries_of(indices):
        first, *rest = axes_of(value) or (_SINGLE,)
        if not (index.is_Integer and 1 <= index <= sum(first)):
            cause = f"{described(axes_of(value))} has no such entry"
            raise MisfitError(cause, f"Give a whole number from 1 to {sum(first)}.")
        if max(first) > 1:
            raise IndexedError("single entries of a vector")
        if axes_of(value):
            value = tensor(value.entries[int(index) - 1 : int(index)].flat, *rest)
    return value
