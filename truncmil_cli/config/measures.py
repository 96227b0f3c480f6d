"""Reads what a study measures: `norms` of the error, and `functionals` of the solution."""

import re
from dataclasses import replace
from fractions import Fraction
from functools import partial

from .. import limits
from ..errors import quote
from ..maths.algebra import TIME, Expr, fraction, name_of, nodes
from ..maths.families import free_indices
from ..maths.particle_grammar import has_mean_on_the_way
from ..maths.path_functionals import PATH_FUNCTIONALS, path_calls
from ..maths.symbols import is_state
from ..maths.tokens import plain_name
from .declarations import names_used
from .events.jumps import with_marks, with_sums_over_jumps
from .fields import Field
from .names import NOTHING, Names
from .study import Coordinates, Equation, Formula, Norm
from .tree import Entries, Items

_NORM = re.compile(
    r"(?P<sup>sup[ _-]?)?l[\^_ ]?(?P<power>[0-9]{1,9}(?:\.[0-9]{1,9})?)", re.IGNORECASE
)


def read_norms(names: Names, field: Field) -> tuple[Norm, ...]:
    """The norms of the strong error. An empty list asks for none."""
    if isinstance(field.node, Items) and not field.node.items:
        return ()
    norms: dict[str, Norm] = {}
    for item in field.items(limits.LIST_LENGTH):
        if norm := item.read(partial(_norm, names), None):
            if norm.name in norms:
                item.report(f"{norm.name} is given twice", "Keep one of them.")
            norms[norm.name] = norm
    return tuple(norms.values())


def _norm(names: Names, field: Field) -> Norm | None:
    """`L2`, or `{norm: L2, of: x}`. None if a mistake has been reported."""
    if not isinstance(field.node, Entries):
        return _norm_of_the_state(field)
    section = field.section("norm")
    norm = section.read("norm", _norm_of_the_state, None)
    if norm is None or "of" not in section:
        return norm
    of = section.fields["of"]
    if norm.sup:
        raise of.place.error(
            f"{norm.name} is of the whole state, and cannot take `of`",
            f"Write {norm.name.removeprefix('sup_')}, and set `times` to see the error on the way.",
        )
    items = of.items(limits.DIMENSION, known_length=False)
    texts = [" ".join(item.text().split()) for item in items]
    label = texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"
    if len(label) > limits.LABEL_CHARACTERS:
        raise of.place.error(
            f"this names the error, and is past the limit of {limits.LABEL_CHARACTERS} characters",
            "Give it a name under sde.definitions, and write that here.",
        )
    return replace(
        norm,
        name=f"{norm.name}:{label}",
        of=tuple(_coordinates(names, item) for item in items),
        written={"norm": norm.name, "of": of.as_typed()},
    )


def _norm_of_the_state(field: Field) -> Norm:
    """Under one spelling: `l^2` is L2, and `sup L2.50` is sup_L2.5."""
    match = _NORM.fullmatch(plain_name(field.text()))
    if not match or not 1 <= float(match["power"]) <= limits.NORM_POWER:
        raise field.place.error(
            f"unknown norm {quote(field.text())}",
            f"Write Lp or sup_Lp with p from 1 to {limits.NORM_POWER}: L1, L2.5, sup_L2. "
            "For the error in one component, write {norm: L2, of: x}.",
        )
    power, sup = float(match["power"]), bool(match["sup"])
    prefix = "sup_L" if sup else "L"
    name = f"{prefix}{power:.13g}"
    return Norm(name, power, sup, written=name)


def _coordinates(names: Names, field: Field) -> Coordinates:
    """One number, or one for each member if the text is a family's name or leaves an index free.

    That index runs over the first family that the text names, or else over the state's first.
    """
    families = [family for family in names.families if family.letter]
    used = names_used([field], [family.name for family in families])
    family = next(iter([each for each in families if each.name in used] or families), None)
    if family and plain_name(field.text()) == family.name:
        field = field.with_text(family.text)
    expr = names.reader(family=family)(field).valued
    if not any(map(is_state, nodes(expr))):
        raise field.place.error(
            "this does not depend on the state, so it has no error",
            f"Give an expression of the state, such as {names.families[0].name}.",
        )
    return Coordinates(expr, family.size if family and free_indices(expr) else 1)


def read_functionals(
    names: Names, equation: Equation, field: Field
) -> tuple[tuple[str, Formula], ...]:
    """Each functional with its label. The equation's time span is 0 if that was bad."""
    entries = field.entries()
    if len(entries) > limits.LIST_LENGTH:
        cause = f"there are {len(entries)}, past the limit of {limits.LIST_LENGTH}"
        raise field.place.error(cause, "Split them between configs.")
    labels = [entry.with_text(name).read(Field.label, "") for name, entry in entries.items()]
    read = with_marks(names, equation).reader(calls=PATH_FUNCTIONALS)
    formulas = [
        with_sums_over_jumps(entry.read(read, NOTHING), equation, entry)
        for entry in entries.values()
    ]
    for formula, entry in zip(formulas, entries.values(), strict=True):
        if has_mean_on_the_way(formula.valued):
            entry.report(
                "a mean over the particles cannot stand inside a path functional",
                "Put it outside, as in E[integral(x)]. `simulate` gives E[x] at each time.",
            )
    start_time, span = names.time - TIME, equation.end_time
    return tuple(
        (label, _on_the_equations_clock(formula, start_time, span, entry))
        for label, formula, entry in zip(labels, formulas, entries.values(), strict=True)
    )


def _on_the_equations_clock(
    formula: Formula, start_time: Expr, span: Fraction, field: Field
) -> Formula:
    """The formula for a clock that starts at 0, where the user's starts at `start_time`.

    The date in at(date, x) is moved back, and the result of first_time(...) is moved forward.
    """
    shifted = {}
    for node in path_calls([formula.valued]):
        if name_of(node) == "first_time":
            shifted[node] = node + start_time
        elif name_of(node) == "at":
            value, date = node.args[0], node.args[1] - start_time
            if span and not (date.is_Rational and 0 <= fraction(date) <= span):
                field.report(
                    "the date of `at` must be a constant within the time span", "Write at(1/2, x)."
                )
            shifted[node] = node.func(value, date)
    return replace(formula, valued=formula.valued.xreplace(shifted))
