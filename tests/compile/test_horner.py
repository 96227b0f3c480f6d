"""The cheaper forms of an expression, against SymPy's exact expansion."""

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from truncmil_cli.compile.codegen.horner import horner, whole_powers
from truncmil_cli.maths.functions import power
from truncmil_cli.maths.symbols import State

a, b, c, q = sympy.symbols("a b c q")
x, y = State("x1"), State("x2")

TERMS = st.builds(
    lambda k, i, j, n: k * x**i * y**j * a**n,
    st.integers(-3, 3),
    st.integers(-1, 4),
    st.integers(0, 3),
    st.integers(0, 1),
)


@settings(max_examples=50)
@given(st.lists(TERMS, max_size=7))
def test_the_value_is_exactly_the_same(terms):
    assert sympy.expand(horner(sympy.Add(*terms))) == sympy.Add(*terms)


def test_a_polynomial_takes_horners_form():
    assert horner(a * x + b * x**2 + c * x**3) == x * (a + x * (b + c * x))


def test_the_state_is_not_multiplied_by_one_plus_its_increment():
    assert horner(x + a * x + b * x**3) == x + x * (a + b * x**2)


@pytest.mark.parametrize("exponent", [3, -2, 1.5, 32])
def test_a_whole_or_half_exponent_is_put_in(exponent):
    assert whole_powers(a * power(x, q - 1), {q: exponent + 1}) == a * x ** sympy.Rational(exponent)


@pytest.mark.parametrize(
    ("base", "exponent", "value"),
    [(x, q, 1.3), (x, q, 33), (a, q, 2), (x, q + y, 2)],
    ids=["not half", "too high", "constant base", "varying exponent"],
)
def test_any_other_stays_an_argument(base, exponent, value):
    assert whole_powers(power(base, exponent), {q: value}) == power(base, exponent)
