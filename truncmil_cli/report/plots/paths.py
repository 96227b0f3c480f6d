"""Sample paths: each component against time, and the first two in the phase plane.

A barrier is drawn if the paths come near it, and variable steps get a panel of their own. A system
with many components is drawn by `fields` instead.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from ...maths.evaluate import Array
from ..marks import NO_MARKS, Marks, with_signs
from . import style
from .events import NO_EVENTS, Counts, Events, jumping_curves, regime_panel
from .fields import fields_figure
from .style import LegendEntry

_MOST_COMPONENTS = 8  # each has a panel
_MOST_PATHS = 20  # in all; more would hide each other
_FEWEST_PATHS = 3  # of each method
_MOST_TIMES = 4096  # more than a panel has pixels
_NEAR = 1.5  # a barrier within this factor of the paths is drawn
_DIVERGED = 1e100


@style.styled()
def paths_figure(
    times: Array,
    states: Array,
    names: Sequence[str],
    methods: Sequence[str],
    barriers: Sequence[float | None],
    steps: Array | None = None,
    marks: Marks = NO_MARKS,
    events: Events = NO_EVENTS,
) -> Figure:
    """The figure of `states`, which has shape (methods, paths, times, components).

    `barriers` has a radius or None for each method. `steps` has shape (methods, paths, times).
    """
    size = states.shape[3]
    if size > _MOST_COMPONENTS:
        return fields_figure(times, states, names, methods, marks)
    kept = np.unique(np.linspace(0, len(times) - 1, _MOST_TIMES).astype(int))
    count = max(_FEWEST_PATHS, _MOST_PATHS // len(methods))
    times = times[kept]
    shown = np.clip(states[:, :count][:, :, kept], -_DIVERGED, _DIVERGED)
    limits = [_limits(shown[..., i]) for i in range(size)]
    near = _barriers_near(barriers, limits)
    entries = [_entry(k, method, states[k], marks) for k, method in enumerate(methods)]
    key = style.key_entries(marks.key.lines())
    legend_lines = style.line_count(label for _, label in entries) + len(near) + len(key)
    events = events.shown(count, kept)
    lower = [f"regime {name}" for name in events.regimes]
    if steps is not None:
        lower.append("step")
    figure, panels = _layout(size, lower, legend_lines)
    for i in range(size):
        axes = panels[str(i)]
        _curves(axes, times, shown[..., i], events.jumps)
        is_lowest = i == size - 1 and not lower
        axes.set(xlim=(times[0], times[-1]), ylim=limits[i], xlabel="t" if is_lowest else "")
        axes.set_ylabel(names[i], parse_math=False)
    for name, regimes in events.regimes.items():
        regime_panel(panels[f"regime {name}"], times, name, regimes)
    if steps is not None:
        _step_panel(panels["step"], times, steps[:, :count][:, :, kept])
    if size > 1:
        _curves(panels["phase"], shown[..., 0], shown[..., 1], events.jumps)
        panels["phase"].set(xlim=limits[0], ylim=limits[1])
        panels["phase"].set_xlabel(names[0], parse_math=False)
        panels["phase"].set_ylabel(names[1], parse_math=False)
    for radius, k in near.items():
        colour = style.look(k)["color"] if len(near) > 1 else style.RED
        look: dict[str, Any] = {"color": colour, "linestyle": "--"}
        for i in range(size):
            _barrier(panels[str(i)], radius, limits[i], look)
        if size > 1:
            panels["phase"].add_artist(Circle((0, 0), radius, fill=False, zorder=3, **look))
        entries.append((Line2D([], [], **look), f"barrier |x| = {radius:.3g}"))
    if count < states.shape[1]:
        figure.suptitle(f"{count} of {states.shape[1]:,} paths", fontsize=9)
    style.legend_below(figure, [*entries, *key], columns=2)
    return figure


def _layout(size: int, lower: Sequence[str], legend_lines: int) -> tuple[Figure, dict[str, Axes]]:
    """The panels "0", "1", ... and any `lower` ones down the left, and "phase" on their right."""
    left = [str(i) for i in range(size)]
    height = max(3.6, 1.4 * size)
    if lower:
        left += lower
        height = max(height, 2.2 * len(left))
    height += style.LEGEND_LINE_INCHES * (legend_lines + 1) / 2
    figure = style.new_figure(9 if size > 1 else 7, height)
    right = ["phase", "phase"] if size > 1 else []
    mosaic: list[Any] = [[name, name, *right] for name in left]
    return figure, figure.subplot_mosaic(mosaic)


def _entry(index: int, method: str, paths: Array, marks: Marks) -> LegendEntry:
    lost = np.count_nonzero(~np.isfinite(paths[:, -1]).all(axis=1))
    label = f"{method}: {lost:,} of {len(paths):,} not finite" if lost else method
    label = with_signs(label, marks.signs(method))
    return Line2D([], [], **style.line_look(index)), style.legend_text(label, 40)


def _barriers_near(
    barriers: Sequence[float | None], limits: Sequence[tuple[float, float]]
) -> dict[float, int]:
    """Each radius that is near the frame or within it, with the first method that has it."""
    farthest_corner = np.hypot.reduce(np.abs(limits).max(axis=1))
    return {
        radius: k
        for k, radius in reversed(list(enumerate(barriers)))
        if radius and radius < _NEAR * farthest_corner
    }


def _limits(values: Array) -> tuple[float, float]:
    """Limits for one component's `values` (methods, paths, times). A runaway path leaves them.

    A path is judged against the median peak of the calmest method. If every path runs away, the
    limits hold the values that are not far above the median of them all.
    """
    peaks = np.nan_to_num(abs(values), nan=np.inf).max(axis=2)
    typical = np.sort(peaks, axis=1)[:, peaks.shape[1] // 2].min()
    calm = values[(peaks <= style.RUNAWAY * typical) & (peaks < _DIVERGED)]
    if not calm.size:
        finite, start = values[np.isfinite(values)], values[0, 0, 0]
        calm = finite[abs(finite) <= 10 * np.median(abs(finite)) + abs(start)]
    low, high = float(calm.min()), float(calm.max())
    margin = max(0.05 * (high - low), 1e-9 * abs(high)) or 1.0  # wide enough for ticks to differ
    return low - margin, high + margin


def _curves(axes: Axes, x: Array, y: Array, jumps: Counts | None = None) -> None:
    """Draws `y` (methods, paths, times) against `x`, which is of that shape or is the times."""
    if jumps is not None:
        jumping_curves(axes, x, y, jumps)
        return
    points = np.stack(np.broadcast_arrays(x, y), axis=-1)
    for k, paths in enumerate(points):
        lines = LineCollection(list(paths), linewidth=0.7, alpha=0.7, **style.line_look(k))
        axes.add_collection(lines, autolim=False)


def _step_panel(axes: Axes, times: Array, steps: Array) -> None:
    axes.set_yscale("log", base=2)
    _curves(axes, times, steps)
    span = np.nanmin(steps) / 1.5, np.nanmax(steps) * 1.5
    axes.set(xlim=(times[0], times[-1]), ylim=span, xlabel="t", ylabel="step size")


def _barrier(axes: Axes, radius: float, limits: tuple[float, float], look: dict[str, Any]) -> None:
    """Draws whichever of ±radius is near this component's paths, and widens the panel to it."""
    lowest, highest = limits
    for level in (-radius, radius):
        if min(lowest, _NEAR * lowest) <= level <= max(highest, _NEAR * highest):
            axes.axhline(level, **look)
            low, high = axes.get_ylim()
            axes.set_ylim(min(low, level - 0.03 * radius), max(high, level + 0.03 * radius))
