"""Sorts a sweep's values into curves and heat maps, for its tables and its figure alike.

A curve runs along one key, and a heat map along two. Whatever else tells two rows of one name apart
is a *trait*: the method, the step, and each other key. Rows with the same traits form a `Group`.
"""

import math
import statistics
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ..config.study import Axis
from ..config.sweeps import short_keys
from ..notation import step_text
from .sweep_values import SweepValues, Value

_LONG = 4
"""The values that make a key long. Fewer are easier to read as a curve each."""
_DECADE = 10


@dataclass(frozen=True)
class Group:
    """The rows of one curve or heat map."""

    name: str
    traits: tuple[str, ...]
    """Such as ("euler", "Δ = 2^-8", "seed = 1")."""
    rows: list[Value]


def long_keys(axes: Sequence[Axis]) -> tuple[int, int] | None:
    """The places of the first two long keys, if there are two."""
    found = [index for index, axis in enumerate(axes) if len(axis.values) >= _LONG]
    return (found[0], found[1]) if len(found) > 1 else None


def groups(values: SweepValues, along: Collection[int]) -> list[Group]:
    """The groups that run along the keys at these places.

    The method and the step are no traits where they follow from the point, as when they are swept.
    A method that is the only one is still named.
    """
    rows, keys = values.rows, short_keys([axis.key for axis in values.axes])
    methods_at = Counter(point for point, _ in {(row.point, row.method) for row in rows})
    # Some point has several methods, or there is just one in all.
    by_method = max(methods_at.values()) > 1 or len({row.method for row in rows}) == 1
    # Some point has one value at several steps, as `run` does.
    by_step = len({(row.point, row.method, row.name) for row in rows}) < len(rows)
    found: dict[tuple[str, tuple[str, ...]], list[Value]] = {}
    for row in rows:
        traits = [row.method] if by_method else []
        if by_step and row.step:
            traits.append(f"Δ = {step_text(row.step)}")
        traits += [f"{key} = {row.point[k]}" for k, key in enumerate(keys) if k not in along]
        found.setdefault((row.name, tuple(traits)), []).append(row)
    return [Group(name, traits, members) for (name, traits), members in found.items()]


def spans_decades(axis: Axis) -> bool:
    """Is the key one for a logarithmic axis?

    It is if it spans two decades; or one, in values that lie more as 8, 16, ..., 128 do than as
    10, 20, ..., 100, so that their median is nearer to the ends' geometric mean than to their mean.
    """
    if not axis.numbers or min(axis.numbers) <= 0:
        return False
    low, median, high = min(axis.numbers), statistics.median(axis.numbers), max(axis.numbers)
    is_geometric = abs(median - math.sqrt(low * high)) < abs(median - (low + high) / 2)
    return high >= _DECADE**2 * low or (high >= _DECADE * low and is_geometric)


def is_positive(row: Value) -> bool:
    """Is the value finite, and above zero by more than its interval?"""
    return 0 < row.value < math.inf and (row.ci_low is None or row.ci_low > 0)


def slope_text(axis: Axis, rows: Sequence[Value]) -> str:
    """Such as "slope -0.50": that of log value against the log of the first key, by least squares.

    It is empty unless the key spans decades, and two of the values are positive. It has no
    interval, since the points share their paths, and their errors' correlation is not recorded.
    """
    if not spans_decades(axis):
        return ""
    used = list(filter(is_positive, rows))
    x = [math.log(axis.numbers[axis.values.index(row.point[0])]) for row in used]
    if len(set(x)) < 2:
        return ""
    slope = statistics.linear_regression(x, [math.log(row.value) for row in used]).slope
    text = f"slope {slope:z.2f}"
    return text if len(used) == len(rows) else f"{text} over {len(used)} of {len(rows)} points"
