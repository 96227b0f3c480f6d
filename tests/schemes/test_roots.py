"""Milstein's correction beside a root of the diffusion."""

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import sde
from truncmil_cli.model.sde import Sde
from truncmil_cli.schemes.roots import root_bases

pytestmark = pytest.mark.usefixtures("unjudged")

STEP = 1 / 16
OWN = {"own": {"step": "Z = project(Y); next = Y + Δ f(Z) + noise(Z) + correction(Z)"}}


def paths_of(equation, method="truncated_milstein", paths=40):
    config = {"sde": equation, "schemes": OWN, "methods": [method]}
    sampled = tm.simulate(config, STEP, paths=paths)
    return sampled.Y[0], np.diff(sampled.W, axis=1)


@pytest.mark.parametrize(
    ("diffusion", "count"),
    [
        *((each, 1) for each in ["sqrt(x)", "x^0.7", "|x|^p", "sqrt(max(x, 0))", "acos(x)"]),
        ("sqrt(x) sqrt(1 - x)", 2),
        *((each, 0) for each in ["x^2", "x^1.5", "x^(1 + p)", "x sqrt(|x|)", "sqrt(p + x^2)"]),
        *((each, 0) for each in ["|x|", "sqrt(t) x", "1/x"]),
    ],
)
def test_only_unbounded_slopes_have_roots(diffusion, count):
    equation = Sde(tm.load({"sde": sde(0, diffusion, 0.5, parameters={"p": 0.6})}).equation)
    assert len(root_bases(equation.symbolic.columns[0][0], equation)) == count


@pytest.mark.slow
@pytest.mark.parametrize("power", [0.3, 0.5, 0.7])
def test_the_correction_is_kept_where_the_slope_is_small(power):
    """Against the rule as a NumPy loop, with the state going on outside the edge."""
    equation = sde("0.01 - x", "x^p", 0.05, domain="x >= 0", parameters={"p": power})
    found, increments = paths_of(equation)
    y, left_out = np.full(len(found), 0.05), 0
    for k, dw in enumerate(increments[..., 0].T):
        z = np.maximum(y, 0)
        with np.errstate(all="ignore"):
            slope = power * z ** (power - 1)
            kept = slope * STEP**0.5 < 1
            correction = np.where(kept, z**power * slope * (dw**2 - STEP) / 2, 0)
        y = y + STEP * (0.01 - z) + z**power * dw + correction
        left_out += np.count_nonzero(~kept)
        np.testing.assert_allclose(found[:, k + 1, 0], np.maximum(y, 0), atol=1e-9)
    assert 0 < left_out < increments.size


WRIGHT_FISHER = sde(0, "sqrt(x (1 - x))", 0.1, domain="0 <= x <= 1")
FAMILY = sde(0, {"diagonal": "sqrt(x[i])"}, 0.1, state="x[1..12]", domain="x[i] >= 0")
CORRELATED = sde(
    [0, 0],
    {"diagonal": ["sqrt(x)", "sqrt(x y)"]},
    [0.1, 0.1],
    state=["x", "y"],
    domain=["x >= 0", "y >= 0"],
    correlation=[[1, 0.5], [0.5, 1]],
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "method"),
    [
        (WRIGHT_FISHER, "truncated_milstein"),
        (WRIGHT_FISHER, "truncated_euler"),
        (WRIGHT_FISHER, "post_truncated_milstein"),
        (WRIGHT_FISHER, "own"),
        (WRIGHT_FISHER, {"scheme": "truncated_milstein", "adapt": {"step": "Δ/2"}}),
        (sde(0, "sqrt(max(x, 0))", 0.1), "milstein"),
        (FAMILY, "truncated_milstein"),
        (CORRELATED, "truncated_milstein"),
    ],
)
def test_an_absorbed_path_stays_absorbed(equation, method):
    found, _ = paths_of(equation, method)
    absorbed = found[:, :-1] <= 0
    assert absorbed.any()
    np.testing.assert_array_equal(found[:, 1:][absorbed], found[:, :-1][absorbed])


def test_a_start_at_the_root_stays_there():
    assert not paths_of(WRIGHT_FISHER | {"initial": 0})[0].any()


@pytest.mark.slow
def test_a_reaction_keeps_its_total():
    noises = [["-sqrt(|a|)", "sqrt(|b|)"], ["sqrt(|a|)", "-sqrt(|b|)"]]
    found, _ = paths_of(sde(["b - a", "a - b"], noises, [0.2, 0], state=["a", "b"]), "milstein")
    np.testing.assert_allclose(found.sum(2), 0.2, atol=1e-12)


def test_a_stratonovich_drift_keeps_its_shift_at_the_root():
    """√x∘dW is dt/4 + √x dW."""
    typed = sde("-x", "sqrt(x)", 0, domain="x >= 0", calculus="stratonovich")
    ito = sde("1/4 - x", "sqrt(x)", 0, domain="x >= 0")
    np.testing.assert_allclose(paths_of(typed)[0], paths_of(ito)[0], atol=1e-12)
