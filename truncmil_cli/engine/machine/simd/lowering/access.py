"""Loads, stores, views, the fields of records and the calls of stages, for Numba.

All memory is addressed in words of 8 bytes. Every access through a view goes by `_inside`, which
is where the checked mode tests its index.
"""

import operator
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import lower_builtin

from ....jobs.layout import TILE
from ...memory import WORD_BYTES, Calls, Numbers, Record, Rows, View, checked
from ..lanes import WIDTH
from ..vector import DOUBLES, WORDS
from .numba_types import DOUBLES_TYPE, INT64, WORDS_TYPE, RecordType, ViewType, primitive, type_of

_ENTRY_WORDS = {Rows: TILE, Numbers: 1, Calls: 2}
"""The size of one entry of each kind of view. A view's length counts entries."""

_STATUS = ir.IntType(32)
"""What a compiled routine returns, by Numba's convention. Above 0 it is an error."""
_OUT_OF_BOUNDS = _STATUS(1)


def _at(builder: Any, element: Any, address: Any, index: Any) -> Any:
    """A pointer to the element that lies `index` words past an address."""
    words = builder.gep(builder.inttoptr(address, INT64.as_pointer()), [index])
    return builder.bitcast(words, element.as_pointer())


def _address_and_length(builder: Any, view: Any) -> tuple[Any, Any]:
    return builder.extract_value(view, 0), builder.extract_value(view, 1)


def _view(builder: Any, address: Any, length: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, [address, length])


def _inside(builder: Any, element: Any, view: Any, kind: type[View], index: Any) -> Any:
    """A pointer to the element `index` words into a view.

    In the checked mode, the routine returns an error instead if the element would leave the view.
    """
    address, length = _address_and_length(builder, view)
    if checked():
        room = builder.mul(length, INT64(_ENTRY_WORDS[kind]))
        end = builder.add(index, INT64(getattr(element, "count", 1)))  # a vector is many words
        outside = builder.or_(
            builder.icmp_signed("<", index, INT64(0)), builder.icmp_signed(">", end, room)
        )
        with builder.if_then(outside, likely=False):
            builder.ret(_OUT_OF_BOUNDS)
    return _at(builder, element, address, index)


def _in_rows(builder: Any, element: Any, rows: Any, row: Any, lane: Any) -> Any:
    return _inside(builder, element, rows, Rows, builder.add(builder.mul(row, INT64(TILE)), lane))


# The functions of `lanes`, which says what each does.


@primitive(DOUBLES_TYPE)
def _load(builder: Any, rows: Any, row: Any, lane: Any) -> Any:
    return builder.load(_in_rows(builder, DOUBLES, rows, row, lane), align=WORD_BYTES)


@primitive(WORDS_TYPE)
def _load_words(builder: Any, rows: Any, row: Any, lane: Any) -> Any:
    return builder.load(_in_rows(builder, WORDS, rows, row, lane), align=WORD_BYTES)


@primitive(types.none)
def _store(builder: Any, rows: Any, row: Any, lane: Any, value: Any) -> None:
    builder.store(value, _in_rows(builder, value.type, rows, row, lane), align=WORD_BYTES)


@primitive(types.float64)
def _read(builder: Any, numbers: Any, index: Any) -> Any:
    return builder.load(_inside(builder, ir.DoubleType(), numbers, Numbers, index))


@primitive(types.int64)
def _read_word(builder: Any, numbers: Any, index: Any) -> Any:
    return builder.load(_inside(builder, INT64, numbers, Numbers, index))


@primitive(types.none)
def _write(builder: Any, numbers: Any, index: Any, value: Any) -> None:
    builder.store(value, _inside(builder, value.type, numbers, Numbers, index))


@primitive(types.none)
def _write_word(builder: Any, numbers: Any, index: Any, value: Any) -> None:
    builder.store(value, _inside(builder, INT64, numbers, Numbers, index))


@primitive(type_of(Numbers))
def _numbers_of(builder: Any, rows: Any) -> Any:
    address, length = _address_and_length(builder, rows)
    return _view(builder, address, builder.mul(length, INT64(TILE)))


@primitive(types.UniTuple(DOUBLES_TYPE, 2))
def _neighbours(builder: Any, table: Any, words: Any, mask: Any) -> Any:
    """One narrow load per lane fetches both entries. A gather is slower on many processors."""
    pairs = []
    for lane in range(WIDTH):
        word = builder.load(_inside(builder, INT64, words, Numbers, INT64(lane)))
        index = builder.and_(word, mask)
        pointer = _inside(builder, ir.VectorType(ir.DoubleType(), 2), table, Numbers, index)
        pairs.append(builder.load(pointer, align=WORD_BYTES))

    # With the even lanes' pairs in one vector and the odd in another, no entry leaves its 128 bits
    # as the firsts and the seconds of the pairs are sorted out.
    even, odd = _concatenated(builder, pairs[::2]), _concatenated(builder, pairs[1::2])
    firsts = [place for pair in range(0, WIDTH, 2) for place in (pair, WIDTH + pair)]
    seconds = [place + 1 for place in firsts]
    return cgutils.pack_array(
        builder, [_picked(builder, even, odd, firsts), _picked(builder, even, odd, seconds)]
    )


@primitive(DOUBLES_TYPE)
def _gather(builder: Any, table: Any, places: Any) -> Any:
    indices = builder.fptosi(places, ir.VectorType(ir.IntType(32), WIDTH))
    found = DOUBLES(ir.Undefined)
    for lane in map(ir.IntType(32), range(WIDTH)):
        index = builder.sext(builder.extract_element(indices, lane), INT64)
        entry = builder.load(_inside(builder, ir.DoubleType(), table, Numbers, index))
        found = builder.insert_element(found, entry, lane)
    return found


def _picked(builder: Any, left: Any, right: Any, places: Sequence[int]) -> Any:
    """A vector of the entries at these places, counted through `left` and then `right`."""
    indices = ir.VectorType(ir.IntType(32), len(places))(list(places))
    return builder.shuffle_vector(left, right, indices)


def _concatenated(builder: Any, parts: Sequence[Any]) -> Any:
    """Equal vectors, a power of 2 in number, end to end."""
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    left, right = _concatenated(builder, parts[:half]), _concatenated(builder, parts[half:])
    return _picked(builder, left, right, range(2 * left.type.count))


@primitive(types.none)
def _call(builder: Any, calls: Any, index: Any, *chunk: Any) -> None:
    """Call a routine by Numba's own convention, and hand any error up to the caller."""
    pair = _inside(builder, ir.VectorType(INT64, 2), calls, Calls, builder.shl(index, INT64(1)))
    entry = builder.load(pair, align=WORD_BYTES)
    routine, record = (builder.extract_element(entry, INT64(k)) for k in (0, 1))
    unused = cgutils.alloca_once(builder, INT64)  # the places for a result and for an exception
    arguments = [unused, unused, record, *chunk]
    kind = ir.FunctionType(_STATUS, [argument.type for argument in arguments])
    status = builder.call(builder.inttoptr(routine, kind.as_pointer()), arguments)
    with builder.if_then(builder.icmp_signed(">", status, _STATUS(0)), likely=False):
        builder.ret(status)


# len(view), and view + count.


@infer_global(len)
class _LengthTyping(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, _: Any) -> Any:
        return types.int64(args[0]) if isinstance(args[0], ViewType) else None


@lower_builtin(len, ViewType)  # type: ignore[untyped-decorator]
def _length(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    return _address_and_length(builder, values[0])[1]


@infer_global(operator.add)
class _SkipTyping(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, _: Any) -> Any:
        view = args[0]
        return view(view, types.int64) if isinstance(view, ViewType) else None


@lower_builtin(operator.add, ViewType, types.int64)  # type: ignore[untyped-decorator]
def _skip(_context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The view without its first `count` entries."""
    view, count = values
    address, length = _address_and_length(builder, view)
    entry_bytes = INT64(WORD_BYTES * _ENTRY_WORDS[signature.args[0].origin])
    moved = builder.add(address, builder.mul(count, entry_bytes))
    return _view(builder, moved, builder.sub(length, count))


# record.field


@infer_getattr
class _FieldTyping(AttributeTemplate):  # type: ignore[misc]
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        return type_of(record.origin.fields().get(name))


def _words_in(kind: Any) -> int:
    """The size of a field of this type, as `Record.packed` lays it out."""
    if issubclass(kind, Record):
        return sum(map(_words_in, kind.fields().values()))
    return 2 if issubclass(kind, View) else 1


@lower_getattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, record: RecordType, address: Any, name: str) -> Any:
    """The value of a field. An inner record lies in place, so its value is its address."""
    fields = record.origin.fields()
    earlier = list(fields.values())[: list(fields).index(name)]
    offset = sum(map(_words_in, earlier))
    if issubclass(fields[name], Record):
        return builder.add(address, INT64(WORD_BYTES * offset))
    element = context.get_value_type(type_of(fields[name]))
    value = builder.load(_at(builder, element, address, INT64(offset)))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so loops can hoist it
    return value
