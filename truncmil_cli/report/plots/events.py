"""Jumps and regimes in the figure of paths."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ...maths.evaluate import Array
from . import style

Counts: TypeAlias = NDArray[np.int64]

_MOST_DOTS = 400
"""Jumps in a panel. With more, their dots would hide the paths."""


class Events(NamedTuple):
    """Arrays of shape (methods, paths, times)."""

    jumps: Counts | None
    """How many there have been."""
    regimes: Mapping[str, Counts]

    def shown(self, paths: int, times: Counts) -> "Events":
        """Of the first paths, at these of the times."""
        jumps = None if self.jumps is None else self.jumps[:, :paths][:, :, times]
        return Events(jumps, {name: r[:, :paths][:, :, times] for name, r in self.regimes.items()})


NO_EVENTS = Events(None, {})


def jumping_curves(axes: Axes, x: Array, y: Array, jumps: Counts) -> None:
    """Paths that break at each jump. A faint dotted line leads to a dot where they go on."""
    points = np.stack(np.broadcast_arrays(x, y), axis=-1)
    jumped = np.diff(jumps, axis=2) > 0
    for k, (paths, own) in enumerate(zip(points, jumped, strict=True)):
        look = style.line_look(k)
        pieces = [
            piece
            for path, breaks in zip(paths, own, strict=True)
            for piece in np.split(path, np.flatnonzero(breaks) + 1)
        ]
        axes.add_collection(LineCollection(pieces, linewidth=0.7, alpha=0.7, **look), autolim=False)
        before, after, colour = paths[:, :-1][own], paths[:, 1:][own], look["color"]
        gaps = list(np.stack([before, after], axis=1))
        faint = LineCollection(gaps, linewidth=0.5, alpha=0.5, linestyle=":", color=colour)
        axes.add_collection(faint, autolim=False)
        if jumped.sum() <= _MOST_DOTS:
            axes.plot(*after.T, ".", markersize=2.5, color=colour, scalex=False, scaley=False)


def regime_panel(axes: Axes, times: Array, name: str, regimes: Counts) -> None:
    """A strip for each path of the first method, which is darker in a higher regime."""
    strips, count = regimes[0], max(2, int(regimes.max()))
    greys = ListedColormap([str(level) for level in np.linspace(0.92, 0.25, count)])
    image = axes.imshow(
        strips,
        cmap=greys,
        vmin=0.5,
        vmax=count + 0.5,
        aspect="auto",
        interpolation="nearest",
        origin="lower",
        extent=(times[0], times[-1], -0.5, len(strips) - 0.5),
    )
    axes.set(xlabel="t", ylabel="path")
    axes.grid(visible=False)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    key = axes.inset_axes((1.01, 0, 0.02, 1))
    bar = axes.figure.colorbar(image, cax=key, ticks=MaxNLocator(min(count, 8), integer=True))
    bar.set_label(f"regime {name}", parse_math=False)
