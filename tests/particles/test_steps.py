"""A system's steps, against NumPy loops that are written from the formulas, on the same noise."""

import numpy as np
import pytest

import truncmil_cli
from truncmil_cli.report.plots.moments import moments_figure

STEP, COUNT = 1 / 16, 70  # which leaves spare lanes in the second tile


def simulated(drift, diffusion, method="euler", particles=COUNT, schemes=None, **keys):
    sde = {"particles": particles, "drift": drift, "diffusion": diffusion, "end_time": 0.5}
    config = {"sde": {"initial": "normal(1, 1/2)"} | sde | keys, "methods": [method]}
    config |= {"schemes": schemes} if schemes else {}
    return truncmil_cli.simulate(config, STEP, paths=2, keep=particles)


def assert_steps(result, step):
    """`step` takes the particles (N,) and their increments to the next state."""
    states, increments = result.Y[0, :, :, 0].T, np.diff(result.W[..., 0].T, axis=0)
    expected = [step(x, dw) for x, dw in zip(states, increments, strict=False)]
    np.testing.assert_allclose(states[1:], expected, rtol=1e-9, atol=1e-12)


def pairs(function, x):
    """E[function(x, x')]"""
    return function(x[:, None], x[None, :]).mean(1)


def test_means_of_every_kind():
    text = (
        "E[x]/2 + E[sin(x' - x)] - E[(x - x')^3] + E[|x - E[x]|] + E[tanh(x' - x)] + E[E[|x - x'|]]"
    )

    def drift(x):
        mean, energy = x.mean(), pairs(lambda a, b: abs(a - b), x).mean()
        coupling = pairs(lambda a, b: np.sin(b - a) - (a - b) ** 3 + np.tanh(b - a), x)
        return mean / 2 + coupling + abs(x - mean).mean() + energy

    assert_steps(simulated(text, "E[x^2]"), lambda x, dw: x + drift(x) * STEP + (x**2).mean() * dw)


@pytest.mark.slow
def test_milstein_differentiates_by_the_particle_and_not_by_the_law():
    def step(x, dw):
        g = x * x.mean() + pairs(lambda a, b: np.tanh(a - b), x)
        slope = x.mean() + pairs(lambda a, b: 1 - np.tanh(a - b) ** 2, x)
        return x - x * STEP + g * dw + g * slope * (dw**2 - STEP) / 2

    assert_steps(simulated("-x", "x E[x] + E[tanh(x - x')]", "milstein"), step)


@pytest.mark.slow
def test_each_particle_is_tamed_by_its_own_drift():
    def step(x, dw):
        drift = x - x**3 + x.mean() / 2
        return x + STEP * drift / (1 + STEP * abs(drift)) + x * dw

    assert_steps(simulated("x - x^3 + E[x]/2", "x", "tamed_euler"), step)


@pytest.mark.slow
def test_an_implicit_step_holds_the_means():
    def step(x, dw):
        return (x + STEP * x.mean() + dw) / (1 + 3 * STEP)

    assert_steps(simulated("-3 x + E[x]", 1, "backward_euler"), step)


def test_a_projecting_scheme_takes_its_means_over_the_projected_particles():
    def step(x, dw):
        projected = np.clip(x, -1, 1)
        return x - STEP * (projected**3).mean() + dw

    schemes = {"own": {"step": ["Z = project(Y, 1)", "next = Y + Δ f(Z) + noise(Z)"]}}
    assert_steps(simulated("-E[x^3]", 1, "own", schemes=schemes), step)


@pytest.mark.slow
def test_a_particle_has_the_same_start_and_noise_in_a_system_of_any_size():
    few, many = (simulated("-3 x + E[x]", 1, "backward_euler", particles=n) for n in (5, COUNT))
    np.testing.assert_array_equal(few.W, many.W[:5])
    np.testing.assert_array_equal(few.Y[0, :, 0], many.Y[0, :5, 0])


def test_quantiles_are_those_of_the_first_system():
    result = simulated("-3 x + E[x]", 1, "backward_euler")
    expected = np.quantile(result.Y[0], [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    np.testing.assert_allclose(result.spread.quantiles[0], expected)


def test_the_plotted_density_is_that_of_one_particle():
    sde = {"particles": COUNT, "drift": "E[x]", "diffusion": 1, "initial": 1, "end_time": 1}
    config = {"sde": sde, "methods": "euler", "functionals": {"mean": "x"}}
    result = truncmil_cli.simulate(config, STEP, paths=3)
    (stairs,) = moments_figure(result.moments, result.distributions, 3).axes[1].patches
    heights, edges, _ = stairs.get_data()
    assert heights @ np.diff(edges) == pytest.approx(
        1 - result.distributions[0].outside / (3 * COUNT)
    )


@pytest.mark.slow
def test_a_sweep_at_one_step_size_draws_its_errors_and_no_orders(tmp_path):
    sde = {"particles": 2, "drift": "E[x]", "diffusion": 1, "initial": 1, "end_time": 1}
    config = {"sde": sde, "methods": "euler", "steps": STEP, "reference": {"particles": COUNT}}
    truncmil_cli.run(config | {"sweep": {"sde.particles": [2, 4]}}, out=tmp_path)
    assert [path.name for path in (tmp_path / "study").glob("*.png")] == ["sweep_values.png"]


@pytest.mark.slow
def test_a_step_too_long_for_the_common_motion_is_warned_of():
    """The mean is multiplied by 1 - 100/16 at each step, though each own slope is 0."""
    assert "long_step" in {each.code for each in simulated("-100 E[x]", 1).warnings}


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_errors_and_functionals_are_averaged_over_the_particles(workers):
    """Without noise each particle follows Euler's method for x' = -x/2, whatever their number."""
    config = {
        "sde": {
            "particles": COUNT,
            "drift": "-x + E[x]/2",
            "diffusion": 0,
            "initial": 1,
            "end_time": 1,
        },
        "methods": ["euler"],
        "steps": [0.25],
        "reference": {"exact": "exp(-t/2)", "step": 0.125},
        "norms": ["L2", "sup_L1"],
        "functionals": {"square": "x E[x]"},
        "times": 2,
    }
    errors = {row.norm: row.error for row in truncmil_cli.run(config, workers=workers).errors}
    euler, exact = 0.875**4, np.exp(-0.5)
    expected = {"L2": exact - euler, "sup_L1": exact - euler, "weak:square": exact**2 - euler**2}
    assert errors == pytest.approx(expected)


def test_pauses_within_a_step_change_nothing():
    """Each of the three systems must get its own means back as it is taken up again."""
    sde = {"particles": 5, "drift": "-3 x + E[x]", "diffusion": 1, "initial": 1, "end_time": 1}
    config = {
        "sde": sde,
        "methods": "euler",
        "steps": 0.25,
        "reference": {"step": 2**-5},
        "paths": 3,
    }
    assert truncmil_cli.run(config).errors == truncmil_cli.run(config | {"times": 7}).errors
