"""What the library is doing just now, for whoever is waiting.

Code that may take long names its work, as a decorator or around a block:

    @doing("compiling")
    def _build(...): ...

A display asks for `current()` from a thread of its own, as often as it likes. Nothing is called
back, so naming the work costs the same whether or not anyone watches.
"""

import contextlib
from collections.abc import Iterator

_BEGUN: dict[object, str] = {}
"""The work that has not yet ended, on any thread, in the order in which it began."""


@contextlib.contextmanager
def doing(work: str) -> Iterator[None]:
    """Makes `work`, a phrase such as "drawing the plots", the current activity for a while."""
    ticket = object()
    _BEGUN[ticket] = work
    try:
        yield
    finally:
        del _BEGUN[ticket]


def current() -> str:
    """The work that began last and is still going on, or "" if none is named."""
    begun = list(_BEGUN.copy().values())  # a copy, since other threads may change it meanwhile
    return begun[-1] if begun else ""
