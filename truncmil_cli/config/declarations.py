"""Reading the parameters, the state, the definitions and the boundary, in that order."""

import functools
import graphlib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from .. import limits
from ..errors import quote
from ..maths.algebra import ONE, Expr, constant
from ..maths.families import INDEX, free_indices, substituted
from ..maths.indexing import NEUMANN, PERIODIC, Indexed, on_a_ring
from ..maths.parser import Scope
from ..maths.symbols import Index, members_of, symbols
from ..maths.tokens import is_name, plain_name, tokenize
from .fields import Field
from .names import Family, Names
from .tree import Entries, Items, Text, plain_key

_INDEXED = re.compile(r"([^\[\]]*?)\s*\[(.*)\]")
_RANGE = re.compile(r"(?:\s*(\w+)\s*=)?(.*?)(?:\.{2,3}|…|:)(.*)")


def read_parameters(names: Names, field: Field, state: Sequence[str]) -> None:
    fields = _declared(field, plain_name, state, "a state variable")
    names.valued = {name: ONE for name, f in fields.items() if not isinstance(f.node, Items)}
    names.lists = {name: np.array([ONE]) for name in fields if name not in names.valued}
    varying = Scope({name: ONE for name in [*state, "t"] if name not in fields})
    for name in _in_order(fields):
        if name in names.lists:
            names.lists[name] = fields[name].read(
                functools.partial(_list, names), names.lists[name]
            )
        elif used := sorted(_names_in(_texts(fields[name].node), varying)):
            fields[name].report(
                f"a parameter is a constant, but this uses {used[0]}",
                "Move it to sde.definitions, which may use the state and t.",
            )
        else:
            value = fields[name].read(lambda each: each.number(names.constants), Fraction(1))
            names.valued[name] = constant(value)


def _list(names: Names, field: Field) -> Any:
    rows, scope = field.items(limits.INDEXED_DIMENSION), names.constants
    if not isinstance(rows[0].node, Items):
        return np.array([constant(entry.number(scope)) for entry in rows])
    width = len(rows[0].node.items)
    cells = [row.vector(width, f"the first row has {width}") for row in rows]
    return np.array([[constant(cell.number(scope)) for cell in row] for row in cells])


def read_state(names: Names, field: Field) -> None:
    families: dict[str, Family] = {}
    for item in field.items(limits.DIMENSION):
        family = _family(names, item)
        if families.setdefault(family.name, family) is not family:
            raise item.place.error(f"{quote(family.name)} is declared twice", "Rename one of them.")
    if (total := sum(each.size for each in families.values())) > limits.INDEXED_DIMENSION:
        cause = f"there are {total:,} components, past the limit of {limits.INDEXED_DIMENSION:,}"
        raise field.place.error(cause, "Take fewer.")
    names.families = tuple(families.values())


def _family(names: Names, field: Field) -> Family:
    name, inside = split_name(field.text())
    _check_name(field, name)
    if inside is None:
        return Family(name)
    match = _RANGE.fullmatch(inside)
    ends = [
        replace(field, node=Text(field.place, end.strip())).number(names.constants)
        for end in (match.groups()[1:] if match else ())
    ]
    if (
        not match
        or any(end.denominator != 1 or abs(end) > 10**9 for end in ends)
        or ends[0] > ends[1]
    ):
        raise field.place.error("expected a range of whole numbers", f"Write {name}[1..N].")
    return Family(name, match[1] or "i", int(ends[0]), int(ends[1] - ends[0]) + 1)


def read_boundary(names: Names, field: Field) -> None:
    arrays = {
        f.name: members_of(x) for f, x in zip(names.families, names.state, strict=True) if f.letter
    }
    each = (
        field.entries(plain_name)
        if isinstance(field.node, Entries)
        else dict.fromkeys(arrays, field)
    )
    if not arrays or set(each) - set(arrays):
        raise field.place.error("only an indexed family has ends", "Declare one: state: x[1..N].")
    for name, entry in each.items():
        for table, rule in zip(
            names.rules, entry.read(functools.partial(_rules, names), ()), strict=False
        ):
            table[arrays[name]] = rule
            table[None] = rule if rule == PERIODIC and entry is field else None


def _rules(names: Names, field: Field) -> list[Any]:
    """What lies past one family's ends, in the symbolic form and the valued one."""

    def says(each: Field, word: str) -> bool:
        typed = each.node.value if isinstance(each.node, Text) else ""
        return plain_key(typed) == word and typed not in names.valued

    def side(each: Field) -> tuple[Any, Any]:
        if says(each, NEUMANN):
            return NEUMANN, NEUMANN
        if says(each, PERIODIC):
            raise each.place.error("one end cannot be periodic", "Write `periodic` for both.")
        if says(each, "dirichlet"):
            raise each.place.error("a Dirichlet boundary needs its value", "Write boundary: 0.")
        formula = names.reader({"t": names.time})(each)
        return formula.symbolic, formula.valued

    if says(field, PERIODIC):
        return [PERIODIC, PERIODIC]
    listed = isinstance(field.node, Items)
    sides = field.vector(2, "there are two ends") if listed else [field, field]
    return list(zip(*map(side, sides), strict=True))


def read_definitions(names: Names, field: Field) -> None:
    taken = [*(family.name for family in names.families), *names.valued, *names.lists]
    fields = _declared(
        field, lambda key: split_name(key)[0], taken, "a state variable or a parameter"
    )
    letters = {split_name(key)[0]: split_name(key)[1] for key in field.entries()}
    for table in names.definitions:
        table.update(
            {
                name: Indexed((letters[name] or "").count(",") + 1, lambda *_: ONE, ONE)
                for name in fields
            }
        )
    for name in _in_order(fields):
        fields[name].read(functools.partial(_define, names, name, letters[name]), None)


def _define(names: Names, name: str, letters: str | None, field: Field) -> None:
    given = [letter.strip() for letter in (letters or "").split(",") if letter.strip()]
    if not all(map(is_name, given)) or len(set(given)) < len(given):
        raise field.place.error("the indices must be different letters", f"Write {name}[i]: ...")
    places = [INDEX, *symbols("j_of", len(given) - 1, Index)]
    own = dict(zip(given, places, strict=False))
    usual = {family.letter: INDEX for family in names.families if family.letter}
    for form, table in enumerate(names.definitions):
        scope = names.scope(form, usual | names.variables(form), lambda expr: expr, own=own)
        expr = field.expression(scope)
        at = functools.partial(_substituted, names, expr, places)
        indexed = given or free_indices(expr)
        table[name] = Indexed(len(places), at, None if places[1:] else expr) if indexed else expr


def split_name(text: str) -> tuple[str, str | None]:
    """x[1..N] as its name and what its brackets hold."""
    match = _INDEXED.fullmatch(text)
    return (plain_name(match[1]), match[2]) if match else (plain_name(text), None)


def _check_name(field: Field, name: str) -> None:
    if not is_name(name) or len(name) > limits.LABEL_CHARACTERS:
        raise field.place.error(
            f"{quote(name)} cannot be a name",
            "Start with a letter, then use letters, digits or _. Write several as a list: [x, y].",
        )


def _declared(
    field: Field, spell: Callable[[str], str], taken: Sequence[str], what: str
) -> dict[str, Field]:
    fields = field.entries(spell)
    for name, entry in fields.items():
        entry.read(functools.partial(_check_name, name=name), None)
        if name in taken:
            entry.report(f"this is also the name of {what}", "Rename one of them.")
    return fields


def _in_order(fields: Mapping[str, Field]) -> list[str]:
    """Each after those that it uses."""
    scope = Scope(dict.fromkeys(fields, ONE))
    uses = {name: _names_in(_texts(field.node), scope) for name, field in fields.items()}
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1]
        fields[cycle[0]].report(
            f"defined in a circle: {' → '.join(cycle[:10])}", "Give one of them a number."
        )
        return []


def _texts(node: Any) -> str:
    if isinstance(node, Entries):
        return " ".join(_texts(value) for _, value in node.entries)
    return str(node.value) if isinstance(node, Text) else " ".join(map(_texts, node.items))


def _names_in(text: str, scope: Scope) -> set[str]:
    found = (scope.find(t.text) for t in tokenize(text, scope.words) if t.kind == "name")
    return {name for name in found if name}


def uses(fields: Iterable[Field], declared: Iterable[str]) -> set[str]:
    """The declared names that the fields mention."""
    return _names_in(" ".join(_texts(f.node) for f in fields), Scope(dict.fromkeys(declared, ONE)))


def _substituted(names: Names, expr: Expr, places: Sequence[Expr], *indices: Expr) -> Expr:
    rings = {
        (family.first, family.size)
        for family, x in zip(names.families, names.state, strict=True)
        if names.rules[0].get(members_of(x)) == PERIODIC
    }
    if len(places) == len(rings) == 1:
        ((first, size),) = rings
        return on_a_ring(expr, first, size, indices[0])
    return substituted(expr, dict(zip(places, indices, strict=True)))
