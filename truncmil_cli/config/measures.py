"""Reads what a study measures: `norms` of the error, and `functionals` of the solution."""

import re
from dataclasses import replace
from fractions import Fraction

from .. import limits
from ..errors import quote
from ..maths.algebra import PATH_CALLS, TIME, Expr, fraction, name_of, observed
from ..maths.tokens import plain_name
from .fields import Field
from .names import Names
from .study import Formula, Norm

_NORM = re.compile(
    r"(?P<sup>sup[ _-]?)?l[\^_ ]?(?P<power>[0-9]{1,9}(?:\.[0-9]{1,9})?)", re.IGNORECASE
)


def read_norms(field: Field) -> tuple[Norm, ...]:
    """The norms, each under one spelling: `l^2` is L2, and `sup L2.50` is sup_L2.5."""
    norms: list[Norm] = []
    for item in field.items(limits.LIST_LENGTH):
        match = _NORM.fullmatch(plain_name(item.text()))
        if not match or not 1 <= float(match["power"]) <= limits.NORM_POWER:
            item.report(
                f"unknown norm {quote(item.text())}",
                f"Write Lp or sup_Lp with p from 1 to {limits.NORM_POWER}: L1, L2.5, sup_L2.",
            )
            continue
        power, sup = float(match["power"]), bool(match["sup"])
        prefix = "sup_L" if sup else "L"
        norm = Norm(f"{prefix}{power:.13g}", power, sup)
        if norm in norms:
            item.report(f"{norm.name} is given twice", "Keep one of them.")
        norms.append(norm)
    return tuple(norms)


def read_functionals(names: Names, span: Fraction, field: Field) -> tuple[tuple[str, Formula], ...]:
    """Each functional with its label. `span` is the time span's length, or 0 if that was bad."""
    entries = field.entries()
    if len(entries) > limits.LIST_LENGTH:
        cause = f"there are {len(entries)}, past the limit of {limits.LIST_LENGTH}"
        raise field.place.error(cause, "Split them between configs.")
    labels = [entry.with_text(name).read(Field.label, "") for name, entry in entries.items()]
    formulas = names.reader(calls=PATH_CALLS).each(list(entries.values()))
    start_time = names.time - TIME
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
    for node in observed([formula.valued]):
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
