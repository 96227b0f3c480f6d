"""The reading of levels, on made-up samples whose means and variances are known exactly."""

import numpy as np
import pytest
from scipy import stats

from truncmil_cli.analysis.allocation import (
    BIAS_SHARE,
    allocate,
    cheapest_base,
    first_sound_level,
)
from truncmil_cli.analysis.functionals import Traits, is_random, touched_edges, traits
from truncmil_cli.analysis.levels import Levels, Sample
from truncmil_cli.analysis.statistics import slope_weights, student_quantile
from truncmil_cli.config.domains import Edge, Side
from truncmil_cli.engine.jobs.end_time import summarise
from truncmil_cli.engine.jobs.job import Job, Kernel, Noise, Series, Track
from truncmil_cli.engine.jobs.layout import STATE
from truncmil_cli.maths.algebra import apply
from truncmil_cli.maths.symbols import state_symbols

from ..solving import calibrated
from ..studies import sde

X, Y = state_symbols(2)
PATHS = 10_000
SIGNS = np.resize([1.0, -1.0], PATHS)
SMOOTH = Traits(np.array([True]), np.zeros(1), np.zeros(1), np.ones(1), np.zeros(1))


def sample(number, fine, coarse=None):
    values = [fine] if coarse is None else [fine, coarse]
    tracks = tuple(
        Track(Kernel("", ()), k + 1, (k + 1) / 2**number, None, (), (0.0,))
        for k in range(len(values))
    )
    columns = ((0, None),) if coarse is None else ((0, 1), (0, None))
    job = Job(Noise(0, (), 2**-number, 2**number, 1), 1, tracks, (Series(columns, functional=X),))
    ends = [np.vstack([np.zeros((STATE, PATHS)), each]) for each in values]
    return Sample(number, job, summarise(job, ends))


def ladder(rate=1.0, deviation=1e-4, numbers=range(6, 11)):
    """Values of unit variance, whose corrections have the mean Δ^rate."""
    corrections = [
        sample(n, SIGNS, SIGNS - 2.0 ** (-rate * n) - deviation * SIGNS) for n in numbers[1:]
    ]
    return Levels((sample(numbers[0], SIGNS), *corrections), SMOOTH)


@pytest.mark.parametrize("rate", [1.0, 0.5, 0.25])
def test_the_bias_is_the_rest_of_the_geometric_series(rate):
    rest = 2 ** (-10 * rate) / (2**rate - 1)
    assert ladder(rate, deviation=1e-9).biases.item() == pytest.approx(rest, rel=1e-4)


def test_paths_meet_the_variances_share_in_the_optimal_ratio():
    levels, rmse = ladder(deviation=0.1), 1e-4
    paths, too_dear = allocate(levels, rmse, 1e20, resolve_bias=False)
    variances, costs = levels.variances[:, 0], [each.job.work for each in levels.samples]
    assert too_dear is None
    assert (variances / paths).sum() == pytest.approx((1 - BIAS_SHARE) * rmse**2)
    assert np.ptp(np.log(paths / np.sqrt(variances / costs))) < 1e-12
    assert allocate(levels, rmse, 1e6, resolve_bias=False).unaffordable_work == pytest.approx(
        paths @ costs
    )


def test_corrections_as_noisy_as_the_values_raise_the_base():
    assert cheapest_base(ladder(deviation=1e-4)) == 6
    assert cheapest_base(ladder(deviation=1.0)) == 8  # the highest that leaves two corrections


def test_a_level_that_blew_up_is_no_base():
    samples = (sample(6, 1e9 * SIGNS), sample(7, SIGNS, 1e9 * SIGNS), *ladder().samples[2:])
    assert first_sound_level(Levels(samples, SMOOTH), 0.01) == 7


@pytest.mark.parametrize("freedom", [1, 2, 3, 5, 30, 1000])
def test_students_quantile(freedom):
    """Fisher's series is at its worst with 3 degrees of freedom, where it is 0.1 % short."""
    assert student_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=2e-3)


def test_slope_weights_give_the_least_squares_slope():
    steps, values = np.array([0.5, 0.2, 0.03]), np.array([3.0, 0.7, 0.2])
    expected = np.polyfit(np.log(steps), np.log(values), 1)[0]
    assert slope_weights(steps) @ np.log(values) == pytest.approx(expected)


def test_traits_follow_from_the_form_of_a_functional():
    calibration, _ = calibrated(sde(["-x", "-y"], [[1], [0]], [1, 1], state=["x", "y"]))
    functionals = [X, Y, 3 * apply("sign", X), 2 * apply("floor", X)]
    functionals += [apply("sup", X), apply("sup", Y)]
    found = traits(calibration.problem, calibration.pilot, functionals)
    assert found.random.tolist() == [True, False, True, True, True, False]
    assert found.discontinuity.tolist() == [0, 0, 6, 2, 0, 0]
    # A bridge follows x between the steps. y has no noise of its own, so it is seen on the grid.
    assert found.fastest_rate.tolist() == [1, 1, 1, 1, 1, 0.5]


def test_noise_that_vanishes_at_a_fixed_point_is_not_random():
    calibration, _ = calibrated(sde("x", "x", 0))
    assert not is_random(calibration.problem, calibration.pilot)


def test_the_edge_that_paths_meet_is_found():
    """With 2κθ far below σ², Feller's test says that 0 is reached."""
    calibration, _ = calibrated(sde("0.01 - x", "sqrt(x)", 0.1, domain="x >= 0"))
    assert list(touched_edges(calibration.problem, calibration.pilot)) == [Edge(0, Side.LOW)]
