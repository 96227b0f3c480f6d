"""Text to tokens: numbers, names, superscripts and signs.

Signs pasted from a PDF become their plain equivalents here. Any other character is a token of
its own, so nothing is refused until the parser can say what it expected.
"""

import re
import unicodedata
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Literal

DECIMAL_COMMA = "Write decimals with a point (0.5), and thousands with nothing or _ (10_000)."

_SIGNS = {
    **dict.fromkeys("−–—‐‑﹣－", "-"),
    **dict.fromkeys("·×⋅∙∗•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("∣│", "|"),
    **dict.fromkeys("ˆ＾", "^"),
    "∆": "Δ",
}
_RELATIONS = {"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "…": ".."}
_INVISIBLE = "\u00ad\u200b\u200c\u200d\u2060\u2061\u2062\ufeff"
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", strict=True))
_FRACTIONS = {"½": "1/2", "¼": "1/4", "¾": "3/4", "⅓": "1/3", "⅔": "2/3"}

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(rf"(?:{_DIGITS}(?:\.(?!\.)(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]+)?")
# Python counts ½ and ² as letters of a word, so a name has to leave them out.
_NAME = re.compile(rf"[^\W\d{''.join(_FRACTIONS)}⁰¹²³⁴-⁹][^\W{''.join(_FRACTIONS)}⁰¹²³⁴-⁹]*")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_GREEK = re.compile(r"[Α-Ωα-ω][0-9]*|[^Α-Ωα-ω]+")


class ExpressionError(ValueError):
    """Text that cannot be read: its fault, the remedy, and the characters to point at."""

    def __init__(self, cause: str, remedy: str, span: tuple[int, int]) -> None:
        super().__init__(cause)
        self.cause, self.remedy, self.span = cause, remedy, span


@dataclass(frozen=True)
class Token:
    """A piece of text in its plain form, and where it starts and ends in what the user typed."""

    kind: Literal["number", "name", "superscript", "sign", "end"]
    text: str
    start: int
    end: int

    def error(self, cause: str, remedy: str) -> ExpressionError:
        """An error that points at this token."""
        return ExpressionError(cause, remedy, (self.start, self.end))


def plain_name(name: str) -> str:
    """𝑥 as x, x₁ as x1, and the micro sign as μ."""
    return unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    """Is the whole text one name?"""
    return _NAME.fullmatch(text) is not None


def spelt_out(name: str) -> str:
    """σ1 as sigma1 and Δ as Delta, so that either spelling finds the other."""

    def spell(match: re.Match[str]) -> str:
        word = unicodedata.name(match[0], "?").split()[-1].lower()
        word = word.replace("lamda", "lambda")  # Unicode's own spelling
        return word.title() if match[0].isupper() else word

    return name if name.isascii() else re.sub("[Α-Ωα-ω]", spell, name)


def tokenize(text: str, declared: Container[str]) -> list[Token]:
    """The tokens of the text, and then one of the kind "end".

    `declared` holds the known names, spelt out. It decides whether σx is one name or two.
    """
    # One character for one, so that positions still point into the user's text.
    plain = "".join(" " if c in _INVISIBLE else _SIGNS.get(c, c) for c in text)
    tokens: list[Token] = []
    at = 0
    while at < len(plain):
        if plain[at].isspace():
            at += 1
        else:
            tokens.extend(_tokens_at(plain, at, declared))
            at = tokens[-1].end
    return [*tokens, Token("end", "", len(text), len(text) + 1)]


def _tokens_at(plain: str, at: int, declared: Container[str]) -> Iterator[Token]:
    """The token that begins here, or the several names that are run together here."""
    if match := _NUMBER.match(plain, at):
        yield Token("number", match[0], *match.span())
    elif match := _SUPERSCRIPT.match(plain, at):
        yield Token("superscript", "".join(_RAISED[c] for c in match[0]), *match.span())
    elif match := _NAME.match(plain, at):
        yield from _names(plain_name(match[0]), match.span(), declared)
    elif plain[at] in _FRACTIONS:
        yield Token("number", _FRACTIONS[plain[at]], at, at + 1)
    elif (pair := plain[at : at + 2]) in ("**", "<=", ">=", "==", "!=", ".."):
        yield Token("sign", pair.replace("**", "^"), at, at + 2)
    else:
        yield Token("sign", _RELATIONS.get(plain[at], plain[at]), at, at + 1)


def _names(name: str, span: tuple[int, int], declared: Container[str]) -> Iterator[Token]:
    """The name, split at its Greek letters if it is not declared and all the pieces are."""
    parts = _GREEK.findall(name)
    if spelt_out(name) in declared or not all(spelt_out(part) in declared for part in parts):
        parts = [name]
    for part in parts:
        yield Token("name", part, *span)
