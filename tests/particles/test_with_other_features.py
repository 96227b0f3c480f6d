"""Particles with jumps and with delays, step by step against the formulas."""

import numpy as np
import pytest

import truncmil_cli

STEP, COUNT = 1 / 8, 70
SDE = {"particles": COUNT, "diffusion": 1, "initial": 1, "end_time": 1}


@pytest.mark.slow
def test_each_particle_has_jumps_of_its_own():
    jumps = [{"rate": 4, "size": 0.5, "compensated": True}]
    config = {
        "sde": SDE | {"drift": "E[x]", "jumps": jumps},
        "methods": "euler",
    }
    result = truncmil_cli.simulate(config, STEP, grid=STEP / 4, every=4, paths=2, keep=COUNT)
    x, counts = result.Y[0, :, :, 0], np.diff(result.jumps[0])
    drift = x.mean(0)[:-1] - 4 * 0.5  # the mean is held across the jumps within a step
    np.testing.assert_allclose(
        np.diff(x), drift * STEP + np.diff(result.W[..., 0]) + counts / 2, atol=1e-12
    )
    assert abs(counts.sum() - 4 * COUNT) < 4 * np.sqrt(4 * COUNT)  # Poisson's mean and deviation
    assert len({tuple(row) for row in counts}) > COUNT / 2


@pytest.mark.slow
def test_a_particle_and_the_means_read_the_past():
    sde = SDE | {"drift": "x(t - 1/4) - E[x(t - 1/2)^2]", "history": 1}
    result = truncmil_cli.simulate({"sde": sde, "methods": "euler"}, STEP, paths=2, keep=COUNT)
    x = result.Y[0, :, :, 0]
    past = np.hstack([np.ones((COUNT, 4)), x])  # column k is the state four steps before step k
    drift = past[:, 2:10] - (past[:, :8] ** 2).mean(0)
    np.testing.assert_allclose(np.diff(x), drift * STEP + np.diff(result.W[..., 0]), atol=1e-12)
