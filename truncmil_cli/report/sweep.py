"""The result of `run` for a config with a `sweep`: a convergence study at every point.

Each point's `Result` is saved in a subfolder. The sweep's own files hold only a `Summary`, with the
order that was fitted for each point, method and norm.
"""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.records import Fit, ResultWarning
from ..config.study import Axis
from ..config.sweeps import point_text, short_keys
from ..files import Content
from . import documents, escaping, folders, tables
from .result import FORMATS, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NUMBER = re.compile(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Order:
    """The fitted order of one method in one norm, at one point."""

    values: tuple[str, ...]
    """The point: a value for each axis."""
    folder: str
    """The subfolder that has the point's own results."""
    fit: Fit
    warnings: tuple[str, ...]
    """The codes of the point's warnings that bear on this method."""


@dataclass(frozen=True)
class Summary:
    """What sweep.json holds."""

    config: dict[str, Any]
    axes: tuple[Axis, ...]
    orders: tuple[Order, ...]

    def figure(self) -> "Figure":
        from .plots.sweep import sweep_figure

        return sweep_figure(self)


class _Verbatim:
    """A number as it was written: as text, a negative one would be escaped as a formula."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text


@dataclass(frozen=True, repr=False)
class Sweep:
    """What `run` returns for a config with a `sweep`. `pandas.DataFrame(sweep.orders)` works."""

    config: dict[str, Any]
    axes: tuple[Axis, ...]
    points: tuple[dict[str, str], ...]
    """Key → value, as written."""
    results: tuple[Result, ...]
    """One for each point."""

    @property
    def orders(self) -> list[dict[str, Any]]:
        """The rows of sweep.csv. A key whose values are all numbers has them as floats."""
        numbers = [dict(zip(axis.values, axis.numbers, strict=False)) for axis in self.axes]
        return [
            {
                axis.key: known.get(value, value)
                for axis, known, value in zip(self.axes, numbers, order.values, strict=True)
            }
            | _cells(order)
            for order in self._summary.orders
        ]

    @property
    def warnings(self) -> tuple[ResultWarning, ...]:
        """Those of every point, each after the point's values."""
        return tuple(
            replace(each, message=f"{point_text(point)}: {each.message}")
            for point, result in zip(self.points, self.results, strict=True)
            for each in result.warnings
        )

    @property
    def unmet(self) -> tuple[str, ...]:
        """A message for each fitted order outside `expect`, after its point's values."""
        return tuple(
            f"{point_text(point)}: {message}"
            for point, result in zip(self.points, self.results, strict=True)
            for message in result.unmet
        )

    def figure(self) -> "Figure":
        """The order against the first key, with a curve for each value of the others."""
        return self._summary.figure()

    def save(self, out: str | os.PathLike[str], *, plot: bool = True) -> Path:
        """Write each point's folder and the sweep's own files under OUT/NAME, and return that."""
        folder = folders.claim(out, self.config["name"])
        for result in self.results:
            result.save(folder, plot=plot)
        publish_sweep(self, folder, plot=plot)
        return folder

    @property
    def _summary(self) -> Summary:
        orders = (
            Order(tuple(point.values()), result.config["name"], fit, _codes(result, fit))
            for point, result in zip(self.points, self.results, strict=True)
            for fit in result.fits
        )
        return Summary(self.config, self.axes, tuple(orders))

    def __repr__(self) -> str:
        sizes = f"{len(self.points)} points, {len(self.warnings)} warnings"
        return f"<Sweep {self.config['name']!r}: {sizes}>"

    def _repr_markdown_(self) -> str:
        return tables.as_markdown(sweep_tables(self, escape=True), self.warnings)


def _codes(result: Result, fit: Fit) -> tuple[str, ...]:
    """All but those that concern another method alone. The reference concerns every method."""
    others = {each.method for each in result.fits} - {fit.method, result.reference.method}
    starts = tuple(f"{other}: " for other in others if not fit.method.startswith(f"{other}: "))
    return tuple(dict.fromkeys(w.code for w in result.warnings if not w.message.startswith(starts)))


def _csv_cell(value: str) -> object:
    return _Verbatim(value) if _NUMBER.fullmatch(value) else value


def _cells(order: Order) -> dict[str, Any]:
    """The columns of sweep.csv that follow the swept keys."""
    names = ("method", "norm", "order", "ci_low", "ci_high")
    cells = {name: getattr(order.fit, name) for name in names}
    return cells | {"warnings": " ".join(order.warnings)}


def publish_sweep(sweep: Sweep, folder: Path, *, plot: bool) -> None:
    """Writes the sweep's own files in its folder. The points' files are written separately."""
    summary = sweep._summary
    header = [*(axis.key for axis in summary.axes), *_cells(summary.orders[0])]
    rows = ([*map(_csv_cell, each.values), *_cells(each).values()] for each in summary.orders)
    contents: dict[str, Content] = {"sweep.csv": tables.as_csv(header, rows)}
    contents["sweep.json"] = documents.document(summary)
    if plot:
        from .plots.style import render

        contents |= render(summary.figure(), "sweep", FORMATS)
    folders.publish(folder, contents, folders.plot_names("sweep"))


def sweep_tables(sweep: Sweep, *, escape: bool = False) -> Iterator[tables.Table]:
    """A table of orders for each method and norm; or for each norm, if the methods are swept.

    The cells hold the user's text, so for Markdown they need `escape`.
    """
    orders = sweep._summary.orders
    methods_vary = len({tuple(fit.method for fit in each.fits) for each in sweep.results}) > 1
    groups: dict[str, list[Order]] = {}
    for order in orders:
        title = order.fit.norm if methods_vary else f"{order.fit.method}, {order.fit.norm}"
        groups.setdefault(title, []).append(order)
    # A swept value that is the method's name already says which method a row is for.
    method_column = methods_vary and any(order.fit.method not in order.values for order in orders)

    def leading_cells(values: Sequence[str], method: str) -> Iterator[str]:
        cells = [*values, method] if method_column else values
        return map(escaping.markdown if escape else str, cells)

    keys = short_keys([axis.key for axis in sweep.axes])
    header = (*leading_cells(keys, "method"), "order", "95 % interval", "warnings")
    for title, group in groups.items():
        rows = tuple(
            (*leading_cells(order.values, order.fit.method), *_order_cells(order))
            for order in group
        )
        yield tables.Table(title, header, rows)


def _order_cells(order: Order) -> tuple[str, str, str]:
    fit = order.fit
    interval = "" if fit.ci_low is None else f"[{fit.ci_low:.3f}, {fit.ci_high:.3f}]"
    return tables.number(fit.order, ".3f") or "none", interval, " ".join(order.warnings)
