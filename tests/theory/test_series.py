"""The parts of the expansion: samples of the noise, the two series, and their difference."""

import math

import numpy as np
import pytest

from tests.studies import AREA, sde
from tests.theory.equations import own_scheme, paths_through, problem
from truncmil_cli.maths.algebra import TIME
from truncmil_cli.maths.calculus import Differentiator
from truncmil_cli.maths.series import UNIT, Expander, PowerSeries, Rough
from truncmil_cli.theory.expansion import comparison, expand, scheme_condition
from truncmil_cli.theory.expansion.local_error import LocalError
from truncmil_cli.theory.expansion.noise_samples import NoiseSamples
from truncmil_cli.theory.expansion.states import states_to_compare
from truncmil_cli.theory.expansion.step_series import step_series
from truncmil_cli.theory.expansion.taylor import ItoTaylor

GEOMETRIC = sde("3 x", "2 x")
EULER = "next = Y + Δ f(Y) + noise(Y)"
SCALAR = NoiseSamples(np.eye(1), draws=1, integrals=True)
W, I10, U = SCALAR.increments[0], SCALAR.integrals[0], SCALAR.draws[0]


def at(examined, *state):
    values = zip((*examined.state, TIME), (*state, 0), strict=True)
    return {symbol: PowerSeries.of(np.float64(value)) for symbol, value in values}


def taylor(equation, samples, *state):
    examined = problem(equation).examined
    return ItoTaylor(examined, samples, Expander(5, 10**4), Differentiator(), at(examined, *state))


@pytest.mark.parametrize(
    ("values", "moment"),
    [(W**3, 0), (W**2, 1), (W**4, 3), (W**6, 15), (W * I10, 1 / 2), (I10**2, 1 / 3), (U**2, 1 / 3)],
)
def test_polynomial_moments_are_exact(values, moment):
    """Those of a standard normal, of ∫W ds over [0, 1], and of a uniform."""
    mean = SCALAR.mean(Rough.of(values))
    assert abs(mean.value - moment) <= mean.error < 1e-6


def test_another_mean_is_within_its_bound_or_has_none():
    """E|W| = √(2/π). 1/U² and exp(W²) have no mean at all."""
    mean = SCALAR.mean(Rough.of(abs(W)))
    assert abs(mean.value - math.sqrt(2 / math.pi)) <= mean.error < math.inf
    assert SCALAR.mean(Rough.of(U**-2)).error == math.inf
    assert SCALAR.mean(Rough.of(np.exp(W**2))).error == math.inf


def test_increments_are_correlated_and_areas_are_antisymmetric():
    samples = NoiseSamples(np.array([[1, 0.6], [0.6, 1]]), draws=0, integrals=False)
    assert samples.mean(Rough.of(samples.increments.prod(0))).value == pytest.approx(0.6)
    assert np.array_equal(samples.area(0, 1), -samples.area(1, 0))


def test_the_expansion_of_geometric_brownian_motion():
    """From x = 1 the solution is exp(2W·h + h²), and its mean is exp(3h²)."""
    found = taylor(GEOMETRIC, SCALAR, 1)
    assert found.term(0, 1).value == pytest.approx(2 * W)
    assert found.term(0, 2).value == pytest.approx(1 + 2 * W**2)
    assert found.term(0, 3).value == pytest.approx(2 * W + 4 * W**3 / 3)
    assert [found.mean(0, power).value for power in (1, 2, 3, 4)] == [0, 3, 0, 4.5]
    assert found.ito_term(0).value == 2  # ½ g g′
    assert not found.needs_triple_integrals(0)


def test_the_expansion_of_an_iterated_integral():
    """y is I_12, which is half the product of the increments, plus their area."""
    samples = NoiseSamples(np.eye(2), draws=0, integrals=False)
    found = taylor(AREA, samples, 0, 0)
    expected = samples.increments.prod(0) / 2 + samples.area(0, 1)
    assert found.term(1, 2).value == pytest.approx(expected)
    assert found.needs_triple_integrals(1)


def test_the_series_of_an_implicit_step():
    """From x = 1, backward Euler gives (1 + 2W·h)/(1 - 3h²), a geometric series."""
    settings = own_scheme(GEOMETRIC, "next = Y + Δ f(next) + noise(Y)")
    samples = NoiseSamples(np.eye(1), draws=0, integrals=False)
    w, point = samples.increments[0], at(settings.barriers.sde, 1)
    (series,) = step_series(settings.form, {}, point, samples, Expander(5, 10**4))
    for power, expected in enumerate([1, 2 * w, 3, 6 * w, 9]):
        assert series[power * UNIT].value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("step", "order"),
    [  # by the rule min(p - ½, q - 1)
        (EULER, 0.5),
        (f"{EULER} + correction(Y)", 1),
        (f"{EULER} + correction(Y) + Δ^1.25", 0.25),
        (f"{EULER} + Δ", 0),
    ],
)
def test_the_order_at_one_state(step, order):
    local_error = LocalError(own_scheme(GEOMETRIC, step), paths_through(1))
    assert local_error.at(np.array([1.0]), 0.0).order == order
    assert local_error.settled


@pytest.mark.parametrize(
    ("drift", "kept"),
    [("-x", {-1.5, 0, 2.5}), ("max(x, 0)", {-1.5, 2.5}), ("floor(x)", {-1.5, 2.5})],
)
def test_states_on_a_kink_are_left_out(drift, kept):
    found = states_to_compare(problem(sde(drift, 1)).examined, paths_through(-1.5, 0, 2.5))
    assert {state[0] for state, _ in found} == kept


def test_sources_are_found_in_the_step_and_not_in_its_text():
    assert own_scheme(GEOMETRIC, f"XI10 = 1; {EULER} XI10").form.sources == ["increments"]
    assert "integrals" in own_scheme(GEOMETRIC, f"{EULER} + I10").form.sources


def test_a_source_without_samples_leaves_the_verdict_unknown(monkeypatch):
    monkeypatch.setattr(comparison, "SAMPLED_SOURCES", {"increments"})
    settings = own_scheme(GEOMETRIC, f"{EULER} + I10")
    found = scheme_condition(settings, expand(settings, paths_through(1)))
    assert found.verdict == "unknown"
    assert "integrals" in found.detail
