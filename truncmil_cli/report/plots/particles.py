"""One system of particles over time: bands that hold most of them, and the paths of a few."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...analysis.records import Spread
from ...maths.evaluate import Array
from ..marks import Marks, with_signs
from . import style

_MOST_COMPONENTS, _MOST_METHODS = 6, 4  # each pair of them has a panel
_MOST_PATHS = 6  # more would hide the bands
_DIVERGED = 1e100
_OUTER, _INNER = "0.88", "0.72"  # greys


@style.styled()
def particles_figure(
    times: Array,
    states: Array,
    spread: Spread,
    names: Sequence[str],
    methods: Sequence[str],
    marks: Marks,
) -> Figure:
    """A row for each component and a column for each method. `states` is as `Paths.Y`."""
    names, methods = names[:_MOST_COMPONENTS], methods[:_MOST_METHODS]
    figure = style.new_figure(3.5 + 3.5 * len(methods) ** 0.7, 1.6 + 2.2 * len(names))
    panels = figure.subplots(len(names), len(methods), sharex=True, sharey="row", squeeze=False)
    shown = np.clip(states[:, :_MOST_PATHS], -_DIVERGED, _DIVERGED)
    quantiles = np.clip(spread.quantiles, -_DIVERGED, _DIVERGED)
    colour = style.look(0)["color"]
    for (row, column), axes in np.ndenumerate(panels):
        lowest, low, median, high, highest = quantiles[column, :, :, row]
        axes.fill_between(spread.times, lowest, highest, color=_OUTER, linewidth=0)
        axes.fill_between(spread.times, low, high, color=_INNER, linewidth=0)
        axes.plot(times, shown[column, :, :, row].T, color=colour, linewidth=0.6, alpha=0.8)
        axes.plot(spread.times, median, color="black", linewidth=1.6)
        axes.set_xlim(times[0], times[-1])
    for axes, name in zip(panels[:, 0], names, strict=True):
        axes.set_ylabel(name, parse_math=False)
    for top, bottom, method in zip(panels[0], panels[-1], methods, strict=True):
        top.set_title(with_signs(method, marks.signs(method)), fontsize=9, parse_math=False)
        bottom.set_xlabel("t")
    entries: list[style.LegendEntry] = [
        (Line2D([], [], color=colour, linewidth=0.6), f"{shown.shape[1]} particles"),
        (Line2D([], [], color="black", linewidth=1.6), f"median of {spread.particles:,}"),
        (Patch(color=_INNER), "middle 50 %"),
        (Patch(color=_OUTER), "middle 90 %"),
    ]
    style.legend_below(figure, [*entries, *style.key_entries(marks.key.lines())], columns=2)
    return figure
