"""The degree of growth and the automatic barrier, against closed forms for powers."""

import math

import numpy as np
import pytest

from tests.model.domains import model
from tests.studies import sde
from truncmil_cli.model.frame import Frame
from truncmil_cli.model.growth import Growth, steep_side
from truncmil_cli.model.truncation import Barriers

REFINEMENT = 2**0.25 - 1  # the gap between two spheres, of which the search resolves 1/64


def growth(equation):
    return Growth(model(equation), Frame.ball(1))


@pytest.mark.parametrize(
    ("drift", "diffusion", "degree", "drift_degree"),
    [
        ("x - x^5", "x^2", 5, 5),
        ("-x", "|x|^1.5", 1.5, 1),
        ("x sin(x) + 1e9", "sqrt(|x|)", 1, 1),
        ("-exp(x)", 1, math.inf, math.inf),
    ],
)
def test_the_degree_is_the_highest_power(drift, diffusion, degree, drift_degree):
    found = growth(sde(drift, diffusion))
    assert (found.degree, found.drift_degree) == (degree, drift_degree)


def test_the_unit_is_where_the_drift_moves_the_state_by_its_own_size():
    """x³/10⁶ = x at 1000."""
    assert growth(sde("-x^3/1e6", 0)).unit == 1000


@pytest.mark.parametrize("step", [2**-6, 2**-16])
def test_the_barrier_of_a_cubic_drift(step):
    """It is the root of Δ·R³ = (1 + R)/2."""
    root = np.roots([step, 0, -0.5, -0.5]).real.max()
    assert growth(sde("-x^3", 0)).barrier(step) == pytest.approx(root, rel=REFINEMENT / 64)


@pytest.mark.parametrize(
    ("drift", "side"), [("1 - exp(x)", 1), ("exp(-x)", -1), ("-x^3", 0), ("-x", 0)]
)
def test_an_exponential_is_steep_on_one_side(drift, side):
    assert steep_side(model(sde(drift, 1)), Frame.ball(1)) == side


def test_fitting_to_paths_moves_the_barrier_of_a_copy():
    barriers = Barriers(model(sde("-(x - 1000)^3", 1, 1000)))
    fitted = barriers.fitted_to(1000 + np.linspace(-1, 1, 101).reshape(1, -1, 1))
    assert fitted.frame(None).centre == pytest.approx([1000])
    assert barriers.frame(None) == Frame.ball(1)


def test_the_proved_mu_of_a_monomial_is_that_monomial():
    assert Barriers(model(sde("-2 x^3", 1))).proved_mu.degree == 3
    assert Barriers(model(sde("-2 x^3", 1))).proved_mu.factor == 2
