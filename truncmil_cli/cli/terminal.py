"""The two streams, and the exit statuses. Everything is printed as plain text, never as markup.

`output` is standard output, for results. `messages` is standard error, for warnings, errors,
notices and progress. A *notice* is anything that the library logs to the logger "truncmil".
"""

import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..errors import InputError, Mistake, RunError, printable
from . import spelling

if TYPE_CHECKING:
    from ..analysis.records import ResultWarning

FAILED = 1
BAD_INPUT = 2
UNMET = 3  # an order lies outside the config's `expect`
INTERRUPTED = 130  # 128 + SIGINT, as shells have it

output = Console(markup=False, emoji=False, highlight=False)
messages = Console(markup=False, emoji=False, highlight=False, stderr=True)


def say(heading: str, text: str, colour: str) -> None:
    """Prints "heading: text", wrapped for a person, but on one line for a log, to be searched."""
    line = Text.assemble((f"{heading}: ", f"bold {colour}"), printable(text))
    messages.print(line, soft_wrap=not messages.is_terminal)


def note(text: str) -> None:
    """Prints a remark that needs no action, such as where the results are."""
    messages.print(printable(text), style="dim", soft_wrap=True)


def warn(warnings: Iterable["ResultWarning"]) -> None:
    for warning in warnings:
        say(f"warning [{warning.code}]", warning.message, "yellow")


def complain(error: InputError | RunError) -> int:
    """Shows the error, and returns its exit status."""
    if isinstance(error, RunError):
        say("error", str(error), "red")
        return FAILED
    shown = InputError(*map(_aligned, error.problems))
    messages.print(str(shown), soft_wrap=not messages.is_terminal)
    return BAD_INPUT


def _aligned(problem: Mistake) -> Mistake:
    """The mistake with its text spelt for the stream, and its carets still under the fault."""

    def spelt(end: int) -> str:
        return spelling.spelt(problem.text[:end].ljust(end), messages.encoding)

    start, end = (len(spelt(each)) for each in problem.span)
    return replace(problem, text=spelt(len(problem.text)), span=(start, end))


def cell(text: str) -> str:
    """The text as standard output will show it, so that a table can measure it."""
    return spelling.spelt(text, output.encoding)


class _Notices(logging.Handler):
    """Shows each logged message once, however many points of a sweep log it."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._said:
            self._said.add(text)
            say("notice", text, "cyan")


@contextmanager
def reporting() -> Iterator[None]:
    """Surrounds a command: shows its notices, and turns its failures into messages and statuses."""
    # In the C locale, paths are named in UTF-8, so they are shown in it.
    plain_locale = sys.getfilesystemencoding() == "ascii" and "PYTHONIOENCODING" not in os.environ
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy code page has no Δ
            stream.reconfigure(encoding="utf-8" if plain_locale else None, errors=spelling.ERRORS)
    notices = _Notices()
    logging.getLogger("truncmil").addHandler(notices)
    try:
        yield
    except (InputError, RunError) as error:
        raise typer.Exit(complain(error)) from None
    except MemoryError:
        say("error", "out of memory. Take fewer --workers, or a smaller request.", "red")
        raise typer.Exit(FAILED) from None
    except KeyboardInterrupt:
        say("interrupted", "the same command carries on from any blocks that were saved.", "yellow")
        sys.stdout.flush()
        os._exit(INTERRUPTED)  # a thread may be deep in the compiler, where it cannot be stopped
    finally:
        logging.getLogger("truncmil").removeHandler(notices)


@contextmanager
def progress_bar(name: str, *, quiet: bool) -> Iterator[Callable[[float, float], None] | None]:
    """Shows what is being done, if anyone is there to watch. See `progress`.

    It gives a function of (done, total) that moves the bar, or else None.
    """
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from .progress import progress_line

    with progress_line(name, messages) as advance:
        yield advance


def listing(descriptions: Mapping[str, str]) -> None:
    """Prints names and their descriptions in two columns."""
    grid = Table.grid(padding=(0, 2))
    for name, text in descriptions.items():
        grid.add_row(cell(name), cell(text))
    output.print(grid)
