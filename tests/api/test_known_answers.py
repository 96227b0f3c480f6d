"""Equations whose answers are known from closed forms or from other solvers."""

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import (
    AREA,
    LOTKA,
    SIGMAS,
    assert_mean,
    assert_published,
    codes,
    has_order,
    message,
    sde,
    study,
)


def ends(config, step, paths, **options):
    return tm.simulate(config, step, paths=paths, every=2**30, **options).Y[0, :, -1]


@pytest.mark.parametrize(
    "reference", [{"step": "2^-14"}, {"step": "2^-9", "exact": "exp(-0.125t + 0.3W1 + 0.4W2)"}]
)
def test_one_state_with_two_noises(reference):
    methods = ["truncated_milstein", "truncated_euler"]
    result = tm.run(study(sde(0, ["0.3x", "0.4x"]), "2^-9 .. 2^-5", reference, methods=methods))
    assert has_order(result, result.fits[0], 1)
    assert has_order(result, result.fits[1], 0.5)
    assert not has_order(result, result.fits[1], 1)


def test_lotka_volterra():
    result = tm.run(study(LOTKA, "2^-9 .. 2^-5", "2^-13", 4000))
    assert result.noise == "commutative"
    assert_published(result.errors[0], 5.2e-3, 1e-4)
    assert_published(result.errors[-1], 3.0e-4, 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("diffusion", [[[1, 0], [0, "x"]], {"diagonal": [1, "x"]}])
def test_the_iterated_integral_is_exact_with_areas(diffusion):
    methods = ["truncated_milstein", "truncated_euler"]  # here, Euler is the scheme without areas
    config = study(AREA | {"diffusion": diffusion}, "2^-6 .. 2^-3", "2^-10", methods=methods)
    result = tm.run(config)
    assert result.noise == "general"
    assert max(row.error for row in result.errors[:4]) < 1e-14
    assert result.fits[0].order is None
    assert has_order(result, result.fits[1], 0.5)


def test_diagonal_noises_are_independent():
    equation = sde(["10(1 - x)", "10(1 - y)"], {"diagonal": [0.3, 0.3]}, [1, 1], state=["x", "y"])
    step = 2**-10
    x, y = ends({"sde": equation}, step, 20_000).T - 1
    for samples in (x * x, y * y):
        assert_mean(samples, 0.0045 / (1 - 5 * step))  # the stationary variance of the recursion
    assert_mean(x * y, 0)


@pytest.mark.parametrize(("calculus", "drift"), [("ito", 0), ("stratonovich", 0.5)])
def test_the_calculus_decides_the_mean(calculus, drift):
    equation = sde(0, "x", calculus=calculus)
    assert_mean(ends({"sde": equation}, 2**-10, 40_000), (1 + drift * 2**-10) ** 2**10)
    exact = {"step": "2^-10", "exact": f"exp(({drift} - 1/2) t + W)"}
    result = tm.run(study(equation, "2^-10 .. 2^-7", exact))
    assert has_order(result, result.fits[0], 1)


def test_stratonovich_with_correlation_and_time():
    """The ordinary chain rule gives the solution, whatever the correlation."""
    equation = sde(
        "cos(t) x", ["x/2", "x/3"], calculus="stratonovich", correlation=[[1, 0.7], [0.7, 1]]
    )
    result = tm.run(
        study(equation, "2^-10 .. 2^-7", {"step": "2^-10", "exact": "exp(sin(t) + W1/2 + W2/3)"})
    )
    assert has_order(result, result.fits[0], 1)


@pytest.mark.parametrize("rho", [-1, 0.3, 1])
def test_motions_have_the_given_correlation(rho):
    equation = sde(0, [1, 1], correlation=[[1, rho], [rho, 1]])
    first, second = tm.simulate({"sde": equation}, 0.25, paths=20_000).W[:, -1].T
    assert_mean(first * second, rho)
    assert_mean(second * second, 1)


def test_a_square_root_of_a_negative_state():
    config = study(sde("0.1(0.042 - x)", "0.3 √x", 0.02), "2^-8 .. 2^-6", "2^-11", 2000)
    result = tm.run(config)
    assert all(np.isnan(row.error) and row.nonfinite_paths > 0 for row in result.errors)
    assert "square root" in message(result, "nonfinite_paths")
    assert "Add `domain: x >= 0`" in message(result, "nonfinite_paths")
    config["sde"]["domain"] = "x >= 0"
    assert_mean(ends(config, 2**-10, 40_000), 0.022094)


def test_euler_overflows_and_the_truncated_schemes_do_not():
    methods = ["truncated_milstein", "truncated_euler", "euler"]
    config = study(sde("-x^3", 1, 10, 8), [1 / 16], "2^-10", 500, methods=methods)
    result = tm.run(config)
    assert [row.nonfinite_paths for row in result.errors] == [0, 0, 500]
    assert "overflow" in message(result, "nonfinite_paths")
    coarse, fine = (
        ends(config | {"methods": methods[0]}, step, 40_000) ** 2 for step in (2**-4, 2**-5)
    )
    assert_mean(2 * fine - coarse, 0.47799)  # extrapolated, as the bias is of order 1
    assert_mean(coarse, 0.47799, bias=0.47799 / 16)


def test_no_noise():
    result = tm.run(
        study(sde("-x^3", 0), "2^-10 .. 2^-7", {"step": "2^-10", "exact": "1/sqrt(1 + 2t)"}, 200)
    )
    for row in result.errors:
        y = 1.0
        for _ in range(round(1 / row.step)):
            y -= row.step * y**3
        assert row.ci_low == row.error == row.ci_high == pytest.approx(3**-0.5 - y, rel=1e-9)
    (fit,) = result.fits
    assert fit.ci_low == fit.order == fit.ci_high == pytest.approx(1, abs=2**-7)
    assert not result.warnings


@pytest.mark.parametrize(
    "equation", [sde(0, 1, 0), sde(0, 1, 1e6), sde(0, 1e-9, 0), sde(0.1, 0, 1), sde(0, 0, 0)]
)
def test_rounding_gets_no_order(equation):
    result = tm.run(study(equation, "2^-8 .. 2^-4", "2^-16", 64, functionals={"mean": "x"}))
    assert codes(result) == {"exact_to_rounding"}
    assert [fit.order for fit in result.fits] == [None, None]


def test_ginzburg_landau():
    exact = {"step": "2^-14", "exact": "exp(t/2 + W)/√(1 + 2 integral(exp(t + 2W)))"}
    result = tm.run(study(sde("x - x^3", "x"), "2^-10 .. 2^-6", exact, 4000))
    assert_published(result.errors[0], 8.3e-3, 1e-4)
    assert_published(result.errors[-1], 4.7e-4, 1e-5)


def test_decimal_steps_are_counted_exactly():
    """With dx = x dt, n steps give (1 + 1/n)^n."""
    result = tm.run(study(sde("x", 0), [0.1, 0.05, 0.02], 0.001, 1))
    expected = [1.001**1000 - (1 + 1 / n) ** n for n in (10, 20, 50)]
    assert [row.error for row in result.errors] == pytest.approx(expected, rel=1e-10)
    with pytest.raises(tm.InputError, match=r"0\.3 does not divide(.|\n)*0\.25 .*0\.5"):
        tm.load(study(sde("x", 0), [0.3], 0.001))


def test_every_path_has_its_own_noise():
    def sample(seed, workers, paths=10_000):
        return ends({"sde": sde(0, 1, 0), "seed": seed}, 2**-12, paths, workers=workers)[:, 0]

    first = sample(1, 1)
    assert len(set(first) | set(sample(2, 1))) == 20_000
    assert_mean(first**2, 1)
    assert (first == sample(1, 3)).all()
    assert (first[:70] == sample(1, 2, 70)).all()


def test_three_halves_model():
    result = tm.run(study(sde("3.5x(3 − |x|)", "|x|^1.5", 5), "2^-10 .. 2^-7", "2^-14", 4000))
    assert_published(result.errors[0], 5.0e-2, 1e-3)
    assert_published(result.errors[-1], 5.7e-3, 1e-4)


def test_sis_with_a_state_named_i():
    result = tm.run(
        study(sde("I(5 − 0.5I)", "0.03I(100 − I)", 90, state="I"), "2^-12 .. 2^-9", "2^-16")
    )
    assert has_order(result, result.fits[0], 1)


def test_a_growing_error_has_a_negative_order():
    """Against a wrong solution, e^t/2 + 1/2, Euler's shortfall helps less as the step shrinks."""
    result = tm.run(study(sde("x", 0), "2^-4 .. 2^-1", {"step": "2^-4", "exact": "(e^t + 1)/2"}, 2))
    steps = 2.0 ** -np.arange(1, 5)
    errors = (1 + steps) ** (1 / steps) - (np.e + 1) / 2
    assert result.fits[0].order == pytest.approx(np.polyfit(np.log(steps), np.log(errors), 1)[0])
    assert result.fits[0].order < 0
    assert all(row.local_order < 0 for row in result.errors[1:])


def test_the_areas_have_levys_distribution():
    """Given ΔW, E exp(iλA) = (λ/2)/sinh(λ/2)·exp(-|ΔW|²·((λ/2)·coth(λ/2) - 1)/2) over unit time."""
    for step in (1, 1 / 16):  # drawn directly, and joined by Chen's relation
        sampled = tm.simulate({"sde": AREA}, 1, grid=step, paths=200_000, every=16)
        w1, w2 = sampled.W[:, -1].T
        area, square = sampled.Y[0, :, -1, 1] - w1 * w2 / 2, w1**2 + w2**2
        for half in (0.5, 1, 2):
            expected = half / np.sinh(half) * np.exp(-square * (half / np.tanh(half) - 1) / 2)
            assert_mean(np.cos(2 * half * area) - expected, 0)
            assert_mean((np.cos(2 * half * area) - expected) * square, 0)
        assert_mean(area**2 - (1 + square) / 12, 0)
        assert_mean(area**4, 5 / 16)
        assert_mean(area * w1 * w2, 0)
        assert abs((area > 0).mean() - 0.5) < SIGMAS * 0.5 / np.sqrt(area.size)


def test_areas_of_three_correlated_motions():
    """Cov(A_ij, A_kl) = (ρ_ik·ρ_jl - ρ_il·ρ_jk)/4."""
    rho = np.array([[1, 0.5, -0.2], [0.5, 1, 0.3], [-0.2, 0.3, 1]])
    diffusion = [[1, 0, 0], [0, 1, 0], [0, "a", 0], [0, 0, "a"], [0, 0, "b"]]
    equation = sde([0] * 5, diffusion, [0] * 5, state=list("abpqr"), correlation=rho)
    sampled = tm.simulate({"sde": equation}, 1, paths=200_000)
    w, pairs = sampled.W[:, 1].T, [(0, 1), (0, 2), (1, 2)]
    areas = [
        sampled.Y[0, :, 1, 2 + n] - (w[i] * w[j] - rho[i, j]) / 2 for n, (i, j) in enumerate(pairs)
    ]
    for first, (i, j) in zip(areas, pairs, strict=True):
        for second, (k, n) in zip(areas, pairs, strict=True):
            assert_mean(first * second, (rho[i, k] * rho[j, n] - rho[i, n] * rho[j, k]) / 4)


def test_an_exponent_that_is_named_is_no_root_even_if_it_is_1():
    named = sde("-x^q/q", 0, parameters={"q": 1})
    assert tm.simulate({"sde": named}, 1 / 2).Y[0, 0, -1, 0] == 1 / 4


def test_a_start_below_the_normal_doubles():
    tiny = sde([0, "x^2"], [[0], [0]], [1e-320, 0], state=["x", "y"])
    assert tm.simulate({"sde": tiny}, 1).Y[0, 0, -1].tolist() == [1e-320, 0]
