"""The extension of a bias from small systems to a large one, on made-up sums."""

from types import SimpleNamespace

import numpy as np
import pytest

from truncmil_cli.analysis.particle_bias import _extrapolated

SYSTEMS = 256


def extended(rate, standard_error):
    """To 1000 particles, from the exact differences of the bias n^-rate at 16, 64 and 256."""
    differences = -np.diff(np.array([[16.0, 64, 256]]) ** -rate)
    sums = SimpleNamespace(
        count=SYSTEMS,
        mean=differences,
        top=np.ones((1, 2)),
        nonfinite=np.zeros((1, 2)),
        cross=np.eye(2)[None] * standard_error**2 * SYSTEMS * (SYSTEMS - 1),
    )
    return _extrapolated(sums, functionals=1, smallest=16, particles=1000)


@pytest.mark.parametrize("rate", [1, 0.5])
def test_a_power_of_the_size_is_recovered(rate):
    found = extended(rate, standard_error=1e-6)
    assert found.values == pytest.approx([1000**-rate])
    assert not found.may_be_slower


def test_a_slower_rate_that_is_not_yet_clear_asks_for_more_systems():
    """The second difference exceeds a quarter of the first by 1/32, here two standard errors."""
    found = extended(0.5, standard_error=1 / 64)
    assert (found.rates[0], found.may_be_slower) == (1, True)
