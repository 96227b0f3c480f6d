"""Indexed systems as loops, written out and reduced, against the same formulas in NumPy."""

import numpy as np
import pytest

from tests.model.domains import equation_of, family
from truncmil_cli.maths.families import INDEX, IndexedError
from truncmil_cli.model.loops import model_of
from truncmil_cli.model.reduced_model import pooled, reduced_model, without_sums
from truncmil_cli.model.sde import Sde
from truncmil_cli.model.unrolling import Unrolling

RING = family("x[i+1] - 2 x[i] + x[i-1]", boundary="periodic")


def drift_at(equation, point):
    written = Sde(equation)
    return written.at(written.valued.drift, np.array(point, dtype=float))


def test_unrolling_a_ring_gives_the_second_difference():
    x = np.arange(20.0) ** 2
    expected = np.roll(x, -1) - 2 * x + np.roll(x, 1)
    assert drift_at(Unrolling(equation_of(RING)).equation, x) == pytest.approx(expected)


def test_the_reduced_model_of_a_ring_is_a_ring_of_its_ends():
    reduced, x = reduced_model(equation_of(RING)), np.array([1.0, 4, 9, 16])
    assert reduced.rows == [0, 1, 18, 19]
    assert drift_at(reduced.equation, x) == pytest.approx(np.roll(x, -1) - 2 * x + np.roll(x, 1))


@pytest.mark.parametrize("drift", ["x[8]", "if(|i - 8| < 1/2, -x[i]^3, -x[i])"])
def test_the_reduced_model_keeps_a_member_that_is_unlike_the_ends(drift):
    assert reduced_model(equation_of(family(drift))).rows == [0, 1, 7, 18, 19]


def test_the_reduced_model_grows_if_two_members_would_be_one():
    reduced = reduced_model(equation_of(family("1/(x[i] - x[i+4])", boundary="periodic")))
    assert reduced.rows == [0, 1, 2, 17, 18, 19]


def test_a_sum_is_scaled_up_from_the_members_that_are_kept():
    """Twenty members at 3 add up to 60. Without the sum, the drift is 1."""
    equation = equation_of(family("sum(x[j], j = 1..20)"))
    assert drift_at(reduced_model(equation).equation, [3] * 4).tolist() == [60] * 4
    assert drift_at(reduced_model(without_sums(equation)).equation, [3] * 4).tolist() == [1] * 4


def test_pooled_paths_come_from_all_over_the_family():
    """Each member's path is its own row number."""
    paths = np.arange(20.0).reshape(20, 1, 1)
    first, second = pooled(paths, equation_of(RING), [(0, 0), (0, 1)])[:, 0]
    assert (first.min(), first.max()) == (0, 19)
    assert sorted(first) == sorted(second)
    assert (first != second).all()


def test_the_milstein_term_of_a_family_is_one_formula():
    """g·g′ is 2x³ for g = x²."""
    coefficients = model_of(equation_of(family(0, "x[i]^2"))).valued
    (x,) = coefficients.state
    assert coefficients.member_slopes(x**2, [x]) == {(0, INDEX): 2 * x}
    assert coefficients.iterated == {(0, 0): {0: 2 * x**3}}


def test_a_sum_over_the_state_has_no_derivative_as_a_loop():
    coefficients = model_of(equation_of(family("sum(x[j], j = 1..20)"))).valued
    with pytest.raises(IndexedError):
        coefficients.member_slopes(coefficients.drift[0], coefficients.state)


def test_arnoldi_finds_the_fastest_mode_of_a_ring():
    """The second difference has the eigenvalues -4 sin²(πk/20). The difference quotients have a
    step of 10⁻⁶ and are exact but for rounding."""
    modes = model_of(equation_of(RING)).modes(np.linspace(0, 1, 8), np.ones((20, 8, 1)))
    assert modes.real.min(2) == pytest.approx(-4, rel=1e-6)
