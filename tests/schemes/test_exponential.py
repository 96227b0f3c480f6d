"""`expm(Δ A)`, on dx = A x dt, whose solution is mpmath's matrix exponential times x(0)."""

import mpmath
import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import SIGMAS, codes, sde

EXPONENTIAL_EULER = "E = expm(Δ A); next = E (Y + Δ (f(Y) - A Y) + noise(Y))"
MATRICES = {
    "real": [[-1, 2], [0.5, -30]],
    "complex": [[0, 1, 0], [-9, -0.5, 1], [0, 1, -2]],
    "defective": [[0, 1], [-16, -8]],
    "large": (np.eye(14, k=1) * 12 + np.eye(14, k=-1) * 10 - 22 * np.eye(14)).tolist(),
}
NAMES = ["real", "complex", "defective", pytest.param("large", marks=pytest.mark.slow)]


def linear(matrix, step=EXPONENTIAL_EULER, noise=0, **method):
    size = len(matrix)
    drift, state = f"sum(A[i, j] x[j], j = 1..{size})", f"x[1..{size}]"
    equation = sde(drift, {"diagonal": noise}, "i", state=state, parameters={"A": matrix})
    methods = [{"scheme": "own", **method}]
    return {"sde": equation, "schemes": {"own": {"step": step}}, "methods": methods}


def solution(matrix, time):
    exponential = np.array(mpmath.expm(mpmath.matrix(matrix) * time).tolist(), dtype=float)
    return exponential @ np.arange(1, len(matrix) + 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "method", [{}, {"adapt": {"step": "Δ/(1 + |Y|/9)"}}], ids=["fixed", "vary"]
)
@pytest.mark.usefixtures("unjudged")
def test_it_is_exact_at_steps_and_between_them(name, method):
    config = linear(MATRICES[name], "next = expm(Δ A) Y", **method)
    sampled = tm.simulate(config, "1/2", paths=1, grid="1/8", every=3)
    assert len(sampled.t) > 2
    for time, state in zip(sampled.t, sampled.Y[0, 0], strict=True):
        np.testing.assert_allclose(state, solution(MATRICES[name], time), rtol=1e-10, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_exponential_euler_has_order_one_with_additive_noise(name):
    (verdict,) = tm.check(linear(MATRICES[name], noise=1)).schemes
    assert (verdict.verdict, "support order 1:" in verdict.detail) == ("sampled", True)


def test_it_serves_estimate_with_a_matrix_made_of_parameters():
    """The oscillator's mean solves the equation without noise."""
    config = {
        "sde": sde(["y", "-k x - y"], [[0], [1]], [1, 2], state=["x", "y"], parameters={"k": 4}),
        "schemes": {"own": {"step": f"A = [[0, 1], [-k, -1]]; {EXPONENTIAL_EULER}"}},
        "methods": "own",
        "functionals": {"position": "x"},
    }
    result = tm.estimate(config, 1e-2)
    (found,) = result.estimates
    assert abs(found.value - solution([[0, 1], [-4, -1]], 1)[0]) < SIGMAS * found.rmse
    assert not codes(result)


@pytest.mark.parametrize(
    ("name", "step", "message"),
    [
        ("real", "next = expm(Δ t A) Y", "constant matrix"),
        ("real", "next = expm(Δ^2 A) Y", "constant matrix"),
        ("real", "B = Y[1] A; next = expm(Δ B) Y", "constant matrix"),
        ("real", "next = expm(Δ Y)", "square matrix"),
        ("large", "next = (expm(Δ A) + A) Y", "can only multiply"),
        ("large", "next = |expm(Δ A)| Y", "can only multiply"),
    ],
)
def test_what_it_cannot_take_is_refused(name, step, message):
    with pytest.raises(tm.InputError, match=message):
        tm.load(linear(MATRICES[name], step))
