"""Evaluating an equation's coefficients. Each expected value is worked by hand."""

import numpy as np
import pytest

from tests.model.domains import model, pair
from tests.studies import sde


def test_parameters_are_symbols_in_one_form_and_numbers_in_the_other():
    equation = model(sde("a x", 1, parameters={"a": 3}))
    ((a, value),) = equation.parameters.items()
    (x,) = equation.state
    assert (value, equation.symbolic.drift, equation.valued.drift) == (3, (a * x,), (3 * x,))


def test_size_is_the_longest_vector_at_the_worst_time():
    """|f| = |(3t, 4t)| is 10 at t = 2, and |g| = |x|."""
    equation = model(pair(["3t", "4t"], [["x"], [0]], end_time=2))
    points = np.array([[1.0, -20.0], [0.0, 0.0]])
    assert not equation.autonomous
    assert equation.size(equation.valued.vectors, points) == pytest.approx([10, 20])


def test_the_modes_of_an_oscillator_are_its_frequency():
    """x'' = -9x has the eigenvalues ±3i."""
    equation = model(pair(["y", "-9x"], [[0], [1]]))
    modes = equation.modes(np.linspace(0, 1, 4), np.ones((2, 4, 1)))
    assert np.sort(modes.imag) == pytest.approx(np.broadcast_to([-3, 3], (4, 1, 2)))


def test_points_are_kept_half_way_from_the_start_to_each_edge():
    equation = model(sde(0, 1, 2, domain="0 < x < 10"))
    assert equation.inside(np.array([[-5.0, 3.0, 99.0]])).tolist() == [[1, 3, 6]]


def test_directions_are_unit_vectors_that_begin_along_the_start():
    directions = model(pair([0, 0], [[1], [1]], (3, 4))).directions()
    assert np.hypot(*directions) == pytest.approx(1)
    assert directions[:, 0] == pytest.approx([0.6, 0.8])
    assert model(sde(0, 1, -2)).directions().tolist() == [[-1, 1]]


@pytest.mark.parametrize(
    ("drift", "expected"),
    [
        ("log(x) + sqrt(x) + 1/x", ["division", "logarithm", "square root"]),
        ("asin(x)", ["asin"]),
        ("log(1 + x^2) + sqrt(|x|) + asin(sin(x)) + 1/cosh(x)", []),
    ],
)
def test_restrictions_are_operations_whose_argument_can_leave_their_domain(drift, expected):
    assert model(sde(drift, 1, 0.5)).restrictions == expected
