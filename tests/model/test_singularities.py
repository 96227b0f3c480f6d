"""Roots, kinks and poles, in coefficients whose singular points can be read off."""

import math

import numpy as np
import pytest
import sympy

from tests.model.domains import equation_of, family, model, pair
from tests.studies import sde
from truncmil_cli.maths.symbols import state_symbols
from truncmil_cli.model.loops import Loops
from truncmil_cli.model.poles import loop_poles, poles
from truncmil_cli.model.singularities import blows_up, is_discontinuous, loci, peaks, suspects

(X,) = state_symbols(1)


@pytest.mark.parametrize(
    ("drift", "expected"),
    [
        ("sqrt(x - 1)", [X - 1]),
        ("max(x, 3)", [X - 3]),
        ("asin(x)", [1 - X**2]),
        ("sqrt(1 + x^2) + x^3 + |t - 1/2|", []),
    ],
)
def test_suspects_vanish_where_an_operation_is_not_smooth(drift, expected):
    assert suspects(model(sde(drift, 1))) == expected


@pytest.mark.parametrize(
    ("drift", "expected"),
    [
        ("1/(x^2 - 2)", [-math.sqrt(2), math.sqrt(2)]),
        ("|x - 1e9|", [1e9]),
        ("1/(x^2 - 6x + 9)", [3]),  # a double zero, with no change of sign
        ("1/(x^2 - 6x + 10)", []),
    ],
)
def test_the_search_finds_the_zeros(drift, expected):
    search = loci(model(sde(drift, 1)))
    assert search.complete
    zeros = sorted(zero for locus in search.found for zero in locus.zeros[:, 0])
    assert zeros == pytest.approx(expected)


def test_a_sum_of_squares_vanishes_at_one_point():
    (locus,) = loci(model(pair(["sqrt((x - 2)^2 + (y + 3)^2)", 0], [[1], [1]]))).found
    assert locus.zeros[:, :2] == pytest.approx(np.array([[2, -3]]))


def test_a_narrow_bump_is_found_at_its_centre():
    assert peaks(model(sde("exp(-1e6 (x - 7)^2)", 1)))[0] == pytest.approx(7)


def test_even_a_logarithm_blows_up_but_a_finite_limit_does_not():
    d = 2.0 ** np.array([-12, -18, -24, -30])
    values = np.array([1 / d, -np.log(d), 1 - d**0.1, d]).T
    assert blows_up(values).tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("drift", "expected"),
    [
        ("sign(x - 2)", True),
        ("floor(x)", True),
        ("|x - 2|", False),
        ("x sign(x)", False),
        ("(1 - t) sign(x - 2)", True),
        ("sign(x - 2 - t)", True),
        ("(1 - t) |x - t|", False),
    ],
)
def test_discontinuities(drift, expected):
    equation = model(sde(drift, 1))
    assert is_discontinuous(equation, equation.valued.drift) is expected


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        (sde("1/(x - 2)", 1), ["x1 - 2"]),
        (sde("1/|x - a|", 1, parameters={"a": 2}), ["x1 - p1"]),
        (sde("(1 - t)/(x - 2)", 1), ["x1 - 2"]),  # gone at the end
        (sde("(t < 0.5)/(x - 2 - t)", 1), ["x1 - t - 2"]),
        (sde("tan(x)", 1), ["cos(x1)"]),
        (sde("sin(x)/x", 1), []),  # bounded
        (sde("1/(1 + x^2)", 1), []),
        (sde("1/x", 1, domain="x > 0"), []),  # on an edge
    ],
)
def test_a_pole_is_a_denominator_that_changes_sign_inside_the_domain(equation, expected):
    found = [sympy.sympify(str(pole)) for pole in poles(model(equation))]
    assert found == sympy.sympify(expected)


def test_the_pole_of_a_family_runs_over_its_members():
    (pole,) = loop_poles(Loops(equation_of(family("1/x[i]", size=20))))
    assert [(each.first, each.last) for each in pole.ranges] == [(0, 19)]
