"""The result of a multilevel estimate."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.records import OPTIONAL, Candidate, Expectation, ResultWarning
from . import documents, folders, tables
from .marks import NO_MARKS, Marks
from .result import Timing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Estimate:
    """What `estimate` returns, and what estimate.json holds."""

    config: dict[str, Any]
    versions: dict[str, str]
    target_rmse: float
    estimates: tuple[Expectation, ...]
    """One for each method and functional."""
    warnings: tuple[ResultWarning, ...]
    timing: Timing
    candidates: tuple[Candidate, ...] = field(default=(), metadata=OPTIONAL)
    """With `methods: auto`, those among which it chose."""

    def figure(self, *, marks: bool = True) -> "Figure":
        """The levels' means, variances, kurtoses and paths. `marks` flags the warned curves."""
        from .plots.levels import levels_figure

        return levels_figure(self.estimates, Marks(self.warnings) if marks else NO_MARKS)

    def save(self, out: str | os.PathLike[str], *, plot: bool = True, marks: bool = True) -> Path:
        """Write estimate.json and estimate.png under OUT/NAME, and return that folder."""
        folder = folders.claim(out, self.config["name"])
        plots = estimate_plots(self, ("png",) if plot else (), marks=marks)
        contents = {**plots, "estimate.json": documents.document(self).encode()}
        folders.publish(folder, contents, folders.plot_names("estimate"))
        return folder

    def __repr__(self) -> str:
        values = ", ".join(f"E[{each.name}] = {tables.value_text(each)}" for each in self.estimates)
        return f"<Estimate {values}: {len(self.warnings)} warnings>"

    def _repr_markdown_(self) -> str:
        return tables.as_markdown(estimate_tables(self), self.warnings)


def estimate_tables(estimate: Estimate) -> list[tables.Table]:
    """How the method was chosen, if it was, and then each estimate's levels."""
    found = list(map(tables.level_table, estimate.estimates))
    if estimate.candidates:
        found.insert(0, tables.candidate_table(estimate.candidates))
    return found


def estimate_plots(
    estimate: Estimate, formats: tuple[str, ...], *, marks: bool
) -> dict[str, bytes]:
    """The figure in each format, by file name."""
    if not formats:
        return {}
    from .plots.style import render

    return render(estimate.figure(marks=marks), "estimate", formats)
