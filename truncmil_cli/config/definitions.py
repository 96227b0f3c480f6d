"""Reads `sde.definitions`: names for expressions in the state, t and each other.

A definition is put in wherever it is used, so nothing after `config` knows of it. One with indices,
such as `flux[i]: x[i+1] - x[i]`, becomes a function of them. Its indices are not checked here, but
in each formula that uses it, where their ranges are known.
"""

from collections.abc import Sequence
from functools import partial

from ..maths.algebra import ONE, Expr
from ..maths.families import INDEX, free_indices, substituted
from ..maths.indexing import PERIODIC, Indexed, on_a_ring
from ..maths.symbols import Index, members_of, symbols
from ..maths.tokens import is_name
from .declarations import declared_names, dependency_order, split_name
from .fields import Field
from .names import Names, ParametersAs


def read_definitions(names: Names, field: Field) -> None:
    """Fills in `names.definitions`."""
    taken = [*(family.name for family in names.families), *names.scalars, *names.lists]
    taken += names.random
    fields = declared_names(
        field, lambda key: split_name(key).name, taken, "a state variable or a parameter"
    )
    letters = {name: brackets or "" for name, brackets in map(split_name, field.entries())}
    # All begin as 1, with or without indices, so that a bad one is not reported again at each use.
    for name in fields:
        stand_in = Indexed(letters[name].count(",") + 1, lambda *_: ONE, bare=ONE)
        for way in ParametersAs:
            names.definitions[way][name] = stand_in
    for name in dependency_order(fields):
        fields[name].read(partial(_define, names, name, letters[name]), None)


def _define(names: Names, name: str, brackets: str, field: Field) -> None:
    """Parses one definition. `brackets` holds the letters of its indices, as "i, j".

    One with no brackets may still use a family's letter. It then takes that index too, and like
    any definition with one index, means its value at the current index when written bare.
    """
    letters = [letter.strip() for letter in brackets.split(",") if letter.strip()]
    if not all(map(is_name, letters)) or len(set(letters)) < len(letters):
        raise field.place.error("the indices must be different letters", f"Write {name}[i]: ...")
    arguments = [INDEX, *symbols("j_of", len(letters) - 1, Index)]
    own_letters = dict(zip(letters, arguments, strict=False))
    family_letters = {family.letter: INDEX for family in names.families if family.letter}
    for way in ParametersAs:
        variables = family_letters | names.variables(way)
        scope = names.scope(way, variables, finish=lambda expr: expr, indices=own_letters)
        expr = field.expression(scope)
        if letters or free_indices(expr):
            at = partial(_at_indices, names, expr, arguments)
            bare = expr if len(arguments) == 1 else None
            names.definitions[way][name] = Indexed(len(arguments), at, bare)
        else:
            names.definitions[way][name] = expr


def _at_indices(names: Names, expr: Expr, arguments: Sequence[Expr], *indices: Expr) -> Expr:
    """A definition's expression, with `indices` in place of its `arguments`.

    If the periodic families all have one range, a definition with one index lives on that ring.
    """
    rings = {
        (family.first, family.size)
        for family, symbol in names.entries
        if names.boundaries[ParametersAs.SYMBOLS].get(members_of(symbol)) == PERIODIC
    }
    if len(arguments) == 1 and len(rings) == 1:
        first, size = rings.pop()
        return on_a_ring(expr, first, size, indices[0])
    return substituted(expr, dict(zip(arguments, indices, strict=True)))
