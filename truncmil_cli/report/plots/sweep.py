"""The fitted order against a sweep's first key, with a curve for each setting of the other keys.

A key whose values are all numbers gets a numeric axis, and its points are joined. Any other key's
values are spaced evenly, and the curves' points stand side by side above each.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from ...config.study import Axis
from ...config.sweeps import short_keys
from . import style

if TYPE_CHECKING:
    from ..sweep import Order, Summary

_CURVES_IN_A_PANEL = 7  # as many as there are colours
_MOST_TICKS = 12
_LEAST_HALF_RANGE = 0.15  # of the y axis, so that orders which agree look as if they do
_LEVEL_CHARACTERS = 45  # tick labels that take more in all are slanted
_WIDE = 20  # values that span this factor get a logarithmic axis
_WARNED: dict[str, Any] = {"marker": "x", "color": style.RED, "markersize": 9, "linestyle": "none"}
_UNFITTED: dict[str, Any] = {"marker": "v", "linestyle": "none"}


def sweep_figure(summary: "Summary") -> Figure:
    """The figure, with a panel for each norm, or for each method and norm."""
    axis, panels = summary.axes[0], _panels(summary)
    shown = list(panels.items())[: style.MOST_PANELS]
    labels = list(dict.fromkeys(label for _, curves in shown for label in curves))
    places = _places(axis)
    entries: list[style.LegendEntry] = [
        (Line2D([], [], **style.look(k)), style.legend_text(label, 45))
        for k, label in enumerate(labels[: style.MOST_PANELS])
    ]
    if any(order.warnings for order in summary.orders):
        entries.append((Line2D([], [], **_WARNED), "has a warning"))
    if any(order.fit.order is None for order in summary.orders):
        entries.append((style.key(**_UNFITTED), "filled, at the foot: no order"))
    with style.styled():
        figure, grid = style.panels(len(shown), len(panels), entries)
        for axes, (title, curves) in zip(grid, shown, strict=True):
            for number, (label, orders) in enumerate(curves.items()):
                look, shift = style.look(labels.index(label)), 0.0
                if not axis.numbers:
                    look["linestyle"] = "none"
                    shift = 0.3 * ((number + 0.5) / len(curves) - 0.5)
                points = [(places[order.values[0]] + shift, order) for order in orders]
                _curve(axes, sorted(points, key=lambda point: point[0]), look, number)
            _key_axis(axes, axis, places)
            low, high = axes.get_ylim()
            middle = (low + high) / 2
            axes.set_ylim(
                min(low, middle - _LEAST_HALF_RANGE), max(high, middle + _LEAST_HALF_RANGE)
            )
            axes.set_ylabel("order, with its 95 % interval")
            style.title(axes, title)
    return figure


def _panels(summary: "Summary") -> dict[str, dict[str, list["Order"]]]:
    """Each panel's title → each curve's label → that curve's orders.

    The method is named in the title if there is just one, or if each needs a panel of its own. It
    is not named at all if each point has one method, since the sweep's values then say which.
    """
    keys = short_keys([axis.key for axis in summary.axes])[1:]
    methods = {order.fit.method for order in summary.orders}
    points = {order.values for order in summary.orders}
    one_at_each_point = len({(o.values, o.fit.method) for o in summary.orders}) == len(points)
    curves = len(methods) * math.prod(len(axis.values) for axis in summary.axes[1:])
    crowded = not one_at_each_point and curves > _CURVES_IN_A_PANEL
    method_in_title = crowded or len(methods) == 1
    panels: dict[str, dict[str, list[Order]]] = {}
    for order in summary.orders:
        fit = order.fit
        parts = [f"{key} = {value}" for key, value in zip(keys, order.values[1:], strict=True)]
        if not (method_in_title or one_at_each_point):
            parts.insert(0, fit.method)
        title = f"{fit.method}, {fit.norm}" if method_in_title else fit.norm
        label = ", ".join(parts) or "fitted order"
        panels.setdefault(title, {}).setdefault(label, []).append(order)
    return panels


def _places(axis: Axis) -> dict[str, float]:
    """Where each value goes on the x axis: at its number, or else at 0, 1, 2, ..."""
    return dict(zip(axis.values, axis.numbers or range(len(axis.values)), strict=True))


def _curve(
    axes: Axes, points: Sequence[tuple[float, "Order"]], look: dict[str, Any], number: int
) -> None:
    """Draws the panel's curve `number`. A point with no order is marked along the foot."""
    x = np.array([place for place, _ in points])
    fits = [(order.fit.order, order.fit.ci_low, order.fit.ci_high) for _, order in points]
    y, low, high = np.array(fits, float).T
    warned = np.array([bool(order.warnings) for _, order in points])
    axes.plot(x, y, **look)
    reach = np.nan_to_num([y - low, high - y])
    axes.errorbar(x, y, reach, color=look["color"], linestyle="none", capsize=2, lw=0.8)
    axes.plot(x[warned], y[warned], markeredgewidth=0.8, **_WARNED)
    if (unfitted := np.isnan(y)).any():
        foot = np.full(unfitted.sum(), 0.03 + 0.03 * (number % 8))
        transform = axes.get_xaxis_transform()
        axes.plot(x[unfitted], foot, color=look["color"], transform=transform, **_UNFITTED)


def _key_axis(axes: Axes, axis: Axis, places: dict[str, float]) -> None:
    """Sets up the x axis, with the values as they were written for ticks, as many as fit."""
    low, high = min(places.values()), max(places.values())
    logarithmic = bool(axis.numbers) and 0 < _WIDE * low <= high
    if logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    measure = math.log if logarithmic else float
    span, ticks = measure(high) - measure(low), dict[float, str]()
    for text, place in sorted(places.items(), key=lambda item: item[1]):
        gap = measure(place) - measure(max(ticks)) if ticks else math.inf
        if gap >= span / (_MOST_TICKS if axis.numbers else 4 * _MOST_TICKS):
            ticks[place] = style.legend_text(text[:90], 30)
    slanted = max(map(len, ticks.values())) * len(ticks) > _LEVEL_CHARACTERS
    slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if slanted else {}
    axes.set_xticks(list(ticks), list(ticks.values()), parse_math=False, **slant)
    if not axis.numbers:
        axes.set_xlim(low - 0.5, high + 0.5)
    axes.set_xlabel(axis.key, parse_math=False)
