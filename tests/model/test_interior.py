"""Points inside a domain, and the coefficients near its edges."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy

from tests.model.domains import BESSEL, CIR, model
from tests.studies import sde
from truncmil_cli.config.domains import Edge, Interval, Side
from truncmil_cli.maths.algebra import apply
from truncmil_cli.model.edge_profile import edge_profiles
from truncmil_cli.model.edges import threshold_step
from truncmil_cli.model.feller import Approach, feller_test
from truncmil_cli.model.interior import (
    cloud,
    edges_of,
    exact_edge,
    graded_grid,
    inner_point,
    typical_distance,
)

UNIT = Interval(0, 1)


@pytest.mark.parametrize(
    ("interval", "start", "expected"),
    [(UNIT, 0.75, 0.25), (UNIT, 0, 1), (Interval(), -3, 3), (Interval(0), 0, 1)],
)
def test_the_typical_distance_is_to_the_nearest_other_edge(interval, start, expected):
    assert typical_distance(interval, start) == expected


def test_only_a_start_on_an_edge_or_at_zero_is_moved():
    low, high, zero, plain = inner_point([UNIT, UNIT, Interval(), UNIT], np.array([0, 1, 0, 0.5]))
    assert 0 < low < 1
    assert 0 < high < 1
    assert zero != 0
    assert plain == 0.5


def test_a_graded_grid_closes_in_on_both_edges():
    """Its nearest points are 10⁻⁸ typical distances of ½ away."""
    grid = graded_grid(UNIT, 0.5)
    assert (np.diff(grid) > 0).all()
    assert [grid[0], 1 - grid[-1]] == pytest.approx([5e-9, 5e-9])
    assert np.isin(cloud([UNIT], np.array([0.5]), 8, 50), grid).all()


def test_an_edge_is_the_exact_number_that_was_typed():
    long = Fraction(10**9 + 7, 3 * 10**9 + 1)
    assert exact_edge(1 / 3, []) == Fraction(1, 3)
    assert exact_edge(-float(long), [sympy.Rational(1 / long) * sympy.Symbol("x")]) == -long
    assert exact_edge(math.inf, []) == math.inf


def test_only_finite_ends_are_edges():
    assert list(edges_of([Interval(), Interval(high=2)])) == [Edge(1, Side.HIGH)]


def test_the_lipschitz_rate_near_an_edge():
    """For the drift 1/x it is 1/x², and for the noise 0.3√x it is 0.3²/(4x)."""
    (bessel,), (cir,) = (edge_profiles(model(each), [Interval(0)]) for each in (BESSEL, CIR))
    distance = np.array([1e-4])
    assert (bessel.rate(distance), cir.rate(distance)) == pytest.approx((1e8, 225))
    assert (bessel.is_singular, bessel.is_finite) == (True, False)
    assert (cir.is_singular, cir.is_finite) == (True, True)


def test_the_step_that_resolves_a_switch_is_one_over_the_rate_there():
    """For the drift 1/x, that is x² at the switch. The 2048 samples span 150 decades, so x is found
    to within a factor of 1.19."""
    equation = model(BESSEL)
    (x,) = equation.state
    assert 1 <= threshold_step(equation, apply("sign", 100 * x - 1)) / 0.01**2 < 1.19**2
    assert threshold_step(equation, apply("sign", x)) == 0
    assert threshold_step(equation, apply("sign", x + 1)) == math.inf


@pytest.mark.parametrize(
    ("drift", "diffusion", "leaves"),
    [
        (0, 1, True),  # Brownian motion passes through 0
        (-1, "sqrt(x)", True),  # the drift carries it on
        (0, "sqrt(x)", False),  # the squared Bessel process of dimension 0 is absorbed
        (0.1, "sqrt(x)", False),  # and that of dimension 0.4 is reflected
    ],
)
def test_whether_a_solution_that_reaches_an_edge_leaves_by_it(drift, diffusion, leaves):
    found = feller_test(model(sde(drift, diffusion)), [Interval(0)], Edge(0, Side.LOW))
    assert found == Approach(reached=True, leaves=leaves)
