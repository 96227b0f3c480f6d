"""Changes to a config from outside it, as by `--set truncation.scale=100`.

An override edits the tree before anything is read, so its value is checked like any other. Its
nodes have `SOURCE` for their file, which is how a message says where a mistake came from.
"""

import re

from .. import limits
from ..errors import Place, quote
from ..maths.tokens import plain_name, spelt_out
from .tree import Entries, Items, Node, Text, plain_key

SOURCE = "override"
USERS_NAMES = ("parameters", "definitions", "functionals", "options")
"""The sections whose keys are the user's own names, and so are case-sensitive."""
_HOLD_METHODS = ("methods", "method", "backstop")


def key_parts(key: str) -> list[str]:
    """sde.drift[1] as sde, drift and 1."""
    return [part.strip() for part in re.split(r"[.\[\]]", key) if part.strip()]


def override(root: Node, key: str, value: Node) -> Node:
    """The tree with `value` at a key such as sde.drift[1].

    Missing sections are made on the way. Empty text removes the key.
    """
    path = key_parts(key)
    if not 0 < len(path) <= limits.KEY_PARTS:
        raise Place(SOURCE).error(f"{quote(key)} is not a key", "Write, say, truncation.scale=100.")
    return _set(root, path, value, Place(SOURCE, key=key), parent="")


def _set(node: Node, path: list[str], value: Node, place: Place, parent: str) -> Node:
    """The node with `value` at `path` below it. `parent` is the key that the node stands under."""
    if not path:
        return value
    if isinstance(node, Text) and node.value and parent in _HOLD_METHODS:
        # A scheme's bare name is short for a list of one, or for {scheme: NAME}.
        if path[0].isdigit():
            node = Items(node.place, (node,))
        else:
            node = Entries(node.place, ((Text(node.place, "scheme"), node),))
    if isinstance(node, Items):
        return _set_item(node, path, value, place, parent)
    return _set_entry(node, path, value, place, parent)


def _set_item(node: Items, path: list[str], value: Node, place: Place, parent: str) -> Items:
    number, *rest = path
    if number not in map(str, range(len(node.items))):
        raise place.error(
            f"the list has no entry {quote(number)}",
            f"Its entries are numbered 0 to {len(node.items) - 1}.",
        )
    items = list(node.items)
    items[int(number)] = _set(items[int(number)], rest, value, place, parent)
    return Items(node.place, tuple(items))


def _set_entry(node: Node, path: list[str], value: Node, place: Place, parent: str) -> Entries:
    key, *rest = path
    entries = list(node.entries) if isinstance(node, Entries) else []
    keys = [_spelling(name.value, parent) for name, _ in entries]
    if _spelling(key, parent) in keys:
        index = keys.index(_spelling(key, parent))
    else:
        index = len(entries)
        entries.append((Text(Place(SOURCE), key), Entries(Place(SOURCE))))
    name, old = entries[index]
    new = _set(old, rest, value, place, plain_key(key))
    if isinstance(new, Text) and not new.value:
        del entries[index]
    else:
        entries[index] = name, new
    return Entries(node.place, tuple(entries))


def _spelling(key: str, parent: str) -> str:
    """The form in which keys under `parent` are compared. The parameter σ may be set as sigma."""
    if parent == "parameters":
        return spelt_out(plain_name(key))
    return key if parent in USERS_NAMES else plain_key(key)
