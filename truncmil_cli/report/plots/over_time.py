"""Error against time: a panel for each norm and method, with a curve for each step size."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...analysis.records import ErrorAtTime
from ...notation import step_text
from ..marks import NO_MARKS, Marks, with_signs
from . import style
from .style import LARGEST, SMALLEST, LegendEntry

_Curve: TypeAlias = list[ErrorAtTime]

_BELOW_TYPICAL = 1e4  # how far the axis reaches below the median error of the lowest curve
_ABOVE_THE_BEST = 1e12  # a curve that peaks this far above the best one's peak has run away
_MOST_COLUMNS = 5
_UPPER_BOUND: dict[str, Any] = {"marker": "1", "markersize": 5, "linestyle": "none"}


@style.styled()
def over_time_figure(rows: Sequence[ErrorAtTime], marks: Marks = NO_MARKS) -> Figure:
    """The figure. The panels of a norm share one scale, and one row if they fit in it."""
    panels: dict[tuple[str, str], dict[float, _Curve]] = {}
    for row in rows:
        panels.setdefault((row.norm, row.method), {}).setdefault(row.step, []).append(row)
    by_norm: dict[str, list[_Curve]] = {}
    for (norm, _), curves in panels.items():
        by_norm.setdefault(norm, []).extend(curves.values())
    limits = {norm: _limits(curves) for norm, curves in by_norm.items()}
    shown = [key for norm in by_norm for key in panels if key[0] == norm][: style.MOST_PANELS]
    steps = list(dict.fromkeys(row.step for row in rows))
    methods = len(panels) // len(by_norm)
    columns = methods if 1 < methods <= _MOST_COLUMNS else style.grid_columns(len(shown))
    entries = [*_legend(rows, steps), *style.key_entries(marks.key.lines())]
    figure, grid = style.panels(len(shown), len(panels), entries, columns)
    for axes, (norm, method) in zip(grid, shown, strict=True):
        axes.set(yscale="log", ylim=limits[norm], xlabel="t")
        for step, curve in panels[norm, method].items():
            _draw(axes, curve, steps.index(step), marks.signs(method, step))
        axes.set_ylabel(style.legend_text(f"{norm} error", 35), parse_math=False)
        style.decade_ticks(axes.yaxis)
        style.title(axes, with_signs(method, marks.signs(method)))
    return figure


def _legend(rows: Sequence[ErrorAtTime], steps: Sequence[float]) -> list[LegendEntry]:
    entries: list[LegendEntry] = [
        (Line2D([], [], **style.look(k)), f"Δ = {step_text(step)}") for k, step in enumerate(steps)
    ]
    if any(row.nonfinite_paths for row in rows):
        entries.append((style.key(**style.LOST), "not finite from here"))
    if any(row.unresolved for row in rows):
        entries.append((style.key(**_UPPER_BOUND), "upper bound: cannot be told from zero"))
    return entries


def _draw(axes: Axes, curve: _Curve, index: int, signs: str) -> None:
    """Draws one step's errors. One that cannot be told from zero is a mark at its upper bound."""
    table = np.array([(row.time, row.error, row.ci_low, row.ci_high) for row in curve], float)
    times, errors, _, highs = table.T  # views, which follow the changes to the table
    table[~(errors > SMALLEST), 1:] = np.nan
    table[:, 1:] = np.clip(table[:, 1:], SMALLEST, LARGEST)
    unresolved = np.array([row.unresolved for row in curve])
    colour = style.look(index)["color"]
    axes.plot(times[unresolved], highs[unresolved], color=colour, **_UPPER_BOUND)
    table[unresolved, 1:] = np.nan
    lost = [row.time for row in curve if row.nonfinite_paths]
    style.band(axes, table, index, lost[:1], signs)


def _limits(curves: Sequence[_Curve]) -> tuple[float, float]:
    """The y limits of one norm, from the curves that stay finite, or from all if none does."""
    drawn = [curve for curve in curves if _heights(curve)]
    if not drawn:
        return 0.1, 1.0
    finite = [curve for curve in drawn if curve[-1].error < LARGEST]
    heights = list(map(_heights, finite or drawn))
    best_peak = min(map(max, heights))
    heights = [each for each in heights if max(each) <= _ABOVE_THE_BEST * best_peak]
    typical = min(float(np.median(each)) for each in heights)
    low = max(min(map(min, heights)), typical / _BELOW_TYPICAL)
    return low / 2, max(map(max, heights)) * 2


def _heights(curve: _Curve) -> list[float]:
    """Where the curve's points are drawn, but for any that cannot be."""
    heights = [(row.ci_high or 0) if row.unresolved else row.error for row in curve]
    return [height for height in heights if SMALLEST < height < LARGEST]
