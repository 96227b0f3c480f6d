"""Reads `sde.state`: a list of plain names, and of indexed families such as x[1..N]."""

import re

from .. import limits
from ..errors import quote
from ..maths.advice import flattening
from .declarations import check_name, split_name
from .fields import Field
from .names import Family, Names

_RANGE = re.compile(r"(?:\s*(?P<letter>\w+)\s*=)?(?P<first>.*?)(?:\.{2,3}|…|:)(?P<last>.*)")


def state_names(field: Field) -> list[str]:
    """The entries' names alone. They can be read before the parameters, which a range may use."""
    return [split_name(item.text()).name for item in field.items(limits.DIMENSION)]


def read_state(names: Names, field: Field) -> None:
    """Fills in `names.families`."""
    families: dict[str, Family] = {}
    for item in field.items(limits.DIMENSION):
        family = _family(names, item)
        if family.name in families:
            raise item.place.error(f"{quote(family.name)} is declared twice", "Rename one of them.")
        families[family.name] = family
    total = sum(family.size for family in families.values())
    if total > limits.INDEXED_DIMENSION:
        cause = f"there are {total:,} components, past the limit of {limits.INDEXED_DIMENSION:,}"
        raise field.place.error(cause, "Take fewer.")
    names.families = tuple(families.values())


def _family(names: Names, field: Field) -> Family:
    """x, x[1..N] or x[k = 0..N-1]. The index is called i unless it is named."""
    name, brackets = split_name(field.text())
    check_name(field, name)
    if brackets is None:
        return Family(name)
    ranges = [_RANGE.fullmatch(part) for part in re.split(r",|\]\s*\[", brackets)]
    if len(ranges) > 1 and all(ranges):
        raise field.place.error("a family has one index", flattening(name))
    if match := _RANGE.fullmatch(brackets):
        first = field.with_text(match["first"].strip()).number(names.constants)
        last = field.with_text(match["last"].strip()).number(names.constants)
        whole = first.denominator == last.denominator == 1
        if whole and -limits.FAMILY_INDEX <= first <= last <= limits.FAMILY_INDEX:
            return Family(name, match["letter"] or "i", int(first), int(last - first) + 1)
    raise field.place.error("expected a range of whole numbers", f"Write {name}[1..N].")
