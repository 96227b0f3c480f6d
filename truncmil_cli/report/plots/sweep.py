"""The fitted order against a sweep's first key, with a curve for each setting of the other keys.

`key_axis` says where the points go.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...config.sweeps import short_keys
from ..marks import Key
from ..sweep_orders import Order, Summary
from . import key_axis, style

_LEAST_HALF_RANGE = 0.15  # of the y axis, so that orders which agree look as if they do
_UNFITTED: dict[str, Any] = {"marker": "v", "linestyle": "none"}


@style.styled()
def sweep_figure(summary: Summary, key: Key) -> Figure:
    """The figure, with a panel for each norm, or for each method and norm."""
    axis, panels = summary.axes[0], _panels(summary)
    shown = list(panels.items())[: style.MOST_PANELS]
    labels = list(dict.fromkeys(label for _, curves in shown for label in curves))
    entries: list[style.LegendEntry] = [
        (Line2D([], [], **style.look(k)), style.legend_text(label, 45))
        for k, label in enumerate(labels[: style.MOST_PANELS])
    ]
    if any(order.fit.order is None for order in summary.orders):
        entries.append((style.key(**_UNFITTED), "filled, at the foot: no order"))
    entries += style.key_entries(key.lines())
    figure, grid = style.panels(len(shown), len(panels), entries)
    for axes, (title, curves) in zip(grid, shown, strict=True):
        for number, (label, orders) in enumerate(curves.items()):
            places = key_axis.places(axis, number, len(curves))
            points = [(places[order.values[0]], order) for order in orders]
            look = key_axis.look(axis, labels.index(label))
            _curve(axes, sorted(points, key=lambda point: point[0]), look, number, key)
        key_axis.set_up(axes, axis)
        axes.margins(0.08, 0.1)  # room for the signs
        low, high = axes.get_ylim()
        middle = (low + high) / 2
        axes.set_ylim(min(low, middle - _LEAST_HALF_RANGE), max(high, middle + _LEAST_HALF_RANGE))
        axes.set_ylabel("order, with its 95 % interval")
        style.title(axes, title)
    return figure


def _panels(summary: Summary) -> dict[str, dict[str, list[Order]]]:
    """Each panel's title → each curve's label → that curve's orders.

    The method is named in the title if there is just one, or if each needs a panel of its own. It
    is not named at all if each point has one method, since the sweep's values then say which.
    """
    keys = short_keys([axis.key for axis in summary.axes])[1:]
    methods = {order.fit.method for order in summary.orders}
    points = {order.values for order in summary.orders}
    one_at_each_point = len({(o.values, o.fit.method) for o in summary.orders}) == len(points)
    curves = len(methods) * math.prod(len(axis.values) for axis in summary.axes[1:])
    crowded = not one_at_each_point and curves > style.COLOUR_COUNT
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


def _curve(
    axes: Axes, points: Sequence[tuple[float, Order]], look: dict[str, Any], number: int, key: Key
) -> None:
    """Draws the panel's curve `number`. A point with no order is marked along the foot."""
    x = np.array([place for place, _ in points])
    fits = [(order.fit.order, order.fit.ci_low, order.fit.ci_high) for _, order in points]
    y, low, high = np.array(fits, float).T
    axes.plot(x, y, **look)
    reach = np.nan_to_num([y - low, high - y])
    axes.errorbar(x, y, reach, color=look["color"], linestyle="none", capsize=2, lw=0.8)
    foot = 0.03 + 0.03 * (number % 8)  # as a share of the panel
    for (place, order), height in zip(points, y, strict=True):
        signs = key.signs(order.warnings)
        if np.isnan(height):
            transform = axes.get_xaxis_transform()
            axes.plot(place, foot, color=look["color"], transform=transform, **_UNFITTED)
            style.mark(axes, place, foot, signs, at_edge=True)
        else:
            style.mark(axes, place, height, signs)
