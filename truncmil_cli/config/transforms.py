"""Reads a method's `transform`: a named change of variable, or the user's own formulas.

    transform: log
    transform: sqrt(x)
    transform: {to: sqrt(x), back: y^2}

This only parses. `model` works out what a name means, and applies Itô's formula.
"""

from collections.abc import Mapping
from functools import partial

from ..maths.algebra import Expr
from ..maths.families import INDEX, Writer, offsets
from ..maths.regimes import regimes_in
from ..maths.symbols import state_symbols
from .fields import Field
from .names import Meaning, Names, ParametersAs
from .path_draws import path_draws_in
from .study import Transform
from .tree import Entries, Text, plain_key

_NAMED = ("log", "logit", "lamperti")


def read_transform(names: Names, field: Field) -> Transform | None:
    """The transform, or None if the key is blank."""
    if field.is_blank:
        return None
    word = plain_key(field.node.value) if isinstance(field.node, Text) else ""
    is_users_name = word in map(plain_key, names.declared)
    if word in _NAMED or (word.isalpha() and not is_users_name):
        return Transform(field.choice(_NAMED, "transform"), (), (), field.place)
    read_to = partial(_components, names, names.variables(ParametersAs.VALUES))
    if not isinstance(field.node, Entries):
        return Transform("given", read_to(field), (), field.place)
    section = field.section("transform")
    back = section.read("back", partial(_components, names, _new_variables(names)), ())
    return Transform("given", section.read("to", read_to, ()), back, field.place)


def _new_variables(names: Names) -> dict[str, Meaning]:
    """The names in `back`: y1, y2, ... for the entries, and y or z if there is only one.

    They share the state's symbols, and give way to any name of the user's.
    """
    variables = names.variables(ParametersAs.VALUES)
    for number, family in enumerate(names.families, start=1):
        aliases = [f"y{number}"]
        if len(names.families) == 1:
            aliases += ["y", "z"]
        for alias in aliases:
            variables.setdefault(alias, variables[family.name])
    return variables


def _components(names: Names, variables: Mapping[str, Meaning], field: Field) -> tuple[Expr, ...]:
    """A formula for each entry, written out as one for each component, in x1, ..., xd."""
    first_rows, components = offsets(names.sizes), state_symbols(sum(names.sizes))
    # A plain entry's symbol is numbered among the entries. It moves up past the families before it.
    renumbered = {x: components[row] for x, row in zip(names.state, first_rows, strict=True)}
    write = Writer(lambda array, k: components[first_rows[array.number - 1] + k])
    formulas = names.formulas(field, variables)
    if path_draws_in(*(formula.valued for formula in formulas)):
        raise field.place.error(
            "a transform cannot use a random parameter", "Give one map that serves every path."
        )
    if regimes_in(*(formula.valued for formula in formulas)):
        raise field.place.error("a transform cannot use a regime", "Give one map for them all.")
    return tuple(
        write(formula.valued.xreplace(renumbered), {INDEX: k})
        for formula, size in zip(formulas, names.sizes, strict=True)
        for k in range(size)
    )
