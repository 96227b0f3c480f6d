"""Reading values out of the tree, while collecting every problem met on the way."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeVar

from .. import limits
from ..errors import InputError, Mistake, Place, closest, quote, suggest
from ..maths.algebra import Expr, UndefinedError, fraction
from ..maths.parser import Scope, parse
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
    "samples": "paths",
    "scheme": "methods",
}
_UNSUPPORTED = {
    "jumps": "jump jumps jump_size jump_rate poisson levy intensity",
    "delays": "delay delays lag lags history",
    "Markov switches": "markov markov_chain switching regime regimes generator",
    "interacting particles": "particles mean_field mckean_vlasov interaction law",
}
_BROWNIAN = "Only Brownian motions can drive an equation. See the limits in the README."


def key_name(key: str) -> str:
    return plain_key(spelt_out(unicodedata.normalize("NFKC", key)))


@dataclass(frozen=True)
class Field:
    node: Node
    place: Place
    problems: list[Mistake]

    def child(self, node: Node, key: str, place: Place) -> "Field":
        joined = self.place.key + ("" if key.startswith("[") or not self.place.key else ".") + key
        source = place if place.file == node.place.file else node.place
        return Field(node, replace(source, key=joined), self.problems)

    def report(self, cause: str, remedy: str) -> None:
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
        if not isinstance(self.node, Text):
            found = "a list" if isinstance(self.node, Items) else "keys and values"
            remedy = 'Give one value. Put it in quotes if it starts with "- ", "[" or "{".'
            raise self.place.error(f"expected one value, but found {found}", remedy)
        if not self.node.value:
            raise self.place.error("the value is missing", "Give a value, or remove the key.")
        return self.node.value

    def label(self) -> str:
        text = unicodedata.normalize("NFC", self.text())
        if len(text) > limits.LABEL_CHARACTERS or not text.isprintable():
            cause = f"must be one printable line of at most {limits.LABEL_CHARACTERS} characters"
            raise self.place.error(cause, "Shorten it.")
        return text

    def choice(self, choices: Iterable[str], what: str) -> str:
        word = plain_key(self.text()).replace("ô", "o").replace("ō", "o")
        if word not in choices:
            raise self.place.error(f"unknown {what} {quote(self.text())}", suggest(word, choices))
        return word

    def expression(self, scope: Scope) -> Expr:
        try:
            return parse(self.text(), scope)
        except ExpressionError as error:
            problem = Mistake(self.place, error.cause, error.remedy, self.text(), error.span)
            raise InputError(problem) from None

    @contextmanager
    def defined(self) -> Iterator[None]:
        """For writing out a family, where an index can make a constant undefined."""
        try:
            yield
        except UndefinedError as error:
            cause = f"for one index, a constant is {error}"
            raise self.place.error(cause, "Leave that term out with if(...).") from None

    def number(self, scope: Scope) -> Fraction:
        return fraction(self.expression(scope))

    def positive(self, scope: Scope) -> Fraction:
        value = self.number(scope)
        if value <= 0:
            raise self.place.error(f"{quote(self.text())} is not positive", "Give a value above 0.")
        return value

    def items(self, most: int, *, known_length: bool = True) -> list["Field"]:
        """The entries of a list. A lone value counts as a list of one."""
        node = self.node
        if not isinstance(node, Items):
            return [self]
        if node.tight_comma and (node.spaced_commas or not known_length):
            raise self.decimal_comma(node)
        if not 0 < len(node.items) <= most:
            raise self.place.error(
                f"the list has {len(node.items)} entries", f"Give from 1 to the limit of {most}."
            )
        return [self.child(item, f"[{k}]", item.place) for k, item in enumerate(node.items)]

    def decimal_comma(self, node: Items) -> InputError:
        return self.place.error(
            f"{quote(node.tight_comma)} may be two entries, or a number with a decimal comma",
            f"{DECIMAL_COMMA} Between entries, put a space after the comma.",
        )

    def vector(self, length: int, because: str) -> list["Field"]:
        found = self.items(max(length, limits.DIMENSION))
        if len(found) == length:
            return found
        if isinstance(self.node, Items) and self.node.tight_comma:
            raise self.decimal_comma(self.node)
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
            field = self.child(node, key.value[:60], key.place)
            if key.value[:1].isdigit() and field.is_blank:
                self.report(f"a decimal comma before {quote(key.value)}", DECIMAL_COMMA)
            elif name in found:
                line = found[name].place.line
                first = f", first given on line {line}" if line else ""
                field.report(f"duplicate key{first}", "Keep one of them.")
            else:
                found[name] = field
        return found

    def section(self, name: str, extra: Iterable[str] = ()) -> "Section":
        """The keys of one of `SECTIONS`. A misspelt key is reported, then read as meant."""
        valid = dict.fromkeys(extra, Key({}, "")) | SECTIONS[name]
        given = self.entries(key_name)
        fields = {key: field for key, field in given.items() if key in valid}
        for key, field in given.items():
            if key in valid:
                continue
            if kind := next((k for k, words in _UNSUPPORTED.items() if key in words.split()), None):
                field.report(f"{kind} are not supported", _BROWNIAN)
                continue
            meant = _SYNONYMS.get(key, key)
            home = _home(meant) if meant not in valid else None
            guess = None if home else closest(meant, valid)
            remedy = f"'{meant}' belongs {home}." if home else suggest(meant, valid, "Keys here")
            field.report("unknown key", remedy)
            if guess:
                fields.setdefault(guess, field)
        for key, declared in valid.items():
            if declared.required and key not in fields:
                self.report(f"'{key}' is missing", f"Add `{key}: ...`.")
        defaults = {
            key: replace(self, node=Text(self.place, declared.default))
            for key, declared in valid.items()
            if declared.default
        }
        return Section(fields, defaults)


def _home(key: str) -> str | None:
    for section in ("config", "sde", "barrier", "expect"):
        if key in SECTIONS[section]:
            home = HOMES[section]
            return f"under '{home}', indented" if home else "at the top level, not indented"
    return None


@dataclass(frozen=True)
class Section:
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
    """A fraction becomes a number where that is exact, and else text."""
    if isinstance(value, dict):
        return {key: _json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_json, value))
    if not isinstance(value, Fraction):
        return getattr(value, "text", value)
    if value.denominator == 1 and abs(value) < 2**53:
        return int(value)
    if Fraction(repr(float(value))) == value:
        return float(value)
    return step_text(value) if value.numerator == 1 and value == float(value) else str(value)
