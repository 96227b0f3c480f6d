"""The statistics of sampled paths, as moments.json, moments.csv and their plot have them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..analysis.records import Distribution, Moment, ResultWarning
from . import tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ("method", "name", "time", "mean", "ci_low", "ci_high")


@dataclass(frozen=True)
class Statistics:
    """What moments.json holds."""

    paths: int
    moments: tuple[Moment, ...]
    distributions: tuple[Distribution, ...]
    warnings: tuple[ResultWarning, ...]

    def figure(self) -> "Figure":
        """Each mean against time, beside its distribution at the end."""
        from .plots.moments import moments_figure

        return moments_figure(self.moments, self.distributions, self.paths)

    def csv(self) -> str:
        """The text of moments.csv."""
        rows = ([getattr(row, column) for column in _COLUMNS] for row in self.moments)
        return tables.as_csv(_COLUMNS, rows)
