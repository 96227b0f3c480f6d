"""What holds for every name that a config declares: how it is spelt, and what it depends on.

Parameters and definitions may use each other in any order. So before any of them is parsed, their
texts are searched for names, and they are sorted so that each comes after those that it uses.
"""

import functools
import graphlib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from .. import limits
from ..errors import quote
from ..maths.algebra import ONE
from ..maths.parser import Scope
from ..maths.tokens import is_name, plain_name, tokenize
from .fields import Field
from .tree import Entries, Node, Text

_INDEXED = re.compile(r"([^\[\]]*?)\s*\[(.*)\]")
_DOTTED = re.compile(r"\b[^\W\d]\w*(\.[^\W\d]\w*)+")
"""Such as q.csv or np.pi, which use no declared name. The parser says what is wrong with them."""
_CYCLE_SHOWN = 10  # names, in a message


class Declaration(NamedTuple):
    """A text such as x[1..N] or D[i, j], in two parts."""

    name: str
    brackets: str | None
    """What its brackets hold. None if it has none."""


def split_name(text: str) -> Declaration:
    """x[1..N] as "x" and "1..N"."""
    if match := _INDEXED.fullmatch(text):
        return Declaration(plain_name(match[1]), match[2])
    return Declaration(plain_name(text), None)


def check_name(field: Field, name: str) -> None:
    """Refuses a name that a formula could not refer to."""
    if not is_name(name) or len(name) > limits.LABEL_CHARACTERS:
        raise field.place.error(
            f"{quote(name)} cannot be a name",
            "Start with a letter, then use letters, digits or _. Write several as a list: [x, y].",
        )


def declared_names(
    field: Field, spell: Callable[[str], str], taken: Sequence[str], taken_by: str
) -> dict[str, Field]:
    """The name that `spell` finds in each key, with its value. Reports a bad or a `taken` name."""
    fields = field.entries(spell)
    for name, entry in fields.items():
        entry.read(functools.partial(check_name, name=name), None)
        if name in taken:
            entry.report(f"this is also the name of {taken_by}", "Rename one of them.")
    return fields


def dependency_order(fields: Mapping[str, Field]) -> list[str]:
    """The names, each after those that it uses. If there is a circle, it is reported instead."""
    scope = _scope_of(fields)
    needs = {name: _names_in(_all_text(field.node), scope) for name, field in fields.items()}
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1]
        fields[cycle[0]].report(
            f"defined in a circle: {' → '.join(cycle[:_CYCLE_SHOWN])}", "Give one of them a number."
        )
        return []


def names_used(fields: Iterable[Field], names: Iterable[str]) -> set[str]:
    """Those of `names` that the fields' values mention. Nothing is parsed."""
    return _names_in(" ".join(_all_text(field.node) for field in fields), _scope_of(names))


def _scope_of(names: Iterable[str]) -> Scope:
    """A scope that only recognises the names. What they stand for does not matter."""
    return Scope(dict.fromkeys(names, ONE))


def _all_text(node: Node) -> str:
    if isinstance(node, Text):
        return node.value
    if isinstance(node, Entries):
        return " ".join(_all_text(value) for _, value in node.entries)
    return " ".join(map(_all_text, node.items))


def _names_in(text: str, scope: Scope) -> set[str]:
    tokens = tokenize(_DOTTED.sub(" ", text), scope.words)
    words = [token.text for token in tokens if token.kind == "name"]
    return {name for name in map(scope.find, words) if name}
