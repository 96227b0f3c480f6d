"""The orders that were fitted at each point of a sweep, as sweep.csv and sweep.json hold them."""

from dataclasses import dataclass
from typing import Any

from ..analysis.records import Fit
from ..config.study import Axis
from . import tables
from .sweep_values import key_cells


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

    @property
    def cells(self) -> dict[str, Any]:
        """The columns of sweep.csv that follow the swept keys."""
        names = ("method", "norm", "order", "ci_low", "ci_high")
        cells = {name: getattr(self.fit, name) for name in names}
        return cells | {"warnings": " ".join(self.warnings)}


@dataclass(frozen=True)
class Summary:
    """What sweep.json holds."""

    config: dict[str, Any]
    axes: tuple[Axis, ...]
    orders: tuple[Order, ...]

    def csv(self) -> str:
        """The text of sweep.csv."""
        header = [*(axis.key for axis in self.axes), *self.orders[0].cells]
        rows = ([*key_cells(each.values), *each.cells.values()] for each in self.orders)
        return tables.as_csv(header, rows)
