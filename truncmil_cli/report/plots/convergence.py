"""The log-log plots of a convergence study: error against step size, and error against work.

The two differ only in their x axis. Each has a panel for every norm, with a curve for every method.
If that would be crowded, each curve gets a small panel of its own instead. `curves` draws the data.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from ...analysis.records import Cost, ErrorRow, Fit
from ...errors import printable
from ..marks import NO_MARKS, Key, Marks
from ..tables import rows_of
from . import style
from .curves import Curve, Position, draw, draw_reference_slopes
from .style import LegendEntry

_CURVES_IN_A_PANEL = 6  # with more, they are hard to tell apart
_MOST_SMALL_PANELS = 100  # with more, the figure is too large to read or to draw
_SMALL_TITLE_CHARACTERS = 34
_COINCIDENT = 0.015  # of the panel's height, which is about a marker's radius
_RING_POINTS, _MOST_RINGS = 3.5, 4


class NamedStudy(NamedTuple):
    """What is drawn of one convergence study."""

    name: str
    """For the legend. It may be empty."""
    fits: Sequence[Fit]
    errors: Sequence[ErrorRow]
    marks: Marks = NO_MARKS


@dataclass(frozen=True)
class _XAxis:
    """What the errors are drawn against."""

    position: Position
    finish: Callable[[Axes, list[Curve]], list[LegendEntry]]
    """Sets up the axis once the curves are drawn. Returns the entries of any lines that it adds."""


def convergence_figure(studies: Sequence[NamedStudy]) -> Figure:
    """Error against step size. Several studies share the panels of the norms they both have."""

    def finish(axes: Axes, curves: list[Curve]) -> list[LegendEntry]:
        rows = [row for curve in curves for row in curve.rows]
        style.step_axis(axes, [row.step for row in rows])
        if any(row.backstop_fraction is not None for row in rows):
            axes.set_xlim(min(row.size for row in rows) / 1.3, max(row.size for row in rows) * 1.3)
            axes.set_xlabel("mean step size")
        return draw_reference_slopes(axes, curves)

    return _figure(studies, _XAxis(lambda row: row.size, finish))


def work_figure(
    fits: Sequence[Fit], errors: Sequence[ErrorRow], costs: Sequence[Cost], marks: Marks = NO_MARKS
) -> Figure:
    """Error against the time that it took."""
    seconds = {(cost.method, cost.step): cost.seconds for cost in costs}

    def finish(axes: Axes, _: list[Curve]) -> list[LegendEntry]:
        axes.set_xscale("log")
        axes.set_xlim(min(seconds.values()) / 1.4, max(seconds.values()) * 1.4)
        axes.set_xlabel("seconds on one core")
        style.decade_ticks(axes.xaxis)
        return []

    x_axis = _XAxis(lambda row: seconds[row.method, row.step], finish)
    return _figure([NamedStudy("", fits, errors, marks)], x_axis)


@style.styled()
def _figure(studies: Sequence[NamedStudy], x_axis: _XAxis) -> Figure:
    key = Key(warning.code for study in studies for warning in study.marks.warnings)
    by_norm = _curves_by_norm(studies, key)
    counts = [len(curves) for curves in by_norm.values()]
    if max(counts) > _CURVES_IN_A_PANEL and sum(counts) <= _MOST_SMALL_PANELS:
        return _panel_for_each_curve(by_norm, x_axis, key)
    return _panel_for_each_norm(by_norm, x_axis, key)


def _curves_by_norm(studies: Sequence[NamedStudy], key: Key) -> dict[str, list[Curve]]:
    by_norm: dict[str, list[Curve]] = {}
    looks: dict[tuple[int, str], int] = {}
    for number, (name, fits, errors, marks) in enumerate(studies):
        several_methods = len({fit.method for fit in fits}) > 1
        for fit in fits:
            label = f"{name}: {fit.method}" if name and several_methods else name or fit.method
            index = looks.setdefault((number, fit.method), len(looks))
            rows = rows_of(fit, errors)
            signs = {row.step: key.signs(marks.codes(fit.method, row.step)) for row in rows}
            by_norm.setdefault(fit.norm, []).append(Curve(label, index, fit, rows, signs))
    return by_norm


def _panel_for_each_norm(by_norm: dict[str, list[Curve]], x_axis: _XAxis, key: Key) -> Figure:
    count = len(by_norm)
    three_columns_fill_better = count in (3, 5, 6) or count > 8
    columns = 3 if three_columns_fill_better else min(count, 2)
    rows = math.ceil(count / columns)
    # Three lines are kept for the reference slopes and the special marks.
    lines = 3 + max(style.line_count(curve.legend for curve in each) for each in by_norm.values())
    lines += len(key.lines())
    figure = style.new_figure(5.2 * columns, rows * (3.4 + style.LEGEND_LINE_INCHES * lines))
    parts = figure.subfigures(rows, columns, squeeze=False).flat
    for part, (norm, curves) in zip(parts, by_norm.items(), strict=False):
        axes = part.subplots()
        axes.set_yscale("log")
        axes.set_ylabel(_norm_text(norm), parse_math=":" not in norm)
        entries, marks = draw(axes, curves, x_axis.position, among=curves)
        slopes = x_axis.finish(axes, curves)
        style.decade_ticks(axes.yaxis)
        _nest_markers(axes, [line for line, _ in entries])
        style.legend_below(part, [*entries, *slopes, *marks, *_key_entries(key, curves)])
    return figure


def _key_entries(key: Key, curves: Sequence[Curve]) -> list[LegendEntry]:
    used = "".join(signs for curve in curves for signs in curve.signs.values())
    return style.key_entries(key.lines(used))


def _nest_markers(axes: Axes, lines: Sequence[Any]) -> None:
    """Gives a curve that lies on earlier ones larger markers, which ring theirs."""
    near = _COINCIDENT * np.ptp(np.log(axes.get_ylim()))
    points = [np.log(np.array(line.get_xydata(), float)) for line in lines]

    def mostly_coincide(one: Any, other: Any) -> bool:
        return one.shape == other.shape and bool((abs(one - other) < near).all(1).mean() > 0.5)

    for k, line in enumerate(lines):
        beneath = sum(mostly_coincide(points[k], earlier) for earlier in points[:k])
        line.set_markersize(line.get_markersize() + _RING_POINTS * min(beneath, _MOST_RINGS))


def _panel_for_each_curve(by_norm: dict[str, list[Curve]], x_axis: _XAxis, key: Key) -> Figure:
    most = max(map(len, by_norm.values()))
    # Four or five columns, whichever leaves fewer gaps in the last row; or six, for many curves.
    columns = min((4, 5), key=lambda count: -most % count) if most <= 20 else 6
    heights = [0.9 + 2.2 * math.ceil(len(curves) / columns) for curves in by_norm.values()]
    figure = style.new_figure(0.6 + 2.5 * columns, sum(heights))
    parts = figure.subfigures(len(by_norm), 1, squeeze=False, height_ratios=heights).flat
    for part, (norm, curves) in zip(parts, by_norm.items(), strict=True):
        entries = _small_panels(part, curves, columns, x_axis)
        part.supylabel(_norm_text(norm), fontsize=9, parse_math=":" not in norm)
        entries.append((Line2D([], [], color="0.8"), "the other curves"))
        style.legend_below(part, [*entries, *_key_entries(key, curves)], 3)
    return figure


def _small_panels(
    part: SubFigure, curves: list[Curve], columns: int, x_axis: _XAxis
) -> list[LegendEntry]:
    """Draws each curve of one norm over the others in grey. Returns the legend's entries."""
    rows = math.ceil(len(curves) / columns)
    grid = [part.add_subplot(rows, columns, k + 1) for k in range(len(curves))]
    grey = [list(zip(*curve.line(curves, x_axis.position), strict=True)) for curve in curves]
    handles: dict[str, Artist] = {}
    limits = []
    for axes, curve in zip(grid, curves, strict=True):
        axes.set_yscale("log")
        axes.add_collection(LineCollection(grey, colors="0.8", lw=0.7), autolim=False)
        _, marks = draw(axes, [replace(curve, index=0)], x_axis.position, among=curves)
        slopes = x_axis.finish(axes, curves)
        handles |= {text: handle for handle, text in [*marks, *slopes]}
        if curve.measured(curves) or any(row.unresolved for row in curve.rows):
            limits.append(axes.get_ylim())
        title = (
            style.legend_text(t, _SMALL_TITLE_CHARACTERS) for t in (curve.label, curve.fit_text)
        )
        axes.set_title("\n".join(title), fontsize=8, parse_math=False)
    _share_axes(grid, columns, limits)
    return [(handle, text) for text, handle in handles.items()]


def _share_axes(grid: Sequence[Axes], columns: int, limits: Sequence[tuple[float, float]]) -> None:
    """Gives the panels one y scale that holds all the `limits`, and labels only the outer ones."""
    for k, axes in enumerate(grid):
        if limits:
            axes.set_ylim(np.min(limits), np.max(limits))
        style.decade_ticks(axes.yaxis)
        axes.tick_params(axis="y", left=True, labelleft=bool(limits) and k % columns == 0)
        axes.tick_params(labelsize=8)
        axes.minorticks_off()
        has_panel_below = k + columns < len(grid)
        if has_panel_below:
            axes.set_xlabel("")


def _norm_text(norm: str) -> str:
    """The y label of a norm, such as "L² error, at the end time"."""
    kind, _, of = norm.partition(":")
    if of and kind != "weak":
        return style.legend_text(f"{printable(kind)} error in {printable(of)}", 45)
    power = norm.removeprefix("sup_").removeprefix("L")
    if power.replace(".", "", 1).isdecimal() and power.isascii():
        where = "maximum over the path" if norm.startswith("sup_") else "at the end time"
        space = f"L{style.raised(int(power))}" if power.isdecimal() else f"$L^{{{power}}}$"
        return f"{space} error, {where}"
    return style.legend_text(f"weak error of {printable(norm.removeprefix('weak:'))}", 45)
