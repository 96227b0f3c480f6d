"""A sweep's values as CSV, tables and figures, from numbers made up by simple formulas."""

import math
import pickle
from pathlib import Path

import pytest

from truncmil_cli.config.sweeps import axis_of
from truncmil_cli.report.migration import points_in
from truncmil_cli.report.sweep import figure_of_values
from truncmil_cli.report.sweep_values import SweepValues, Value
from truncmil_cli.report.value_groups import slope_text, spans_decades
from truncmil_cli.report.value_tables import value_tables


def curve(keys, values, command="run"):
    rows = (
        Value((key,), "m", "L1", 0.5, value, None, None, ())
        for key, value in zip(keys, values, strict=True)
    )
    return SweepValues(command, (axis_of("N", keys),), tuple(rows))


def square(value_at, start=1.0):
    """Two keys, each from 1 to 4."""
    keys = ["4", "1", "2", "3"]
    rows = (
        Value((a, b), "m", "x^2", 0.5, value_at(int(a), int(b)), None, None, (), start)
        for a in keys
        for b in keys
    )
    return SweepValues("simulate", (axis_of("a", keys), axis_of("b", keys)), tuple(rows))


def test_swept_numbers_are_numbers_in_csv():
    keys = ["-1/2", "1/4", "2^10", "-1e-3", "auto", "-x"]
    header, *lines = curve(keys, range(6)).csv().splitlines()
    assert header == "N,method,name,step,value,ci_low,ci_high,warnings"
    cells = [line.split(",")[0] for line in lines]
    assert cells == ["-0.5", "0.25", "1024", "-1e-3", "auto", "'-x"]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("4 8 16 32 64", True),
        ("1 3 10", True),
        ("1 400 700 1000", True),
        ("10 40 70 100", False),
        ("90 100 110", False),
        ("0 1 100", False),
        ("1 100 auto", False),
    ],
)
def test_which_keys_span_decades(values, expected):
    assert spans_decades(axis_of("N", values.split())) == expected


@pytest.mark.parametrize(
    ("last", "expected"), [(1 / 16, "slope -0.50"), (math.nan, "slope -0.50 over 3 of 4 points")]
)
def test_the_slope_of_one_over_the_root(last, expected):
    values = curve(["4", "16", "64", "256"], [1 / 2, 1 / 4, 1 / 8, last])
    assert slope_text(values.axes[0], values.rows) == expected
    (table,) = value_tables(values, str)
    assert table.footer == (f"Against N: log-log {expected}.",)
    legend = figure_of_values(values).legends[0].get_texts()[0].get_text()
    assert legend == "log-log " + expected.replace("-", "−")


def test_a_heat_map_shows_where_a_mean_ends_above_its_start():
    """It grows for a > 2, by up to 300 decades, and is lost at one point."""
    values = square(lambda a, b: math.nan if a == b == 4 else 10.0 ** (200 * (a - 2.5)))
    axes = pickle.loads(pickle.dumps(figure_of_values(values))).axes[0]
    dotted = {(p.get_x() + 1.5, p.get_y() + 1.5) for p in axes.patches if p.get_hatch()}
    assert dotted == {(a, b) for a in (3, 4) for b in (1, 2, 3, 4)} - {(4, 4)}
    border = axes.collections[-1].get_segments()
    assert sorted(each.tolist() for each in border) == [
        [[1.5, j - 0.5], [1.5, j + 0.5]] for j in range(4)
    ]
    (table,) = value_tables(values, str)
    assert table.rows[0] == ("4", "nan", "1e+300", "1e+300", "1e+300")


@pytest.mark.slow
@pytest.mark.parametrize("odd", [0.0, -1.0, math.nan, 1e308, 5e-324])
@pytest.mark.parametrize("usual", [1.0, math.nan])
def test_any_values_can_be_drawn(odd, usual):
    for values in (
        curve(["1", "100"], [odd, usual]),
        curve(["$^", "y"], [odd, usual], "estimate"),
        square(lambda a, _: odd if a == 1 else usual),
        square(lambda a, _: odd if a == 1 else usual, start=0.0),
    ):
        assert figure_of_values(values)._repr_png_().startswith(b"\x89PNG")


def test_a_released_sweep_is_known_by_its_folders():
    axes, homes = points_in(map(Path, ["K=2^-1,s=1_2", "K=90,s=1_2", "notes"]))
    assert [(axis.key, axis.numbers) for axis in axes] == [("K", (0.5, 90)), ("s", ())]
    assert homes["90", "1_2"] == Path("K=90,s=1_2")
    assert points_in(map(Path, ["a=1", "b=1"])) == ((), {})
