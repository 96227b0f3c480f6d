"""Schemes that are right only in law, and others that the expansion once misjudged."""

import math

import pytest

import truncmil_cli as tm
from tests.studies import AREA, SIGMAS, codes, message, sde, study

OU, CUBIC = sde("-x", 1), sde("x - x^3", "x/2 + t")
PLANE = sde(["-x + y", "-y"], {"diagonal": [1, 1]}, [1, 1], state=["x", "y"])
MIXED = sde(
    ["-x y", "x - y"],
    [["x", "y/2"], [1, "x"]],
    [1, 1],
    0.1,
    state=["x", "y"],
    correlation=[[1, 0.5], [0.5, 1]],
)
TWO_POINT = "next = Y + Δ f(Y) + g(Y) √Δ sign(dW)"
EXACT = "next = exp(-Δ) Y + sqrt((1 - exp(-2 Δ))/2) normal()"
PLATEN = """F = f(Y); G = g(Y); z = √Δ normal(); M = Y + Δ F
    U = g(M + √Δ G, t + Δ); D = g(M - √Δ G, t + Δ)
    next = Y + Δ (F + f(M + G z, t + Δ))/2 + (U + D + 2 G) z/4 + (U - D) (z^2 - Δ)/(4 √Δ)"""
"""Platen's explicit scheme of weak order 2."""
STRANG = "Z = Y + Δ f(Y) + noise(Y); next = Y + Δ (f(Y) + f(Z))/2 + noise(Y)"


def own(equation, step, **keys):
    return {"sde": equation, "schemes": {"own": {"step": step, **keys}}, "methods": ["own"]}


@pytest.mark.parametrize(
    ("equation", "step", "verdict", "detail"),
    [
        (CUBIC, TWO_POINT, "sampled", "weak order 1:"),
        (OU, EXACT, "sampled", "weak order 2 or more"),
        (CUBIC, PLATEN, "sampled", "weak order 2 or more"),
        (PLANE, STRANG, "sampled", "weak order 2 or more"),
        (MIXED, "next = Y + Δ f(Y) + noise(Y)", "sampled", "weak order 1:"),
        (PLANE, "next = Y + Δ f(Y) + √Δ normals()", "sampled", "weak order 1:"),
        (PLANE, "next = Y + Δ f(Y) + √Δ normal()", "fails", "normals()"),
        (OU, "next = Y + Δ f(Y) + √Δ uniform(-1, 1)", "fails", "variance per unit of time is 1,"),
        (OU, "next = Y + √Δ normal()", "fails", "the drift is"),
    ],
)
def test_the_moments_give_the_weak_order(equation, step, verdict, detail):
    (found,) = tm.check(own(equation, step, weak=True)).schemes
    assert (found.verdict, detail in found.detail) == (verdict, True), found.detail


def test_too_high_a_weak_order_fails():
    assert tm.check(own(OU, TWO_POINT, weak=True, order=2)).schemes[0].verdict == "fails"


@pytest.mark.parametrize("step", [TWO_POINT, EXACT])
def test_a_step_that_is_right_in_law_is_told_to_say_so(step):
    text = message(tm.check(own(OU, step)), "inconsistent_scheme")
    assert "`weak: true`" in text
    assert "Correct" not in text


@pytest.mark.slow
@pytest.mark.parametrize("step", [TWO_POINT, EXACT])
def test_estimate_and_simulate_are_sound(step):
    """E x(1)² = e^-2 + (1 - e^-2)/2 for this Ornstein-Uhlenbeck process."""
    config = own(OU, step, weak=True) | {"functionals": {"square": "x^2"}}
    result = tm.estimate(config, 2e-2)
    (found,) = result.estimates
    assert abs(found.value - (1 + math.exp(-2)) / 2) < SIGMAS * found.rmse
    assert not codes(result)
    assert not codes(tm.simulate(config, 2**-6, paths=500))


@pytest.mark.parametrize("methods", [["own"], ["own", "euler"]])
def test_run_judges_no_strong_order_or_reference_by_it(methods):
    config = study(OU, "2^-6 .. 2^-4", "2^-10", 500) | own(OU, EXACT, weak=True)
    result = tm.run(config | {"methods": methods})
    assert codes(result) == {"weak_scheme"}
    assert result.reference.method == methods[-1]


def test_i10_beside_levy_areas_is_refused():
    with pytest.raises(tm.InputError, match="both I10 and correction"):
        tm.simulate(own(AREA, "next = Y + noise(Y) + correction(Y) + g(Y) I10"), 1 / 4)


def test_typed_drift_stays_stratonovichs_under_a_transform():
    equation = sde("x - x^3", "x/2", 0.5, calculus="stratonovich", domain="x > 0")
    heun = "Z = Y + noise(Y); next = Y + Δ typed_drift(Y) + (noise(Y) + noise(Z))/2"
    config = own(equation, heun) | {"methods": [{"scheme": "own", "transform": "sqrt(x)"}]}
    assert tm.check(config).schemes[0].verdict == "sampled"


@pytest.mark.slow
@pytest.mark.parametrize("size", [9, 200])
def test_a_schemes_own_sums_are_not_judged_on_a_few_members(size):
    drift = f"(1 - sum(x[j]^2, j = 1..{size})) x[i]"
    equation = sde(drift, {"diagonal": 1}, "1/i", 0.1, state=f"x[1..{size}]")
    (found,) = tm.check(own(equation, "next = Y + Δ (1 - |Y|^2) Y + dW")).schemes
    assert found.verdict == ("sampled" if size == 9 else "unknown")
