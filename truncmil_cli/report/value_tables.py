"""A sweep's values as tables, with one for each curve or heat map of its figure.

Of `run`'s errors they have only the finest step's, to stay short. sweep_values.csv has the rest.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

from ..config.sweeps import short_keys
from ..notation import step_text
from .sweep_values import SweepValues, Value
from .tables import Table
from .value_groups import Group, groups, long_keys, slope_text

_Escape: TypeAlias = Callable[[str], str]

_MOST_COLUMNS = 7  # of values side by side, in a terminal of 80 characters


def value_tables(values: SweepValues, escape: _Escape) -> Iterator[Table]:
    """The tables. `escape` is applied to the user's text in their cells."""
    finest = {(row.point, row.method, row.name): row for row in values.rows}
    values = replace(values, rows=tuple(finest.values()))
    pair = long_keys(values.axes)
    if pair and len(values.axes[pair[1]].values) <= _MOST_COLUMNS:
        for group in groups(values, pair):
            yield _grid_table(values, group, pair, escape)
    else:
        for group in groups(values, range(len(values.axes))):
            yield _list_table(values, group, escape)


def _title(values: SweepValues, group: Group) -> str:
    title = ", ".join([*group.traits, values.quantity(group.name)])
    steps = {row.step for row in group.rows}
    if values.command == "run" and len(steps) > 1:
        return f"{title} at the finest step"
    if values.command != "estimate" and len(steps) == 1 and (step := steps.pop()):
        return f"{title}, Δ = {step_text(step)}"
    return title


def _list_table(values: SweepValues, group: Group, escape: _Escape) -> Table:
    """A row for each point, and below them the slope of each curve."""
    keys = short_keys([axis.key for axis in values.axes])
    header = (*keys, "value", "95 % interval", "warnings")
    rows = tuple(
        (*map(escape, row.point), f"{row.value:.5g}", _interval(row), " ".join(row.warnings))
        for row in group.rows
    )
    footer = []
    for curve in groups(replace(values, rows=tuple(group.rows)), along=[0]):
        if slope := slope_text(values.axes[0], curve.rows):
            where = "".join(f", {trait}" for trait in curve.traits if trait not in group.traits)
            footer.append(escape(f"Against {keys[0]}{where}: log-log {slope}."))
    return Table(_title(values, group), header, rows, tuple(footer))


def _interval(row: Value) -> str:
    if row.ci_low is None or row.ci_high is None:
        return ""
    return f"[{row.ci_low:.5g}, {row.ci_high:.5g}]"


def _grid_table(values: SweepValues, group: Group, pair: tuple[int, int], escape: _Escape) -> Table:
    """One key down and one across, with signs for the warnings."""
    down, across = pair
    keys, key = short_keys([axis.key for axis in values.axes]), values.key
    cells = {
        (row.point[down], row.point[across]): f"{row.value:.2g}{key.signs(row.warnings)}"
        for row in group.rows
    }
    columns = values.axes[across].values
    rows = tuple(
        (escape(value), *(cells.get((value, column), "") for column in columns))
        for value in values.axes[down].values
    )
    header = (keys[down], *columns)
    used = key.signs(code for row in group.rows for code in row.warnings)
    title = f"{_title(values, group)}, with {keys[across]} across"
    return Table(title, header, rows, tuple(key.lines(used)))
