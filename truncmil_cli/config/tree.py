"""A config as a tree of text, whether it came from YAML or from a Python dict.

There are three kinds of node, each with the place where it was written. No value has a type yet, so
`no`, `010` and `1e-3` stay as they were typed until the reader of their key parses them.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import sympy

from .. import limits
from ..errors import Place
from ..notation import simple_fraction
from .from_sympy import text_of

_DOUBLE_BITS = 1024  # a whole number with more is beyond the range of doubles
_TYPED_CHARACTERS = 16  # a float that prints longer was probably computed, as 1/3 is
_SMALLEST_FRACTION = 1e-18  # below about this, nearly every double is the rounding of some 1/n


@dataclass(frozen=True)
class Text:
    """A single value."""

    place: Place
    value: str
    first_line: int | None = None
    """For a `|` block, the line on which its text begins, so that each row can be placed."""


@dataclass(frozen=True)
class Items:
    """A list."""

    place: Place
    items: tuple["Node", ...]
    tight_comma: str = ""
    """Two neighbours such as "0,5", which may be one number with a decimal comma."""
    spaced_commas: bool = False
    """Whether some neighbours do have a space between them, which makes a tight comma suspect."""


@dataclass(frozen=True)
class Entries:
    """A mapping, as pairs of key and value. Duplicate keys are kept, to be reported later."""

    place: Place
    entries: tuple[tuple[Text, "Node"], ...] = ()


Node: TypeAlias = Text | Items | Entries


def plain_key(text: str) -> str:
    """`End-Time` and `end time` as end_time."""
    return re.sub(r"[\s_\-–‐‑]+", "_", text.strip().casefold())


class Budget:
    """Stops a tree that is too deep, or too large once its shared parts are written out."""

    def __init__(self) -> None:
        self.spent = 0

    def spend(self, characters: int, depth: int, place: Place) -> None:
        """Counts one node with this much text, and refuses it if a limit is passed."""
        self.spent += characters + 1
        if depth > limits.NESTING:
            cause = f"the config is nested deeper than the limit of {limits.NESTING} levels"
            raise place.error(cause, "Check the brackets and the indentation.")
        if self.spent > limits.EXPANDED_CHARACTERS:
            raise place.error(
                f"the config expands past the limit of {limits.EXPANDED_CHARACTERS:,} characters",
                "Use fewer aliases, or a smaller equation.",
            )


def _may_be_a_fraction(value: float) -> bool:
    return len(repr(float(value))) > _TYPED_CHARACTERS and abs(value) > _SMALLEST_FRACTION


def _without_arrays(value: object, key: str, place: Place) -> object:
    """An array as lists, and a SymPy expression as text. `key` is the one that it stands under.

    SymPy writes a vector as a matrix of one column or row. That is a flat list here, except as the
    diffusion, whose shape says which components share a Brownian motion.
    """
    if isinstance(value, sympy.MatrixBase):
        is_vector = 1 in value.shape and plain_key(key) != "diffusion"
        return list(value) if is_vector else value.tolist()
    if isinstance(value, np.ndarray | sympy.NDimArray):
        return value.tolist()
    if isinstance(value, sympy.Tuple):
        return list(value)
    return text_of(value, place) if isinstance(value, sympy.Basic) else value


def from_python(value: object, place: Place, budget: Budget, depth: int = 0, key: str = "") -> Node:
    """The tree of a Python value, all at one place. A key whose value is None is left out."""
    value = _without_arrays(value, key, place)
    if isinstance(value, int) and value.bit_length() > _DOUBLE_BITS:
        value = "1e999"  # refused later, with its key; str() has a limit of its own
    if isinstance(value, float) and _may_be_a_fraction(value):
        value = simple_fraction(value) or value  # the digits of 1/3 divide no end time
    if isinstance(value, str) or not isinstance(value, Mapping | Sequence):
        text = "" if value is None else str(value)
        budget.spend(len(text), depth, place)
        return Text(place, text.strip())
    budget.spend(0, depth, place)
    if isinstance(value, Sequence):
        return Items(place, tuple(from_python(item, place, budget, depth + 1) for item in value))
    return Entries(
        place,
        tuple(
            (Text(place, str(name)), from_python(item, place, budget, depth + 1, str(name)))
            for name, item in value.items()
            if item is not None
        ),
    )
