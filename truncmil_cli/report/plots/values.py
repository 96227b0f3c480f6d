"""A sweep's values against its first key, with a panel for each name.

Errors get a logarithmic axis. So do other positive values, if they or the key span decades. A value
that the axis has no place for is a marker along its top or its foot.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...config.study import Axis
from ..marks import Key, with_signs
from ..sweep_values import SweepValues, Value
from ..value_groups import Group, groups, is_positive, slope_text, spans_decades
from . import key_axis, style
from .style import LARGEST, SMALLEST, LegendEntry

_WIDE = 1e3  # on a linear axis, the least of values that span this factor would look like zero
_TOO_LARGE = "filled, at the top: not finite, or off the scale"
_TOO_SMALL = "filled, at the foot: cannot be told from zero"


class _Panel(NamedTuple):
    name: str
    traits: tuple[str, ...]
    """Those that its curves share."""


@style.styled()
def values_figure(values: SweepValues, key: Key) -> Figure:
    """The figure. Any fitted slopes are in the legend, or above each panel if there are several."""
    axis = values.axes[0]
    panels = _panels(groups(values, along=[0]))
    shown = list(panels.items())[: style.MOST_PANELS]
    labels = list(dict.fromkeys(label for _, curves in shown for label in curves))
    logarithmic = {panel: _is_logarithmic(values, curves) for panel, curves in shown}

    entries: list[LegendEntry] = []
    for index, label in enumerate(labels[: style.MOST_PANELS]):
        text = label or "with its 95 % interval"
        if len(shown) == 1 and (slope := _slope(axis, shown[0][1][label], key)):
            text = f"{label}: {slope}" if label else slope
        entries.append((Line2D([], [], **key_axis.look(axis, index)), style.legend_text(text, 50)))
    edges = {
        _edge(row, logarithmic[panel])
        for panel, curves in shown
        for rows in curves.values()
        for row in rows
    }
    for edge in (_TOO_LARGE, _TOO_SMALL):
        if edge in edges:
            entries.append((style.key(marker="o", linestyle="none"), edge))
    entries += style.key_entries(key.lines())

    figure, grid = style.panels(len(shown), len(panels), entries)
    for axes, (panel, curves) in zip(grid, shown, strict=True):
        axes.set(yscale="log" if logarithmic[panel] else "linear", xmargin=0.08, ymargin=0.15)
        for number, (label, rows) in enumerate(curves.items()):
            places = key_axis.places(axis, number, len(curves))
            _curve(axes, places, rows, key_axis.look(axis, labels.index(label)), number, key)
        key_axis.set_up(axes, axis)
        if logarithmic[panel]:
            style.decade_ticks(axes.yaxis)
        axes.set_ylabel(style.legend_text(values.quantity(panel.name), 35), parse_math=False)
        title = [style.legend_text(", ".join(panel.traits), 45)]
        if len(shown) > 1:
            title += _slope_lines(axis, curves, key)
        axes.set_title("\n".join(filter(None, title)), fontsize=9, parse_math=False)
    return figure


def _slope(axis: Axis, rows: Sequence[Value], key: Key) -> str:
    """A curve's slope, if it has one, with the signs of all its points."""
    text = slope_text(axis, rows).replace("-", "−")
    signs = key.signs(code for row in rows for code in row.warnings)
    return with_signs(f"log-log {text}", signs) if text else ""


def _slope_lines(axis: Axis, curves: dict[str, list[Value]], key: Key) -> list[str]:
    slopes = {label: _slope(axis, rows, key) for label, rows in curves.items()}
    lines = [f"{label}: {text}" if label else text for label, text in slopes.items() if text]
    return [style.legend_text(line, 50) for line in lines]


def _panels(curves: Sequence[Group]) -> dict[_Panel, dict[str, list[Value]]]:
    """Each panel → each curve's label → that curve's rows.

    Traits move from the labels to the panels, first to last, until there is a colour for each
    label. One that all curves share moves in any case.
    """
    shared = 0
    while shared < len(curves[0].traits):
        is_crowded = len({curve.traits[shared:] for curve in curves}) > style.COLOUR_COUNT
        is_last = shared == len(curves[0].traits) - 1
        is_common = len({curve.traits[shared] for curve in curves}) == 1
        if not (is_common or (is_crowded and not is_last)):
            break
        shared += 1
    panels: dict[_Panel, dict[str, list[Value]]] = {}
    for curve in curves:
        panel = _Panel(curve.name, curve.traits[:shared])
        panels.setdefault(panel, {})[", ".join(curve.traits[shared:])] = curve.rows
    return panels


def _is_logarithmic(values: SweepValues, curves: dict[str, list[Value]]) -> bool:
    rows = [row for each in curves.values() for row in each if math.isfinite(row.value)]
    sizes = [row.value for row in rows if is_positive(row) and SMALLEST < row.value < LARGEST]
    if values.command == "run":
        return bool(sizes)
    if not sizes or any(row.value <= 0 for row in rows):
        return False
    return spans_decades(values.axes[0]) or max(sizes) > _WIDE * min(sizes)


def _edge(row: Value, logarithmic: bool) -> str | None:
    """Which edge a value is drawn along, as the legend has it. None if it is on the scale."""
    if not abs(row.value) < LARGEST:  # written with `not`, so that NaN counts as too large
        return _TOO_LARGE
    return _TOO_SMALL if logarithmic and row.value <= SMALLEST else None


def _curve(
    axes: Axes,
    places: dict[str, float],
    rows: Sequence[Value],
    look: dict[str, Any],
    number: int,
    key: Key,
) -> None:
    """Draws the panel's curve `number`, with its intervals and the signs of its warnings."""
    rows = sorted(rows, key=lambda row: places[row.point[0]])
    x = [places[row.point[0]] for row in rows]
    logarithmic = axes.get_yscale() == "log"
    edges = [_edge(row, logarithmic) for row in rows]
    y, low, high = np.array([(row.value, row.ci_low, row.ci_high) for row in rows], float).T
    y[[edge is not None for edge in edges]] = np.nan
    axes.plot(x, y, **look)
    reach = np.clip(np.nan_to_num([y - low, high - y]), 0, LARGEST)
    axes.errorbar(x, y, reach, color=look["color"], linestyle="none", capsize=2, lw=0.8)
    filled: dict[str, Any] = look | {"linestyle": "none", "markerfacecolor": look["color"]}
    inset = 0.03 + 0.03 * (number % style.COLOUR_COUNT)  # as a share of the panel
    for place, height, row, edge in zip(x, y, rows, edges, strict=True):
        signs = key.signs(row.warnings)
        if edge is None:
            style.mark(axes, place, height, signs)
        else:
            share = 1 - inset if edge == _TOO_LARGE else inset
            axes.plot(place, share, transform=axes.get_xaxis_transform(), **filled)
            style.mark(axes, place, share, signs, at_edge=True)
