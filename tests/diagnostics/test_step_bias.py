"""The bias that `simulate` shows, against closed forms."""

import math

import pytest

import truncmil_cli as tm
from tests.studies import SIGMAS, Z95, codes, sde
from truncmil_cli.diagnostics.checks.steps import StepBias


def sampled(equation, functional, step, **options):
    return tm.simulate({"sde": equation, "functionals": {"f": functional}}, step, **options)


def assert_bias(row, expected):
    assert abs(row.step_bias - expected) <= SIGMAS * row.step_bias_margin / Z95 + 1e-9


def test_a_bias_below_the_tolerance_is_shown_at_every_time():
    """For dx = x dt + x/2 dW, n steps of Milstein or Euler have the mean (1 + Δ)^n."""
    result = sampled(sde("x", "x/2"), "x", 1 / 5)
    for n, row in enumerate(result.moments):
        assert_bias(row, 1.2**n - math.exp(n / 5))
    assert result.moments[-1].step_bias_margin < 0.02 * math.e  # the bias is 8.5 % of e
    assert not result.warnings


def test_times_between_the_steps_have_no_bias_and_nor_have_lost_paths():
    between = sampled(sde("-x", 1), "x", 1 / 2, grid=1 / 4).moments
    assert [row.step_bias is None for row in between] == [False, True, False, True, False]
    lost = tm.simulate({"sde": sde("-x^3", 1, 10), "methods": "euler"}, 1 / 16)
    assert {row.step_bias for row in lost.moments} == {None}


def test_it_is_measured_beside_another_warning():
    """Euler's factor on dx = -9x dt is -1.25 at step 1/4."""
    result = tm.simulate(
        {"sde": sde("-9x", 0), "methods": "euler", "functionals": {"x": "x"}}, 1 / 4
    )
    assert codes(result) == {"long_step"}
    assert result.moments[-1].step_bias == pytest.approx(1.25**4 - math.exp(-9), rel=1e-3)


@pytest.mark.slow
def test_a_date_off_the_grid_is_in_the_bias():
    """The grid reads x = 100 t at 0.5."""
    row = sampled(sde(100, 0, 0), "at(0.499, x)", 2**-4).moments[-1]
    assert row.step_bias == pytest.approx(0.1, abs=1e-6)


def test_a_functional_that_is_zero_but_for_rounding_is_not_warned_of():
    pair = sde(["y - x", "x - y"], [["x/7"], ["-x/7"]], [0.3, 0.7], state=["x", "y"])
    assert "long_step" not in codes(sampled(pair, "x + y - 1", 1 / 100))


@pytest.mark.slow
@pytest.mark.parametrize("steps", [252, 2016])
def test_a_bias_of_order_one_half_has_its_true_size(steps, finding):
    """The down-and-out call is worth 1.4376 undiscounted, by the reflection principle."""
    payoff = "max(x - 100, 0) (inf(x) > 99)"
    result = sampled(sde("0.05x", "0.2x", 100), payoff, f"1/{steps}", paths=40_000, keep=0)
    row = result.moments[-1]
    error = math.hypot(row.ci_high - row.mean, row.step_bias_margin) / Z95
    assert abs(row.mean - row.step_bias - 1.4376) <= SIGMAS * error
    assert finding(StepBias).shift.size == pytest.approx(row.step_bias / (row.mean - row.step_bias))


@pytest.mark.slow
def test_only_what_was_asked_for_is_judged():
    """Ahead of a front the members are near 0, and any step shifts them by a large factor."""
    drift, noise = "u[i-1] - 2u[i] + u[i+1] + u[i](1 - u[i])", {"diagonal": "0.1 u[i] (1 - u[i])"}
    front = sde(drift, noise, "i <= 10", 20, state="u[1..120]", boundary="neumann")
    assert not sampled(front, "sum(u[j], j = 1..120)", 2**-5).warnings
