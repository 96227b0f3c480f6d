"""Standard output and standard error. Everything is printed as plain text, never as markup."""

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
    from ..analysis.records import Caveat

FAILED, BAD_INPUT, UNMET, INTERRUPTED = 1, 2, 3, 130

output = Console(markup=False, emoji=False, highlight=False)
messages = Console(markup=False, emoji=False, highlight=False, stderr=True)


def say(heading: str, text: str, colour: str) -> None:
    """Wrapped for a person, but on one line for a log, where it may be searched."""
    line = Text.assemble((f"{heading}: ", f"bold {colour}"), printable(text))
    messages.print(line, soft_wrap=not messages.is_terminal)


def note(text: str) -> None:
    messages.print(printable(text), style="dim", soft_wrap=True)


def warn(caveats: Iterable["Caveat"]) -> None:
    for caveat in caveats:
        say(f"warning [{caveat.code}]", caveat.message, "yellow")


def complain(error: InputError | RunError) -> int:
    """Show the error, and return its exit status."""
    if isinstance(error, RunError):
        say("error", str(error), "red")
        return FAILED
    shown = InputError(*map(_aligned, error.problems))
    messages.print(str(shown), soft_wrap=not messages.is_terminal)
    return BAD_INPUT


def _aligned(problem: Mistake) -> Mistake:
    """With its carets still under the fault, once the text is spelt for the stream."""

    def spelt(end: int) -> str:
        return spelling.spelt(problem.text[:end].ljust(end), messages.encoding)

    start, end = (len(spelt(each)) for each in problem.span)
    return replace(problem, text=spelt(len(problem.text)), span=(start, end))


def cell(text: str) -> str:
    """As standard output will show it, so that a table can measure it."""
    return spelling.spelt(text, output.encoding)


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._said:
            self._said.add(text)
            say("notice", text, "cyan")


@contextmanager
def reporting() -> Iterator[None]:
    """Turn failures into messages and exit statuses."""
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
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=messages, transient=True) as bar:
        task = bar.add_task(printable(name)[:24], total=None)
        yield lambda done, total: bar.update(task, completed=min(done, 0.999 * total), total=total)


def listing(descriptions: Mapping[str, str]) -> None:
    grid = Table.grid(padding=(0, 2))
    for name, text in descriptions.items():
        grid.add_row(cell(name), cell(text))
    output.print(grid)
