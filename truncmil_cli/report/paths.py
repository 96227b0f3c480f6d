"""The result of `simulate`: the paths that were kept, and the moments of them all."""

import csv
import io
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..analysis.records import Distribution, Moment, ResultWarning, Spread
from ..files import Content, holds
from . import documents, escaping, folders
from .marks import NO_MARKS, Marks
from .moments import Statistics

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CSV_ROWS = 4096  # formatted at once


@dataclass(frozen=True)
class MeanSquare:
    """E|Y|² for one method, over every point computed, kept or not."""

    method: str
    at_end: float
    maximum: float
    time_of_maximum: float


@dataclass(frozen=True, repr=False, eq=False)
class Paths:
    """What `simulate` returns. `t`, `W`, `methods` and `Y` are what paths.npz holds."""

    name: str
    state: tuple[str, ...]
    t: NDArray[np.float64]
    W: NDArray[np.float64]
    """Shape (kept paths, times, m)."""
    methods: tuple[str, ...]
    Y: NDArray[np.float64]
    """Shape (methods, kept paths, times, d)."""
    barriers: tuple[float | None, ...]
    """The radius of each method's barrier, or None if it has none."""
    mean_squares: tuple[MeanSquare, ...]
    warnings: tuple[ResultWarning, ...]
    count: int = 0
    """The paths that the statistics are over, kept or not."""
    moments: tuple[Moment, ...] = ()
    """The rows of moments.csv."""
    distributions: tuple[Distribution, ...] = ()
    steps: NDArray[np.float64] | None = None
    """If a method has variable steps, the one being taken: shape (methods, kept paths, times).
    NaN at the end time."""
    _balls: tuple[bool, ...] = ()
    """Which barriers are on |Y| itself, and so can be drawn."""
    step: float = np.nan
    """The step size that was asked for."""
    jumps: NDArray[np.int64] | None = None
    """If the equation has jumps, how many there have been: shape (methods, kept paths, times)."""
    regimes: Mapping[str, NDArray[np.int64]] = field(default_factory=dict)
    """A chain's name → its regime, in that shape too."""
    spread: Spread | None = None
    """With particles, of the first system. The kept paths are then its first particles."""

    def figure(self, *, marks: bool = True) -> "Figure":
        """The kept paths against time, or the moments if none was. `marks` flags warned methods."""
        from .plots.events import Events
        from .plots.particles import particles_figure
        from .plots.paths import paths_figure

        if not len(self.W):
            return self._statistics.figure(marks=marks)
        drawn = [r if ball else None for r, ball in zip(self.barriers, self._balls, strict=False)]
        shown = Marks(self.warnings) if marks else NO_MARKS
        if self.spread:
            return particles_figure(self.t, self.Y, self.spread, self.state, self.methods, shown)
        return paths_figure(
            self.t,
            self.Y,
            self.state,
            self.methods,
            drawn,
            self.steps,
            shown,
            Events(self.jumps, self.regimes),
        )

    def save(
        self,
        out: str | os.PathLike[str],
        *,
        plot: bool = True,
        csv: bool = False,
        marks: bool = True,
    ) -> Path:
        """Write the paths and their moments under OUT/NAME, and return that folder."""
        folder = folders.claim(out, self.name)
        contents: dict[str, Content] = {"paths.npz": self._write_npz}
        contents["moments.csv"] = self._statistics.csv()
        contents["moments.json"] = documents.document(self._statistics)
        if csv:
            contents["paths.csv"] = self._write_csv
        if plot:
            contents |= self._plots(marks=marks)
        folders.publish(folder, contents, ["paths.csv", *folders.plot_names("paths", "moments")])
        return folder

    def _plots(self, *, marks: bool) -> dict[str, bytes]:
        from .plots.style import render

        plots = render(self._statistics.figure(marks=marks), "moments", ("png",))
        if len(self.W):
            plots |= render(self.figure(marks=marks), "paths", ("png",))
        return plots

    @property
    def _statistics(self) -> Statistics:
        return Statistics(self.count, self.moments, self.distributions, self.warnings)

    def __repr__(self) -> str:
        return f"<Paths {self.name!r}: Y of shape {self.Y.shape}, {len(self.warnings)} warnings>"

    def _write_npz(self, file: BinaryIO) -> None:
        methods, state = np.array(self.methods), np.array(self.state)
        barriers = np.array([radius or np.inf for radius in self.barriers])
        arrays: dict[str, Any] = {"t": self.t, "W": self.W, "methods": methods, "Y": self.Y}
        arrays |= {"state": state, "barriers": barriers}
        if self.steps is not None:
            arrays["steps"] = self.steps
        if self.spread:
            arrays |= {"quantile_times": self.spread.times, "quantiles": self.spread.quantiles}
        if self.jumps is not None:
            arrays["jumps"] = self.jumps
        if self.regimes:
            arrays["chains"] = np.array(list(self.regimes))
            arrays["regimes"] = np.stack(list(self.regimes.values()), axis=-1)
        np.savez(file, **arrays)

    def _write_csv(self, file: BinaryIO) -> None:
        """A row for each method, path and time. A component with a column's name gets _state."""
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        own = ["method", "path", "t", *(f"W{j + 1}" for j in range(self.W.shape[2]))]
        names = [*self.state, *self.regimes]
        writer.writerow([*own, *(f"{name}_state" if name in own else name for name in names)])
        for k, label in enumerate(map(escaping.spreadsheet, self.methods)):
            for number, (motion, states) in enumerate(zip(self.W, self.Y[k], strict=True)):
                regimes = [each[k, number] for each in self.regimes.values()]
                for first in range(0, len(self.t), _CSV_ROWS):
                    part = slice(first, first + _CSV_ROWS)
                    columns = [each[part] for each in (self.t, motion, states, *regimes)]
                    rows = np.column_stack(columns).tolist()
                    writer.writerows([label, number, *row] for row in rows)
        text.detach()  # which flushes it, and leaves the file open for its owner


def without_paths(paths: Paths) -> Paths:
    """Its statistics alone, once it is saved. A whole sweep's paths may not fit in memory."""
    return replace(paths, W=paths.W[:0].copy(), Y=paths.Y[:, :0].copy(), steps=None)


def draw_paths(paths: Paths, folder: Path, *, marks: bool) -> None:
    """Adds the plots to the folder where it was saved, unless another run has replaced it there.

    Paths that `without_paths` has dropped are read back.
    """
    if not holds(folder / "moments.json", documents.document(paths._statistics)):
        return
    if not len(paths.W):
        with np.load(folder / "paths.npz", allow_pickle=False) as file:
            paths = replace(paths, W=file["W"], Y=file["Y"], steps=file.get("steps"))
    folders.publish_plots(folder, paths._plots(marks=marks))
