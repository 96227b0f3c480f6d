"""Sizes are parted into state and marks, and the means of marks match closed forms."""

import math

import pytest
import sympy

from truncmil_cli.maths.algebra import apply, choose
from truncmil_cli.maths.marks import MarkError, mean, separated
from truncmil_cli.maths.symbols import NormalDraw, UniformDraw, state_symbols

(X,) = state_symbols(1)
N, U, V, W = NormalDraw("N1"), UniformDraw("U2"), UniformDraw("U3"), UniformDraw("U4")
KOU = choose(sympy.Rational(3, 10) - U, -apply("log", V) / 5, apply("log", W) / 4)


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (apply("exp", N / 5), math.exp(0.02)),
        (apply("absolute", N), math.sqrt(2 / math.pi)),
        (apply("log", U) ** 2, 2),
        (U * N**2, 0.5),
        (apply("exp", KOU), 0.3 * 5 / 4 + 0.7 * 4 / 5),
    ],
)
def test_means(expr, expected):
    assert mean(expr) == pytest.approx(expected, rel=1e-7)


def test_a_mean_of_zero_is_exact():
    assert mean(N) == 0


def test_an_infinite_mean_is_refused():
    with pytest.raises(MarkError):
        mean(1 / U)


def test_a_size_is_the_sum_of_its_terms():
    size = X * (apply("exp", N) - 1) + (X + N) ** 2
    terms = separated(size)
    assert sympy.expand(sum(plain * random for plain, random in terms) - size) == 0
    assert not any(plain.has(N) or random.has(X) for plain, random in terms)


def test_a_function_of_both_is_refused():
    with pytest.raises(MarkError):
        separated(apply("sin", X * N))
