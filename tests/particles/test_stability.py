"""The limit on an explicit step, which must allow for all the particles moving as one."""

import math

import numpy as np
import pytest

import truncmil_cli
from truncmil_cli.model.problem import problem_of
from truncmil_cli.model.stability import stability_limit

TIMES = np.linspace(0, 2, 65)[1:]


def system(drift, **keys):
    sde = {"particles": 64, "drift": drift, "diffusion": 1, "initial": 2, "end_time": 2}
    return problem_of(truncmil_cli.load({"sde": sde | keys}).equation).system


def resting(spread):
    """64 particles that stay where they are, around 2."""
    return np.broadcast_to(2 + spread * np.linspace(-1, 1, 64), (1, len(TIMES), 64))


@pytest.mark.parametrize("spread", [0, 1e-5, 1])
@pytest.mark.parametrize(
    ("drift", "keys", "rate"),
    [
        ("10^6 (2 - E[x])", {}, 1e6),
        ("10^6 (E[x] - x)", {}, 1e6),
        ("100 (2 - x) + sign(x - 2)", {}, 100),
        ("-100 E[x(t - 1)]", {"history": 2}, 100),
        ("-100 E[x] + 50 E[x(t - 1)]", {"history": 2}, 150),
        ("-E[x]", {"jumps": [{"rate": 200, "size": "x/2", "compensated": True}]}, 101),
    ],
)
def test_the_limit_is_two_over_the_fastest_rate_of_decay(drift, keys, rate, spread):
    """Even at a rest point, where the drift itself is 0. The search is to within 2 %."""
    limit = stability_limit(system(drift, **keys), TIMES, resting(spread))
    assert limit.step == pytest.approx(2 / rate, rel=0.03)


def test_a_discontinuity_between_tied_particles_is_no_stiffness():
    assert stability_limit(system("-E[x' < x] - sign(E[x] - 2)"), TIMES, resting(0)) is None


def test_a_delayed_mean_makes_the_particles_oscillate_together():
    """λ = -π/2·e^(-λ) has the roots ±iπ/2."""
    modes = system("-pi/2 * E[x(t - 1)]", history=2).modes(TIMES, resting(1))
    assert abs(modes - 0.5j * math.pi).min() < 1e-5
