"""Errors at evenly spaced times."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import truncmil_cli as tm
from tests.studies import LOTKA, PAPER, message, study
from truncmil_cli.engine.jobs.output_times import even_output_times
from truncmil_cli.engine.running import over_time

BASE = study(PAPER | {"end_time": 1}, "2^-5 .. 2^-4", "2^-7", 150, methods="milstein")
BASE |= {"norms": ["L2", "sup_L1"], "functionals": {"timed": "t x"}}
CALM = np.random.default_rng(0).normal(0, 2**-5, (150, 128))
"""Increments too small to throw any path out."""


@given(st.integers(1, 2**30), st.integers(1, 300))
def test_marks_are_distinct_and_nearest(steps, count):
    marks = np.array(even_output_times(steps, count))
    assert (len(marks), marks[-1]) == (min(steps, count), steps)
    assert (np.diff(marks, prepend=0) > 0).all()
    assert (abs(marks - np.linspace(0, steps, len(marks) + 1)[1:]) <= 0.5 + 1e-6).all()


def continuous_milstein(increments, ratio):
    """The paper's equation at every point of the grid 2^-7."""
    states = [anchor := np.ones(len(increments))]
    for k in range(increments.shape[1]):
        s, w = (k % ratio + 1) / 128, increments[:, k - k % ratio : k + 1].sum(1)
        states.append(anchor + (anchor - anchor**5) * s + anchor**2 * w + anchor**3 * (w * w - s))
        anchor = anchor if (k + 1) % ratio else states[-1]
    return np.array(states)


@pytest.mark.parametrize(("times", "numbers"), [(1, 2**20), (7, 2**20), (7, 2**12), (500, 2**14)])
def test_against_a_plain_loop(times, numbers, monkeypatch):
    monkeypatch.setattr(over_time, "_KEPT_NUMBERS", numbers)
    result = tm.run(BASE | {"times": times}, increments=CALM)
    assert len(result.over_time) == 6 * min(times, 128)
    paths = {2.0**-k: continuous_milstein(CALM, 2 ** (7 - k)) for k in (4, 5, 7)}
    for row in result.over_time:
        gaps, k = paths[row.step] - paths[2**-7], round(128 * row.time)
        expected = {
            "L2": np.sqrt((gaps[k] ** 2).mean()),
            "sup_L1": abs(gaps[: k + 1 : round(128 * row.step)]).max(0).mean(),
            "weak:timed": abs(row.time * gaps[k].mean()),
        }
        assert row.error == pytest.approx(expected[row.norm], rel=1e-7, abs=1e-14)


def test_a_system_agrees_with_a_run_that_ends_there():
    config = study(LOTKA, "2^-4", "2^-7", 100, methods="euler", norms="L2")
    half = tm.run(config | {"times": 2}).over_time[0]
    (short,) = tm.run(tm.load(config, {"sde.end_time": 0.5})).errors
    assert (half.error, half.ci_low) == pytest.approx((short.error, short.ci_low), rel=1e-10)


def test_the_files_resume_and_leave_the_errors_alone(tmp_path):
    config, folder = BASE | {"paths": 3000}, tmp_path / "study"
    tm.run(config | {"times": 30}, out=tmp_path, plot=False, workers=1)
    errors, timed = ((folder / name).read_bytes() for name in ("errors.csv", "over_time.csv"))
    assert timed.startswith(b"method,norm,step,time,error,ci_low,ci_high,nonfinite_paths,")
    assert tm.run(config | {"times": 30}, out=tmp_path, plot=False).timing.reused_paths == 3000
    assert (folder / "over_time.csv").read_bytes() == timed
    tm.run(config, out=tmp_path, plot=False)
    assert (folder / "errors.csv").read_bytes() == errors
    assert not (folder / "over_time.csv").exists()


def test_a_functional_that_is_undefined_only_early_is_warned_of():
    result = tm.run(
        BASE | {"functionals": {"late": "x sqrt(t - 1/2)"}, "times": 4}, increments=CALM
    )
    assert "weak:late is not finite on 150 of 150 paths at t = 0.25" in message(
        result, "nonfinite_paths"
    )
    assert [np.isnan(row.error) for row in result.over_time[-4:]] == [True, False, False, False]


@pytest.mark.parametrize("times", [0, 2.5, "many", 10**6])
def test_bad_times(times):
    with pytest.raises(tm.InputError, match="times"):
        tm.load(BASE | {"times": times})
