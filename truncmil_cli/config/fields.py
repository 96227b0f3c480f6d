"""Reads values out of a config's tree, and collects every mistake met on the way.

A `Field` is a node with its dotted key, and a `Section` is a mapping whose keys have been checked
against `keys.SECTIONS`. A *reader* is any function from a field to a value. It has two ways to
object: it raises `field.place.error(...)` if it cannot go on, or calls `field.report(...)` if it
can. `read` catches what is raised, and goes on with a fallback:

    paths = section.read("paths", lambda field: field.positive(scope), 1)

Either way the mistake joins one list that all the fields share, so the user sees them all at once.
"""

import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeVar

from .. import limits
from ..errors import InputError, Mistake, Place, closest, quote, suggest
from ..maths.advice import DELAY
from ..maths.algebra import Expr, UndefinedError, fraction
from ..maths.parser import Scope, parse, plain_number
from ..maths.tokens import DECIMAL_COMMA, ExpressionError, spelt_out
from ..notation import step_text
from .keys import HOMES, SECTIONS, Key
from .tree import Entries, Items, Node, Text, plain_key

_T = TypeVar("_T")
_D = TypeVar("_D")

# Words that people try, which no spelling distance would find.
_SYNONYMS = {
    "t": "end_time",
    "t0": "start_time",
    "x0": "initial",
    "x_0": "initial",
    "f": "drift",
    "g": "diffusion",
    "dt": "steps",
    "eps": "epsilon",
    "past": "history",
    "samples": "paths",
    "scheme": "methods",
    **dict.fromkeys(("jump_size", "jump_rate", "poisson", "reset", "resets"), "jumps"),
    **dict.fromkeys(("markov", "markov_chain", "regime", "regimes"), "switching"),
    "intensity": "rate",
}
_DELAY_WORDS = ("delay", "delays", "lag", "lags")
# Kinds of equation that cannot be solved, each with the keys that someone might try for it.
_UNSUPPORTED = {
    "Lévy processes with infinitely many jumps": "levy",
}
_SEE_LIMITS = "See the limits in the README."


def key_name(key: str) -> str:
    """A key as `keys` spells it: `End-Time` is end_time, and `ε` is epsilon."""
    return plain_key(spelt_out(unicodedata.normalize("NFKC", key)))


@dataclass(frozen=True)
class Field:
    """A node of the tree, with where it stands and the config's list of mistakes.

    The methods that return a value raise `InputError` if the node does not hold one of that kind.
    """

    node: Node
    place: Place
    problems: list[Mistake]

    def child(self, node: Node, key: str, place: Place) -> "Field":
        """The field of a node under this one. `key` is its name or [index], written at `place`."""
        separator = "" if key.startswith("[") or not self.place.key else "."
        # A value that an override gave is blamed on that, and not on the line of its key.
        source = place if place.file == node.place.file else node.place
        return Field(node, replace(source, key=self.place.key + separator + key), self.problems)

    def with_text(self, text: str) -> "Field":
        """A field in the same place that holds `text`, for reading a key or a part of a value."""
        return replace(self, node=Text(self.place, text))

    def silenced(self) -> "Field":
        """This field with its reports thrown away, for a look ahead at what is read again later."""
        return replace(self, problems=[])

    def as_typed(self) -> Any:
        """The value as strings, lists and dicts."""
        return _typed(self.node)

    def report(self, cause: str, remedy: str) -> None:
        """Notes a mistake here, and lets reading go on."""
        self.problems.append(Mistake(self.place, cause, remedy))

    def read(self, reader: Callable[["Field"], _T], fallback: _D) -> _T | _D:
        """What `reader` makes of this field. If it fails, note why and go on with `fallback`."""
        try:
            return reader(self)
        except InputError as error:
            self.problems.extend(error.problems)
            return fallback

    @property
    def is_blank(self) -> bool:
        return isinstance(self.node, Text) and self.node.value in ("", "~", "null")

    @property
    def is_auto(self) -> bool:
        return isinstance(self.node, Text) and plain_key(self.node.value) == "auto"

    def text(self) -> str:
        """The value, which must be one piece of text and not empty."""
        if not isinstance(self.node, Text):
            found = "a list" if isinstance(self.node, Items) else "keys and values"
            remedy = 'Give one value. Put it in quotes if it starts with "- ", "[" or "{".'
            raise self.place.error(f"expected one value, but found {found}", remedy)
        if not self.node.value:
            raise self.place.error("the value is missing", "Give a value, or remove the key.")
        return self.node.value

    def label(self) -> str:
        """Text that is fit to name something in a table or a legend."""
        text = unicodedata.normalize("NFC", self.text())
        if len(text) > limits.LABEL_CHARACTERS or not text.isprintable():
            cause = f"must be one printable line of at most {limits.LABEL_CHARACTERS} characters"
            raise self.place.error(cause, "Shorten it.")
        return text

    def choice(self, choices: Iterable[str], what: str) -> str:
        """One of `choices`, however it is capitalised; Itô is ito. `what` names it in an error."""
        word = plain_key(self.text()).replace("ô", "o").replace("ō", "o")
        if word not in choices:
            raise self.place.error(f"unknown {what} {quote(self.text())}", suggest(word, choices))
        return word

    def expression(self, scope: Scope) -> Expr:
        """The value parsed as maths. An error points at the part that is wrong."""
        if (number := plain_number(self.text())) is not None:
            return number
        try:
            return parse(self.text(), scope)
        except ExpressionError as error:
            problem = Mistake(self.place, error.cause, error.remedy, self.text(), error.span)
            raise InputError(problem) from None

    @contextmanager
    def defined(self) -> Iterator[None]:
        """Blames this field if writing out a family meets an undefined constant, such as 1/0."""
        try:
            yield
        except UndefinedError as error:
            cause = f"for one index, a constant is {error}"
            raise self.place.error(cause, "Leave that term out with if(...).") from None

    def number(self, scope: Scope) -> Fraction:
        """The exact value of an expression. `scope` must hold only constants."""
        return fraction(self.expression(scope))

    def positive(self, scope: Scope) -> Fraction:
        value = self.number(scope)
        if value <= 0:
            raise self.place.error(f"{quote(self.text())} is not positive", "Give a value above 0.")
        return value

    def items(self, most: int, *, known_length: bool = True) -> list["Field"]:
        """The entries of a list, from 1 to `most` of them. A lone value counts as a list of one.

        [0,5] may be two entries or a half. It is taken as two only if the list has no spaces after
        its other commas either, and the caller will check its length (`known_length`).
        """
        node = self.node
        if not isinstance(node, Items):
            return [self]
        if node.tight_comma and (node.spaced_commas or not known_length):
            raise self._decimal_comma(node)
        if not 0 < len(node.items) <= most:
            raise self.place.error(
                f"the list has {len(node.items)} entries", f"Give from 1 to the limit of {most}."
            )
        return [self.child(item, f"[{k}]", item.place) for k, item in enumerate(node.items)]

    def _decimal_comma(self, node: Items) -> InputError:
        return self.place.error(
            f"{quote(node.tight_comma)} may be two entries, or a number with a decimal comma",
            f"{DECIMAL_COMMA} Between entries, put a space after the comma.",
        )

    def vector(self, length: int, because: str) -> list["Field"]:
        """Exactly `length` entries. `because` ends the sentence "has 3 entries, but ..."."""
        found = self.items(max(length, limits.DIMENSION))
        if len(found) == length:
            return found
        if isinstance(self.node, Items) and self.node.tight_comma:
            raise self._decimal_comma(self.node)
        raise self.place.error(
            f"has {len(found)} {'entry' if len(found) == 1 else 'entries'}, but {because}",
            f"Give a list of {length}: [a, b, ...]." if length > 1 else "Give one entry.",
        )

    def entries(self, spell: Callable[[str], str] = str) -> dict[str, "Field"]:
        """Each key, as `spell` writes it, with its value."""
        if self.is_blank:
            return {}
        if not isinstance(self.node, Entries):
            remedy = "Write each as `key: value`, with a space after the colon, indented alike."
            raise self.place.error("expected keys and values", remedy)
        found: dict[str, Field] = {}
        for key, node in self.node.entries:
            name = spell(key.value)
            field = self.child(node, key.value[: limits.LABEL_CHARACTERS], key.place)
            if key.value[:1].isdigit() and field.is_blank:  # to YAML, {a: 0,5} has a key 5
                self.report(f"a decimal comma before {quote(key.value)}", DECIMAL_COMMA)
            elif name in found:
                line = found[name].place.line
                first = f", first given on line {line}" if line else ""
                field.report(f"duplicate key{first}", "Keep one of them.")
            else:
                found[name] = field
        return found

    def section(self, name: str, extra: Iterable[str] = ()) -> "Section":
        """This field as the section `name` of `SECTIONS`, with any `extra` keys allowed.

        Unknown and missing keys are reported. A misspelt key is then read as the one that was
        meant, so that it is not reported as missing too.
        """
        valid = dict.fromkeys(extra, Key({}, "")) | SECTIONS[name]
        given = self.entries(key_name)
        fields = {key: field for key, field in given.items() if key in valid}
        for key, field in given.items():
            if key not in valid and (meant := _report_unknown_key(key, field, valid)):
                fields.setdefault(meant, field)
        for key, declared in valid.items():
            if declared.required and key not in fields:
                self.report(f"'{key}' is missing", f"Add `{key}: ...`.")
        defaults = {
            key: self.with_text(declared.default)
            for key, declared in valid.items()
            if declared.default
        }
        return Section(fields, defaults)


def _report_unknown_key(key: str, field: Field, valid: Collection[str]) -> str | None:
    """Reports the key with the best advice there is. Returns the valid key that it resembles."""
    for kind, words in _UNSUPPORTED.items():
        if key in words.split():
            field.report(f"{kind} are not supported", _SEE_LIMITS)
            return None
    if key in _DELAY_WORDS:
        field.report("unknown key", DELAY)
        return None
    meant = _SYNONYMS.get(key, key)
    if meant not in valid and (home := _home(meant)):
        field.report("unknown key", f"'{meant}' belongs {home}.")
        return None
    field.report("unknown key", suggest(meant, valid, "Keys here"))
    return closest(meant, valid)


def _home(key: str) -> str | None:
    """Where a key belongs, in words, if it is one that a slip of indentation could misplace."""
    for section in ("config", "sde", "barrier", "expect"):
        if key in SECTIONS[section]:
            home = HOMES[section]
            return f"under '{home}', indented" if home else "at the top level, not indented"
    return None


@dataclass(frozen=True)
class Section:
    """The fields of a mapping, by their keys as `keys` spells them."""

    fields: dict[str, Field]
    """The keys that were given."""
    defaults: dict[str, Field]

    def __contains__(self, key: str) -> bool:
        return key in self.fields

    def read(self, key: str, reader: Callable[[Field], _T], fallback: _D) -> _T | _D:
        """The key's value, or its default. `fallback` if it has neither, or is bad and reported."""
        field = self.fields.get(key) or self.defaults.get(key)
        return field.read(reader, fallback) if field else fallback

    def written(self, **resolved: Any) -> dict[str, Any]:
        """The section as JSON: each key as it was typed, unless its value is given here."""
        typed = {key: _typed(field.node) for key, field in (self.defaults | self.fields).items()}
        return {key: _json(value) for key, value in resolved.items()} | {
            key: value for key, value in typed.items() if key not in resolved
        }


def _typed(node: Node) -> Any:
    if isinstance(node, Entries):
        return {key.value: _typed(value) for key, value in node.entries}
    return node.value if isinstance(node, Text) else list(map(_typed, node.items))


def _json(value: Any) -> Any:
    """A value as JSON. A fraction is a number where that is exact, and else text such as 1/3."""
    if isinstance(value, dict):
        return {key: _json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_json, value))
    if not isinstance(value, Fraction):
        return getattr(value, "text", value)  # a `Formula` is written as it was typed
    if value.denominator == 1 and abs(value) < 2**53:  # exact even for a reader that uses doubles
        return int(value)
    if Fraction(repr(float(value))) == value:
        return float(value)
    is_power_of_two = value.numerator == 1 and value == float(value)
    return step_text(value) if is_power_of_two else str(value)
