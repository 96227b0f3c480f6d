"""Exact polynomial arithmetic, against the binomial theorem and polynomials with chosen roots."""

import math

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.maths.expressions import X, Y, read
from truncmil_cli.maths.polynomials import degree, expand, never_negative, vanishes


def test_the_binomial_theorem():
    [found] = expand([read("(x + y)^7")], [X, Y])
    assert dict(found) == {(k, 7 - k): math.comb(7, k) for k in range(8)}
    assert degree(found) == 7


@pytest.mark.parametrize("text", ["1/x", "sqrt(x)", "sin(x)", "x + t"])
def test_no_polynomial(text):
    assert expand([read(text)], [X, Y]) is None


def test_the_work_is_limited(monkeypatch):
    monkeypatch.setattr("truncmil_cli.maths.polynomials._MOST_PRODUCTS", 100)
    assert expand([read("(1 + x + y)^20")], [X, Y]) is None


def test_a_function_counts_as_a_variable():
    assert vanishes(read("(sin(x) + 1)^2 - sin(x)^2 - 2 sin(x) - 1"))
    assert not vanishes(read("sin(x)^2 + cos(x)^2 - 1"))


@settings(max_examples=40)
@given(st.lists(st.integers(-2, 5), min_size=1, max_size=5), st.sampled_from([3, None]))
def test_the_sign_between_whole_roots_is_that_at_the_halves(roots, high):
    [product] = expand([sympy.Mul(*(X - root for root in roots))], [X])
    expected = all(product(sympy.QQ(2 * k + 1, 2)) > 0 for k in range(high or 6))
    assert never_negative(product, 0, high) == expected
