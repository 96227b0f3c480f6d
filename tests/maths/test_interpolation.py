"""Polylines through every walker, against `numpy.interp` and difference quotients."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.maths.expressions import X, read, value
from truncmil_cli.engine.jobs.layout import TILE
from truncmil_cli.engine.machine.linking import invoke
from truncmil_cli.engine.machine.memory import Numbers, Rows
from truncmil_cli.engine.machine.stages import Advance
from truncmil_cli.maths import functions
from truncmil_cli.maths.boxes import BoxBounds
from truncmil_cli.maths.calculus import Differentiator
from truncmil_cli.maths.interpolation import Polyline
from truncmil_cli.maths.monomials import Simplifier
from truncmil_cli.maths.precise import Evaluator
from truncmil_cli.maths.series import UNIT, Expander, PowerSeries
from truncmil_cli.maths.tokens import ExpressionError
from truncmil_cli.maths.trees import extent

TIMES, VALUES = [-1, 0, 0.5, 1, 4], [2, -1, 0, 1, -2]  # 0.5 lies on a line, and is no kink
CALL = read(f"interp(x, {TIMES}, {VALUES})")
SLOPE = Differentiator()(CALL, X)


def polyline(times, values):
    return Polyline(list(map(Fraction, times)), list(map(Fraction, values)))


@pytest.mark.parametrize(
    ("x", "expected", "slope"), [(-3, 2, 0), (-0.5, 0.5, -3), (0.5, 0, 2), (2, 0, -1), (9, -2, 0)]
)
def test_every_walker_agrees(x, expected, slope):
    assert [value(CALL, x), value(SLOPE, x)] == [expected, slope]
    assert read(f"interp({x}, {TIMES}, {VALUES})") == Fraction(expected)
    assert [each.number for each in Evaluator()([CALL, SLOPE], {X: Fraction(x)})] == [
        expected,
        slope,
    ]
    assert value(Simplifier({})(CALL * X), x) == expected * x


@pytest.mark.parametrize(("direction", "slope"), [(1, 2), (-1, -3)])
def test_a_series_at_a_kink_takes_the_side_that_it_moves_to(direction, slope):
    moving = PowerSeries.of(np.float64(direction), 1)
    series = Expander(cap=3, allowance=1000)(CALL, {X: moving})
    assert [series[0].value, series[UNIT].value] == [-1, slope * direction]


@given(st.lists(st.integers(-24, 48), min_size=2, max_size=2))
def test_the_range_is_that_of_a_grid_through_every_time(eighths):
    low, high = sorted(eighths)
    values = np.interp(np.arange(low, high + 1) / 8, TIMES, VALUES)
    box = {X: (Fraction(low, 8), Fraction(high, 8))}
    assert BoxBounds(box).range(CALL) == (values.min(), values.max())


def test_the_kinks_are_where_the_slope_changes():
    [kink] = functions.kinks(CALL)
    grid = np.arange(-20, 60) / 8
    assert list(grid[value(kink, grid) == 0]) == [-1, 0, 1, 4]
    assert Evaluator()([kink], {X: 1 + Fraction(1, 10**30)})[0].least > 0
    assert functions.discontinuities(CALL, SLOPE) == [SLOPE]


def test_a_call_is_one_node_that_knows_its_data():
    long = polyline(range(1000), np.sin(np.arange(1000)))(X)
    assert extent(long) == (2, 2)
    assert long != polyline(range(1000), np.cos(np.arange(1000)))(X)
    assert read(f"interp(x, {TIMES}, {VALUES})") == CALL
    copy = pickle.loads(pickle.dumps(long))
    assert copy == long
    assert value(copy, 7) == np.sin(7)


def test_level_data_is_a_constant():
    assert read("interp(x, [1], [3])") == read("interp(x, [0, 1], [3, 3])") == 3


def test_crossings_of_an_argument_that_goes_there_and_back():
    found = polyline(TIMES, VALUES).crossings(np.array([0.0, 1, 2]), np.array([-0.25, 0.75, -0.25]))
    assert sorted(found) == [0.25, 0.75, 1.25, 1.75]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("interp(x, [0, 1, 2], [1, 2])", "3 times, but 2 values"),
        ("interp(x, [0, 2, 1], [1, 2, 3])", "entry 3 is 1, after 2"),
        ("interp(x, [0, 1, 1], [1, 2, 3])", "entry 3 is 1, after 1"),
        ("interp(x, [0, 1e-300], [0, 1e300])", "range of doubles"),
        ("interp(x, [0, 1], [y, 2])", "not a list of constants"),
        ("interp(x, y, [1, 2])", "not a list of constants"),
        ("interp(x, [0, 1], [nan, 2])", "no finite number"),
        ("interp(x, days, [1, 2])", "unknown name 'days'"),
        ("interp(x, 1, 2)", "expected a list"),
        ("interp(x, [0, 1])", "three arguments"),
        ("interp(x, [0, 1], [0, 1], 2)", "three arguments"),
        ("interp(x, [0, 1], [0, 1", "never closed"),
        ("interp", "brackets"),
    ],
)
def test_bad_lists_are_refused(text, cause):
    with pytest.raises(ExpressionError, match=cause):
        read(text)


def in_a_kernel(routine, line, points):
    rows = math.ceil(len(points) / TILE)
    source = (
        "class Kernel(Advance):\n"
        "    def run(self, path, start, end):\n"
        "        for row in range(end):\n"
        "            for lane in range(0, TILE, WIDTH):\n"
        "                x = load(self.rows, row, lane)\n"
        f"                store(self.trail, row, lane, {routine}(self.constants, x))\n"
    )
    given, table, out = (
        np.resize(points, (rows, TILE)),
        np.array(line.table),
        np.empty((rows, TILE)),
    )
    views = dict.fromkeys(("trail", "scratch", "lanes", "past"), Rows(out))
    numbers = {"ratio": 1, "fine_step": 0, "key": 0, "first_path": 0}
    invoke(source, Advance(rows=Rows(given), constants=Numbers(table), **views, **numbers), rows)
    return out.ravel()[: len(points)]


@pytest.mark.parametrize(
    "times",
    [
        np.array([0.1, 0.7]),
        np.arange(366) / 365,
        np.geomspace(1e-12, 1e3, 500),
        np.sort(np.random.default_rng(0).standard_cauchy(2000)),
    ],
    ids=["two", "even", "crowded", "random"],
)
def test_the_vector_code_finds_every_piece(times):
    values = np.random.default_rng(1).uniform(-1, 1, len(times))
    beside = [np.nextafter(times, side) for side in (-np.inf, np.inf)]
    middles = (times[1:] + times[:-1]) / 2
    points = np.concatenate([times, *beside, middles, [-np.inf, -1e300, 1e300, np.inf, np.nan]])
    points = np.random.default_rng(2).permutation(points)
    line = polyline(times, values)
    found = in_a_kernel("polyline_value", line, points)
    np.testing.assert_allclose(found, np.interp(points, times, values), atol=1e-15)
    slopes = np.array([0, *np.diff(values) / np.diff(times), 0])
    expected = np.where(np.isnan(points), np.nan, slopes[np.searchsorted(times, points, "right")])
    np.testing.assert_allclose(in_a_kernel("polyline_slope", line, points), expected, rtol=1e-15)
