"""What the pilot shows of equations whose laws and limits of stability are known."""

import dataclasses
from fractions import Fraction

import numpy as np
import pytest
import sympy

from truncmil_cli.calibrate import pilot as pilot_module
from truncmil_cli.calibrate import trials
from truncmil_cli.calibrate.second_route import finer_step, second_methods

from ..solving import calibrated
from ..studies import PAPER, assert_mean, sde

STIFF = sde("-1000 x", 1)
"""Euler's factor is 1 - 1000Δ, which is unstable past Δ = 0.002."""


def test_the_pilots_paths_have_the_equations_law():
    calibration, _ = calibrated(sde("-x", 1, 2))
    pilot = calibration.pilot
    assert pilot.settled
    assert (pilot.paths[0, 0] == 2).all()
    assert_mean(pilot.paths[0, -1], 2 * np.exp(-1))  # Ornstein-Uhlenbeck


def test_the_pilot_does_not_depend_on_the_seed_or_the_method():
    one, _ = calibrated(PAPER, "euler", seed=1)
    other, _ = calibrated(PAPER, "backward_euler", seed=2)
    assert (one.pilot.paths == other.pilot.paths).all()


def test_an_explicit_scheme_has_eulers_limit():
    calibration, method = calibrated(STIFF, "euler")
    assert method.limit.step == pytest.approx(0.002, rel=0.02)  # the search moves by 2 %
    assert calibration.pilot.step <= method.limit.step / 4
    assert [method.resolves(Fraction(1, n)) for n in (1000, 250)] == [True, False]


def test_an_implicit_scheme_is_tried_and_has_none():
    assert calibrated(STIFF, "backward_euler")[1].limit is None


def test_an_own_scheme_is_tried_and_has_its_own():
    """Four Euler steps of Δ/4 are stable up to Δ = 0.008, and the tries are powers of two."""
    step = "A = Y + Δ f(Y)/4; B = A + Δ f(A)/4; C = B + Δ f(B)/4; next = C + Δ f(C)/4 + noise(Y)"
    _, method = calibrated(STIFF, "own", schemes={"own": {"step": step}})
    assert method.limit.step == 2**-7


def test_a_transform_has_a_pilot_of_its_own():
    calibration, method = calibrated(sde("x/2", "x", 1), {"scheme": "euler", "transform": "log"})
    inner = calibration.in_variables_of(method.method)
    assert (inner.pilot.paths[0, 0] == 0).all()
    assert_mean(inner.pilot.paths[0, -1] ** 2, 1)  # log x is W


def test_reading_a_calibration_runs_no_path(monkeypatch):
    calibration, method = calibrated(STIFF, {"scheme": "backward_euler", "adapt": "auto"})
    for module in (pilot_module, trials):
        monkeypatch.delattr(module, "sample")
    assert method.limit is None
    assert method.order == method.expansion.order == 1  # the noise is additive
    assert calibration.default().limit.step < 0.003
    with pytest.raises(dataclasses.FrozenInstanceError):
        calibration.pilot = None


def test_a_method_checks_itself_where_the_default_is_unstable():
    calibration, implicit = calibrated(STIFF, "backward_euler")
    assert second_methods(calibration, implicit, Fraction(1, 100)) == [implicit]
    assert second_methods(calibration, implicit, Fraction(1, 10_000)) == [calibration.default()]


@pytest.mark.parametrize(
    ("diffusion", "scheme", "schemes"),
    [
        ("x", "truncated_milstein", ["truncated_euler", "truncated_milstein"]),
        ("x", "roessler", ["truncated_euler", "truncated_milstein"]),
        ("x", "truncated_euler", ["truncated_milstein"]),
        (1, "truncated_milstein", ["truncated_milstein"]),
    ],
)
def test_a_method_is_checked_by_a_scheme_of_the_other_order(diffusion, scheme, schemes):
    seconds = second_methods(*calibrated(sde("-x", diffusion), scheme), Fraction(1, 1000))
    assert [each.method.scheme.name for each in seconds] == schemes


@pytest.mark.parametrize("step", [Fraction(1, 10), Fraction(1, 4096), Fraction(3, 7)])
def test_a_finer_step_is_a_prime_number_of_times_shorter(step):
    pilot = calibrated(sde("-x", 1))[0].pilot
    finer = finer_step(pilot, step, step)
    assert finer <= min(pilot.step, step / 3)
    assert sympy.isprime(int(step / finer))
