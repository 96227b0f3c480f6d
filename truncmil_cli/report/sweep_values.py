"""The numbers of a sweep against its keys, as sweep_values.csv and sweep_values.json hold them.

They are the errors of `run`, the estimates of `estimate`, or the means at T of `simulate`. All
become rows of one kind, so one table and one figure serve them all. `value_groups` sorts the rows
into curves and heat maps.
"""

import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..analysis.statistics import Z95, finite
from ..config.study import Axis
from ..config.sweeps import number_in
from . import tables
from .estimate import Estimate
from .marks import Key, Marks
from .moments import Statistics
from .paths import Paths
from .result import Result, marks_of

Point: TypeAlias = tuple[str, ...]
"""A value for each swept key, as it was written."""
PointResult: TypeAlias = Result | Estimate | Paths | Statistics

_COLUMNS = ("method", "name", "step", "value", "ci_low", "ci_high")
_DECIMAL = re.compile(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Value:
    """One number at one point of a sweep, with its 95 % interval."""

    point: Point
    method: str
    name: str
    """The norm, or the functional."""
    step: float | None
    """For an estimate, that of its finest level."""
    value: float
    ci_low: float | None
    ci_high: float | None
    warnings: tuple[str, ...]
    """The codes of the point's warnings that bear on this number."""
    start: float | None = None
    """For a mean at T, the same mean at the start time."""

    @property
    def cells(self) -> dict[str, Any]:
        """The columns of sweep_values.csv that follow the swept keys."""
        cells = {name: getattr(self, name) for name in _COLUMNS}
        return cells | {"warnings": " ".join(self.warnings)}


@dataclass(frozen=True)
class SweepValues:
    """What sweep_values.json holds."""

    command: str
    """run, estimate or simulate."""
    axes: tuple[Axis, ...]
    rows: tuple[Value, ...]

    @property
    def key(self) -> Key:
        return Key(code for row in self.rows for code in row.warnings)

    def quantity(self, name: str) -> str:
        """What the values of this name are, such as "L1 error" or "E[x] at T"."""
        forms = {"run": f"{name} error", "estimate": f"E[{name}]", "simulate": f"E[{name}] at T"}
        return forms[self.command]

    def csv(self) -> str:
        """The text of sweep_values.csv."""
        header = [*(axis.key for axis in self.axes), *self.rows[0].cells]
        rows = ([*key_cells(row.point), *row.cells.values()] for row in self.rows)
        return tables.as_csv(header, rows)


def values_of(axes: Sequence[Axis], results: Mapping[Point, PointResult]) -> SweepValues:
    """The values of the points' results, which are all of one command."""
    rows: list[Value] = []
    for point, result in results.items():
        if isinstance(result, Result):
            command, found = "run", _errors(point, result)
        elif isinstance(result, Estimate):
            command, found = "estimate", _estimates(point, result)
        else:
            command, found = "simulate", _means_at_the_end(point, result)
        rows += found
    return SweepValues(command, tuple(axes), tuple(rows))


def _errors(point: Point, result: Result) -> Iterator[Value]:
    marks = marks_of(result)
    for row in result.errors:
        codes = marks.codes(row.method, row.step)
        yield Value(
            point, row.method, row.norm, row.step, row.error, row.ci_low, row.ci_high, codes
        )


def _estimates(point: Point, result: Estimate) -> Iterator[Value]:
    """The interval is ± 1.96 times the root-mean-square error, so the bias is in it."""
    marks = Marks(result.warnings)
    for each in result.estimates:
        low, high = finite(each.value - Z95 * each.rmse), finite(each.value + Z95 * each.rmse)
        step, codes = each.levels[-1].step, marks.codes(each.method)
        method = "auto" if result.candidates else each.method  # one curve, whatever was chosen
        yield Value(point, method, each.name, step, each.value, low, high, codes)


def _means_at_the_end(point: Point, result: Paths | Statistics) -> Iterator[Value]:
    marks = Marks(result.warnings)
    step = result.step if isinstance(result, Paths) else None
    # The last row to be put in stays, so `starts` has each name's first and `ends` its last.
    starts = {(row.method, row.name): row.mean for row in reversed(result.moments)}
    ends = {(row.method, row.name): row for row in result.moments}
    for (method, name), end in ends.items():
        codes, start = marks.codes(method), finite(starts[method, name])
        yield Value(point, method, name, step, end.mean, end.ci_low, end.ci_high, codes, start)


@dataclass(frozen=True)
class _Verbatim:
    """A number as it was written: as text, a negative one would be escaped, as if it were a
    spreadsheet formula."""

    text: str

    def __str__(self) -> str:
        return self.text


def key_cells(point: Point) -> list[object]:
    """A point's cells in CSV. A number is one that any program reads: -1/2 becomes -0.5."""
    return list(map(_key_cell, point))


@functools.lru_cache(maxsize=4096)  # a value is parsed once, not once for each of its rows
def _key_cell(value: str) -> object:
    if _DECIMAL.fullmatch(value):
        return _Verbatim(value)
    number = number_in(value)
    if number is None:
        return value
    return int(number) if number.denominator == 1 else float(number)
