"""Sums of made-up rows, against NumPy's and SciPy's moments of the same numbers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from truncmil_cli.engine.jobs.counters import CROSSED, LOST, OVERFLOWED, UNSOLVED, Counter
from truncmil_cli.engine.jobs.end_time import summarise
from truncmil_cli.engine.jobs.job import Block, Job, Kernel, Noise, Series, Track
from truncmil_cli.engine.jobs.layout import FAILED, PEAK, STATE
from truncmil_cli.engine.jobs.output_times import even_output_times, summarise_at
from truncmil_cli.engine.jobs.sums import at_time, merge, packed_size, unpack

EVENTS, TOTAL = Counter("events", is_crossing=True), Counter("total", adds_up=True)
KERNEL = Kernel("", (), counters=((EVENTS, STATE + 1), (TOTAL, STATE + 2)))
TRACK = Track(KERNEL, 1, 0.25, barrier=2.0, parameters=(), start=(1.0, 0.0, 0.0))
JOB = Job(Noise(0, (), 0.25, 4, 1), 1, (TRACK, TRACK), (Series(((1, 0),), power=2),))


def rows_of(state):
    rows = np.zeros((TRACK.row_count, len(state)))
    rows[STATE] = state
    return rows


def sums_of(errors):
    return summarise(JOB, [rows_of(np.zeros_like(errors)), rows_of(errors)])


@given(st.integers(1, 99), st.sampled_from([1e-120, 1.0, 1e120]))
def test_merged_sums_have_the_moments_of_all_the_paths(cut, size):
    errors = size * np.random.default_rng(cut).lognormal(size=100)
    sums = merge(JOB, sums_of(errors[:cut]), sums_of(errors[cut:]))
    u = (errors / errors.max()) ** 2
    assert sums.top.item() == errors.max()
    assert sums.mean.item() == pytest.approx(u.mean())
    for found, order in ((sums.cross, 2), (sums.third, 3), (sums.fourth, 4)):
        assert found.item() == pytest.approx(100 * stats.moment(u, order))


def test_counters_are_read_by_name():
    rows = rows_of(np.array([1.0, 1.0, 1.0, np.nan, np.inf, np.nan]))
    rows[PEAK] = [1, 5, 1, 1, 1e300, 1]  # the barrier's square is 4
    rows[FAILED, 5] = 1
    rows[STATE + 1] = [0, 0, 0.5, 0, 0, -1]
    rows[STATE + 2] = 7
    sums = summarise(JOB, [rows_of(np.ones(6)), rows])
    tally = unpack(JOB, sums.packed()).tally(1)
    counters = (CROSSED, LOST, OVERFLOWED, UNSOLVED, EVENTS, TOTAL, Counter("unknown"))
    assert [tally[counter] for counter in counters] == [3, 3, 1, 1, 1, 42, 0]
    assert (tally + sums.tally(0)).share(LOST) == 3 / 12
    assert sums.nonfinite.item() == 3
    assert len(sums.packed()) == packed_size(JOB)


def test_sums_on_the_way_equal_those_at_an_end():
    errors = np.random.default_rng(0).normal(size=(3, 50))
    kept = [np.stack([rows_of(factor * each) for each in errors], axis=1) for factor in (0, 1)]
    over_time = summarise_at(JOB, [1, 2, 3], kept)
    for k, each in enumerate(errors):
        found, expected = at_time(JOB, over_time, k), sums_of(each)
        for name in ("top", "mean", "cross", "third", "fourth", "mass"):
            assert getattr(found, name) == pytest.approx(getattr(expected, name))


@given(st.integers(1, 500), st.integers(1, 600))
def test_output_times_are_distinct_even_and_end_at_the_end(steps, count):
    times = np.array(even_output_times(steps, count))
    assert (np.diff([0, *times]) > 0).all()
    assert abs(times - steps * np.arange(1, len(times) + 1) / len(times)).max() <= 0.5
    assert times[-1] == steps


def test_pieces_are_cut_at_multiples_whatever_the_first_path():
    pieces = Block(JOB, 100, 200).pieces(128)
    assert [(each.first, each.count) for each in pieces] == [(100, 28), (128, 128), (256, 44)]
