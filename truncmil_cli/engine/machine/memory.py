"""The memory that Python and compiled code share, as typed views and records.

Paths are worked on a tile at a time. A *row* is one number for every path of the tile. A view is
an address and a length, and a record is its fields one after another.

Python builds records and packs them into bytes. Compiled code is given the address of those bytes,
and reads them by the same layout, in `simd.lowering.access`.
"""

import dataclasses
import os
import struct
from typing import Self, dataclass_transform

import numpy as np
from numpy.typing import NDArray

from ..jobs.layout import TILE

WORD_BYTES = 8
"""The size of every number, address and length that is shared."""

_CACHE_LINE_BYTES = 64

_SLAB_ROWS = 256
"""Rows are allocated at least this many at a time, so that small views lie side by side."""


def checked() -> bool:
    """Whether compiled code tests every index against its view, which is slow."""
    return bool(os.environ.get("TRUNCMIL_CHECKED"))


class View:
    """An array as compiled code sees it.

    It holds the array, so that the memory lasts as long as any record that uses it.
    """

    def __init__(self, array: NDArray[np.generic]) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __add__(self, count: int) -> Self:
        """The view without its first entries. Compiled code has this too."""
        return type(self)(self.array[count:])

    def packed(self) -> bytes:
        """Its address and its length, as two words."""
        return struct.pack("qq", self.array.ctypes.data, len(self))


class Rows(View):
    """An array of shape (rows, TILE)."""


class Numbers(View):
    """Doubles or 64-bit words, in any shape, indexed by their place in memory."""

    def __len__(self) -> int:
        """The words from its first entry to its last, with any gaps between them."""
        reach = sum((n - 1) * s for n, s in zip(self.array.shape, self.array.strides, strict=True))
        return reach // WORD_BYTES + 1 if self.array.size else 0


class Calls(View):
    """An array of shape (stages, 2): the addresses of a routine and of its record."""


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Record:
    """Its fields are ints, floats, views and other records. Compiled code reads them by name."""

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(cls, frozen=True, kw_only=True)

    @classmethod
    def fields(cls) -> dict[str, type]:
        """The type of each field, in the order in which they lie in memory."""
        return {field.name: field.type for field in dataclasses.fields(cls)}  # type: ignore[arg-type, misc]

    def packed(self) -> bytes:
        """Its fields one after another. Compiled code trusts their types, so they are checked."""
        parts = []
        for name, kind in self.fields().items():
            value = getattr(self, name)
            if kind in (int, float):
                parts.append(struct.pack("q" if kind is int else "d", value))
            elif isinstance(value, kind):
                parts.append(value.packed())  # type: ignore[attr-defined]
            else:
                raise TypeError(f"{type(self).__name__}.{name} must be {kind.__name__}")
        return b"".join(parts)


class Stage(Record):
    """A record with a compiled method, which the driver calls for each chunk of each tile."""

    def run(self, path: int, start: int, end: int) -> None:
        """Do the stage's work on one tile, for the fine steps from `start` up to `end`.

        The tile begins `path` paths into the block. Python never calls this: it is compiled.
        """


class Workspace:
    """Hands out zeroed rows, side by side, each of which starts on a cache line."""

    def __init__(self) -> None:
        self._free = np.empty((0, TILE))

    def rows(self, count: int) -> Rows:
        if count > len(self._free):
            self._free = _aligned_rows(max(count, _SLAB_ROWS))
        taken, self._free = self._free[:count], self._free[count:]
        return Rows(taken)


def _aligned_rows(count: int) -> NDArray[np.float64]:
    """Zeroed rows. NumPy does not align to cache lines, so they are cut from a longer array."""
    room = np.zeros(count * TILE + _CACHE_LINE_BYTES // WORD_BYTES)
    skipped = -room.ctypes.data % _CACHE_LINE_BYTES // WORD_BYTES
    return room[skipped : skipped + count * TILE].reshape(count, TILE)
