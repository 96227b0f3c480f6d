"""Findings about systems of particles."""

import pytest

import truncmil_cli as tm
from truncmil_cli.diagnostics.checks.orders import OrderCause, UnexpectedOrder


@pytest.mark.slow
def test_a_mean_in_the_noise_costs_few_particles_the_order_and_is_named_for_it(finding):
    sde = {"particles": 4, "drift": "-x", "diffusion": "E[x]", "initial": 1, "end_time": 1}
    config = {"sde": sde, "steps": "2^-8 .. 2^-5", "reference": {"step": "2^-12"}, "paths": 200}
    tm.run(config)
    assert finding(UnexpectedOrder).cause is OrderCause.MEAN_IN_THE_NOISE
    assert not tm.run(config | {"sde": sde | {"particles": 2000}, "paths": 16}).warnings
