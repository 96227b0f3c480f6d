"""Simplification inside a box. Each expected form is worked by hand."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.maths.expressions import X, read, value
from truncmil_cli.maths.calculus import TooLargeError
from truncmil_cli.maths.monomials import Simplifier

UNIT_INTERVAL = {X: (0, 1)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(x - x^2)/(1 - x)", "x"),
        ("exp(2y)/exp(y)", "exp(y)"),
        ("exp(y)/(1 + exp(y))", "1/(1 + exp(-y))"),
        ("exp(2 log(x))", "x^2"),
        ("log(x exp(y))", "y + log(x)"),
        ("sqrt(x^2)", "x"),
        ("|x - 2|", "2 - x"),
        ("max(x, 2) + min(x, 3)", "2 + x"),
        ("sinh(asinh(y))", "y"),
        ("(1 - sin(y)^2)^-1 cos(y)", "1/cos(y)"),
        ("sinh(y)/cosh(y)", "tanh(y)"),
    ],
)
def test_what_can_cancel_does(text, expected):
    assert Simplifier(UNIT_INTERVAL)(read(text)) == read(expected)


@pytest.mark.parametrize("text", ["sqrt(y^2)", "|y|", "atan(tan(y))"])
def test_what_holds_only_elsewhere_is_not_used(text):
    assert Simplifier(UNIT_INTERVAL)(read(text)) == read(text)


@pytest.mark.parametrize(
    ("text", "far", "limit"),
    [("exp(2y)/(1 + exp(y)) - exp(y)", 800, -1), ("exp(-y)/(1 + exp(y)) - exp(-y)", -800, -1)],
)
def test_terms_that_cancel_far_out_do_not_overflow(text, far, limit):
    assert math.isnan(value(read(text), 0, far))
    assert value(Simplifier({})(read(text)), 0, far) == limit


def test_factors():
    assert Simplifier(UNIT_INTERVAL).factors(read("3x - 3x^2")) == (3, {X: 1, 1 - X: 1})


FACTORS = st.sampled_from(["x", "1 - x", "1 - x^2", "exp(y)", "1 + exp(y)", "cosh(y)", "2 + x y"])
POWERS = st.builds("({})^({})".format, FACTORS, st.sampled_from(["1", "2", "-1", "1/2", "-3/2"]))
PRODUCTS = st.lists(POWERS, min_size=1, max_size=3).map(" * ".join)


@settings(max_examples=40)
@given(PRODUCTS, PRODUCTS)
def test_the_value_is_kept(first, second):
    expr = read(f"{first} + {second}")
    simple = Simplifier(UNIT_INTERVAL)(expr)
    assert value(simple, 0.3, -0.7) == pytest.approx(value(expr, 0.3, -0.7), rel=1e-10)


def test_the_work_is_limited(monkeypatch):
    monkeypatch.setattr("truncmil_cli.maths.monomials._MOST_PRODUCTS", 20)
    with pytest.raises(TooLargeError):
        Simplifier({})(read("(x + y + t)^4"))
