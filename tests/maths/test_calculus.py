"""The Milstein term at a root or a kink."""

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import assert_mean, sde


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["milstein", "split_step_milstein"])
@pytest.mark.parametrize(
    ("diffusion", "g", "slope"),
    [
        ("max(x, 0)^p", 0, 0),
        ("1 + sqrt(max(x, 0))", 1, 0),
        ("exp(x + sqrt(max(x, 0)))", np.exp(-1), np.exp(-1)),
        ("1 + sqrt(|x + 1|)", 1, 0),
    ],
)
def test_one_step_from_the_flat_side_or_the_root(diffusion, g, slope, scheme):
    equation = sde("-sqrt(max(x, 0))", diffusion, -1, 0.01, parameters={"p": 0.3})
    sampled = tm.simulate({"sde": equation, "methods": scheme}, 0.01)
    dw = sampled.W[:, 1, 0]
    expected = -1 + g * dw + g * slope * (dw**2 - 0.01) / 2
    np.testing.assert_allclose(sampled.Y[0, :, 1, 0], expected, rtol=1e-13)


def test_a_root_beside_another_noise():
    """The mean of a linear drift is that of its recursion, whatever the noise."""
    equation = sde("50 - x", ["sqrt(50)", "-sqrt(|x|)"], 0, 4)
    ends = tm.simulate({"sde": equation}, 2**-5, paths=4000, every=128).Y[0, :, -1]
    assert_mean(ends, 50 * (1 - (1 - 2**-5) ** 128))


@pytest.mark.slow
def test_a_stratonovich_drift_at_a_root():
    equation = sde(0, "1 + sqrt(max(x, 0))", -1, calculus="stratonovich")
    assert np.isfinite(tm.simulate({"sde": equation, "methods": "euler"}, 2**-6).Y).all()
