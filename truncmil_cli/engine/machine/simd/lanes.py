"""What compiled code may call.

These functions have no bodies, and do nothing in Python. `lowering` gives each its instructions,
and holds it to the types written here. It also adds the routines of `elementary` and `inlined`
that only generated kernels call, such as `sin`.

This module does not import Numba, so a run whose code is cached never has to.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from ..memory import Calls, Numbers, Rows
from ..target import processor

WIDTH = 16 if "+avx512f" in processor().features else 8
"""Paths in a SIMD value. Two registers let instructions overlap; more spill."""

Doubles: TypeAlias = Any
"""WIDTH doubles, with the arithmetic operators. A comparison gives a `Mask`."""
Words: TypeAlias = Any
"""WIDTH integers of 64 bits, whose arithmetic wraps, and whose >> brings in zeros."""
Mask: TypeAlias = Any
"""WIDTH booleans, with &, | and ~."""

_F = TypeVar("_F", bound=Callable[..., Any])
SUBROUTINES: list[Callable[..., Any]] = []
"""Those that the compiler has yet to register with Numba."""


def subroutine(function: _F) -> _F:
    """Mark a Python function as one that compiled code calls. Each stage gets its own copy."""
    SUBROUTINES.append(function)
    return function


# mypy: disable-error-code="empty-body"


# Memory.


def load(rows: Rows, row: int, lane: int) -> Doubles:
    """WIDTH paths of a row, from the path `lane` on."""


def load_words(rows: Rows, row: int, lane: int) -> Words:
    """As `load`, with the bits read as integers."""


def store(rows: Rows, row: int, lane: int, value: Doubles | Words) -> None:
    """Set WIDTH paths of a row, from the path `lane` on."""


def numbers_of(rows: Rows) -> Numbers:
    """The same memory, in which a single path of a row is at the index row·TILE + lane."""


def read(numbers: Numbers, index: int) -> float:
    """One double."""


def read_word(numbers: Numbers, index: int) -> int:
    """As `read`, with the bits read as an integer."""


def write(numbers: Numbers, index: int, value: float) -> None:
    """Set one double."""


def write_word(numbers: Numbers, index: int, value: int) -> None:
    """As `write`, for the bits of an integer."""


def neighbours(table: Numbers, words: Numbers, mask: int) -> tuple[Doubles, Doubles]:
    """table[i] and table[i + 1], with i = each of the first WIDTH words & mask."""


def gather(table: Numbers, places: Doubles) -> Doubles:
    """The entry at each lane's place, which is a whole number."""


def call(calls: Calls, index: int, path: int, start: int, end: int) -> None:
    """Run one stage of a list, on its own record. See `Stage.run` for the arguments."""


# Arithmetic.


def spread(number: float) -> Doubles:
    """The number in every lane."""


def first_lane(x: Doubles) -> float:
    """The number in the first lane, for a value that is the same in all."""


def counting(first: int) -> Words:
    """first, first + 1, ..."""


def absolute(x: Doubles) -> Doubles: ...
def sqrt(x: Doubles) -> Doubles: ...
def floor(x: Doubles) -> Doubles: ...
def exp(x: Doubles) -> Doubles: ...
def cos(x: Doubles) -> Doubles: ...
def log(x: Doubles) -> Doubles: ...
def at_least(x: Doubles, low: Doubles) -> Doubles: ...


def fenced(x: Doubles) -> Doubles:
    """x itself, hidden from LLVM. It keeps a `where` on a loaded value out of a masked store."""


def record(best: Doubles, x: Doubles) -> Doubles:
    """The larger of the two, passing over an x that is NaN."""


def signed_share(words: Words) -> Doubles:
    """The top 52 bits of each word, as a number in [-1, 1)."""


# Masks.


def where(mask: Mask, yes: Doubles, no: Doubles) -> Doubles:
    """Lane by lane, `yes` where the mask is set and `no` elsewhere."""


def anywhere(mask: Mask) -> bool:
    """Whether the mask is set in any lane."""


def lanes_of(mask: Mask) -> int:
    """An integer whose bit k is set if the mask is set in lane k."""


def lowest_bit(word: int) -> int:
    """The position of the lowest bit that is set. The word must not be 0."""
