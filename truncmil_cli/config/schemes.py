"""Reads the `schemes` section, and the built-in schemes, which are files in the same form.

A step is only split into lines here. What a line means depends on the equation, so the `schemes`
package parses it later. The options, `order` and `requires` are parsed at once.
"""

import functools
import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import sympy

from .. import limits
from ..errors import InputError, Mistake, quote
from ..maths.algebra import Expr
from ..maths.parser import Scope
from ..maths.symbols import symbols
from ..maths.tokens import is_name, plain_name, tokenize
from .fields import Field, key_name
from .keys import SECTIONS
from .study import Formula, Line, Scheme
from .tree import Entries, Text, plain_key
from .yaml_reader import read_yaml

FACTS = {
    name: sympy.Symbol(name)
    for name in ("degree", "drift_degree", "additive", "diagonal", "commutative")
}
"""What a scheme may ask about the equation."""

_LIBRARY = Path(__file__).parents[1] / "schemes" / "library"
_ASSIGNS = re.compile(r"(?<![<>=!])=(?!=)")  # an = that is not part of a comparison


@functools.cache
def library() -> dict[str, Path]:
    """The file of each built-in scheme, by its name."""
    return {path.stem: path for path in sorted(_LIBRARY.glob("*.yaml"))}


@functools.cache
def built_in(name: str) -> Scheme:
    """The built-in scheme of a name that is in `library`."""
    root = read_yaml(library()[name].read_text("utf-8"), name)
    problems: list[Mistake] = []
    (scheme,) = read_schemes(Field(root, root.place, problems).entries()["schemes"], {}).values()
    if problems or scheme is None:
        raise InputError(*problems)
    return replace(scheme, built_in=True)


def read_schemes(field: Field, parameters: Mapping[str, Expr]) -> dict[str, Scheme | None]:
    """Each scheme, by the name that methods use. None for one whose mistake has been reported."""
    if not (field.is_blank or isinstance(field.node, Entries)):
        remedy = "To choose among schemes, write `methods: [...]`."
        raise field.place.error("expected names, each with the `step` of a new scheme", remedy)
    entries = field.entries(plain_key)
    if len(entries) > limits.LIST_LENGTH:
        cause = f"there are {len(entries)}, past the limit of {limits.LIST_LENGTH}"
        raise field.place.error(cause, "Split them between configs.")
    typed = {plain_key(name): name for name in field.entries()}
    return {
        key: entry.read(functools.partial(_scheme, typed[key], parameters), None)
        for key, entry in entries.items()
    }


def _scheme(name: str, parameters: Mapping[str, Expr], field: Field) -> Scheme | None:
    section = field.section("own")
    given = section.read("options", lambda each: each.entries(plain_name), {})
    for count, (option, entry) in enumerate(given.items()):
        keys = [key for key in SECTIONS["method"] if key != "grid"]  # which an option may hide
        taken = [*keys, *map(key_name, list(given)[:count])]
        if not is_name(option) or key_name(option) in taken:
            entry.report(
                f"{quote(option)} cannot name an option",
                "It must differ from a method's keys, and from other options by more than case.",
            )
    # A default may use the facts and the parameters. `order` and `requires` also the options.
    known = Scope({**FACTS, **parameters})
    with_options = Scope(known.names | dict(zip(given, symbols("o", len(given)), strict=True)))

    def condition(each: Field) -> Formula:
        expr = each.expression(with_options)
        return Formula(each.text(), expr, expr)

    lines = section.read("step", _lines, ())
    scheme = Scheme(
        name=field.with_text(name).label(),
        lines=lines,
        options=tuple((option, entry.expression(known)) for option, entry in given.items()),
        order=section.read("order", lambda each: each.expression(with_options), None),
        requires=section.read("requires", condition, None),
        truncated=any(map(_uses_the_barrier, lines)),
        built_in=False,
        source=section.read("source", Field.text, ""),
        suits=section.read("suits", Field.text, ""),
        place=field.place,
        weak=section.read("weak", _is_true, False),
    )
    return scheme if lines else None


def _is_true(field: Field) -> bool:
    return field.choice(("true", "false"), "value") == "true"


def _lines(field: Field) -> tuple[Line, ...]:
    """The assignments of a step, each with its own line of the file.

    A new line or a semicolon ends one, and # begins a comment. Text with no = continues the one
    before.
    """
    lines: list[Line] = []
    for item in field.items(limits.SCHEME_LINES):
        first = item.node.first_line if isinstance(item.node, Text) else None
        for offset, row in enumerate(item.text().split("\n")):
            place = replace(item.place, line=first + offset) if first else item.place
            for text in filter(None, map(str.strip, row.partition("#")[0].split(";"))):
                if lines and not _ASSIGNS.search(text):
                    lines[-1] = replace(lines[-1], text=f"{lines[-1].text} {text}")
                else:
                    lines.append(Line(text, place))
    if not 0 < len(lines) <= limits.SCHEME_LINES:
        remedy = f"Give from 1 to the limit of {limits.SCHEME_LINES}."
        raise field.place.error(f"the step has {len(lines)} lines", remedy)
    return tuple(lines)


def _uses_the_barrier(line: Line) -> bool:
    """Whether the line calls `project` without a radius, and so projects onto the barrier."""
    words = [token.text for token in tokenize(line.text[: limits.EXPRESSION_CHARACTERS], ())]
    return any(
        pair == ("project", "(") and _has_one_argument(words[at + 1 :])
        for at, pair in enumerate(itertools.pairwise(words))
    )


def _has_one_argument(words: list[str]) -> bool:
    """Whether the bracket that `words` begin with closes before it has a comma of its own."""
    depth = 0
    for word in words:
        if word in ("(", "[", "{"):
            depth += 1
        elif word in (")", "]", "}"):
            depth -= 1
        if depth == 0:
            return True
        if depth == 1 and word == ",":
            return False
    return False
