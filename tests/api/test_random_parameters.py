"""Parameters that are drawn once for each path, against closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import truncmil_cli as tm
from tests.studies import SIGMAS, assert_mean, codes, has_order, sde, study
from truncmil_cli.calibrate.calibration import calibrate
from truncmil_cli.config.path_draws import PathNormal
from truncmil_cli.model.problem import problem_of
from truncmil_cli.model.random_parameters import tail_draws

RATE = {"a": "normal(-1/2, 1/2)"}
GROWTH = sde("a x", "x/2", parameters=RATE)
MEAN = math.exp(-1 / 2 + 1 / 8)
"""E x(1) = E exp(a)."""
EXACT = "exp((a - 1/8) t + W/2)"


def problem(equation):
    return problem_of(tm.load({"sde": equation}).equation)


@pytest.mark.slow
def test_everything_on_a_path_shares_its_draw():
    """y and z start at a and 2a, and so Euler's x is the product of 1 + Δy + ΔW/2."""
    equation = sde(
        ["r", 0, 0],
        [["x/2"], [0], [0]],
        [1, "a", "b"],
        state=["x", "y", "z"],
        parameters={"b": "2 a"} | RATE,
        definitions={"r": "a x"},
    )
    own = {"own": {"step": "next = Y + Δ f(Y) (a/y) + noise(Y)"}}
    functionals = {"none": "a - y", "integral": "integral(a) - y"}
    config = {"sde": equation, "schemes": own, "methods": ["euler", "own"]}
    paths = tm.simulate(config | {"functionals": functionals}, 1 / 8, paths=2000)
    x, y, z = np.moveaxis(paths.Y[0], -1, 0)
    steps = 1 + y[:, 1:] / 8 + np.diff(paths.W[..., 0]) / 2
    np.testing.assert_allclose(x[:, -1], steps.prod(1), atol=1e-13)
    np.testing.assert_allclose(z, 2 * y, atol=1e-15)
    np.testing.assert_allclose(paths.Y[1], paths.Y[0], atol=1e-12)
    assert max(abs(row.mean) for row in paths.moments if row.time == 1) < 1e-14
    assert stats.kstest(y[:, 0], stats.norm(-1 / 2, 1 / 2).cdf).pvalue > stats.norm.sf(SIGMAS)
    assert_mean(y[:, 0] * paths.W[:, -1, 0], 0)


def test_the_increments_are_unchanged_and_draws_are_independent():
    laws = {"a": "normal()", "b": "normal()", "c": "uniform(-1, 1)"}
    equation = sde(0, [[1]] * 4, ["a", "b", "c", "normal()"], state=list("wxyz"), parameters=laws)
    equation["drift"] = [0] * 4
    drawn = tm.simulate({"sde": equation}, 1 / 2, paths=2000)
    assert (drawn.W == tm.simulate({"sde": sde(0, 1)}, 1 / 2, paths=2000).W).all()
    for one, other in itertools.combinations(drawn.Y[0, :, 0].T, 2):
        assert_mean(one * other, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        "truncated_milstein",
        "theta_milstein",
        {"scheme": "milstein", "adapt": "auto"},
        {"scheme": "milstein", "transform": "sqrt(x)"},
    ],
    ids=str,
)
def test_order_one_against_the_exact_solution(method):
    reference = {"step": "2^-13", "exact": EXACT}
    config = study(GROWTH | {"domain": "x > 0"}, "2^-8 .. 2^-6", reference, 300, methods=[method])
    result = tm.run(config)
    assert has_order(result, result.fits[0], 1)
    assert not codes(result)


@pytest.mark.slow
@pytest.mark.parametrize("transform", ["log", "lamperti"])
def test_a_transform_keeps_the_draws(transform):
    """In log x the coefficients are constant, so Euler's scheme is exact."""
    laws = RATE | {"s": "normal()"}
    equation = sde("a x", "sqrt(s^2) x/2", "exp(a)", parameters=laws, domain="x > 0")
    reference = {"step": "2^-5", "exact": "exp(a + (a - s^2/8) t + |s| W/2)"}
    method = {"scheme": "euler", "transform": transform}
    assert tm.run(study(equation, ["1/2"], reference, 64, methods=[method])).errors[0].error < 1e-13


@pytest.mark.slow
@pytest.mark.parametrize("method", ["truncated_milstein", {"scheme": "euler", "adapt": "auto"}])
def test_estimates(method):
    """E[a exp(a)] = (m + s²)·E exp(a), by Stein's lemma."""
    truths = {"x": MEAN, "a x": -MEAN / 4, "a > 0": stats.norm.sf(1)}
    functionals = {str(k): text for k, text in enumerate(truths)}
    result = tm.estimate({"sde": GROWTH, "methods": [method], "functionals": functionals}, 5e-3)
    for found, truth in zip(result.estimates, truths.values(), strict=True):
        assert abs(found.value - truth) <= SIGMAS * found.rmse
    assert not codes(result)


@pytest.mark.slow
def test_the_members_of_a_family_share_a_draw():
    drift = "a i mean(x[j] a, j = 1..20) + if(a < 9, a sin(a i), 0)"
    equation = sde(drift, {"diagonal": 0}, "a", state="x[1..20]", parameters=RATE)
    paths = tm.simulate({"sde": equation, "methods": ["euler"]}, 1, paths=5).Y[0]
    a, i = paths[:, 0, :1], np.arange(1, 21)
    np.testing.assert_allclose(paths[:, 1], a + i * a**3 + a * np.sin(a * i), atol=1e-13)


@pytest.mark.slow
def test_a_random_exponent_is_not_compiled_in():
    equation = sde("x^q", 0, 2, 1 / 16, parameters={"q": "if(uniform() < 1/2, 1, 2)"})
    ends = tm.simulate({"sde": equation, "methods": ["euler"]}, 1 / 16).Y[0, :, -1, 0]
    assert set(ends.round(12)) == {2 + 2 / 16, 2 + 4 / 16}


@pytest.mark.parametrize("method", ["euler", "own"])
def test_the_stable_step_is_that_of_the_fastest_paths(method):
    """Euler's is 2/k, and k's median is 20. Of the pilot's 64 paths, some have k > 64."""
    config = {
        "sde": sde("-k x", 1, end_time=4, parameters={"k": "20 exp(normal())"}),
        "schemes": {"own": {"step": "next = Y + Δ f(Y) + noise(Y)"}},
        "methods": [method],
    }
    loaded = tm.load(config)
    calibration = calibrate(problem_of(loaded.equation), loaded.methods)
    assert calibration.of(loaded.methods[0]).limit.step <= 2 / 64


def test_the_barrier_and_the_noise_class_allow_for_the_tails():
    def barrier(law):
        return problem(sde("-k x^3", 1, parameters={"k": law})).barriers.at(None, 2**-10)

    assert barrier(200) <= barrier("uniform(0, 100)") < barrier(60)
    diffusion = {"diagonal": [1, "if(k > 2, x, 1)"]}
    equation = sde([0, 0], diffusion, [1, 1], state=["x", "y"], parameters={"k": "normal()"})
    assert problem(equation).noise.name == "general"


@pytest.mark.parametrize("count", [2, 3, 9])
def test_any_two_draws_meet_in_all_four_tails(count):
    draws = [PathNormal(f"PN{k + 1}") for k in range(count)]
    for one, other in itertools.combinations(draws, 2):
        assert len({(case[one] > 0, case[other] > 0) for case in tail_draws(draws)}) == 4


def test_check_claims_nothing():
    equation = sde("a x - x^5", "x^2", parameters=RATE)
    found = tm.check({"sde": equation, "truncation": {"mu": "9 u^5", "epsilon": 0.1, "scale": 99}})
    assert "does not cover random parameters" in found.summary
    assert {each.verdict for each in found.conditions} == {"unknown"}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("sde.state", "x[1..a]"),
        ("sde.end_time", "a"),
        ("sde.start_time", "a"),
        ("sde.domain", "x > a"),
        ("sde.correlation", [["a"]]),
        ("steps", ["a"]),
        ("truncation", {"mu": "a u"}),
        ("truncation", {"scale": "a"}),
        ("methods", [{"scheme": "theta_milstein", "theta": "a"}]),
    ],
)
def test_what_cannot_be_random(key, value):
    with pytest.raises(tm.InputError, match="a is random, but this must be the same on every path"):
        tm.load({"sde": GROWTH}, {key: value})


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("sde.parameters.v", [1, "normal()"], "a list cannot have random entries"),
        ("sde.parameters.a", "log(normal())", "not always a finite, real number"),
        ("methods", [{"scheme": "euler", "transform": "a x"}], "cannot use a random parameter"),
    ],
)
def test_what_else_is_refused(key, value, cause):
    with pytest.raises(tm.InputError, match=cause):
        tm.load({"sde": GROWTH}, {key: value})
