"""The statistics of sampled paths, as moments.json, moments.csv and their plot have them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..analysis.records import Distribution, Moment, ResultWarning
from . import tables
from .marks import NO_MARKS, Marks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ("method", "name", "time", "mean", "ci_low", "ci_high", "step_bias")


@dataclass(frozen=True)
class Statistics:
    """What moments.json holds."""

    paths: int
    moments: tuple[Moment, ...]
    distributions: tuple[Distribution, ...]
    warnings: tuple[ResultWarning, ...]

    def figure(self, *, marks: bool = True) -> "Figure":
        """Each mean against time, beside its distribution at the end."""
        from .plots.moments import moments_figure

        shown = Marks(self.warnings) if marks else NO_MARKS
        return moments_figure(self.moments, self.distributions, self.paths, shown)

    def csv(self) -> str:
        """The text of moments.csv."""
        rows = ([getattr(row, column) for column in _COLUMNS] for row in self.moments)
        return tables.as_csv(_COLUMNS, rows)
