"""Inverses, numerical and in closed form, and zeros that a grid steps over."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.maths.expressions import X, read, value
from truncmil_cli.maths.dips import hidden_zero
from truncmil_cli.maths.inverse import first_descent, invert
from truncmil_cli.maths.peeling import inverse


@settings(max_examples=25)
@given(st.floats(1e-200, 1e200))
def test_the_inverse_is_the_last_double_within_the_level(level):
    u = invert(read("u^2"), level)
    following = math.nextafter(u, math.inf)
    assert u * u <= level < following * following


def test_a_level_that_is_never_reached():
    assert invert(read("atan(u)"), 2) == math.inf


@pytest.mark.parametrize("text", ["u^5", "exp(u) - 1 - u", "log(1 + u)"])
def test_increasing(text):
    assert first_descent(read(text)) is None


@pytest.mark.parametrize(
    ("text", "evidence"),
    [
        ("sqrt(u - 1)", "not defined at u = 0"),
        ("2u - u^2", "falling at u = 1.02"),  # 65/64 is the first point past the top
        ("min(u, 3)", "levels off at 3"),
    ],
)
def test_not_increasing(text, evidence):
    assert first_descent(read(text)).endswith(evidence)


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("log(2x + 1)", 0.3),
        ("x^2", -0.3),
        ("asin(sqrt(x))", 0.3),
        ("2^x", 0.3),
        ("log(x) - log(1 - x)", 0.3),
        ("exp(x)/(1 + exp(x))", 0.3),
    ],
)
def test_a_closed_form_undoes_the_map(text, x):
    expr = read(text)
    back = inverse(expr, X, lambda part: value(part, x))
    assert value(back, value(expr, x)) == pytest.approx(x, rel=1e-13)


@pytest.mark.parametrize("text", ["x + exp(x)", "floor(x)"])
def test_no_closed_form(text):
    assert inverse(read(text), X, lambda part: value(part, 0.3)) is None


def test_a_double_zero_between_points_of_the_grid():
    grid = np.linspace(0, 1, 11)
    assert hidden_zero(lambda x: (x - 1 / 3) ** 2, grid) == pytest.approx(1 / 3, abs=1e-12)
    assert hidden_zero(lambda x: (x - 1 / 3) ** 2 + 1e-4, grid) is None
