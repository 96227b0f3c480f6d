"""A histogram that is built in parts, against NumPy's of all the values at once."""

import numpy as np
import pytest

from truncmil_cli.engine.running.histograms import Binning


def binned(*parts):
    binning = Binning()
    for part in parts:
        binning.add(np.array(part, float))
    return binning.histogram()


@pytest.mark.parametrize("parts", [1, 7, 300])
def test_the_counts_are_numpys(parts):
    values = np.random.default_rng(0).standard_cauchy(20_000)
    found = binned(*np.array_split(values, parts))
    counts = np.histogram(values, found.edges)[0]
    np.testing.assert_array_equal(found.counts, counts)
    assert found.outside == len(values) - counts.sum() > 0


def test_a_hundred_values_get_ten_bins_over_their_range():
    found = binned(np.arange(100))
    np.testing.assert_allclose(found.edges, np.linspace(0, 99, 11))
    assert found.counts.tolist() == [10] * 10


def test_a_far_value_does_not_stretch_the_bins():
    """The middle nine tenths are 5 to 94, and the bins reach 1.5 times that width beyond."""
    found = binned([*range(99), 1e9])
    assert (found.edges[0], found.edges[-1], found.outside) == (0, 94 + 1.5 * 89, 1)


def test_equal_values_share_one_bin_of_no_width():
    found = binned([2, 2], [2, np.nan, -np.inf])
    assert (found.edges.tolist(), found.counts.tolist(), found.nonfinite) == ([2, 2], [3], 2)


def test_the_largest_doubles_leave_the_edges_finite():
    found = binned([-1.7e308, 0, 1.7e308])
    assert np.isfinite(found.edges).all()
    assert (found.counts.sum(), found.outside) == (1, 2)
