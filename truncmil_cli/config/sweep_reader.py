"""Reads `sweep`, and makes a study for every combination of the swept keys' values.

A point is the config's tree with one value of each swept key put in, just as `--set` would put it.
Every point is read at once, so that a mistake at the last is found before the first is computed.

Overrides have the last word. `sweep.KEY=[...]` adds a swept key or replaces its values, and a blank
value removes it. Setting a swept key fixes it, and setting a key inside one changes all its values.
"""

import itertools
import logging
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

from .. import limits
from ..errors import InputError, Mistake, Place, quote
from ..maths.tokens import plain_name
from .fields import Field, Section
from .overrides import SOURCE, USERS_NAMES, key_parts, override
from .study import Grid, Study, Written
from .sweeps import at_point, axis_of, folder_names
from .tree import Entries, Items, Node, Text, plain_key

_Path: TypeAlias = tuple[str, ...]

_EXAMPLE = "Write, say, `sweep: {truncation.scale: [1, 10, 100]}`."
_CANNOT_BE_SWEPT = {
    "name": "Each point's folder is named after its values already.",
    "sweep": "List every key in the one `sweep`.",
}


@dataclass(frozen=True)
class _SweptKey:
    key: str
    place: Place
    values: tuple[Node, ...]

    @property
    def path(self) -> _Path:
        return _path(self.key)


def read_points(root: Node, changes: Mapping[str, Node], read: Callable[[Node], Study]) -> Study:
    """The study of a tree with the overrides in `changes` made, and every point of any sweep.

    `read` makes a study from a tree that has no sweep.
    """
    for key, value in changes.items():
        if not _changes_a_swept_key(key):
            root = override(root, key, value)
    problems: list[Mistake] = []
    section = None
    if isinstance(root, Entries):
        section = Field(root, root.place, problems).entries(plain_key).get("sweep")
    given = list(_swept_keys(section, prefix="")) if section else []
    swept = _with_overrides(given, changes)
    if section:
        if problems:
            raise InputError(*problems)
        root = override(root, "sweep", Text(section.place, ""))  # which removes the key
    if not swept:
        return read(root)

    place = section.place if section else swept[0].place
    count = math.prod(len(each.values) for each in swept)
    if count > limits.SWEEP_POINTS:
        cause = f"there are {count:,} points, past the limit of {limits.SWEEP_POINTS:,}"
        raise place.error(cause, "Every combination is a point. Give fewer values, or fewer keys.")
    axes = tuple(axis_of(each.key, list(map(_one_line, each.values))) for each in swept)
    grid = Grid(axes, (), place)
    studies = _read_every_point(root, swept, grid.settings, read)
    points = tuple(
        replace(study, name=name, written=study.written | {"name": name})
        for study, name in zip(studies, folder_names(grid.settings), strict=True)
    )
    written = _written(root, swept, place, studies[0].name)
    return replace(studies[0], sweep=replace(grid, studies=points), written=written)


def _path(key: str) -> _Path:
    """The parts of a dotted key, spelt so that two ways to write one key are equal."""
    path: list[str] = []
    for part in key_parts(key):
        is_users_name = bool(path) and path[-1] in USERS_NAMES
        path.append(plain_name(part) if is_users_name else plain_key(part))
    return tuple(path)


def _changes_a_swept_key(key: str) -> bool:
    """Whether an override is `sweep.KEY`. It cannot go into the tree, where KEY may be dotted."""
    path = _path(key)
    return len(path) > 1 and path[0] == "sweep"


def _swept_keys(field: Field, prefix: str) -> Iterator[_SweptKey]:
    """The keys under `sweep`. Each may be dotted, or nested as in the config itself."""
    if not (isinstance(field.node, Entries) or field.is_blank):
        raise field.place.error("expected keys, each with a list of values", _EXAMPLE)
    for key, entry in field.entries().items():
        if isinstance(entry.node, Entries) and entry.node.entries:
            yield from _swept_keys(entry, f"{prefix}{key}.")
        elif found := entry.read(partial(_swept_key, prefix + key), None):
            yield found


def _swept_key(key: str, field: Field) -> _SweptKey:
    path = _path(key)
    if not 0 < len(path) <= limits.KEY_PARTS or not key.isprintable():
        raise field.place.error(f"{quote(key)} is not a key", _EXAMPLE)
    if path[0] in _CANNOT_BE_SWEPT:
        raise field.place.error(f"`{path[0]}` cannot be swept", _CANNOT_BE_SWEPT[path[0]])
    if field.is_blank:
        raise field.place.error("the values are missing", _EXAMPLE)
    values = tuple(item.node for item in field.items(limits.SWEEP_POINTS))
    commonest, count = Counter(map(_one_line, values)).most_common(1)[0]
    if count > 1:
        raise field.place.error(f"{quote(commonest)} is given twice", "Keep one of them.")
    return _SweptKey(key, field.place, values)


def _with_overrides(given: Sequence[_SweptKey], changes: Mapping[str, Node]) -> list[_SweptKey]:
    """The keys that are swept once the overrides have had their say."""
    swept: dict[_Path, _SweptKey] = {}
    for each in given:
        if each.path in swept:
            raise each.place.error("this key is swept twice", "Give all its values in one list.")
        swept[each.path] = each
    for key in filter(_changes_a_swept_key, changes):
        path, field = _path(key)[1:], Field(changes[key], Place(SOURCE, key=key), [])
        if field.is_blank and path in swept:
            del swept[path]
        else:
            without_first_word = re.sub(r"^\W*\w+\W", "", key)
            swept[path] = _swept_key(without_first_word, field)
    for key, value in changes.items():
        path = _path(key)
        if fixed := swept.pop(path, None):
            logging.getLogger("truncmil").warning("%s is set, and so is not swept.", fixed.key)
        for outer, each in swept.items():
            if _starts_with(path, outer):
                swept[outer] = _set_in_every_value(each, path[len(outer) :], value)
    return list(swept.values())


def _starts_with(path: _Path, start: _Path) -> bool:
    return path[: len(start)] == start


def _set_in_every_value(swept: _SweptKey, inner: _Path, new: Node) -> _SweptKey:
    """The swept key, with `new` at the path `inner` inside each of its values.

    `override` treats a key according to its parent, so each value is first put under its own key.
    """
    parent = swept.path[-1]
    values = []
    for value in swept.values:
        holder = Entries(swept.place, ((Text(swept.place, parent), value),))
        changed = override(holder, ".".join([parent, *inner]), new)
        assert isinstance(changed, Entries)
        ((_, new_value),) = changed.entries
        values.append(new_value)
    return replace(swept, values=tuple(values))


def _one_line(node: Node) -> str:
    """A value as one line of YAML."""
    if isinstance(node, Text):
        return " ".join(node.value.split())
    if isinstance(node, Items):
        return f"[{', '.join(map(_one_line, node.items))}]"
    return "{" + ", ".join(f"{key.value}: {_one_line(value)}" for key, value in node.entries) + "}"


def _read_every_point(
    root: Node,
    swept: Sequence[_SweptKey],
    settings: Sequence[Mapping[str, str]],
    read: Callable[[Node], Study],
) -> list[Study]:
    """A study for each setting.

    Each mistake is raised once. Unless every point has it, it names the first point that does.
    """
    studies: list[Study] = []
    met_at: dict[Mistake, list[Mapping[str, str]]] = {}
    combinations = itertools.product(*(each.values for each in swept))
    for values, setting in zip(combinations, settings, strict=True):
        try:
            studies.append(read(_tree_at(root, swept, values)))
        except InputError as error:
            for problem in dict.fromkeys(_located(each, swept) for each in error.problems):
                met_at.setdefault(problem, []).append(setting)
        if len(met_at) >= limits.MISTAKES_SHOWN:
            break
    problems = [
        problem if len(points) == len(settings) else at_point(problem, points[0])
        for problem, points in met_at.items()
    ]
    if problems:
        raise InputError(*problems)
    return studies


def _tree_at(root: Node, swept: Sequence[_SweptKey], values: Sequence[Node]) -> Node:
    """The tree of one point. A section is set before the keys inside it, which it would undo."""
    for each, value in sorted(zip(swept, values, strict=True), key=lambda pair: pair[0].path):
        root = override(root, each.key, value)
    return root


def _located(problem: Mistake, swept: Sequence[_SweptKey]) -> Mistake:
    """The mistake at the line of a swept key, if it is in a section that only that key made."""
    path = _path(problem.place.key)
    if problem.place.file == SOURCE and path:
        for each in swept:
            if _starts_with(each.path, path):
                return replace(problem, place=each.place)
    return problem


def _written(root: Node, swept: Sequence[_SweptKey], place: Place, name: str) -> Written:
    """The whole config as it was typed, with the sweep as the overrides left it."""
    lists = tuple((Text(place, each.key), Items(place, each.values)) for each in swept)
    whole = Field(override(root, "sweep", Entries(place, lists)), root.place, [])
    return Section(whole.entries(plain_key), {}).written(name=name)
