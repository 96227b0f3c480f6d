"""Derivatives of the coefficients, against the same ones worked by hand."""

import sympy

from tests.model.domains import model, pair
from tests.studies import AREA, sde
from truncmil_cli.maths.symbols import state_symbols

X, Y = state_symbols(2)


def test_the_milstein_term_of_one_motion_is_g_times_its_slope():
    coefficients = model(sde(0, "x^2")).valued
    assert coefficients.slopes == {(0, 0): {0: 2 * X}}
    assert coefficients.iterated == {(0, 0): {0: 2 * X**3}}


def test_a_root_cancels_in_the_milstein_term_so_that_it_is_finite_at_zero():
    """√x·1/(2√x) is ½."""
    assert model(sde(0, "sqrt(x)")).valued.iterated[0, 0][0] == sympy.Rational(1, 2)


def test_the_levy_area_has_one_iterated_coefficient():
    """With g_1 = (1, 0) and g_2 = (0, x), L¹g_2 = (0, 1) and L²g_1 = 0."""
    (found,) = model(AREA).valued.pairs()
    assert (found.component, found.j, found.k, found.jk, found.kj) == (1, 0, 1, 1, 0)


def test_a_stratonovich_drift_gains_half_the_correlated_terms():
    """½ (ρ_11·x + ρ_12·2x + ρ_21·2x + ρ_22·4x) is 7x/2 for ρ_12 = ½."""
    correlated = sde(0, ["x", "2x"], calculus="stratonovich", correlation=[[1, 0.5], [0.5, 1]])
    assert model(correlated).valued.drift == (7 * X / 2,)
    assert model(correlated | {"calculus": "ito"}).valued.drift == (0,)


def test_a_gradient_leaves_out_its_zeros():
    coefficients = model(pair(["x y", "y^3"], [[1], [0]])).valued
    assert list(map(coefficients.gradient, coefficients.drift)) == [{0: Y, 1: X}, {1: 3 * Y**2}]
    assert coefficients.entries == [X * Y, Y**3, 1]
