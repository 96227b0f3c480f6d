"""Paths of many components, as heat maps of component against time.

Each family, such as x[1..N], has a block of panels with one colour scale. A panel shows one
method's first path. A lone method shows its first two.
"""

import math
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ...maths.evaluate import Array
from ..marks import Marks, with_signs
from . import style

_MOST_TIMES = 1024  # about a panel's width in pixels
_MOST_FAMILIES = 4  # with more, the whole state is one block
_TICKS = 6
_DIVERGED = 1e100


@style.styled()
def fields_figure(
    times: Array, states: Array, names: Sequence[str], methods: Sequence[str], marks: Marks
) -> Figure:
    """The heat maps of `states`, which has shape (methods, paths, times, components)."""
    # An image has even columns, so each takes the stored time that is nearest to its own.
    even = np.linspace(times[0], times[-1], min(len(times), _MOST_TIMES))
    nearest = np.rint(np.interp(even, times, np.arange(len(times)))).astype(int)
    half_column = (even[1] - even[0]) / 2
    paths = min(states.shape[1], 2 if len(methods) == 1 else 1)
    panels = [(k, path) for k in range(len(methods)) for path in range(paths)]
    columns = style.grid_columns(len(panels))
    rows, families = math.ceil(len(panels) / columns), _families(names)
    colours = matplotlib.colormaps["viridis"].with_extremes(bad=style.RED)
    figure = style.new_figure(1.6 + 3.6 * columns, 0.4 + 2.8 * rows * len(families))
    parts = figure.subfigures(len(families), 1, squeeze=False).flat
    for part, (family, members) in zip(parts, families.items(), strict=True):
        fields = np.array([states[k, path][nearest[:, None], members].T for k, path in panels])
        low, high = _colour_range(fields)
        grid = part.subplots(rows, columns, squeeze=False).ravel()
        ticks = _ticks(len(members))
        for index, (k, path) in enumerate(panels):
            axes, field = grid[index], fields[index]
            image = axes.imshow(
                np.where(np.isfinite(field), np.clip(field, low, high), np.nan),
                colours,
                vmin=low,
                vmax=high,
                aspect="auto",
                origin="lower",
                interpolation="nearest",
                extent=(
                    even[0] - half_column,
                    even[-1] + half_column,
                    -0.5,
                    len(members) - 0.5,
                ),
            )
            axes.set_yticks(ticks, [names[members[i]] for i in ticks], parse_math=False)
            axes.tick_params(labelleft=index % columns == 0)
            axes.set(xlabel="t", xlim=(even[0], even[-1]))
            axes.grid(visible=False)
            lost = "" if np.isfinite(field).all() else " (red: not finite)"
            method = with_signs(methods[k], marks.signs(methods[k]))
            style.title(axes, f"{method}, path {path + 1} of {states.shape[1]:,}{lost}")
        for axes in grid[len(panels) :]:
            axes.set_visible(False)
        clipped = ((fields < low) | (fields > high)).any()
        bar = part.colorbar(image, ax=grid.tolist(), extend="both" if clipped else "neither")
        bar.set_label(family, parse_math=False)
    if key := style.key_entries(marks.key.lines()):
        style.legend_below(figure, key, columns)
    return figure


def _families(names: Sequence[str]) -> dict[str, list[int]]:
    """The components of each family. Those in none go together, as "state"."""
    found: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        found.setdefault(name.partition("[")[0] if "[" in name else "state", []).append(index)
    return found if len(found) <= _MOST_FAMILIES else {"state": list(range(len(names)))}


def _ticks(members: int) -> list[int]:
    """The members that are named on the axis: all of a few, or some evenly spread."""
    count = members if members <= 2 * _TICKS else _TICKS
    return [round(place) for place in np.linspace(0, members - 1, count)]


def _colour_range(fields: Array) -> tuple[float, float]:
    """The range of `fields` (panels, members, times), less the values of a path that runs away.

    Those are far above the peak of the calmest panel or, if all diverge, above the start.
    """
    sizes = np.nan_to_num(abs(fields), nan=np.inf).max(axis=1)
    peaks = sizes.max(axis=1)
    calm = peaks[(peaks > 0) & (peaks < _DIVERGED)]
    typical = calm.min() if calm.size else sizes[:, :2].min(axis=0).max()
    values = fields[abs(fields) <= min(style.RUNAWAY * typical, _DIVERGED)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    if high > low:
        return low, high
    margin = abs(low) or 1
    return low - margin, high + margin
