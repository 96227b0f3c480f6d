"""Operators, mathematical routines and masks on vectors, for Numba.

Each is lowered in the same way: its arguments are wrapped as `Vector`s, and the Python operator or
function is called on those, which emits the instructions.
"""

import inspect
import operator
from collections.abc import Callable
from types import ModuleType
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from .. import elementary, inlined
from ..lanes import WIDTH
from ..vector import DOUBLES, WORDS, Vector
from .numba_types import (
    DOUBLES_TYPE,
    INT64,
    MASK_TYPE,
    WORDS_TYPE,
    Lowering,
    VectorType,
    define,
    primitive,
)

_FAST_MATH = ("contract",)
"""This allows fused multiply-adds. Any other fast-math flag would lose NaNs."""


def _operands(
    context: Any, builder: Any, signature: Any, values: Any, flags: tuple[str, ...] = ()
) -> list[Vector]:
    """The arguments as vectors. A scalar is spread: as words beside words, and else as doubles."""
    vectors = [kind for kind in signature.args if isinstance(kind, VectorType)]
    scalar = types.int64 if vectors and vectors[-1] is WORDS_TYPE else types.float64
    operands = []
    for kind, value in zip(signature.args, values, strict=True):
        if isinstance(kind, VectorType):
            operands.append(Vector(builder, value, flags))
        else:
            number = context.cast(builder, value, kind, scalar)
            operands.append(Vector.broadcast(builder, number, flags))
    return operands


def _overload(function: Any, arity: int = 2, result: VectorType | None = None) -> None:
    """Let an operator take vectors, or a vector and a number. The result is like the vector."""

    @infer_global(function)
    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, args: Any, _: Any) -> Any:
            vectors = [kind for kind in args if isinstance(kind, VectorType)]
            return (result or vectors[0])(*map(types.unliteral, args)) if vectors else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return function(*_operands(context, builder, signature, values, _FAST_MATH)).value

    lower_builtin(function, *[VectorType] * arity)(lower)
    if arity == 2:
        lower_builtin(function, VectorType, types.Number)(lower)
        lower_builtin(function, types.Number, VectorType)(lower)


def _in_place(function: Callable[..., Vector]) -> Lowering:
    """Emit the function's instructions at each call."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return function(*_operands(context, builder, signature, values)).value

    return lower


def _once_per_kernel(function: Callable[..., Vector]) -> Lowering:
    """Emit the function at its first call, and call that. LLVM decides whether to inline it."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name = f"lanes.{function.__name__}"
        if name not in builder.module.globals:
            kind = ir.FunctionType(DOUBLES, [DOUBLES] * len(values))
            defined = ir.Function(builder.module, kind, name)
            defined.linkage = "internal"
            body = ir.IRBuilder(defined.append_basic_block())
            body.ret(function(*(Vector(body, argument) for argument in defined.args)).value)
        operands = _operands(context, builder, signature, values)
        return builder.call(builder.module.globals[name], [each.value for each in operands])

    return lower


def _routines(module: ModuleType) -> list[Callable[..., Vector]]:
    """The public functions that the module itself defines."""
    return [
        function
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__ and not name.startswith("_")
    ]


for _name in ("add", "sub", "mul", "truediv", "and_", "or_", "xor", "lshift", "rshift"):
    _overload(getattr(operator, _name))
for _name in ("lt", "le", "gt", "ge"):
    _overload(getattr(operator, _name), result=MASK_TYPE)
for _name in ("neg", "invert"):
    _overload(getattr(operator, _name), arity=1)
for _routine in _routines(elementary):
    define(_routine.__name__, DOUBLES_TYPE, _once_per_kernel(_routine))
for _routine in _routines(inlined):
    define(_routine.__name__, DOUBLES_TYPE, _in_place(_routine))


@primitive(WORDS_TYPE)
def _counting(builder: Any, first: Any) -> Any:
    return builder.add(Vector.broadcast(builder, first).value, WORDS(list(range(WIDTH))))


@primitive(types.float64)
def _first_lane(builder: Any, vector: Any) -> Any:
    return builder.extract_element(vector, INT64(0))


@primitive(types.boolean)
def _anywhere(builder: Any, mask: Any) -> Any:
    return Vector(builder, mask).anywhere()


@primitive(types.int64)
def _lanes_of(builder: Any, mask: Any) -> Any:
    return builder.zext(Vector(builder, mask).packed(), INT64)


@primitive(types.int64)
def _lowest_bit(builder: Any, word: Any) -> Any:
    never_zero = ir.IntType(1)(1)
    return builder.cttz(word, never_zero)
