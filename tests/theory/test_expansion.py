"""Orders known from the literature or by hand, against the expansion of a scheme."""

import functools

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import truncmil_cli as tm
from tests.studies import LOTKA, PAPER, codes, message, sde, study
from truncmil_cli.config.schemes import library
from truncmil_cli.maths.algebra import apply
from truncmil_cli.maths.series import UNIT, Expander, PowerSeries
from truncmil_cli.model.problem import problem_of
from truncmil_cli.schemes.settings import Settings
from truncmil_cli.theory.expansion import comparison, expand, scheme_condition

EULER = "next = Y + Δ f(Y) + noise(Y)"
MILSTEIN = f"{EULER} + correction(Y)"
NO_ITO = f"{EULER} + g(Y) Dg(Y) dW^2 / 2"
XY = {"state": ["x", "y"], "initial": [1, 0.5]}
CORRELATED = {"correlation": [[1, 0.6], [0.6, 1]]}
EQUATIONS = {
    "paper": PAPER,
    "stairs": sde("-floor(x)", 1, 0.5),
    "forced": sde("sin(3 t) - x^3", "(1 + t) cos(x) / 2"),
    "far": sde("-1e6 (x - 1e6)^3", "1e3 cos(x - 1e6)", 1e6 + 1, 1e-6),
    "tiny": sde("x - 1e60 x^3", "x", 1e-30),
    "root": sde("1 - x", "sqrt(max(x, 0))"),
    "lotka": LOTKA | CORRELATED,
    "general": sde("-x^3", ["x/2", "1/2"], **CORRELATED),
    "circle": sde(["-x/2", "-y/2"], [["-y"], ["x"]], **XY | {"initial": [1, 0]}),
}


@functools.cache
def problem(equation):
    return problem_of(tm.load({"sde": EQUATIONS[equation]}).equation)


@functools.cache
def paths(equation):
    """64 Euler paths at 17 times. Their steps are short enough for none to blow up."""
    examined, random = problem(equation).examined, np.random.default_rng(0)
    entries = [formula.valued for row in examined.equation.diffusion for formula in row]
    root = np.linalg.cholesky(np.array(examined.equation.correlation, dtype=float))
    step, states = examined.end_time / 1024, [np.tile(examined.initial[:, None], 64)]
    for k in range(1024):
        x = states[-1]
        f = examined.at(examined.valued.drift, x, k * step)
        g = examined.at(entries, x, k * step).reshape(len(x), len(root), -1)
        dw = root @ random.normal(0, step**0.5, (len(root), 64))
        states.append(x + f * step + (g * dw).sum(1))
    return np.stack(states[::64], axis=1)


def expanded(equation, *methods, **schemes):
    """The settings of each method, with its expansion."""
    loaded = tm.load({"sde": EQUATIONS[equation], "schemes": schemes, "methods": list(methods)})
    barriers, noise = problem(equation).barriers, problem(equation).noise
    every = [Settings(method, barriers, noise) for method in loaded.methods]
    return [(each, expand(each, paths(equation))) for each in every]


def condition(equation, step, **keys):
    return scheme_condition(*expanded(equation, "own", own={"step": step, **keys})[0])


@pytest.mark.parametrize(
    ("equation", "names"),
    [
        ("forced", list(library())),
        ("far", ["truncated_roessler", "projected_milstein", "fully_tamed_euler", "tanh_milstein"]),
        ("tiny", ["roessler", "theta_milstein", "balanced_euler", "tamed_milstein"]),
        ("lotka", ["euler", "balanced_euler", "split_step_milstein"]),
        ("general", ["euler", "truncated_milstein"]),
    ],
)
def test_built_in_schemes_have_the_order_that_they_claim(equation, names):
    for method, expansion in expanded(equation, *names):
        assert expansion.order == method.claimed_order
        assert scheme_condition(method, expansion).verdict == "sampled"


def test_an_order_is_not_promised_across_discontinuities():
    """Where floor(x) is constant, Euler's step is exact."""
    detail = condition("stairs", EULER).detail
    assert "order 1.5 or more. This holds only away from any discontinuities" in detail
    assert "discontinuities" not in condition("paper", EULER).detail


TAYLOR = """F = f(Y); G = g(Y); F1 = 1 - 5 x^4; F2 = -20 x^3
next = Y + Δ F + G dW + correction(Y) + G F1 I10 + (2 x F + G^2) (Δ dW - I10)
  + x^4 (dW^3 - 3 Δ dW)"""


@pytest.mark.parametrize(
    ("equation", "step", "order"),
    [
        ("paper", f"{TAYLOR} + (F F1 + G^2 F2 / 2) Δ^2 / 2", 1.5),
        ("paper", TAYLOR, 1),
        ("paper", f"{EULER} + (g(Y + sqrt(Δ) g(Y)) - g(Y)) (dW^2 - Δ) / (2 sqrt(Δ))", 1),
        ("paper", "next = Y exp((1 - x^4 - x^2/2) Δ + x dW)", 0.5),
        ("paper", "F = f(Y); next = Y + Δ F / (1 + sqrt(Δ) |F|) + noise(Y) + correction(Y)", 0.5),
        ("paper", "F = f(Y); next = Y + Δ F / (1 + Δ^0.25 |F|) + noise(Y)", 0.25),
        ("paper", "F = f(Y); next = Y + Δ F / (1 + 1e9 Δ^0.01 |F|) + noise(Y)", 0.01),
        ("paper", "next = Y + Δ if(|Y| < Δ^-0.001 / 1e9, f(Y), 0) + noise(Y)", 0.5),
        ("paper", "K = f(Y + Δ K / 2); next = Y + Δ K + noise(Y) + correction(Y)", 1),
        ("paper", "next = Y + Δ f(next) + noise((Y + next)/2) - Δ g(Y) Dg(Y) / 2", 1),
        ("paper", "next = Y + Δ if(uniform() < 0.3, x/0.3, -x^5/0.7) + noise(Y)", 0.5),
        ("paper", f"{MILSTEIN} + Δ (normal()^2 - 1)", 0.5),
        ("paper", f"{MILSTEIN} + Δ (|dW| - sqrt(2 Δ / pi))", 1),
        ("forced", "next = Y + Δ f(Y, t + uniform() Δ) + noise(Y) + correction(Y)", 1),
        ("root", "next = |Y + Δ f(Y) + noise(Y)|", 0.5),
        ("circle", "Z = Y + Δ f(Y) + noise(Y); next = Z / |Z|", 1),
        ("general", f"{EULER} + x (dW[1]^2 - Δ) / 8 + (dW[1] dW[2] - 0.6 Δ) / 8", 0.5),
    ],
)
def test_orders_worked_out_by_hand(equation, step, order):
    ((_, expansion),) = expanded(equation, "own", own={"step": step})
    assert expansion.order == pytest.approx(order)


@pytest.mark.parametrize(
    ("equation", "step", "words"),
    [
        *((name, NO_ITO, "Itô's -Δ is left out") for name in ("paper", "far", "tiny", "root")),
        ("lotka", f"{EULER} + noise(Y)^2 / (2 Y)", "Itô's -Δ is left out"),
        ("paper", "next = Y + Δ f(Y) + noise(next)", "the noise is taken at the end"),
        ("paper", f"{MILSTEIN} - Δ g(Y) Dg(Y) / 2", "taken twice"),
        ("paper", "next = Y + 1.001 Δ f(Y) + noise(Y) + correction(Y)", "but the step's is"),
        ("paper", "next = Y + Δ if(uniform() < 1/2, x, -x^5) + noise(Y)", "but the step's is"),
        ("paper", "next = Y + Δ f(Y) / (1 + |f(Y)|) + noise(Y)", "but the step's is"),
        ("paper", "next = Y + Δ f(Y)", "Add noise(Y)"),
        ("paper", "next = Y + Δ f(Y) + 2 noise(Y)", "2 times that"),
        ("paper", "next = Y + Δ f(Y) + g(Y) sqrt(Δ) normal()", "not path by path"),
        ("paper", "next = Y + f(Y) + noise(Y)", "does not tend to Y"),
        ("paper", "next = project(Y + Δ f(Y) + noise(Y), 1/2)", "does not tend to Y"),
        ("forced", "next = Y + Δ f(Y, 0) + noise(Y)", " and t = "),
        ("lotka", "next = Y + Δ f(Y) + g(Y) [dW[2], dW[1]]", "is not g dW"),
    ],
)
def test_each_mistake_is_named(equation, step, words):
    found = condition(equation, step)
    assert found.verdict == "fails"
    assert words in found.detail


@pytest.mark.parametrize(
    "step",
    [
        "next = Y + Δ f(Y) if(uniform() < 1e-4, 1e4, 0) + noise(Y)",
        "next = Y + Δ f(Y) exp(4 normal() - 8) + noise(Y)",
        "next = Y + Δ f(Y) uniform()^-0.95 / 20 + noise(Y)",
        "next = Y + Δ f(Y) / (1 - 1/log(Δ)) + noise(Y)",
        "next = Y + Δ f(Y) tanh(1/Δ) + noise(Y)",
    ],
)
def test_a_right_scheme_that_is_hard_to_expand_is_not_accused(step):
    assert condition("paper", step).verdict == "unknown"


def test_a_claim_that_is_too_high():
    assert condition("paper", EULER, order=0.5).verdict == "sampled"
    found = condition("paper", EULER, order=1)
    assert found.verdict == "fails"
    assert "claims order 1" in found.detail
    assert "support order 0.5: it lacks the Milstein terms" in found.detail


@pytest.mark.slow
def test_every_command_warns_and_so_does_a_reference():
    config = study(PAPER, "2^-7 .. 2^-6", "2^-8", 64, schemes={"own": {"step": NO_ITO}})
    config["functionals"] = {"square": "x^2"}
    own = config | {"methods": ["own"]}
    for result in (tm.run(own), tm.simulate(own, "2^-8"), tm.estimate(own, 0.2, max_steps=1e6)):
        assert [w.code for w in result.warnings].count("inconsistent_scheme") == 1
    config["reference"]["method"] = "own"
    assert message(tm.run(config), "inconsistent_scheme").startswith("The reference, own: ")


def test_built_in_schemes_are_not_expanded_in_a_run(monkeypatch):
    monkeypatch.setattr(comparison, "LocalError", None)
    assert "inconsistent_scheme" not in codes(tm.run(study(PAPER, "2^-7 .. 2^-6", "2^-8", 64)))


@settings(max_examples=25)
@given(
    st.sampled_from(["exp", "log", "sin", "tan", "tanh", "atan", "asinh", "asin", "cosh"]),
    st.sampled_from([-2, -0.5, 0.5, 3, 7]),
    st.floats(0.1, 0.9),
)
def test_series_against_mpmath(name, power, centre):
    h, x = sympy.symbols("h x")
    expr = (3 + apply(name, x + h - h**2)) ** sympy.Rational(power)
    series = Expander(5, 10**4)(expr, {h: PowerSeries.of(1.0, 1), x: PowerSeries.of(centre)})
    function = getattr(mpmath, name)
    with mpmath.workdps(40):
        expected = mpmath.taylor(lambda s: (3 + function(centre + s - s**2)) ** power, 0, 4)
    found = [series[k * UNIT].value for k in range(5)]
    assert found == pytest.approx(list(map(float, expected)), rel=1e-9, abs=1e-9)
