"""A sweep's values against two keys, as heat maps with a cell for each point.

The maps of one name share a colour scale. A positive mean from `simulate` is coloured by its ratio
to its own start, which is the question of stability: blue below, red and dotted above, with a line
between. Such a ratio may span hundreds of decades, so the scale is logarithmic in the decades too.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ...config.study import Axis
from ...maths.evaluate import Array
from ..marks import Key
from ..sweep_values import SweepValues, Value
from ..value_groups import Group, groups
from . import key_axis, style
from .style import LARGEST, LegendEntry

_MOST_TICKS = 12
_MOST_COLUMNS = 3
_WIDE = 100  # positive values that span this factor are coloured by their logarithms
_DECADE_TICKS = (1, 3, 10, 30, 100, 300)  # about evenly spaced on the scale of a ratio
_RATIO_COLOURS = ListedColormap(matplotlib.colormaps["coolwarm"](np.linspace(0.15, 0.85, 255)))
"""From blue to red, without the darkest of each, which greyscale would take for "not finite"."""
_NOT_FINITE = "0.15"
_DOTS = ".."
_BORDER_POINTS = 2


@dataclass(frozen=True)
class _Scale:
    """How the values of one name become colours."""

    label: str
    relative: bool
    """Whether each is compared with its start."""
    logarithmic: bool

    def shade(self, row: Value) -> float:
        """The number that the colour is linear in. NaN if the value is not finite."""
        if not math.isfinite(row.value):
            return math.nan
        if not self.logarithmic:
            return min(max(row.value, -LARGEST), LARGEST)
        decades = math.log10(max(row.value, math.ulp(0)))  # a mean that underflowed is the least
        if self.relative and row.start:
            return 0.0 if _is_at_its_start(row) else math.asinh(decades - math.log10(row.start))
        return decades


def _is_at_its_start(row: Value) -> bool:
    """Within its interval. One that reaches down to half the value is no evidence of that, since a
    mean that a few exploding paths carry has an interval as large as itself."""
    if row.ci_low is None or row.ci_high is None or row.start is None:
        return False
    return row.value / 2 < row.ci_low <= row.start <= row.ci_high


@style.styled()
def heat_maps_figure(values: SweepValues, pair: tuple[int, int], key: Key) -> Figure:
    """The maps, with the keys at the places in `pair` along x and along y."""
    every = groups(values, pair)
    by_name: dict[str, list[Group]] = {}
    for group in every[: style.MOST_PANELS]:
        by_name.setdefault(group.name, []).append(group)
    scales = {name: _scale(values, name) for name in by_name}
    entries = _legend(values, any(scale.relative for scale in scales.values()), key)
    columns = min(_MOST_COLUMNS, max(map(len, by_name.values())))
    rows = [math.ceil(len(maps) / columns) for maps in by_name.values()]
    legend_columns = columns + 1 if columns > 1 else 1
    legend_inches = style.LEGEND_LINE_INCHES * math.ceil(len(entries) / legend_columns)
    figure = style.new_figure(1.4 + 3.9 * columns, 3.4 * sum(rows) + legend_inches)
    grid = figure.add_gridspec(sum(rows), columns)
    first_rows = itertools.accumulate(rows, initial=0)
    for (name, maps), first_row in zip(by_name.items(), first_rows, strict=False):
        panels = [figure.add_subplot(grid[first_row * columns + k]) for k in range(len(maps))]
        cells = [_Cells(values.axes, pair, group) for group in maps]
        _draw_maps(figure, panels, cells, scales[name], key)
    if len(every) > style.MOST_PANELS:
        figure.suptitle(f"{style.MOST_PANELS} of {len(every):,} panels", fontsize=9)
    if entries:
        style.legend_below(figure, entries, legend_columns)
    return figure


def _scale(values: SweepValues, name: str) -> _Scale:
    rows = [row for row in values.rows if row.name == name]
    finite = [row.value for row in rows if math.isfinite(row.value)]
    label = values.quantity(name)
    if all(row.start and row.start > 0 for row in rows) and all(each >= 0 for each in finite):
        return _Scale(f"{label}, over its start", relative=True, logarithmic=True)
    is_wide = bool(finite) and 0 < _WIDE * min(finite) < max(finite)
    return _Scale(label, relative=False, logarithmic=is_wide)


def _legend(values: SweepValues, relative: bool, key: Key) -> list[LegendEntry]:
    entries: list[LegendEntry] = []
    if relative:
        entries.append((Patch(facecolor=_RATIO_COLOURS(0.1)), "below its start, or at it"))
        entries.append((Patch(facecolor=_RATIO_COLOURS(0.9), hatch=_DOTS), "above its start"))
        entries.append((Line2D([], [], color="black", lw=_BORDER_POINTS), "the border between"))
    if not all(math.isfinite(row.value) for row in values.rows):
        entries.append((Patch(facecolor=_NOT_FINITE), "not finite"))
    return [*entries, *style.key_entries(key.lines())]


class _Cells:
    """One map's rows by their cells. Cells are of one size, in the order of the keys' numbers."""

    def __init__(self, axes: Sequence[Axis], pair: tuple[int, int], group: Group) -> None:
        x, y = pair
        self.title = ", ".join(group.traits)
        self.x_axis, self.y_axis = axes[x], axes[y]
        self.across, self.up = _in_order(axes[x]), _in_order(axes[y])
        self.rows = {
            (self.across.index(row.point[x]), self.up.index(row.point[y])): row
            for row in group.rows
        }

    def shades(self, scale: _Scale) -> Array:
        """Of shape (up, across)."""
        found = np.full((len(self.up), len(self.across)), np.nan)
        for (i, j), row in self.rows.items():
            found[j, i] = scale.shade(row)
        return found


def _in_order(axis: Axis) -> list[str]:
    places = key_axis.places(axis)
    return sorted(places, key=places.__getitem__)


def _draw_maps(
    figure: Figure, panels: list[Axes], maps: Sequence[_Cells], scale: _Scale, key: Key
) -> None:
    """Draws the maps of one name, and their colour bar."""
    shades = [cells.shades(scale) for cells in maps]
    finite = np.concatenate([each[np.isfinite(each)] for each in shades])
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    if scale.relative:
        high = max(-low, high, math.asinh(1))  # the start is in the middle, and a decade is in view
        low = -high
    colours, norm = _RATIO_COLOURS if scale.relative else "viridis", Normalize(low, high)
    for axes, cells, own in zip(panels, maps, shades, strict=True):
        mesh = axes.pcolormesh(*map(range, own.shape[::-1]), own, cmap=colours, norm=norm)
        _draw_over_cells(axes, cells, own, key)
        if scale.relative:
            _draw_growth(axes, cells, own)
        _label(axes, cells)
    bar = figure.colorbar(mesh, ax=panels)
    bar.set_label(style.legend_text(scale.label, 45), parse_math=False)
    if scale.relative:
        powers = [power for power in _DECADE_TICKS if math.asinh(power) <= high]
        powers = sorted([0, *powers, *(-power for power in powers)])
        bar.set_ticks([math.asinh(power) for power in powers], labels=list(map(_decade, powers)))
    elif scale.logarithmic:
        every = math.ceil((high - low) / len(_DECADE_TICKS))
        powers = list(range(math.ceil(low), math.floor(high) + 1, every))
        bar.set_ticks(powers, labels=list(map(_decade, powers)))


def _decade(power: int) -> str:
    return f"10{style.raised(power)}" if power else "1"


def _draw_over_cells(axes: Axes, cells: _Cells, shades: Array, key: Key) -> None:
    """Blacks out the values that are not finite, and writes the signs of any warnings."""
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for (i, j), row in cells.rows.items():
        if np.isnan(shades[j, i]):
            axes.add_patch(Rectangle((i - 0.5, j - 0.5), 1, 1, color=_NOT_FINITE, lw=0))
        if signs := key.signs(row.warnings):
            axes.text(i, j, signs, ha="center", va="center", fontsize=8, path_effects=halo)


def _draw_growth(axes: Axes, cells: _Cells, shades: Array) -> None:
    """Dots the cells that are above their start, and draws the border of those that are not."""
    grown = {(i, j): not shades[j, i] <= 0 for i, j in cells.rows}  # NaN has grown too
    border = []
    for (i, j), has_grown in grown.items():
        if shades[j, i] > 0:
            axes.add_patch(Rectangle((i - 0.5, j - 0.5), 1, 1, fill=False, hatch=_DOTS, lw=0))
        if grown.get((i + 1, j), has_grown) != has_grown:
            border.append([(i + 0.5, j - 0.5), (i + 0.5, j + 0.5)])
        if grown.get((i, j + 1), has_grown) != has_grown:
            border.append([(i - 0.5, j + 0.5), (i + 0.5, j + 0.5)])
    lines = LineCollection(border, colors="black", lw=_BORDER_POINTS, capstyle="projecting")
    axes.add_collection(lines, autolim=False)


def _label(axes: Axes, cells: _Cells) -> None:
    x_ticks, y_ticks = (
        range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
        for values in (cells.across, cells.up)
    )
    key_axis.label(axes, cells.x_axis, x_ticks, [cells.across[i] for i in x_ticks])
    axes.set_yticks(y_ticks, [key_axis.tick_text(cells.up[j]) for j in y_ticks], parse_math=False)
    axes.set_ylabel(cells.y_axis.key, parse_math=False)
    axes.grid(visible=False)
    style.title(axes, cells.title)
