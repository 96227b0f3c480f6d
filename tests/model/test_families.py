"""Indexed systems as loops, written out and reduced, against the same formulas in NumPy."""

import numpy as np
import pytest

from tests.model.domains import equation_of, family
from truncmil_cli.maths.families import INDEX, IndexedError
from truncmil_cli.model.loops import Loops
from truncmil_cli.model.reduced_model import reduced_model, without_sums
from truncmil_cli.model.sde import Sde
from truncmil_cli.model.unrolling import Unrolling

RING = family("x[i+1] - 2 x[i] + x[i-1]", boundary="periodic")


def reduced_of(config):
    return reduced_model(Loops(equation_of(config)))


def drift_at(equation, point):
    written = Sde(equation)
    return written.at(written.valued.drift, np.array(point, dtype=float))


def test_unrolling_a_ring_gives_the_second_difference():
    x = np.arange(20.0) ** 2
    expected = np.roll(x, -1) - 2 * x + np.roll(x, 1)
    assert drift_at(Unrolling(equation_of(RING)).equation, x) == pytest.approx(expected)


def test_the_reduced_model_of_a_ring_is_a_ring_of_its_ends():
    reduced, x = reduced_of(RING), np.array([1.0, 4, 9, 16])
    assert reduced.rows == [0, 1, 18, 19]
    assert drift_at(reduced.equation, x) == pytest.approx(np.roll(x, -1) - 2 * x + np.roll(x, 1))


@pytest.mark.parametrize(
    "drift",
    [
        "x[8]",
        "if(|i - 8| < 1/2, -x[i]^3, -x[i])",
        "-(1 + 1e4 (i == 8)) x[i]",
        "-x[i]^2/if(i == 8, 1e4, 1)",
        "-x[i]^(3 + (i == 8)/100)",
        "sum((i == 8) (j == 3) x[j]^3, j = 1..20)",
    ],
)
def test_the_reduced_model_keeps_a_member_that_is_unlike_the_ends(drift):
    assert reduced_of(family(drift)).rows == [0, 1, 7, 18, 19]


def test_the_reduced_model_grows_if_two_members_would_be_one():
    reduced = reduced_of(family("1/(x[i] - x[i+4])", boundary="periodic"))
    assert reduced.rows == [0, 1, 2, 17, 18, 19]


def test_a_sum_is_scaled_up_from_the_members_that_are_kept():
    """Twenty members at 3 add up to 60. Without the sum, the drift is 1."""
    equation = equation_of(family("sum(x[j], j = 1..20)"))
    assert drift_at(reduced_model(Loops(equation)).equation, [3] * 4).tolist() == [60] * 4
    alone = reduced_model(Loops(without_sums(equation)))
    assert drift_at(alone.equation, [3] * 4).tolist() == [1] * 4


def test_the_reduced_model_keeps_a_member_that_starts_far_away():
    config = family("-x[i]^3") | {"initial": "if(i == 8, 100, 1)"}
    assert reduced_of(config).rows == [0, 1, 7, 18, 19]


def test_a_sum_keeps_its_one_large_term():
    """With every member at 2, it is 8·(19 + 1000)."""
    reduced = reduced_of(family("sum(if(j == 8, 1000, 1) x[j]^3, j = 1..20)"))
    assert drift_at(reduced.equation, [2] * 4).tolist() == [8152] * 4


def test_the_slope_along_a_direction_passes_through_sums_and_maxima():
    """The maximum's is a difference quotient with a step of 10⁻⁷."""
    system = Loops(equation_of(family("x[i] sum(x[j]^2, j = 1..20) + max(x[j], j = 1..20)")))
    x, v = np.random.default_rng(0).normal(size=(2, 20))
    slope = system.valued.slope_along(system.valued.drift[0])
    expected = v * (x @ x) + 2 * x * (x @ v) + v[x.argmax()]
    assert system.rows_at({0: slope}, x, 0.0, v) == pytest.approx(expected, abs=1e-7)


def test_arnoldi_finds_the_mode_of_a_tiny_member_among_huge_ones():
    """The slope of -x³/K² at x = K is -3, and of ten times that -30."""
    config = family("-if(i == 8, 10/1e-6^2, 1/1e6^2) x[i]^3")
    states = np.where(np.arange(20) == 7, 1e-6, 1e6)[:, None, None] * np.ones((8, 1))
    modes = Loops(equation_of(config)).modes(np.linspace(0, 1, 8), states)
    assert modes.real.min(2) == pytest.approx(-30)


def test_the_milstein_term_of_a_family_is_one_formula():
    """g·g′ is 2x³ for g = x²."""
    coefficients = Loops(equation_of(family(0, "x[i]^2"))).valued
    (x,) = coefficients.state
    assert coefficients.member_slopes(x**2, [x]) == {(0, INDEX): 2 * x}
    assert coefficients.iterated == {(0, 0): {0: 2 * x**3}}


def test_a_sum_over_the_state_has_no_derivative_as_a_loop():
    coefficients = Loops(equation_of(family("sum(x[j], j = 1..20)"))).valued
    with pytest.raises(IndexedError):
        coefficients.member_slopes(coefficients.drift[0], coefficients.state)


def test_arnoldi_finds_the_fastest_mode_of_a_ring():
    """The second difference has the eigenvalues -4 sin²(πk/20)."""
    modes = Loops(equation_of(RING)).modes(np.linspace(0, 1, 8), np.ones((20, 8, 1)))
    assert modes.real.min(2) == pytest.approx(-4, rel=1e-6)
