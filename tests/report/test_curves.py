"""Which errors set the scale of a convergence plot. The errors are made up, with known orders."""

import math

import pytest

from truncmil_cli.analysis.records import ErrorRow, Fit
from truncmil_cli.report.plots.curves import Curve


def curve(errors, norm="L1", order=1.0):
    """At the steps 1/2, 1/4, ..."""
    rows = [
        ErrorRow("m", norm, 2.0**-k, error, error / 2, error * 2, None, None, None, 0)
        for k, error in enumerate(errors, start=1)
    ]
    return Curve("m", 0, Fit("m", norm, order, None, None), rows)


def on_scale(one, *others):
    return [row.error for row in one.on_scale([one, *others])]


@pytest.mark.parametrize("first", [math.nan, math.inf, 0.0, 1e9])
def test_an_error_that_would_flatten_the_curve_is_left_out(first):
    assert on_scale(curve([first, 0.25, 0.125])) == [0.25, 0.125]


def test_a_weak_error_near_zero_does_not_push_the_others_out():
    assert on_scale(curve([0.5, 1e-9, 0.125], "weak:x")) == [0.5, 1e-9, 0.125]


def test_a_curve_far_above_another_is_left_out_whole():
    huge = curve([1e30, 1e30], order=None)
    assert on_scale(huge) == [1e30, 1e30]
    assert on_scale(huge, curve([0.5, 0.25])) == []


@pytest.mark.parametrize(
    ("order", "high", "text"),
    [
        (1.0, 1.03, "order 1.00 ± 0.03"),
        (-0.5, -0.498, "order −0.500 ± 0.002"),
        (1.0, 1.0003, "order 1.000 ± 0.001"),
    ],
)
def test_the_legend_has_the_order_and_half_its_interval(order, high, text):
    assert Curve("m", 0, Fit("m", "L1", order, None, high), []).fit_text == text
