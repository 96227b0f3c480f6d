"""Each functional's mean against time, beside its distribution at the end."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...analysis.records import Distribution, Moment
from ...maths.evaluate import Array
from ..marks import NO_MARKS, Marks, with_signs
from . import style
from .style import LARGEST, LegendEntry


@style.styled()
def moments_figure(
    moments: Sequence[Moment],
    distributions: Sequence[Distribution],
    paths: int,
    marks: Marks = NO_MARKS,
) -> Figure:
    """A row of two panels for each functional, with a curve for each method in both."""
    curves: dict[str, dict[str, list[Moment]]] = {}
    for row in moments:
        curves.setdefault(row.name, {}).setdefault(row.method, []).append(row)
    methods = list(dict.fromkeys(row.method for row in moments))
    entries: list[LegendEntry] = []
    for k, method in enumerate(methods):
        lost = max(each.nonfinite_paths for each in distributions if each.method == method)
        count = _value_count(distributions[0])
        label = f"{method}: {lost:,} of {count:,} not finite at the end" if lost else method
        label = with_signs(label, marks.signs(method))
        entries.append((Line2D([], [], **style.look(k)), style.legend_text(label, 55)))
    if any(row.nonfinite_paths for row in moments):
        entries.append((style.key(**style.LOST), "mean not finite from here"))
    entries += style.key_entries(marks.key.lines())
    lines = style.line_count(label for _, label in entries)
    height = 0.9 + 2.3 * len(curves) + style.LEGEND_LINE_INCHES * (lines + 1) / 2
    figure = style.new_figure(9, height)
    grid = figure.subplots(len(curves), 2, squeeze=False, width_ratios=(3, 2))
    for (left, right), (name, rows) in zip(grid, curves.items(), strict=True):
        _means(left, list(rows.values()), marks)
        left.set_ylabel(style.legend_text(f"E[{name}]", 30), parse_math=False)
        _histograms(right, [each for each in distributions if each.name == name])
        right.set_xlabel(style.legend_text(f"{name} at the end", 45), parse_math=False)
    figure.suptitle(f"{paths:,} paths, with 95 % intervals", fontsize=9)
    style.legend_below(figure, entries, columns=2)
    return figure


def _value_count(distribution: Distribution) -> int:
    """There is one for each path. With particles, there is one for each particle of every path."""
    return sum(distribution.counts) + distribution.outside + distribution.nonfinite_paths


def _means(axes: Axes, curves: Sequence[Sequence[Moment]], marks: Marks) -> None:
    """Draws one functional's mean against time, for each method."""
    ranges = []
    for k, rows in enumerate(curves):
        table = np.array([(row.time, row.mean, row.ci_low, row.ci_high) for row in rows], float)
        table[:, 1:] = np.clip(table[:, 1:], -LARGEST, LARGEST)
        lost = [row.time for row in rows if row.nonfinite_paths]
        style.band(axes, table, k, lost[:1], marks.signs(rows[0].method))
        values = table[:, 1:][np.isfinite(table[:, 1:])]
        if values.size:
            diverges = lost or abs(values).max() == LARGEST
            ranges.append(_before_divergence(values) if diverges else values)
    axes.set(xlim=(curves[0][0].time, curves[0][-1].time), xlabel="t")
    if ranges:
        axes.set_ylim(*_calm_range(ranges))


def _before_divergence(values: Array) -> Array:
    """A diverging curve's values, less the last few huge ones: those far above most of them."""
    return values[abs(values) <= 4 * np.quantile(abs(values), 0.6, method="lower")]


def _calm_range(ranges: Sequence[Array]) -> tuple[float, float]:
    """Limits that hold each method's values, but for any method that runs away."""
    least = min((abs(each).max() for each in ranges if each.any()), default=0)
    calm = np.concatenate([each for each in ranges if abs(each).max() <= style.RUNAWAY * least])
    low, high = float(calm.min()), float(calm.max())
    margin = max(0.08 * (high - low), 1e-9 * abs(high))  # wide enough for ticks to differ
    if high == low:
        margin = 0.1 * abs(high) or 1.0
    return low - margin, high + margin


def _histograms(axes: Axes, found: Sequence[Distribution]) -> None:
    """Draws each method's density at the end time. A single value is a vertical line.

    Each is scaled by all the values, so that its area is the share of them that it shows.
    """
    edges = [np.clip(each.edges, -LARGEST, LARGEST) for each in found]
    for k, each in enumerate(found):
        look = style.line_look(k)
        widths = np.diff(edges[k])
        if widths.min() > 1 / LARGEST:
            density = np.array(each.counts) / _value_count(each) / widths
            axes.stairs(density, edges[k], lw=1.2, zorder=2, **look)
        elif any(each.counts):
            axes.axvline(edges[k][0], **look)
    if drawn := [own for own, each in zip(edges, found, strict=True) if any(each.counts)]:
        axes.set_xlim(*_calm_range(drawn))
    if outside := max(each.outside for each in found):
        most = "up to " if len(found) > 1 else ""
        axes.set_title(f"paths beyond the bins: {most}{outside:,}", fontsize=7, loc="right")
    axes.set_ylabel("density")
