"""The extrapolation to step 0, on values made up as limit + c·step^p + noise."""

import numpy as np
import pytest

from tests.studies import SIGMAS
from truncmil_cli.analysis.step_bias import step_bias

STEPS = np.array([1, 3, 9]) / 9
"""The second method's, in units of the checked step."""


def measured(order, presumed, noise=0.0, steps=STEPS):
    """Both methods have the limit 5 and the bias 2·step^order, so the checked bias is 2."""
    draws = np.random.default_rng(0).standard_normal((len(steps) + 1, 4000))
    *second, checked = 5 + 2 * np.append(steps, 1)[:, None] ** order + noise * draws
    return step_bias(checked, second, 9, np.array(presumed))


@pytest.mark.parametrize("presumed", [0.5, 1.0])
@pytest.mark.parametrize("order", [0.25, 0.5, 1.0, 2.0])
def test_the_order_is_measured_where_it_is_not_the_presumed_one(order, presumed):
    found = measured(order, presumed)
    assert (found.value, found.order, found.limit) == pytest.approx((2, order, 5))


@pytest.mark.parametrize("order", [0.25, 0.5])
@pytest.mark.parametrize("noise", [0.1, 3, 30])
def test_the_stated_error_covers_noise_and_an_order_that_the_noise_hides(order, noise):
    found = measured(order, 0.5, noise)
    assert abs(found.value - 2) <= SIGMAS * np.hypot(found.noise, found.doubt)


def test_one_finer_step_is_extrapolated_at_the_presumed_order():
    assert measured(0.5, 0.5, steps=STEPS[:1]).value == pytest.approx(2)


def test_a_longest_step_that_is_unstable_is_not_extrapolated_from():
    ones = np.ones(100)
    assert step_bias(5 * ones, [5 * ones, 5 * ones, 900 * ones], 9, np.array(1.0)).value == 0
