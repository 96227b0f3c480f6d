"""`sweep`: one config's tree to a study for every combination of some keys' values."""

import hashlib
import itertools
import logging
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from .. import limits
from ..errors import InputError, Mistake, Place, quote
from ..maths.parser import Scope
from ..maths.tokens import plain_name, spelt_out
from .fields import Field, Section
from .overrides import SOURCE, USERS_NAMES, override
from .study import Axis, Grid, Study
from .tree import Entries, Items, Node, Text, plain_key

_Path: TypeAlias = tuple[str, ...]

_MOST_PROBLEMS = 30
_FOLDER_CHARACTERS = 80
_EXAMPLE = "Write, say, `sweep: {truncation.scale: [1, 10, 100]}`."
_FIXED = {
    "name": "Each point's folder is named after its values already.",
    "sweep": "List every key in the one `sweep`.",
}


@dataclass(frozen=True)
class _Swept:
    key: str
    place: Place
    values: tuple[Node, ...]

    @property
    def path(self) -> _Path:
        return _path(self.key)


def read_points(root: Node, changes: Mapping[str, Node], read: Callable[[Node], Study]) -> Study:
    """The config with `changes` made. If it has a sweep, every point of that is read too."""
    for key, value in changes.items():
        if _path(key)[:1] != ("sweep",) or len(_path(key)) == 1:
            root = override(root, key, value)
    problems: list[Mistake] = []
    top = Field(root, root.place, problems)
    source = top.entries(plain_key).get("sweep") if isinstance(root, Entries) else None
    swept = _changed(list(_keys(source, "")) if source else [], changes)
    if problems and source:
        raise InputError(*problems)
    if source:
        root = override(root, "sweep", Text(source.place, ""))
    if not swept:
        return read(root)
    place = source.place if source else swept[0].place
    if (count := math.prod(len(each.values) for each in swept)) > limits.SWEEP_POINTS:
        cause = f"there are {count:,} points, past the limit of {limits.SWEEP_POINTS:,}"
        raise place.error(cause, "Every combination is a point. Give fewer values, or fewer keys.")
    grid = Grid(tuple(map(_axis, swept)), (), place)
    studies = _studies(root, swept, grid.settings, read)
    named = [
        replace(study, name=name, written=study.written | {"name": name})
        for study, name in zip(studies, folder_names(grid.settings), strict=True)
    ]
    lists = tuple((Text(place, each.key), Items(place, each.values)) for each in swept)
    fields = replace(top, node=override(root, "sweep", Entries(place, lists))).entries(plain_key)
    written = Section(fields, {}).written(name=studies[0].name)
    return replace(studies[0], sweep=replace(grid, studies=tuple(named)), written=written)


def _path(key: str) -> _Path:
    """Equal for two spellings of one key."""
    path: list[str] = []
    for part in filter(str.strip, re.split(r"[.\[\]]", key)):
        own = bool(path) and path[-1] in USERS_NAMES
        path.append(plain_name(part.strip()) if own else plain_key(part))
    return tuple(path)


def _keys(field: Field, prefix: str) -> Iterator[_Swept]:
    """A key may be dotted, or nested as in the config itself."""
    if not (isinstance(field.node, Entries) or field.is_blank):
        raise field.place.error("expected keys, each with a list of values", _EXAMPLE)
    for key, entry in field.entries().items():
        if isinstance(entry.node, Entries) and entry.node.entries:
            yield from _keys(entry, f"{prefix}{key}.")
        elif found := entry.read(lambda each, name=prefix + key: _swept(name, each), None):  # type: ignore[misc]
            yield found


def _swept(key: str, field: Field) -> _Swept:
    path = _path(key)
    if not 0 < len(path) <= 8 or not key.isprintable():
        raise field.place.error(f"{quote(key)} is not a key", _EXAMPLE)
    if path[0] in _FIXED:
        raise field.place.error(f"`{path[0]}` cannot be swept", _FIXED[path[0]])
    if field.is_blank:
        raise field.place.error("the values are missing", _EXAMPLE)
    items = field.items(limits.SWEEP_POINTS)
    text, count = Counter(_text(item.node) for item in items).most_common(1)[0]
    if count > 1:
        raise field.place.error(f"{quote(text)} is given twice", "Keep one of them.")
    return _Swept(key, field.place, tuple(item.node for item in items))


def _changed(given: Sequence[_Swept], changes: Mapping[str, Node]) -> list[_Swept]:
    """A change has the last word: it fixes a swept key, or a part of each of that key's values."""
    swept: dict[_Path, _Swept] = {}
    for each in given:
        if swept.setdefault(each.path, each) is not each:
            raise each.place.error("this key is swept twice", "Give all its values in one list.")
    for key, value in changes.items():
        path = _path(key)
        if path[0] == "sweep" and path[1:]:
            field = Field(value, Place(SOURCE, key=key), [])
            if field.is_blank and path[1:] in swept:
                del swept[path[1:]]
            else:
                swept[path[1:]] = _swept(re.sub(r"^\W*\w+\W", "", key), field)
    for key, value in changes.items():
        path = _path(key)
        if fixed := swept.pop(path, None):
            logging.getLogger("truncmil").warning("%s is set, and so is not swept.", fixed.key)
        for outer, each in swept.items():
            if path[: len(outer)] == outer:
                inner = ".".join(path[len(outer) - 1 :])
                swept[outer] = replace(each, values=_within(each, inner, value))
    return list(swept.values())


def _within(swept: _Swept, key: str, value: Node) -> tuple[Node, ...]:
    """`key` begins with the swept key's last part, which says how the next is spelt."""
    holders = (
        Entries(swept.place, ((Text(swept.place, swept.path[-1]), v),)) for v in swept.values
    )
    changed = (override(holder, key, value) for holder in holders)
    return tuple(each.entries[0][1] for each in changed if isinstance(each, Entries))


def _text(node: Node) -> str:
    if isinstance(node, Text):
        return " ".join(node.value.split())
    if isinstance(node, Items):
        return f"[{', '.join(map(_text, node.items))}]"
    return "{" + ", ".join(f"{key.value}: {_text(value)}" for key, value in node.entries) + "}"


def _axis(swept: _Swept) -> Axis:
    try:
        numbers = [float(Field(v, swept.place, []).number(Scope({}))) for v in swept.values]
    except InputError:
        numbers = []
    return Axis(swept.key, tuple(map(_text, swept.values)), tuple(numbers))


def _studies(
    root: Node,
    swept: Sequence[_Swept],
    settings: Sequence[Mapping[str, str]],
    read: Callable[[Node], Study],
) -> list[Study]:
    studies: list[Study] = []
    met: dict[Mistake, list[Mapping[str, str]]] = {}
    combinations = itertools.product(*(each.values for each in swept))
    for values, setting in zip(combinations, settings, strict=True):
        try:
            tree = root
            for each, value in sorted(zip(swept, values, strict=True), key=lambda p: p[0].path):
                tree = override(tree, each.key, value)
            studies.append(read(tree))
        except InputError as error:
            for problem in dict.fromkeys(_located(each, swept) for each in error.problems):
                met.setdefault(problem, []).append(setting)
        if len(met) >= _MOST_PROBLEMS:
            break
    if met:
        raise InputError(
            *(p if len(at) == len(settings) else at_point(p, at[0]) for p, at in met.items())
        )
    return studies


def _located(problem: Mistake, swept: Sequence[_Swept]) -> Mistake:
    """A problem with a section that a swept key made is the problem of that key."""
    path = _path(problem.place.key)
    for each in swept if problem.place.file == SOURCE and path else ():
        if each.path[: len(path)] == path:
            return replace(problem, place=each.place)
    return problem


def point_text(setting: Mapping[str, str]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in setting.items())


def at_point(problem: Mistake, setting: Mapping[str, str]) -> Mistake:
    return replace(problem, remedy=f"{problem.remedy}\nThis is the sweep at {point_text(setting)}.")


def short_keys(keys: Sequence[str]) -> list[str]:
    """The last word of each key, where that tells it from the others."""
    short = [re.split(r"\.(?=\D)", key)[-1] for key in keys]
    return [one if short.count(one) == 1 else key for one, key in zip(short, keys, strict=True)]


def folder_names(settings: Sequence[Mapping[str, str]]) -> list[str]:
    """As epsilon=0.1,scale=100: within every system's rules, and distinct even without case.

    A name does not depend on the point's place in the sweep, so that added values move nothing.
    """

    def plain(text: str) -> str:
        return (
            re.sub(r"[^A-Za-z0-9.+^-]+", "_", spelt_out(text.replace("−", "-")))
            .strip("_")
            .rstrip(".")
        )

    keys = [plain(plain_name(key)).replace(".", "_") for key in short_keys(list(settings[0]))]
    names = [
        ",".join(f"{key}={plain(value)}" for key, value in zip(keys, each.values(), strict=True))
        for each in settings
    ]
    counts = Counter(map(str.lower, names))
    return [
        name
        if counts[name.lower()] == 1 and len(name) <= _FOLDER_CHARACTERS
        else f"{name[: _FOLDER_CHARACTERS - 11]}-{_digest(setting)}"
        for name, setting in zip(names, settings, strict=True)
    ]


def _digest(setting: Mapping[str, str]) -> str:
    return hashlib.sha256(ascii(list(setting.items())).encode()).hexdigest()[:10]
