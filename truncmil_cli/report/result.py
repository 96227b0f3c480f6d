"""The result of `run`: a convergence study's errors and orders, and the files that hold them."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.records import OPTIONAL, Cost, ErrorAtTime, ErrorRow, Fit, ResultWarning
from ..files import Content, holds
from . import documents, folders, tables
from .latex import as_latex
from .marks import NO_MARKS, Marks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf")
"""The formats of a study's plots, unless others are asked for."""
_OPTIONAL_FILES = (
    "work_precision.csv",
    "work_precision.md",
    "work_precision.tex",
    "over_time.csv",
    *folders.plot_names("over_time"),
)
"""What only some studies write, and so must not be left over from an earlier one."""


@dataclass(frozen=True)
class Reference:
    """The solution that errors are measured against."""

    method: str | None
    """None for an exact solution."""
    step: float
    barrier: float | None
    barrier_hit_fraction: float | None
    nonfinite_paths: int


@dataclass(frozen=True)
class Timing:
    """How long a result took."""

    compute_seconds: float
    """Path computation alone, without start-up or compilation."""
    reused_paths: int = 0
    """Taken from checkpoints, and so not in `compute_seconds`."""


@dataclass(frozen=True, repr=False)
class Result:
    """What `run` returns, and what result.json holds. `pandas.DataFrame(result.errors)` works."""

    config: dict[str, Any]
    versions: dict[str, str]
    errors: tuple[ErrorRow, ...]
    fits: tuple[Fit, ...]
    warnings: tuple[ResultWarning, ...]
    timing: Timing
    noise: str
    reference: Reference
    costs: tuple[Cost, ...]
    """Measured when there is more than one method."""
    unmet: tuple[str, ...]
    """A message for each fitted order outside the config's `expect`."""
    over_time: tuple[ErrorAtTime, ...] = field(default=(), metadata=OPTIONAL)
    """The rows of over_time.csv, if the config has `times`."""

    def figure(self, *, marks: bool = True) -> "Figure":
        """The log-log plot, with a panel for each norm. `marks` flags the warned points."""
        from .plots.convergence import NamedStudy, convergence_figure

        return convergence_figure([NamedStudy("", self.fits, self.errors, marks_of(self, marks))])

    def save(self, out: str | os.PathLike[str], *, plot: bool = True, marks: bool = True) -> Path:
        """Write the result files under OUT/NAME, and return that folder."""
        folder = folders.claim(out, self.config["name"])
        errors_csv = tables.records_csv(ErrorRow, self.errors)
        contents: dict[str, Content] = {
            "errors.csv": errors_csv,
            "errors.md": self._repr_markdown_(),
            "errors.tex": as_latex(error_tables(self, marks_of(self, marks))),
        }
        if self.costs:
            work = tables.work_tables(self.costs, self.errors, marks_of(self, marks))
            contents["work_precision.csv"] = tables.work_csv(self.costs, self.errors)
            contents["work_precision.md"] = tables.as_markdown(work)
            contents["work_precision.tex"] = as_latex(work)
        if self.over_time:
            contents["over_time.csv"] = tables.records_csv(ErrorAtTime, self.over_time)
        contents |= result_plots(self, FORMATS if plot else (), marks=marks)
        contents["result.json"] = documents.document(self)
        outdated = list(_OPTIONAL_FILES)
        # Earlier plots, in any format, may stay for as long as they show these very errors.
        if not holds(folder / "errors.csv", errors_csv):
            outdated += folders.plot_names("convergence", "work_precision")
        folders.publish(folder, contents, outdated)
        return folder

    def __repr__(self) -> str:
        return f"<Result {self.config.get('name')!r}: {len(self.warnings)} warnings>"

    def _repr_markdown_(self) -> str:
        return tables.as_markdown(error_tables(self), self.warnings)


def marks_of(result: Result, wanted: bool = True) -> Marks:
    """The result's warnings by method and step, or no marks if none are wanted."""
    if not wanted:
        return NO_MARKS
    return Marks(result.warnings, result.reference.method, result.reference.step)


def error_tables(result: Result, marks: Marks = NO_MARKS) -> list[tables.Table]:
    """A table for each method and norm."""
    return [tables.error_table(fit, result.errors, marks) for fit in result.fits]


def result_plots(result: Result, formats: tuple[str, ...], *, marks: bool) -> dict[str, bytes]:
    """Every figure of the result in each format, by file name."""
    if not formats:
        return {}
    from .plots.convergence import work_figure
    from .plots.style import render

    plots = render(result.figure(marks=marks), "convergence", formats)
    if result.costs:
        figure = work_figure(result.fits, result.errors, result.costs, marks_of(result, marks))
        plots |= render(figure, "work_precision", formats)
    if result.over_time:
        from .plots.over_time import over_time_figure

        figure = over_time_figure(result.over_time, marks_of(result, marks))
        plots |= render(figure, "over_time", formats)
    return plots
