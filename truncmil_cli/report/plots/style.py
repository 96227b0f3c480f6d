"""What all figures share: a look that suits print, and a user's text kept as text."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullFormatter, NullLocator

from ...errors import printable
from ...maths.evaluate import Array

# Okabe and Ito's palette for colour-blind readers, less the red that marks the reference slope.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#000000", "#CC79A7", "#56B4E9", "#7F7F7F")
_MARKERS = "osD^v<>PXh*"
_DASHES = ("-", (0, (5, 1.5, 1, 1.5)), (0, (1, 1)))
_SETTINGS = {
    "font.size": 9,
    "axes.grid": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 5,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "ps.fonttype": 42,
    "svg.hashsalt": "truncmil",
}
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_MOST_PIXELS = 12_000  # on a side, which bounds the memory that a tall figure takes
_MARKERS_ON_A_CURVE = 8
_GOLDEN_SECTION = 0.382  # its multiples, modulo 1, stay well apart however many there are

LegendEntry: TypeAlias = tuple[Artist, str]

LEGEND_LINE_INCHES = 0.19
MOST_PANELS = 60
COLOUR_COUNT = len(_COLOURS)
RED = "#D7191C"
"""For what is not a method's curve: a reference slope, a barrier."""
LOST: dict[str, Any] = {"marker": "X", "markersize": 7, "linestyle": "none"}
"""The mark at the time from which a curve is not finite."""
SIGNS: dict[str, Any] = {"color": "#A50F15", "fontsize": 10, "fontweight": "bold", "zorder": 5}
"""The look of a warning's sign, in a red that is dark in greyscale."""
SMALLEST, LARGEST = 1e-140, 1e140
"""The sizes that are drawn. The ratio of any two is still a double, as Matplotlib needs."""
RUNAWAY = 50
"""A path or a curve this many times larger than the calmest does not count towards the limits."""


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure although pyplot never saw it."""
        return render(self, "", ("png",), dpi=110)[".png"]


@contextmanager
def styled() -> Iterator[None]:
    """The settings for making and saving a figure, whatever the user's own Matplotlib style is.

    An artist reads them as it is made, so this decorates each function that makes a figure.
    """
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches."""
    return _Figure(figsize=(width, height), layout="constrained")


def look(index: int) -> dict[str, Any]:
    """The style of curve number `index`. Marker and dashes change too, to suit greyscale."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "markerfacecolor": "none",
    }


def line_look(index: int) -> dict[str, Any]:
    """The same, for a curve without markers."""
    return {name: look(index)[name] for name in ("color", "linestyle")}


def key(**marks: Any) -> Line2D:
    """A grey legend handle, for a mark that can be in any curve's colour."""
    return Line2D([], [], color="0.3", **marks)


def mark(axes: Axes, x: float, y: float, signs: str, *, at_edge: bool = False) -> None:
    """Writes the signs of a point's warnings at its upper left, clear of its interval.

    A point `at_edge`, along the top or the foot, has its y as a share of the panel, and its signs
    to the right.
    """
    if not (signs and math.isfinite(y)):
        return
    text = axes.annotate(
        signs,
        (x, y),
        xycoords=axes.get_xaxis_transform() if at_edge else "data",
        xytext=(5, -4) if at_edge else (-3, 4),
        textcoords="offset points",
        ha="left" if at_edge else "right",
        annotation_clip=True,
        **SIGNS,
    )
    text.set_in_layout(False)


def key_entries(lines: Iterable[str]) -> list[LegendEntry]:
    """The legend's entries that say which warning each sign stands for."""
    return [(Line2D([], [], linestyle="none"), legend_text(line, 60)) for line in lines]


def line_count(labels: Iterable[str]) -> int:
    """The lines that these labels take up in a legend."""
    return sum(label.count("\n") + 1 for label in labels)


def grid_columns(count: int) -> int:
    """How many panels to put side by side, so that `count` of them make a compact grid."""
    if count < 4:
        return count
    if count == 4:
        return 2
    return 3 if count < 10 else 4


def legend_text(label: str, width: int) -> str:
    """A user's label without control characters, wrapped at `width`."""
    return textwrap.fill(printable(label), width)


def legend_below(
    part: Figure | SubFigure, entries: Sequence[LegendEntry], columns: int = 1
) -> None:
    """Puts a legend below the panels, where it covers no data.

    The labels are set afterwards, since Matplotlib would typeset one with $ in it, and drop one
    that starts with _.
    """
    handles = [handle for handle, _ in entries]
    legend = part.legend(handles, ["-"] * len(entries), loc="outside lower center", ncols=columns)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, parse_math=False)


def panels(
    count: int, wanted: int, entries: Sequence[LegendEntry], columns: int = 0
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels above one legend. Its heading says so if more were `wanted`."""
    columns = columns or grid_columns(count)
    rows = math.ceil(count / columns)
    width, height = (5.6, 3.8) if count == 1 else (3.9, 2.9)
    longest = max(len(line) for _, label in entries for line in label.split("\n"))
    entry_inches = 0.8 + 0.07 * longest  # a handle, and then the characters
    across = max(1, min(len(entries), int(width * columns / entry_inches)))
    lines = math.ceil(line_count(label for _, label in entries) / across)
    figure = new_figure(width * columns, height * rows + LEGEND_LINE_INCHES * (lines + 1))
    if wanted > count:
        figure.suptitle(f"{count} of {wanted:,} panels", fontsize=9)
    legend_below(figure, entries, across)
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def title(axes: Axes, text: str, width: int = 45) -> None:
    axes.set_title(legend_text(text, width), fontsize=9, parse_math=False)


def band(axes: Axes, table: Array, index: int, lost: Sequence[float], signs: str = "") -> None:
    """Draws curve number `index` with its interval, from rows of time, value, low and high.

    Each curve's markers are staggered, to show curves that coincide. The times in `lost` are
    marked along the top. The `signs` of its warnings recur along it, once it has left its start.
    """
    times, values, low, high = table.T
    colour = look(index)["color"]
    gap = max(1, len(times) // _MARKERS_ON_A_CURVE)
    first_marker = int(gap * (_GOLDEN_SECTION * index % 1))
    axes.plot(times, values, markevery=(first_marker, gap), **look(index))
    drawn = np.flatnonzero(np.isfinite(values) & (times > times[0]))
    for k in drawn[first_marker % max(1, len(drawn)) :: 2 * gap]:
        mark(axes, times[k], values[k], signs)
    axes.fill_between(times, low, high, color=colour, alpha=0.2, linewidth=0)
    if lost:
        height = np.full(len(lost), 0.96 - 0.04 * (index % 6))  # as a share of the panel
        axes.plot(lost, height, color=colour, transform=axes.get_xaxis_transform(), **LOST)


def raised(number: int) -> str:
    """A number in superscripts, which spare Matplotlib's slow-starting maths typesetter."""
    return str(number).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


# The two formatters are not local functions, with which a figure could not be pickled.
def _decade_text(value: float, _: object) -> str:
    digit, power = f"{value:.3e}".split("e")  # a narrow axis has ticks between the whole digits
    digit = digit.rstrip("0").rstrip(".")
    decade = f"10{raised(int(power))}"
    return decade if digit == "1" else f"{digit}×{decade}"


def _step_tick_text(step: float, _: object) -> str:
    power = math.log2(step)
    return f"2{raised(round(power))}" if power == round(power) else f"{step:.3g}"


def decade_ticks(axis: Axis) -> None:
    """Labels a logarithmic axis, once its limits are set. Under two decades, 2 and 5 get ticks."""
    low, high = axis.get_view_interval()
    if high / 100 < low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(_decade_text))
    axis.set_minor_formatter(NullFormatter())


def step_axis(axes: Axes, steps: Sequence[float]) -> None:
    """Makes x the step size, with ticks at the steps, as powers of two where they are."""
    ticks = sorted(set(steps))
    powers_of_two = all(math.frexp(tick)[0] == 0.5 for tick in ticks)
    most_gaps = 10.5 if powers_of_two else 4.5  # their labels are short; the half avoids a tie
    gap = math.log(ticks[-1] / ticks[0]) / most_gaps
    shown = ticks[:1]
    for tick in ticks[1:]:
        if math.log(tick / shown[-1]) >= gap:
            shown.append(tick)
    axes.set_xscale("log", base=2)
    axes.set_xlim(ticks[0] / 1.25, ticks[-1] * 1.25)
    axes.xaxis.set_major_locator(FixedLocator(shown))
    axes.xaxis.set_major_formatter(FuncFormatter(_step_tick_text))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("step size Δ")


def render(figure: Figure, stem: str, formats: Sequence[str], dpi: int = 200) -> dict[str, bytes]:
    """The figure's file in each format, by name. PNG, PDF and SVG files carry no date."""
    files, dpi = {}, min(dpi, int(_MOST_PIXELS / max(figure.get_size_inches())))
    with styled():
        for ending in formats:
            buffer = io.BytesIO()
            figure.savefig(buffer, format=ending, dpi=dpi, metadata=_UNDATED.get(ending))
            figure.set_layout_engine("none")  # the layout is the slow part, and now stands
            files[f"{stem}.{ending}"] = buffer.getvalue()
    return files
