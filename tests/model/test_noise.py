"""The class of the noise, by the definition L^j g_k = L^k g_j worked by hand."""

import pytest

from tests.model.domains import model, pair
from truncmil_cli.model.noise import NoiseClass, classify


@pytest.mark.parametrize(
    ("diffusion", "expected"),
    [
        ([[1, "t"], [0, 2]], "additive"),
        ([["y"], ["x"]], "scalar"),
        ([["1 + floor(x)/4"], [1]], "scalar"),  # its slope is 0, but it is not constant
        ({"diagonal": ["2 + sign(x)", 1]}, "diagonal"),
        ([["floor(t)"], [1]], "additive"),
        ({"diagonal": ["x^2", "sin(y)"]}, "diagonal"),
        ([["x", "2x"], ["3y", "y"]], "commutative"),  # diagonal matrices commute
        ([["1 + x^2", "2 + 2x^2"], [0, 0]], "commutative"),  # so do multiples of one field
        ({"diagonal": [1, "x"]}, "general"),  # the Lévy area
        ({"diagonal": [1, "max(x - 50, 0)"]}, "general"),  # the same, but only far from the start
    ],
)
def test_the_class(diffusion, expected):
    assert classify(model(pair([0, 0], diffusion))) == NoiseClass(expected, proved=True)
