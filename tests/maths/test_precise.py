"""Interval arithmetic, where doubles overflow or cancel. The values are from Taylor series."""

import math
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.maths.expressions import X, read
from truncmil_cli.maths import precise
from truncmil_cli.maths.precise import Evaluator, TooCostlyError, exact, real_text


def at(text, x):
    return Evaluator()([read(text)], {X: Fraction(x)})[0]


def test_the_precision_rises_until_cancellation_is_resolved():
    found = at("(sin(x) - x)/x^3", Fraction(1, 10**30))
    assert found.sharp
    assert float(found.number) == pytest.approx(-1 / 6, rel=1e-15)


def test_nothing_overflows():
    assert float(mpmath.log(at("exp(x)", 10**9).number)) == pytest.approx(1e9, rel=1e-15)


def test_an_exact_zero_is_read_as_zero():
    assert at("sin(x)^2 + cos(x)^2 - 1", 1).number == 0


@pytest.mark.parametrize("text", ["sqrt(x)", "log(x)", "asin(x)", "atanh(x)", "1/(x + 2)"])
def test_outside_a_domain(text):
    assert at(text, -2).undefined


def test_a_branch_that_is_not_taken_need_not_be_defined():
    assert at("if(x > 0, log(x), 3)", -1).number == 3


def test_floor_keeps_every_digit():
    assert exact(at("floor(x)", 10**40 + Fraction(3, 2)).low) == 10**40 + 1


def test_the_work_is_limited(monkeypatch):
    monkeypatch.setattr(precise, "_WORK", 3)
    with pytest.raises(TooCostlyError):
        at("exp(sin(x))", 1)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_exact_agrees_with_python(number):
    assert exact(mpmath.mpf(number)) == Fraction(number)


def test_text():
    assert real_text(mpmath.mpf(2)) == "2"
    assert real_text(mpmath.mpf("1e400")) == "1e+400"
    assert at("-exp(x)", 10**20).text() == f"-10^({1e20 / math.log(10):.4g})"
