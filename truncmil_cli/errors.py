"""The two ways to fail: bad input, and trouble while running."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

_EXCERPT_WIDTH = 72


@dataclass(frozen=True)
class Place:
    """Where the user wrote something."""

    file: str = ""
    line: int | None = None
    key: str = ""

    def __str__(self) -> str:
        position = f"{self.file}:{self.line}" if self.line else self.file
        return ": ".join(part for part in (position, self.key) if part)

    def error(self, cause: str, remedy: str) -> "InputError":
        return InputError(Mistake(self, cause, remedy))


@dataclass(frozen=True)
class Mistake:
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
    """The text without control characters, which a terminal would obey."""
    text = decoded(text)
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def quote(text: str) -> str:
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def closest(word: str, choices: Iterable[str]) -> str | None:
    folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word.casefold()[:100], folded, n=1)
    return folded[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str], heading: str = "Choose from") -> str:
    """A remedy for a name that is not among the choices."""
    names = list(choices)
    guess = closest(word, names)
    listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return (f"Did you mean '{guess}'? " if guess else "") + f"{heading}: {listed or 'none'}."
