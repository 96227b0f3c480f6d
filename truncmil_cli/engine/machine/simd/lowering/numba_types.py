"""Vectors, views and records as Numba's types, and the way to give a function of `lanes` a body."""

import inspect
import itertools
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from ...memory import Record, View
from .. import lanes
from ..vector import DOUBLES, MASK, WORDS

Lowering: TypeAlias = Callable[[Any, Any, Any, Any], Any]
"""Takes Numba's context, LLVM's builder, the call's signature and its arguments' LLVM values. It
emits instructions, and returns the LLVM value of the result."""

INT64 = ir.IntType(64)


class _Type(types.Type):  # type: ignore[misc]
    """A type that is one LLVM value. `origin` is the Python class of a view or a record."""

    def __init__(self, name: str, llvm: Any, origin: Any = None) -> None:
        super().__init__(name)
        self.llvm, self.origin = llvm, origin

    @property
    def key(self) -> Any:
        """What Numba compares types by. Two records may share a name."""
        return self.name, self.origin


class VectorType(_Type):
    """WIDTH doubles, words or booleans."""


class ViewType(_Type):
    """A view, held as its address and its length."""


class RecordType(_Type):
    """A record, held as its address."""


@register_model(VectorType)
@register_model(ViewType)
@register_model(RecordType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Type) -> None:
        super().__init__(manager, kind, kind.llvm)


DOUBLES_TYPE = VectorType("doubles", DOUBLES)
WORDS_TYPE = VectorType("words", WORDS)
MASK_TYPE = VectorType("mask", MASK)


def type_of(annotation: Any) -> Any:
    """Numba's type for an annotation. None for a vector, which may be of any kind."""
    if isinstance(annotation, type) and issubclass(annotation, View):
        return ViewType(annotation.__name__, ir.LiteralStructType([INT64, INT64]), annotation)
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return RecordType(annotation.__name__, INT64, annotation)
    return {int: types.int64, float: types.float64}.get(annotation)


def define(name: str, result: Any, lower: Lowering) -> None:
    """Give the function of `lanes` that has this name its type of result and its instructions.

    Its arguments must have the types that `lanes` declares. A function that only generated kernels
    call is not declared there: it is added, and takes its arguments as they come.
    """
    stub = vars(lanes).setdefault(name, lambda *_: None)
    stub.__module__, stub.__name__ = lanes.__name__, name
    declared = [type_of(each.annotation) for each in inspect.signature(stub).parameters.values()]

    @infer_global(stub)
    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, args: Any, _: Any) -> Any:
            pairs = zip(args, itertools.chain(declared, itertools.repeat(None)), strict=False)
            return result(*(wanted or types.unliteral(given) for given, wanted in pairs))

    lower_builtin(stub, types.VarArg(types.Any))(lower)


def primitive(result: Any) -> Callable[[Callable[..., Any]], None]:
    """A decorator that makes `_name(builder, *arguments)` the body of `lanes.name`."""

    def register(function: Callable[..., Any]) -> None:
        def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return function(builder, *values) or context.get_dummy_value()

        define(function.__name__.lstrip("_"), result, lower)

    return register
