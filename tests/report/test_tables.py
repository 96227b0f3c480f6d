"""Tables from records made by hand. Each expected cell is a record's number, rounded by hand."""

import math
from dataclasses import replace

import pytest

from truncmil_cli.analysis.records import ErrorRow, Expectation, Fit
from truncmil_cli.report import latex, tables

FIT = Fit("euler", "L1", 0.5, 0.4, 0.6)
ROW = ErrorRow("euler", "L1", 0.125, 0.01234, 0.011, 0.014, None, None, None, 0)
USUAL = ("step", "error", "95 % interval", "local order")


def test_an_error_table_has_only_its_own_rows():
    table = tables.error_table(FIT, [ROW, replace(ROW, norm="L2"), replace(ROW, method="other")])
    assert table.header == USUAL
    assert table.rows == (("2^-3", "1.23e-02", "[1.10e-02, 1.40e-02]", ""),)
    assert table.footer == ("Fitted order 0.500, 95 % interval [0.400, 0.600].",)


@pytest.mark.parametrize(
    ("changes", "added"),
    [
        ({"nonfinite_paths": 1}, {"not finite"}),
        ({"barrier_hit_fraction": 0.0}, {"barrier", "crossed"}),
        ({"barrier_hit_fraction": 0.0, "backstop_fraction": 0.0}, {"mean step", "backstop"}),
        (
            {"barrier_hit_fraction": 0.1, "backstop_fraction": 0.0},
            {"mean step", "backstop", "barrier", "crossed"},
        ),
    ],
)
def test_columns_appear_when_they_apply(changes, added):
    assert set(tables.error_table(FIT, [replace(ROW, **changes)]).header) == {*USUAL, *added}


@pytest.mark.parametrize(
    ("value", "rmse", "expected"),
    [
        (1.23456, 0.0012, "1.2346 ± 0.0012"),
        (1.5, 0.01, "1.500 ± 0.010"),
        (1234.5678, 12.0, "1235 ± 12"),
        (0.00123, 0.5, "0.0012 ± 0.50"),
        (2.0, 0.0, "2 ± 0"),
        (2.0, math.nan, "2, with an unknown error"),
        (math.inf, 1.0, "not finite"),
    ],
)
def test_a_value_has_the_digits_that_its_error_supports(value, rmse, expected):
    estimate = Expectation("x", "euler", value, rmse, 0.0, (), None, None, None)
    assert tables.value_text(estimate) == expected


def test_latex_typesets_numbers_and_escapes_the_title():
    table = tables.Table("a_b", ("step", "95 %", "order"), (("2^-3", "-1.20e-03", "-0.50"),))
    lines = latex.as_latex([table]).splitlines()
    assert r"\multicolumn{3}{@{}l@{}}{a\_b} \\" in lines
    assert r"step & 95\,\% & order \\" in lines
    assert r"$2^{-3}$ & $-1.20\times10^{-3}$ & $-0.50$ \\" in lines


def test_markdown():
    table = tables.Table("a|b", ("x", "y"), (("1*", "2"),))
    assert tables.as_markdown([table]) == "### a\\|b\n\n| x | y |\n| ---: | ---: |\n| 1\\* | 2 |\n"


def test_csv_guards_text_and_keeps_every_digit_of_a_number():
    text = tables.as_csv(["=a", "b", "c"], [["-x", -1 / 3, None]])
    assert text == f"'=a,b,c\n'-x,{-1 / 3!r},\n"
