"""Proved ranges and power laws: worked by hand, and against the values at random points."""

import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.maths.expressions import TEXTS, X, read, value
from truncmil_cli.maths import ranges
from truncmil_cli.maths.bounds import Bounds, PowerLaw
from truncmil_cli.maths.boxes import BoxBounds

INF = math.inf
EIGHTHS = st.integers(-80, 80).map(lambda k: k / 8)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + x^2", (1, INF)),
        ("1/(1 + x^2)", (0, 1)),
        ("1/x", (-INF, INF)),
        ("exp(-x^2)", (0, 1)),
        ("3 - t", (1, 3)),
        ("sqrt(0.25 + x^2)", (0.5, INF)),
        ("if(x > 0, sin(y), 2)", (-1, 2)),
        ("floor(x)", (-INF, INF)),
        ("floor(1.5 sin(x))", (-2, 1)),
    ],
)
def test_ranges(text, expected):
    assert Bounds(2.0).range(read(text)) == expected


def test_rounding_hides_no_zero():
    assert 0.8 - 0.1 - 0.7 > 0
    assert Bounds(1.0).range(read("0.8 - 0.1 sin(x) - 0.7 cos(y)"))[0] == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x - x^5", PowerLaw(1 + 2**-4, 5)),  # u ≤ u^5/2^4 for u ≥ 2
        ("3 x sin(y)", PowerLaw(3, 1)),
        ("floor(x)", PowerLaw(1.5, 1)),  # u + 1 ≤ 1.5 u
        ("log(1 + x^2)", PowerLaw(1.25, 2)),
        ("log(x^2)", None),
        ("exp(x)", None),
        ("1/x", None),
    ],
)
def test_laws(text, expected):
    assert Bounds(1.0).law(read(text)) == expected


@settings(max_examples=60)
@given(TEXTS, EIGHTHS, EIGHTHS)
def test_the_bounds_hold_at_any_point(text, x, y):
    expr, bounds = read(text), Bounds(1.0)
    found = value(expr, x, y, 0.5)
    rounding = 1e-12 * (1 + abs(found))
    low, high = bounds.range(expr)
    assert low - rounding <= found <= high + rounding
    law = bounds.law(expr)
    assert abs(found) <= law.factor * max(2, math.hypot(x, y)) ** law.degree + rounding


@given(st.fractions())
def test_an_end_is_rounded_outwards_to_the_nearest_double(end):
    below, above = ranges.double_below(end), ranges.double_above(end)
    assert below <= end <= above <= math.nextafter(below, INF)


@pytest.mark.parametrize(
    ("text", "sign"), [("sin(x)", 1), ("cos(x)", 0), ("x - 4", -1), ("x - 1", 0), ("x + t", 0)]
)
def test_signs_between_0_and_pi(text, sign):
    assert BoxBounds({X: (0, Fraction(math.pi))}).sign(read(text)) == sign
