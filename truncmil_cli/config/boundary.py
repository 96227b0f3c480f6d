"""Reads `sde.boundary`: what x[i] means when i passes an end of its family.

This is the boundary of a lattice, as in a discretised PDE. The bounds on the solution's values are
in `domains`. A family's rule is PERIODIC, or a pair for its left and its right end, each of which
is NEUMANN or a value. `maths.indexing.Ends` applies the rules.
"""

from functools import partial
from typing import Any

from ..maths.indexing import NEUMANN, PERIODIC
from ..maths.symbols import members_of
from ..maths.tokens import plain_name
from .fields import Field
from .names import Names, ParametersAs
from .tree import Entries, Items, Text, plain_key


def read_boundary(names: Names, field: Field) -> None:
    """Fills in `names.boundaries`, from one rule for all the families or one for each by name."""
    arrays = {family.name: members_of(symbol) for family, symbol in names.entries if family.letter}
    shared = not isinstance(field.node, Entries)
    given = dict.fromkeys(arrays, field) if shared else field.entries(plain_name)
    if not arrays or set(given) - set(arrays):
        raise field.place.error("only an indexed family has ends", "Declare one: state: x[1..N].")
    for name, entry in given.items():
        for way, rule in entry.read(partial(_rule, names), {}).items():
            names.boundaries[way][arrays[name]] = rule
            # The key None is for list parameters. They wrap round only if the whole system does.
            names.boundaries[way][None] = PERIODIC if shared and rule == PERIODIC else None


def _rule(names: Names, field: Field) -> dict[ParametersAs, Any]:
    if _is_word(names, field, PERIODIC):
        return dict.fromkeys(ParametersAs, PERIODIC)
    ends = field.vector(2, "there are two ends") if isinstance(field.node, Items) else [field] * 2
    left, right = (_one_end(names, end) for end in ends)
    return {way: (left[way], right[way]) for way in ParametersAs}


def _one_end(names: Names, field: Field) -> dict[ParametersAs, Any]:
    if _is_word(names, field, NEUMANN):
        return dict.fromkeys(ParametersAs, NEUMANN)
    if _is_word(names, field, PERIODIC):
        raise field.place.error("one end cannot be periodic", "Write `periodic` for both.")
    if _is_word(names, field, "dirichlet"):
        raise field.place.error("a Dirichlet boundary needs its value", "Write boundary: 0.")
    value = names.reader({"t": names.time})(field)
    return {ParametersAs.SYMBOLS: value.symbolic, ParametersAs.VALUES: value.valued}


def _is_word(names: Names, field: Field, word: str) -> bool:
    """Whether the field is that keyword, and not a parameter of the same name."""
    typed = field.node.value if isinstance(field.node, Text) else ""
    return plain_key(typed) == word and typed not in names.scalars
