"""An x axis of a swept key, and where curves go on it.

A key whose values are all numbers gets a numeric axis, and a curve's points are joined. Any other
key's values are spaced evenly, and the curves' points stand side by side above each.
"""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from ...config.study import Axis
from ..value_groups import spans_decades
from . import style

_MOST_TICKS = 12
_LEVEL_CHARACTERS = 45  # tick labels that take more in all are slanted
_SIDE_BY_SIDE = 0.3  # the width that the curves share, where the values are 1 apart


def places(axis: Axis, curve: int = 0, curves: int = 1) -> dict[str, float]:
    """Where each value goes, for one of a panel's curves: at its number, or near 0, 1, 2, ..."""
    if axis.numbers:
        return dict(zip(axis.values, axis.numbers, strict=True))
    shift = _SIDE_BY_SIDE * ((curve + 0.5) / curves - 0.5)
    return {value: index + shift for index, value in enumerate(axis.values)}


def look(axis: Axis, index: int) -> dict[str, Any]:
    """The style of curve number `index`, with no line between values that are not numbers."""
    return style.look(index) if axis.numbers else style.look(index) | {"linestyle": "none"}


def set_up(axes: Axes, axis: Axis) -> None:
    """Sets up the x axis, with the values as they were written for ticks, as many as fit."""
    where = places(axis)
    low, high = min(where.values()), max(where.values())
    logarithmic = spans_decades(axis)
    if logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    measure = math.log if logarithmic else float
    span, ticks = measure(high) - measure(low), dict[float, str]()
    for text, place in sorted(where.items(), key=lambda item: item[1]):
        gap = measure(place) - measure(max(ticks)) if ticks else math.inf
        if gap >= span / (_MOST_TICKS if axis.numbers else 4 * _MOST_TICKS):
            ticks[place] = text
    label(axes, axis, list(ticks), list(ticks.values()))
    if not axis.numbers:
        axes.set_xlim(low - 0.5, high + 0.5)


def tick_text(value: str) -> str:
    """A swept value, which may be a whole list or mapping, in at most a few short lines."""
    return style.legend_text(value[:90], 30)


def label(axes: Axes, axis: Axis, ticks: Sequence[float], values: Sequence[str]) -> None:
    """Names the key on the x axis, and puts these of its values at the ticks."""
    texts = list(map(tick_text, values))
    slanted = max(map(len, texts)) * len(texts) > _LEVEL_CHARACTERS
    slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if slanted else {}
    axes.set_xticks(ticks, texts, parse_math=False, **slant)
    axes.set_xlabel(axis.key, parse_math=False)
