"""One method's errors as a curve on a logarithmic axis, as the plots in `convergence` draw it.

An error is drawn in one of three ways: as a point with its interval; as an arrow at its upper
bound, if it cannot be told from zero; or as a filled marker along the top, if it diverged or is off
the scale. An error of exactly 0 has no place on the axis, and is left out.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from ...analysis.records import ErrorRow, Fit
from ..marks import each_once, with_signs
from . import style
from .style import LARGEST, SMALLEST, LegendEntry

Position: TypeAlias = Callable[[ErrorRow], float]
"""Where a row goes on the x axis: at its step size, or at its time."""

_LEGEND_CHARACTERS = 64
_ABOVE_THE_BEST_CURVE = 1e12  # the two factors in `on_scale`
_ABOVE_ORDER_TWO = 1e3
_SLOPE_CLEARANCE = 1.8  # the factor between a reference slope and the nearest point
_UPPER_BOUND: dict[str, Any] = {"marker": r"$\downarrow$", "markersize": 9, "linestyle": "none"}
_OFF_SCALE: dict[str, Any] = {"marker": "o", "linestyle": "none"}


@dataclass(frozen=True)
class Curve:
    """The errors of one method in one norm, coarsest step first."""

    label: str
    index: int
    """Which `style.look` it has. A method keeps its own in every panel."""
    fit: Fit
    rows: list[ErrorRow]
    signs: Mapping[float, str] = field(default_factory=dict)
    """Step → the signs of the warnings that bear on the error there."""

    @property
    def fit_text(self) -> str:
        """Such as "order 1.02 ± 0.03", with any note on the fit and the signs of any warnings."""
        fit, parts = self.fit, []
        if fit.order is not None:
            half_width = None if fit.ci_high is None else fit.ci_high - fit.order
            digits = 3 if half_width and half_width < 0.005 else 2
            # A narrower interval is rounded up, since ± 0.000 would claim that there is none.
            spread = f" ± {max(half_width, 0.001):.{digits}f}" if half_width else ""
            parts.append(f"order {fit.order:.{digits}f}{spread}".replace("-", "−"))
        if fit.note:
            parts.append(fit.note.replace("not finite", "diverged"))
        return with_signs(", ".join(parts), each_once(self.signs.values()))

    @property
    def legend(self) -> str:
        return style.legend_text(f"{self.label}: {self.fit_text}", _LEGEND_CHARACTERS)

    def on_scale(self, among: Sequence["Curve"]) -> list[ErrorRow]:
        """The rows whose errors may set the scale of a panel that holds the curves `among`.

        An error that is finite only because the run ended would flatten all the others. Such an
        error is far above the best curve, or far above what order 2 would make of this curve's
        smallest. A weak error can pass close to zero by chance, so it is spared the second test.
        """
        tops = [
            max((row.error for row in other.rows if row.error > SMALLEST), default=math.inf)
            for other in among
            if other.fit.order
        ]
        ceiling = _ABOVE_THE_BEST_CURVE * min(tops, default=math.inf)
        rows = [row for row in self.rows if SMALLEST < row.error < LARGEST and row.error <= ceiling]
        if not rows or self.fit.norm.startswith("weak:"):
            return rows
        best = min(rows, key=lambda row: row.error)
        return [
            row
            for row in rows
            if row.error <= _ABOVE_ORDER_TWO * best.error * max(row.step / best.step, 1) ** 2
        ]

    def measured(self, among: Sequence["Curve"]) -> list[ErrorRow]:
        """The rows that are drawn as points: on the scale, and told from zero."""
        return [row for row in self.on_scale(among) if not row.unresolved]

    def line(self, among: Sequence["Curve"], position: Position) -> tuple[list[float], list[float]]:
        """x and y for its line, which has a gap at each row that is not a point."""
        measured = self.measured(among)
        errors = [row.error if row in measured else np.nan for row in self.rows]
        return list(map(position, self.rows)), errors


def draw(
    axes: Axes, curves: Sequence[Curve], position: Position, among: Sequence[Curve]
) -> tuple[list[LegendEntry], list[LegendEntry]]:
    """Draws the curves and sets the y limits. `among` are all the curves that share the scale.

    Returns the legend's entries for the curves, and those for any special marks.
    """
    entries: list[LegendEntry] = []
    marks: dict[str, dict[str, Any]] = {}
    extent: list[float] = []
    rows_on_top = 0
    for curve in curves:
        look, shown = style.look(curve.index), curve.on_scale(among)
        (line,) = axes.plot(*curve.line(among, position), **look)
        entries.append((line, curve.legend))
        for row in shown:
            extent += _draw_interval(axes, position(row), row, look["color"])
            top = row.ci_high if row.unresolved and row.ci_high else row.error
            style.mark(axes, position(row), top, curve.signs.get(row.step, ""))
        if any(row.unresolved for row in shown):
            marks["upper bound: cannot be told from zero"] = _UPPER_BOUND
        # Written with `not`, so that NaN counts as too large.
        too_large = [row for row in curve.rows if row not in shown and not row.error <= SMALLEST]
        if too_large:
            signs = {position(row): curve.signs.get(row.step, "") for row in too_large}
            _draw_on_top(axes, signs, look, rows_on_top)
            marks["filled, above the curves: diverged, or off the scale"] = _OFF_SCALE
            rows_on_top += 1
    _set_limits(axes, extent, rows_on_top)
    return entries, [(style.key(**mark), text) for text, mark in marks.items()]


def _draw_interval(axes: Axes, x: float, row: ErrorRow, colour: str) -> list[float]:
    """Draws a row's interval, or its upper bound. Returns the heights that must be in view."""
    low, high = row.ci_low or row.error, row.ci_high or row.error
    if row.unresolved:
        axes.plot(x, high, color=colour, **_UPPER_BOUND)
        return [high]
    reach = [[max(row.error - low, 0)], [max(high - row.error, 0)]]
    axes.errorbar(x, row.error, reach, color=colour, capsize=2, lw=0.8)
    return [max(low, row.error / 10), high]  # an interval that nears 0 may leave the frame


def _draw_on_top(axes: Axes, signs: dict[float, str], look: dict[str, Any], row: int) -> None:
    """Draws a filled marker at each x in `signs`, in one of the rows along the top."""
    height = 0.97 - 0.04 * row  # as a share of the panel
    filled: dict[str, Any] = look | {"linestyle": "none", "markerfacecolor": look["color"]}
    axes.plot(list(signs), [height] * len(signs), transform=axes.get_xaxis_transform(), **filled)
    for x, own in signs.items():
        style.mark(axes, x, height, own, at_edge=True)


def _set_limits(axes: Axes, extent: Sequence[float], rows_on_top: int) -> None:
    """Shows all of `extent`, with room above it for the rows of filled markers."""
    low, high = (min(extent) / 3, max(extent) * 2.5) if extent else (0.1, 1.0)
    added_share = min(0.05 * rows_on_top, 0.6)
    axes.set_ylim(low, high * min((high / low) ** added_share, 1e50))
    if not extent:
        axes.tick_params(axis="y", which="both", left=False, labelleft=False)


def draw_reference_slopes(axes: Axes, curves: Sequence[Curve]) -> list[LegendEntry]:
    """Draws slope 1 just below the curves, and returns the legend's entries.

    If some orders are nearer to ½ than to 1, slope ½ goes just above those curves. If some are
    nearer to 3/2, that slope goes just below them. Both are placed by the finest step.
    """
    orders: list[tuple[float, list[ErrorRow]]] = []
    for curve in curves:
        if curve.fit.order is not None and (rows := curve.measured(curves)):
            orders.append((curve.fit.order, rows))
    if not orders:
        return []
    points = [row for _, rows in orders for row in rows]
    slow = [rows[-1] for order, rows in orders if order < 0.75]
    fast = [rows[-1] for order, rows in orders if order > 1.25]
    ends = np.array([min(row.size for row in points), max(row.size for row in points)])

    slope_one = min(row.error / row.size for row in points) / _SLOPE_CLEARANCE * ends
    lines = [(slope_one, style.RED, "--", "slope 1")]
    highest = slope_one[1]
    if fast:
        below = min(row.error / row.size**1.5 for row in fast) / _SLOPE_CLEARANCE
        lines.insert(0, (below * ends**1.5, "0.35", "-.", "slope 3/2"))
    if slow:
        above = _SLOPE_CLEARANCE * max(row.error / math.sqrt(row.size) for row in slow)
        lines.append((above * np.sqrt(ends), "0.35", ":", "slope ½"))
        highest = above * math.sqrt(ends[1])

    low, high = axes.get_ylim()  # widened for the slopes, but downwards by a decade at most
    axes.set_ylim(min(low, max(slope_one[0] / 1.5, low / 10)), max(high, highest * 1.3))
    return [
        (axes.plot(ends, errors, color=colour, linestyle=dashes)[0], label)
        for errors, colour, dashes, label in lines
    ]
