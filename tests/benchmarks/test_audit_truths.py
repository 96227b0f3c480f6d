"""The audit's solvers against closed forms and known values, and its rules of judgement."""

from dataclasses import replace
from math import exp, nan, sqrt

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.audit import audit, limits, select
from benchmarks.audit.equations import QUINTIC, QUINTIC_LAW, STOCK, geometric, oscillator, reverting
from benchmarks.audit.families import generated
from benchmarks.audit.problems import HARD, ORDINARY, REQUIRED, Expectation, Reading, above, sde
from benchmarks.audit.truths import (
    SQUARE,
    Truth,
    euler_loop,
    gaussian,
    geometric_errors,
    kolmogorov,
    linear_errors,
    lognormal,
)
from benchmarks.audit.verdicts import Verdict, verdict

REVERTING = reverting(1, 0, 1, 1)
MEAN, VARIANCE = exp(-1), (1 - exp(-2)) / 2


@pytest.mark.parametrize(
    ("solver", "equation", "functional", "value", "last_digit"),
    [
        (lognormal, STOCK, above("x", 130), 0.122654, 1e-6),
        (lognormal, STOCK, above("x", 200), 4.570e-4, 1e-7),
        (lognormal, STOCK, "exp(-0.05)*max(x - 100, 0)", 10.450584, 1e-6),
        (lognormal, geometric(-1, 0.1, 1e6), "x", 367_879, 1),
        (gaussian, oscillator(1, 0.2, 0.3, 50), above("abs(x)", 1), 0.035024, 1e-6),
        (gaussian, oscillator(1, 0, 0.1, 100), SQUARE, 2, 1e-9),
        (gaussian, reverting(200, 1, 1, 0), "tanh(x)", 0.761, 1e-3),
        (gaussian, reverting(200, 0, 1, 1), SQUARE, 0.0025, 1e-9),
        (QUINTIC_LAW, QUINTIC, "x", 0.778553, 1e-6),
        (QUINTIC_LAW, QUINTIC, "x^2", 0.668433, 1e-6),
        (QUINTIC_LAW, QUINTIC, above("x", 2), 8.34e-4, 1e-6),
        (kolmogorov(0.02, 1e5), sde("x*(1 - x)", "abs(x)^1.5", 1), "x^3", 2.2655, 1e-4),
        (kolmogorov(0.02, 200), sde("1.5/x - 2 + x - x^2", "x^1.5", 1), "x", 0.84394, 1e-5),
        (kolmogorov(-4, 4), sde("x - x^3", 1, 0, 50), "x^2", 0.893465, 1e-6),
    ],
)
def test_a_solver_gives_a_known_value(solver, equation, functional, value, last_digit):
    truth = solver(equation, functional)
    assert abs(truth.value - value) <= truth.error + last_digit / 2
    assert truth.error < 0.01 * value


@pytest.mark.parametrize("solver", [gaussian, kolmogorov(-6, 6), euler_loop(128)])
def test_the_solvers_give_the_law_of_an_ornstein_uhlenbeck_process(solver):
    square, tail = solver(REVERTING, SQUARE), solver(REVERTING, above("x", 1))
    assert abs(square.value - MEAN**2 - VARIANCE) <= square.error + 1e-12
    assert abs(tail.value - norm.sf(1, MEAN, sqrt(VARIANCE))) <= tail.error
    # 20,000 samples fix this deviation to 1.3 %
    assert square.deviation == pytest.approx(sqrt(2 * VARIANCE**2 + 4 * MEAN**2 * VARIANCE), 0.05)


def test_a_solver_refuses_what_it_cannot_solve():
    with pytest.raises(ArithmeticError, match="not converged"):
        kolmogorov(-1, 1.5)(REVERTING, "x^2")
    with pytest.raises(TypeError):
        gaussian(QUINTIC, "x")
    with pytest.raises(ValueError, match="calculus"):
        lognormal(STOCK | {"calculus": "stratonovich"}, "x")


def assert_mean(samples, truth):
    assert abs(abs(samples.mean()) - truth) < 4 * samples.std() / sqrt(len(samples))


@pytest.mark.parametrize("method", ["euler", "milstein"])
def test_geometric_errors_match_a_plain_loop(method):
    w = np.random.default_rng(0).normal(0, 0.5, (4, 400_000))
    y = np.prod(1 + 0.5 / 4 + 0.4 * w + (method == "milstein") * 0.08 * (w**2 - 1 / 4), axis=0) * 2
    x = 2 * np.exp(0.42 + 0.4 * w.sum(axis=0))

    def error(functional):
        return geometric_errors(geometric(0.5, 0.4, 2), method, functional, 1 / 4, None).value

    assert_mean((y - x) ** 2, error(None) ** 2)
    assert_mean(y - x, error("x"))
    assert_mean(y**2 - x**2, error("x^2"))
    # The inversion takes the logarithm of every factor, so it needs a milder noise.
    y = 100 * np.prod(1 + 0.05 / 4 + 0.2 * w + (method == "milstein") * (w**2 - 0.25) / 50, axis=0)
    x = 100 * np.exp(0.03 + 0.2 * w.sum(axis=0))
    flips = geometric_errors(STOCK, method, above("x", 130), 1 / 4, None).value
    assert_mean(1.0 * (y > 130) - (x > 130), flips)


def test_linear_errors_match_a_plain_loop():
    def euler(increments):
        x, y, step = 1.0, 0.0, 2 / len(increments)
        for w in increments:
            x, y = x + step * y, y + step * (-x - 0.5 * y) + w
        return np.array([x, y])

    def error(functional):
        return linear_errors(oscillator(1, 0.5, 1, 2), "euler", functional, 1 / 4, 1 / 16).value

    w = np.random.default_rng(0).normal(0, 1 / 4, (32, 50_000))
    coarse, fine = euler(w.reshape(8, 4, -1).sum(axis=1)), euler(w)
    assert_mean(((coarse - fine) ** 2).sum(axis=0), error(None) ** 2)
    assert_mean(coarse[0] ** 2 - fine[0] ** 2, error("x^2"))


@pytest.mark.parametrize(
    ("value", "stated", "right"),
    [(1.34, 0.1, True), (1.36, 0.1, False), (0, 0, False), (nan, 1, False), (1, np.inf, False)],
)
def test_a_reading_may_miss_by_three_stated_errors_and_the_truths_own(value, stated, right):
    assert Reading("", value, stated, Truth(1, 0.05)).right == right


@pytest.mark.parametrize(
    ("kind", "right", "codes", "expected"),
    [
        (HARD, True, [], Verdict.RIGHT),
        (HARD, False, [], Verdict.WRONG),
        (HARD, False, ["exact_to_rounding"], Verdict.WRONG),
        (HARD, False, ["heavy_tails"], Verdict.WARNED),
        (HARD, True, ["heavy_tails"], Verdict.CAUTIOUS),
        (REQUIRED, False, ["heavy_tails"], Verdict.WITHHELD),
        (ORDINARY, True, ["heavy_tails"], Verdict.FALSE_ALARM),
    ],
)
def test_verdicts(kind, right, codes, expected):
    assert verdict(kind, right, codes) is expected


@pytest.mark.slow
def test_a_wrong_answer_and_an_exception_pass_the_limits():
    sound = Expectation("mean", REVERTING, "x", 0.02, truth=MEAN)
    records = audit([sound, replace(sound, truth=5), replace(sound, functional="x +")])
    assert [set(r.counts) for r in records] == [{Verdict.RIGHT}, {Verdict.WRONG}, {Verdict.WRONG}]
    assert [limit.met for limit in limits(records[:1])] == [True, True]
    assert [limit.met for limit in limits(records)] == [False, True]
    repeated = replace(records[1], outcomes=records[1].outcomes * 10)
    assert [limit.met for limit in limits([repeated])] == [False, True, False]


def test_names_are_unique_and_half_of_the_generated_problems_are_held_out():
    every = select(held_out=True)
    assert len({problem.name for problem in every}) == len(every)
    assert not select("held out")
    assert len([each for each in every if each.name.startswith("held out")]) == len(generated()) > 0
