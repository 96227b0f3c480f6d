"""Stages as compiled code calls them, and the call from Python that starts a driver."""

import ctypes
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import cache
from .memory import Calls, Record, Stage
from .sources.source import StageCall

_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_int64] * 6)
"""Numba's convention: addresses for a result and an exception, and then a stage's arguments."""


class Control:
    """What a running block shares with the thread that waits for it."""

    def __init__(self, stop: NDArray[np.int64] | None = None) -> None:
        self.stop = np.zeros(1, np.int64) if stop is None else stop
        """Set to 1 to make the block return at once, unfinished."""
        self.done = np.zeros(1)
        """Paths finished, with fractions."""


class Linked(NamedTuple):
    calls: Calls
    records: list[NDArray[np.int64]]
    """The calls hold only their addresses, so these must be kept while the calls are used."""


def link(stages: Sequence[StageCall]) -> Linked:
    """Each stage's code, compiled now if need be, with its record."""
    records = [
        np.frombuffer(b"".join(field.packed() for field in stage.fields), np.int64)
        for stage in stages
    ]
    calls = [
        (cache.address(stage.code), record.ctypes.data)
        for stage, record in zip(stages, records, strict=True)
    ]
    return Linked(Calls(np.array(calls, np.int64)), records)


def invoke(stage: type[Stage] | str, record: Record, steps: int, first: int = 0) -> None:
    """Run one stage over steps `first` to `steps`, without the interpreter's lock."""
    words, unused = np.frombuffer(record.packed(), np.int64), np.zeros(1).ctypes
    entry = _ENTRY(cache.address(stage))
    if entry(unused.data, unused.data, words.ctypes.data, 0, first, steps) > 0:
        raise IndexError("compiled code went outside a view")
