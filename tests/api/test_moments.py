"""Statistics over paths that are not kept."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import truncmil_cli as tm
from tests.studies import LOTKA, ROOT, SIGMAS, codes, message, sde, standard_error
from truncmil_cli.analysis.statistics import student_quantile
from truncmil_cli.engine.running import over_time
from truncmil_cli.engine.running.histograms import Binning

LINEAR = sde("a x", "b x", parameters={"a": 0, "b": 0.2})


def geometric(functionals, paths=500, **parameters):
    changes = {f"sde.parameters.{name}": value for name, value in parameters.items()}
    config = {"sde": LINEAR, "methods": "milstein", "functionals": functionals}
    return tm.simulate(tm.load(config, changes), 2**-6, paths=paths, keep=1)


@pytest.mark.parametrize("freedom", [1, 2, 3, 5, 19, 1000])
def test_students_quantile(freedom):
    assert student_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=2e-3)


@given(st.lists(st.lists(st.floats(), max_size=30), min_size=1, max_size=4))
def test_a_histogram_counts_every_value(parts):
    binning = Binning()
    for part in parts:
        binning.add(np.array(part))
        found = binning.histogram()
    values = np.concatenate(parts)
    assert found.nonfinite == (~np.isfinite(values)).sum()
    assert found.counts.sum() + found.outside + found.nonfinite == len(values)


@pytest.mark.parametrize("numbers", [2**12, 2**20])
def test_the_moments_are_those_of_all_the_paths(numbers, monkeypatch):
    monkeypatch.setattr(over_time, "_KEPT_NUMBERS", numbers)
    config, options = {"sde": LOTKA, "methods": "euler"}, {"grid": 1 / 16, "every": 3, "paths": 300}
    whole = tm.simulate(config, 1 / 8, workers=1, **options)
    part = tm.simulate(config, 1 / 8, keep=70, workers=3, **options)
    assert (part.moments, part.distributions) == (whole.moments, whole.distributions)
    assert part.mean_squares == whole.mean_squares
    np.testing.assert_array_equal(part.Y, whole.Y[:, :70])
    np.testing.assert_array_equal(part.W, whole.W[:70])
    states = whole.Y[0]
    values = {"x": states[..., 0], "y": states[..., 1], "|Y|^2": (states**2).sum(2)}
    assert len(part.moments) == 3 * len(whole.t)
    for row in part.moments:
        sample = values[row.name][:, list(whole.t).index(row.time)]
        half = stats.t.ppf(0.975, 299) * sample.std(ddof=1) / np.sqrt(300)
        assert (row.mean, row.ci_high) == pytest.approx((sample.mean(), sample.mean() + half))
    found = part.distributions[0]
    assert list(found.counts) == list(np.histogram(values["x"][:, -1], found.edges)[0])


@pytest.mark.slow
def test_memory_does_not_grow_with_the_paths():
    def peak(paths):
        tracemalloc.start()
        tm.simulate({"sde": LINEAR, "methods": "milstein"}, 2**-5, paths=paths, keep=2, workers=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    geometric({"x": "x"})
    assert peak(200_000) < 1.2 * peak(25_000)


def test_the_long_time_example():
    """The step's bias is of order 1, so two steps extrapolate to none."""
    path = ROOT / "configs/long_time.yaml"
    long = tm.simulate(path, 1 / 4, paths=5000, keep=0)
    held, lost = (row for row in long.moments if (row.name, row.time) == ("square", 50))
    assert (np.isnan(lost.mean), lost.ci_low, held.nonfinite_paths) == (True, None, 0)
    assert f"euler: {lost.nonfinite_paths} of 5,000" in message(long, "nonfinite_paths")
    one = tm.load(path, {"methods": "truncated_euler"})
    a, b = (tm.simulate(one, step, paths=10_000, keep=0).moments[-1] for step in (1 / 16, 1 / 32))
    error = np.hypot(standard_error(a), 2 * standard_error(b))
    assert abs(2 * b.mean - a.mean - 0.893465) < SIGMAS * error


def test_an_interval_has_no_width_only_without_randomness():
    result = geometric({"clock": "t", "digital": "x > 5", "call": "max(x - 5, 0)"})
    first, last = ({r.name: r for r in result.moments if r.time == time} for time in (0, 1))
    assert all(row.ci_low == row.ci_high == row.mean for row in [*first.values(), last["clock"]])
    assert last["digital"].ci_high == pytest.approx(1 - 0.025 ** (1 / 500), rel=0.01)
    assert (last["call"].mean, last["call"].ci_high) == (0, None)
    assert "the same call" in message(result, "heavy_tails")
    still = geometric({"x": "x"}, a=1, b=0)
    assert all(row.ci_low == row.ci_high for row in still.moments)
    assert geometric({"x": "x"}, paths=1).moments[-1].ci_low is None


def test_a_rare_event_gets_wilsons_reach():
    row = geometric({"digital": "x > 1.7"}, paths=2000).moments[-1]
    hits = round(2000 * row.mean)
    assert 0 < hits < 25
    wilson = stats.binomtest(hits, 2000).proportion_ci(method="wilson")
    assert row.ci_high == pytest.approx(wilson.high, rel=0.01)


def test_heavy_tails_and_undefined_functionals_are_warned_of():
    assert not codes(geometric({"square": "x^2"}))
    assert "mean of high" in message(geometric({"high": "x^40"}), "heavy_tails")
    assert "spread of shifted" in message(geometric({"shifted": "1e15 + x^40"}), "heavy_tails")
    result = geometric({"root": "sqrt(x - 0.9)"})
    assert "root is not finite" in message(result, "nonfinite_paths")
    assert np.isnan(result.moments[-1].mean)


def test_the_command(cli, tmp_path):
    config, folder = {"sde": LINEAR, "methods": "milstein"}, tmp_path / "results/study"
    outcome = cli("simulate", config, "--step", "1/4", "--paths", 900, "--keep", 3, "--no-plot")
    assert "900 paths" in outcome.stdout
    with np.load(folder / "paths.npz") as stored:
        assert stored["Y"].shape == (1, 3, 5, 1)
    lines = (folder / "moments.csv").read_text().splitlines()
    assert lines[:2] == [
        "method,name,time,mean,ci_low,ci_high,step_bias",
        "milstein,x,0.0,1.0,1.0,1.0,0.0",
    ]
    assert cli("plot", "--format", "svg").exit_code == 0
    assert {path.stem for path in folder.glob("*.svg")} == {"paths", "moments"}
    (folder / "paths.npz").write_bytes(b"PK\x03\x04")
    assert "damaged" in cli("plot", folder / "paths.npz").stderr
    assert cli("simulate", config, "--step", "1/4", "--keep", -1).exit_code == 2
