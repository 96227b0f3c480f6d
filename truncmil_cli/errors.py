"""The two ways to fail, and the pieces that messages are made from.

`InputError` means that the user must change something. It holds one or more `Mistake`s, each with a
place, a cause and a remedy. `RunError` means that the input was sound. The command line shows
either without a traceback. Any other exception is a bug.
"""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

# A user's text can be of any length. These keep a message within a terminal.
_EXCERPT_WIDTH = 72
_QUOTE_WIDTH = 60
_CHOICES_SHOWN = 20
_COMPARED_CHARACTERS = 100  # difflib's time grows quadratically


@dataclass(frozen=True)
class Place:
    """Where the user wrote something, shown as `study.yaml:7: sde.drift`. Any part may be empty."""

    file: str = ""
    line: int | None = None
    key: str = ""

    def __str__(self) -> str:
        position = f"{self.file}:{self.line}" if self.line else self.file
        return ": ".join(part for part in (position, self.key) if part)

    def error(self, cause: str, remedy: str) -> "InputError":
        """An error for one mistake here, for the caller to raise."""
        return InputError(Mistake(self, cause, remedy))


@dataclass(frozen=True)
class Mistake:
    """One thing that is wrong with the input. It is shown as

    study.yaml:7: sde.drift: unknown name 'y'       place: cause
        x - y^3                                     text, if there is any
            ^                                       span
    Did you mean 'x'?                               remedy
    """

    place: Place
    cause: str
    remedy: str
    text: str = ""
    span: tuple[int, int] = (0, 0)

    def __str__(self) -> str:
        lines = [": ".join(part for part in (str(self.place), self.cause) if part)]
        if self.text:
            start, end = self.span
            left = 0 if end <= _EXCERPT_WIDTH else max(0, start - _EXCERPT_WIDTH // 2)
            excerpt = self.text[left : left + _EXCERPT_WIDTH]
            carets = " " * (start - left) + "^" * max(1, end - start)
            lines += [f"    {excerpt}", f"    {carets[: _EXCERPT_WIDTH + 1]}"]
        return "\n".join(printable(line) for line in [*lines, *self.remedy.split("\n")])


class InputError(ValueError):
    """A config, argument or file that truncmil cannot accept. The message lists every problem."""

    def __init__(self, *problems: Mistake) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.problems))


class RunError(RuntimeError):
    """The input was sound, but the run could not go on: a full disk, say, or a lost cluster."""


def decoded(text: str) -> str:
    """An argument or a path, with the bytes that the locale could not decode read as UTF-8."""
    try:
        return text.encode(errors="surrogateescape").decode()
    except UnicodeError:
        return text


def printable(text: str) -> str:
    """The text on one line, and without control characters, which a terminal would obey."""
    return "".join(map(_printable_character, decoded(text)))


def _printable_character(character: str) -> str:
    if character.isprintable():
        return character
    return " " if character.isspace() else "\N{REPLACEMENT CHARACTER}"


def quote(text: str) -> str:
    """A user's text in quotes, cut short if it is long."""
    if len(text) > _QUOTE_WIDTH:
        text = text[: _QUOTE_WIDTH - len("...")] + "..."
    return f"'{text}'"


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that the word most resembles, whatever its case. None if none is near."""
    folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word.casefold()[:_COMPARED_CHARACTERS], folded, n=1)
    return folded[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str], heading: str = "Choose from") -> str:
    """A remedy for a word that is not among the choices: the nearest one, and a list of them."""
    names = list(choices)
    listed = ", ".join(names[:_CHOICES_SHOWN])
    if len(names) > _CHOICES_SHOWN:
        listed += ", ..."
    remedy = f"{heading}: {listed or 'none'}."
    guess = closest(word, names)
    return f"Did you mean '{guess}'? {remedy}" if guess else remedy
