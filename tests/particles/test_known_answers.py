"""Particle systems against closed forms and published values.

For dx = (-x + E[x]/2)dt + dW/2 from 1, the mean m of N particles solves dm = -m/2 dt + dB/(2√N),
and x - m is an Ornstein-Uhlenbeck process with rate 1. So at T = 1, E x = e^(-1/2), and
E x² = 1/e + (1 - 1/N)(1 - e^-2)/8 + (1 - 1/e)/(4N) = 0.475963 + 0.049947/N.
"""

import math

import pytest

import truncmil_cli

from ..studies import ROOT

pytestmark = pytest.mark.slow

LINEAR = {"drift": "-x + E[x]/2", "diffusion": 0.5, "initial": 1, "end_time": 1}
CUBIC = {"drift": "1.125 x - x^3 + E[x]/2", "initial": 1, "end_time": 1, "particles": 1000}
MOMENTS = {"mean": "x", "square": "x^2"}


def standard_error(row):
    return (row.ci_high - row.ci_low) / 4


def test_the_bias_from_few_particles_is_measured_and_its_remedy_meets_the_target():
    config = {"sde": LINEAR | {"particles": 10}, "functionals": {"square": "x^2"}}
    result = truncmil_cli.estimate(config, 1e-3)
    (estimate,), (warning,) = result.estimates, result.warnings
    assert estimate.value == pytest.approx(0.475963 + 0.049947 / 10, abs=3e-3)
    assert estimate.particle_bias == pytest.approx(0.049947 / 10, rel=0.3)  # known to a tenth
    assert warning.code == "few_particles"

    mended = truncmil_cli.estimate(truncmil_cli.load(config, warning.change), 1e-3)
    assert not mended.warnings
    assert mended.estimates[0].value == pytest.approx(0.475963, abs=3e-3)


def test_systems_that_each_break_a_symmetry_are_not_taken_for_the_limit():
    """The limit's mean stays at the unstable point 0, and that of every system falls to ±1."""
    sde = LINEAR | {"particles": 100, "drift": "8 E[x] - 8 E[x]^3 - (x - E[x])", "end_time": 2}
    config = {"sde": sde | {"initial": 0}, "functionals": {"square": "x^2"}}
    result = truncmil_cli.estimate(config, 2e-2)
    assert [warning.code for warning in result.warnings] == ["few_particles"]
    assert result.estimates[0].particle_bias is None
    assert not truncmil_cli.estimate(config | {"sde": sde}, 2e-2).warnings


def test_a_threshold_that_only_small_systems_pass_is_not_held_against_a_large_one():
    """The mean is a Brownian motion over √N, which passes 0.2 with chance 0.0016 at N = 250."""
    sde = {"particles": 250, "drift": "E[x] > 0.2", "diffusion": 1, "initial": 0, "end_time": 1}
    result = truncmil_cli.estimate({"sde": sde, "functionals": {"mean": "x"}}, 1e-2)
    assert not result.warnings
    assert abs(result.estimates[0].value) < 3e-2


@pytest.mark.parametrize(
    ("diffusion", "truths"), [("x", (1.038441, 1.252695)), ("E[x]", (0.996221, 1.312184))]
)
def test_moments_with_a_cubic_drift(diffusion, truths):
    """The truths solve the Fokker-Planck equation: see `benchmarks.audit.truths.mean_field`."""
    config = {"sde": CUBIC | {"diffusion": diffusion}, "functionals": MOMENTS}
    result = truncmil_cli.estimate(config, 3e-3)
    assert not result.warnings
    for estimate, truth in zip(result.estimates, truths, strict=True):
        assert estimate.value == pytest.approx(truth, abs=3 * estimate.rmse)


def test_milstein_has_order_one():
    config = {
        "sde": CUBIC | {"diffusion": "x", "particles": 200},
        "methods": ["truncated_milstein", "tamed_milstein"],
        "steps": "2^-8 .. 2^-6",
        "reference": {"step": "2^-12"},
        "norms": "L2",
        "expect": {"order": [0.9, 1.15]},
    }
    result = truncmil_cli.run(config)
    assert (result.unmet, result.warnings, result.config["paths"]) == ((), (), 32)


def test_the_distance_from_a_larger_system():
    """It is the mean's error, passed through the drift: its square is 0.0071566·(1/N - 1/M)."""
    config = {
        "sde": LINEAR | {"particles": 16},
        "steps": "2^-7",
        "reference": {"particles": 256},
        "norms": "L2",
        "paths": 2000,
    }
    result = truncmil_cli.run(config)
    (row,) = result.errors
    truth = math.sqrt(0.0071566 * (1 / 16 - 1 / 256))
    assert row.error == pytest.approx(truth, abs=3 * standard_error(row))
    assert not result.warnings


def test_the_published_propagation_of_chaos():
    """The config names the source. Each published value has a sampling error of its own, which is
    taken to be as large as ours."""
    sweep = truncmil_cli.run(ROOT / "configs" / "propagation_of_chaos.yaml")
    for result, published in zip(sweep.results, (1.30e-5, 3.46e-6, 8.4e-7), strict=True):
        (row,) = result.errors
        assert row.error == pytest.approx(
            math.sqrt(published), abs=3 * math.sqrt(2) * standard_error(row)
        )
        assert not result.warnings
