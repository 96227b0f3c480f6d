"""I10 and a scheme's own draws, read off schemes whose next state is that value."""

import math

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import SIGMAS, assert_mean, codes, sde

pytestmark = pytest.mark.usefixtures("unjudged")

RHO = 0.6
PLANE = sde(
    [0, 0], {"diagonal": [1, 1]}, [0, 0], state=["x", "y"], correlation=[[1, RHO], [RHO, 1]]
)
DRAWS = "next = [uniform(), normal()]"


def probe(text, step, paths, seed=0, **options):
    """The values at each step, and the Brownian motion."""
    config = {"sde": PLANE, "schemes": {"own": {"step": text}}, "methods": "own", "seed": seed}
    sampled = tm.simulate(config, step, paths=paths, **options)
    return sampled.Y[0, :, 1:], sampled.W


def test_the_law_of_i10():
    """I10 = ∫(Δ - s) dW(s) is normal. By Itô's isometry its variance is Δ³/3, and its covariance
    with ΔW is Δ²/2. A normal's fourth moment is 3 times its variance squared."""
    step = 1 / 16
    integrals, motion = probe("next = I10", step, 2000)
    i10, dw = integrals / step**1.5, np.diff(motion, axis=1) / step**0.5
    assert_mean(i10[..., 0], 0)
    for j, k, rho in [(0, 0, 1), (1, 1, 1), (0, 1, RHO), (1, 0, RHO)]:
        assert_mean(i10[..., j] * i10[..., k], rho / 3)
        assert_mean(i10[..., j] * dw[..., k], rho / 2)
    assert_mean(i10[..., 0] ** 4, 3 / 9)
    assert_mean(i10[:, 1:, 0] * i10[:, :-1, 0], 0)


@pytest.mark.slow
def test_a_coarse_i10_is_made_of_the_fine_ones():
    fine, count = 1 / 180, 180
    integrals, motion = probe("next = I10", "1/180", 3)
    for ratio in (2, 5, 90):
        coarse, _ = probe("next = I10", f"{ratio}/180", 3, grid="1/180", every=ratio)
        starts = motion[:, :-1].reshape(3, count // ratio, ratio, 2)
        parts = integrals.reshape(starts.shape) + fine * (starts - starts[:, :, :1])
        np.testing.assert_allclose(coarse, parts.sum(2), rtol=1e-10, atol=1e-15)


def test_neither_changes_the_brownian_motion():
    plain = tm.simulate({"sde": PLANE}, 1 / 8, paths=5).W
    for text in ("next = I10", DRAWS):
        np.testing.assert_array_equal(probe(text, 1 / 8, 5)[1], plain)


def test_draws_have_their_law_and_are_independent():
    draws, motion = probe(DRAWS, 1 / 16, 2000)
    u, z = draws.transpose(2, 0, 1)
    assert 0 < u.min() < u.max() < 1
    for level in (0.02, 0.3, 0.5, 0.9):
        assert_mean(1.0 * (u < level), level)
    for level in (-2.5, -1, 0, 0.5, 2):
        assert_mean(1.0 * (z < level), math.erfc(-level / math.sqrt(2)) / 2)
    centred, dw = u - 0.5, 4 * np.diff(motion, axis=1)[..., 0]
    pairs = [(centred, z), (centred, z**2 - 1), (centred, dw), (z, dw), (z**2 - 1, dw**2 - 1)]
    for each in (centred, z):
        pairs += [(each[:, 1:], each[:, :-1]), (each[1:], each[:-1])]
    for one, other in pairs:
        assert_mean(one * other, 0)


def test_draws_depend_on_the_seed_and_not_on_the_workers():
    one, two = (probe(DRAWS, 1 / 4, 700, workers=workers)[0] for workers in (1, 2))
    np.testing.assert_array_equal(one, two)
    np.testing.assert_array_equal(one[:9], probe(DRAWS, 1 / 4, 9)[0])
    assert not np.isin(probe(DRAWS, 1 / 4, 9, seed=1)[0], one).any()


def test_a_scheme_with_draws_is_sound_in_estimate():
    """E x(1)² for dx = -x dt + dW from 1 is e^-2 + (1 - e^-2)/2, as for any Ornstein-Uhlenbeck
    process."""
    config = {
        "sde": sde("-x", 1),
        "schemes": {"own": {"step": "next = Y + 2 uniform() Δ f(Y) + noise(Y)"}},
        "methods": "own",
        "functionals": {"square": "x^2"},
    }
    result = tm.estimate(config, 5e-3)
    (found,) = result.estimates
    assert abs(found.value - (1 + math.exp(-2)) / 2) < SIGMAS * found.rmse
    assert (found.method, codes(result)) == ("own", set())
