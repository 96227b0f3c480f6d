"""The levels of a multilevel estimate: their means, variances, kurtoses and paths, by step."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...analysis.records import Expectation, Level
from ..marks import NO_MARKS, Marks, with_signs
from ..tables import value_text
from . import style

_SMALLEST, _LARGEST = 1e-250, 1e250  # which leave a logarithmic axis room for its margins


class _Panel(NamedTuple):
    label: str
    value: Callable[[Level], float]
    corrections_only: bool
    """Whether to leave out the coarsest level, which holds the value itself."""


_PANELS = (
    _Panel("|mean| of the correction", lambda level: abs(level.mean), corrections_only=True),
    _Panel("variance of the correction", lambda level: level.variance, corrections_only=True),
    _Panel("kurtosis", lambda level: level.kurtosis or 0, corrections_only=False),
    _Panel("paths", lambda level: level.paths, corrections_only=False),
)


@style.styled()
def levels_figure(estimates: Sequence[Expectation], marks: Marks = NO_MARKS) -> Figure:
    """The panels, with a curve for each estimate, and its value and rates in the legend.

    Every level goes into the value, so a warning marks the whole of a curve.
    """
    labels = [style.legend_text(_label(estimate, marks), 100) for estimate in estimates]
    key = style.key_entries(marks.key.lines())
    steps = [level.step for estimate in estimates for level in estimate.levels]
    legend_lines = style.line_count(labels) + len(key)
    figure = style.new_figure(8, 5.4 + style.LEGEND_LINE_INCHES * legend_lines)
    for panel, axes in zip(_PANELS, figure.subplots(2, 2).flat, strict=True):
        lines = _draw(axes, panel, estimates, marks)
        style.step_axis(axes, steps)
        style.decade_ticks(axes.yaxis)
    style.legend_below(figure, [*zip(lines, labels, strict=True), *key])
    return figure


def _draw(
    axes: Axes, panel: _Panel, estimates: Sequence[Expectation], marks: Marks
) -> list[Line2D]:
    axes.set(yscale="log", ylabel=panel.label, ymargin=0.15)
    lines, anything_shown = [], False
    for index, estimate in enumerate(estimates):
        levels = estimate.levels[1:] if panel.corrections_only else estimate.levels
        values = [y if _SMALLEST < y < _LARGEST else np.nan for y in map(panel.value, levels)]
        lines += axes.plot([level.step for level in levels], values, **style.look(index))
        for level, value in zip(levels, values, strict=True):
            style.mark(axes, level.step, value, marks.signs(estimate.method))
        anything_shown = anything_shown or bool(np.isfinite(values).any())
    if not anything_shown:
        axes.set_ylim(0.1, 1)
        axes.tick_params(axis="y", which="both", left=False, labelleft=False)
        axes.text(0.5, 0.5, "zero, or not finite", ha="center", transform=axes.transAxes)
    return lines


def _label(estimate: Expectation, marks: Marks) -> str:
    rates = {"mean": estimate.weak_rate, "variance": estimate.variance_rate}
    value = f"{estimate.method}: E[{estimate.name}] = {value_text(estimate)}"
    parts = [with_signs(value, marks.signs(estimate.method))]
    parts += [f"{name} slope {rate:.2f}" for name, rate in rates.items() if rate is not None]
    if estimate.saving:
        parts.append(f"saving {estimate.saving:,.1f}×")
    return ", ".join(parts)
