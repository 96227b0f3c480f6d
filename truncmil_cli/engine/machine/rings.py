"""Memory for the rings in which a tile of paths keeps its past.

A ring can take tens of megabytes, and the system would clear them afresh for every block of paths.
No slot is used before it has been written, so each thread hands its rings on from block to block.
"""

import threading
import weakref

from .memory import Rows, Workspace

_LARGE = 2**10
"""Rows. A smaller ring comes from the allocator's own free memory."""

_MOST_SPARE_ROWS = 2**18
"""That a thread keeps unused: 128 MB."""


class _Spares(threading.local):
    def __init__(self) -> None:
        self.rings: list[Rows] = []


_SPARES = _Spares()


def ring_of(count: int) -> Rows:
    """So many rows, which may hold anything. They are spare again once the view is dropped."""
    if count < _LARGE:
        return Workspace().rows(count)
    spares = _SPARES.rings
    found = next((each for each in spares if len(each) == count), None)
    if found is None:
        spares.clear()  # they are those of an earlier job
        found = Workspace().rows(count)
    else:
        spares.remove(found)
    view = Rows(found.array)
    weakref.finalize(view, _keep, spares, found)
    return view


def _keep(spares: list[Rows], ring: Rows) -> None:
    if sum(map(len, spares)) + len(ring) <= _MOST_SPARE_ROWS:
        spares.append(ring)
