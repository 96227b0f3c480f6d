"""The centre, the units and the held components of the automatic barrier."""

import numpy as np
import pytest

from tests.model.domains import model, pair
from truncmil_cli.model.frame import Frame, fitted_frame, held_components

SWEEP = np.linspace(-1, 1, 101).reshape(101, 1)  # one path from -1 to 1


def test_the_radius_is_measured_in_the_held_components_alone():
    """((13 - 10)/1, 8/2) is (3, 4), of length 5."""
    frame = Frame(held=(0, 1), centre=(10, 0, 0), scales=(1, 2, 1))
    state = np.array([13.0, 8.0, 1e9])
    assert frame.radius_of(state) == 5
    assert frame.to_states(frame.from_states(state)).tolist() == state.tolist()


def test_paths_of_like_size_about_zero_keep_the_plain_ball():
    assert fitted_frame((0, 1), np.array([SWEEP, 3 * SWEEP])) == Frame.ball(2)


def test_a_component_far_from_zero_gets_a_centre():
    assert fitted_frame((0,), np.array([1000 + SWEEP])).centre == pytest.approx([1000])


def test_a_much_smaller_component_gets_the_nearest_power_of_two_as_its_unit():
    assert fitted_frame((0, 1), np.array([SWEEP, SWEEP / 1000])).scales == (1, 1 / 1024)


@pytest.mark.parametrize(
    ("drift_of_y", "held"),
    [
        ("y", (0,)),
        ("x y", (0,)),
        ("y sin(y)", (0,)),
        ("|y| + max(y, 0) + floor(y)", (0,)),
        ("y log(1 + y^2)", (0, 1)),
        ("y floor(y)", (0, 1)),
        ("exp(y)", (0, 1)),
    ],
)
def test_y_is_held_only_if_it_grows_faster_than_linearly_once_x_is(drift_of_y, held):
    assert held_components(model(pair(["-x^3", drift_of_y], [[1], [1]]))) == held


def test_a_product_gives_up_its_slowest_factor():
    """Heston's noise √y·x is linear once y is bounded."""
    assert held_components(model(pair([0, 0], {"diagonal": ["sqrt(y) x", "sqrt(y)"]}))) == (1,)
