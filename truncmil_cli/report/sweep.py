"""The result of a config with a `sweep`: that of `run`, `estimate` or `simulate` at every point.

Each point's result is saved in a subfolder. The sweep's own files hold its `sweep_values` and, for
`run`, a `Summary` with the order that was fitted for each point, method and norm.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.records import ResultWarning
from ..config.study import Axis
from ..config.sweeps import point_text, short_keys
from ..files import Content
from . import documents, escaping, folders, tables
from .marks import Key
from .result import FORMATS, Result, marks_of
from .sweep_orders import Order, Summary
from .sweep_values import SweepValues, values_of
from .value_groups import long_keys
from .value_tables import value_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Sweep:
    """What `run`, `estimate` and `simulate` return for a config with a `sweep`."""

    config: dict[str, Any]
    axes: tuple[Axis, ...]
    points: tuple[dict[str, str], ...]
    """Key → value, as written."""
    results: tuple[Any, ...]  # not a union, which would make every typed caller test for its kind
    """A `Result`, an `Estimate` or `Paths` for each point."""

    @property
    def values(self) -> list[dict[str, Any]]:
        """The rows of sweep_values.csv, for `pandas.DataFrame`. Numeric keys have floats."""
        return [self._keys(row.point) | row.cells for row in swept_values(self).rows]

    @property
    def orders(self) -> list[dict[str, Any]]:
        """The rows of sweep.csv, likewise. Only `run` fits orders."""
        return [self._keys(order.values) | order.cells for order in self._summary.orders]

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
            for point, result in self._studies
            for message in result.unmet
        )

    def figure(self, *, values: bool = False, marks: bool = True) -> "Figure":
        """The values against the first key. Where `run` fitted orders, those, unless `values`."""
        if self._has_orders and not values:
            return figure_of_orders(self._summary, marks=marks)
        return figure_of_values(swept_values(self), marks=marks)

    def save(self, out: str | os.PathLike[str], *, plot: bool = True, marks: bool = True) -> Path:
        """Write each point's folder and the sweep's own files under OUT/NAME, and return that."""
        folder = folders.claim(out, self.config["name"])
        for result in self.results:
            result.save(folder, plot=plot, marks=marks)
        publish_sweep(self, folder, plot=plot, marks=marks)
        return folder

    def _keys(self, point: Sequence[str]) -> dict[str, Any]:
        """Key → value at a point: a float if all of that key's values are numbers."""
        return {
            axis.key: axis.numbers[axis.values.index(value)] if axis.numbers else value
            for axis, value in zip(self.axes, point, strict=True)
        }

    @property
    def _studies(self) -> list[tuple[dict[str, str], Result]]:
        """Each point with its convergence study. There are none unless the sweep is of `run`."""
        pairs = zip(self.points, self.results, strict=True)
        return [(point, result) for point, result in pairs if isinstance(result, Result)]

    @property
    def _has_orders(self) -> bool:
        """Whether there are any to show. A study of one step size has none."""
        return any(len({row.step for row in each.errors}) > 1 for _, each in self._studies)

    @property
    def _summary(self) -> Summary:
        orders = (
            Order(
                tuple(point.values()),
                result.config["name"],
                fit,
                marks_of(result).codes(fit.method),
            )
            for point, result in self._studies
            for fit in result.fits
        )
        return Summary(self.config, self.axes, tuple(orders))

    def __repr__(self) -> str:
        sizes = f"{len(self.points)} points, {len(self.warnings)} warnings"
        return f"<Sweep {self.config['name']!r}: {sizes}>"

    def _repr_markdown_(self) -> str:
        return tables.as_markdown(sweep_tables(self, escape=True), self.warnings)


def swept_values(sweep: Sweep) -> SweepValues:
    points = [tuple(point.values()) for point in sweep.points]
    return values_of(sweep.axes, dict(zip(points, sweep.results, strict=True)))


def figure_of_values(values: SweepValues, *, marks: bool = True) -> "Figure":
    """Heat maps if two keys are long, and otherwise curves against the first key."""
    from .plots.heat_maps import heat_maps_figure
    from .plots.values import values_figure

    key = values.key if marks else Key()
    if pair := long_keys(values.axes):
        return heat_maps_figure(values, pair, key)
    return values_figure(values, key)


def figure_of_orders(summary: Summary, *, marks: bool = True) -> "Figure":
    """The fitted orders against the first key."""
    from .plots.sweep import sweep_figure

    codes = [code for order in summary.orders for code in order.warnings]
    return sweep_figure(summary, Key(codes if marks else ()))


def publish_sweep(sweep: Sweep, folder: Path, *, plot: bool, marks: bool) -> None:
    """Writes the sweep's own files in its folder. The points' files are written separately."""
    values, summary = swept_values(sweep), sweep._summary
    contents: dict[str, Content] = {"sweep_values.csv": values.csv()}
    contents["sweep_values.json"] = documents.document(values)
    stems = ["sweep_values"]
    if summary.orders:
        contents |= {"sweep.csv": summary.csv(), "sweep.json": documents.document(summary)}
        stems.append("sweep")
    if plot:
        from .plots.style import render

        contents |= render(figure_of_values(values, marks=marks), "sweep_values", FORMATS)
        if sweep._has_orders:
            contents |= render(figure_of_orders(summary, marks=marks), "sweep", FORMATS)
    folders.publish(folder, contents, folders.plot_names(*stems))


def sweep_tables(sweep: Sweep, *, escape: bool = False) -> list[tables.Table]:
    """The tables of the values, and then those of any orders.

    The cells hold the user's text, so for Markdown they need `escape`.
    """
    found = list(value_tables(swept_values(sweep), escaping.markdown if escape else str))
    if sweep._has_orders:
        found += _order_tables(sweep, escape=escape)
    return found


def _order_tables(sweep: Sweep, *, escape: bool) -> Iterator[tables.Table]:
    """A table of orders for each method and norm; or for each norm, if the methods are swept."""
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
    if method_column:
        keys.append("method")
    header = (*keys, "order", "95 % interval", "warnings")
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
