"""The line that a terminal shows during a wait: a study's name, a bar, and the current activity.

    figure1 ━━━━━━━━━━━━━━━━━━━━  0:00:02 compiling
    figure1 ━━━━━━━━━━╺━━━━━━━━━  0:00:05 51 %, 0:00:03 left

The library names its work through `activity`, and reports its paths to a function. The line is
wiped when the wait ends. Results must not be printed while it shows.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich import progress
from rich.console import Console
from rich.table import Column
from rich.text import Text

from .. import activity
from ..errors import printable

_NAME_WIDTH, _BAR_WIDTH = 20, 20  # which leave room for the activity in 80 columns
_NEARLY_DONE = 0.999  # the total may yet grow, and Rich stops the clock of a task that reaches it


class _Status(progress.ProgressColumn):
    """The library's activity, or if it names none, how far the paths have come."""

    def render(self, task: progress.Task) -> Text:
        if work := activity.current():
            return Text(work)
        if task.total is None:
            return Text("preparing")
        left = task.time_remaining
        until_done = "" if left is None else f", {timedelta(seconds=round(left))} left"
        return Text(f"{task.percentage:.0f} %{until_done}")


@contextmanager
def progress_line(name: str, console: Console) -> Iterator[Callable[[float, float], None]]:
    """Shows the line, and gives a function of (done, total) that moves its bar."""
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(_BAR_WIDTH),
        progress.TimeElapsedColumn(),
        _Status(Column(no_wrap=True)),
    )
    with progress.Progress(*columns, console=console, transient=True) as line:
        task = line.add_task(printable(name)[:_NAME_WIDTH], total=None)

        def advance(done: float, total: float) -> None:
            line.update(task, completed=min(done, _NEARLY_DONE * total), total=total)

        yield advance
