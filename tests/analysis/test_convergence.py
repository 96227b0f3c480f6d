"""Sums that merge, and intervals that cover."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import truncmil_cli as tm
from benchmarks.coverage import CASES, coverage
from tests.studies import SIGMAS, SMALL, has_order, sde, standard_error, study
from truncmil_cli.engine.jobs.end_time import summarise
from truncmil_cli.engine.jobs.job import Job, Kernel, Noise, Series, Track
from truncmil_cli.engine.jobs.layout import STATE
from truncmil_cli.engine.jobs.sums import merge, unpack


@given(
    st.integers(0, 99),
    st.sets(st.integers(1, 49)),
    st.sampled_from([1, 2.5, 400]),
    st.sampled_from([1e-150, 1, 1e150]),
)
def test_merged_sums_are_the_moments_of_the_whole(seed, cuts, power, size):
    states = size * np.random.default_rng(seed).lognormal(size=(3, 50))
    track = Track(Kernel("", ()), 1, 1.0, None, (), (0.0,))
    job = Job(Noise(0, (), 1.0, 1, 1), 1, (track,) * 3, (Series(((1, 0), (2, 0)), power),))
    parts = [
        summarise(job, [np.vstack([np.zeros((STATE, len(row))), row]) for row in part])
        for part in np.split(states, sorted(cuts), axis=1)
    ]
    sums = unpack(job, functools.reduce(functools.partial(merge, job), parts).packed())
    gaps = abs(states[1:] - states[0])
    u = (gaps / gaps.max(1, keepdims=True)) ** power
    centred = u - u.mean(1, keepdims=True)
    np.testing.assert_allclose(sums.mean[0], u.mean(1))
    np.testing.assert_allclose(sums.cross[0], centred @ centred.T, atol=1e-14)
    np.testing.assert_allclose(sums.fourth[0], (centred**4).sum(1))


@pytest.mark.slow
def test_intervals_cover_the_truth():
    seeds = 120
    for name, share in coverage(CASES["gbm"], seeds).items():
        assert abs(share - 0.95) <= SIGMAS * np.sqrt(0.95 * 0.05 / seeds), name


@pytest.mark.slow
def test_the_error_in_closed_form():
    """For dx = x dW and Euler, E|Y - x|² at t = 1 is e - (1 + Δ)^(1/Δ)."""
    exact = {"step": "2^-5", "exact": "exp(W - t/2)"}
    result = tm.run(study(sde(0, "x"), "2^-5 .. 2^-3", exact, 200_000, methods="euler", norms="L2"))
    for row in result.errors:
        expected = np.sqrt(np.e - (1 + row.step) ** (1 / row.step))
        assert abs(row.error - expected) <= SIGMAS * standard_error(row)


@pytest.mark.slow
def test_weak_errors():
    """E Y = (1 + Δ)^(1/Δ) for dx = x dt + x dW; with no drift the mean is exact."""
    exact = {"step": "2^-4", "exact": "exp(W + (r - 1/2) t)"}
    config = study(
        sde("r x", "x", parameters={"r": 1}),
        "2^-4 .. 2^-2",
        exact,
        50_000,
        functionals={"mean": "x"},
    )
    for row in tm.run(config).errors[3:]:
        assert row.norm == "weak:mean"
        assert abs(
            row.error - (np.e - (1 + row.step) ** (1 / row.step))
        ) <= SIGMAS * standard_error(row)
        assert not row.unresolved
    rows = [
        tm.run(tm.load(config, {"sde.parameters.r": 0, "seed": seed, "paths": 2000})).errors[-1]
        for seed in range(40)
    ]
    assert sum(row.unresolved for row in rows) >= 40 * 0.95 - SIGMAS * np.sqrt(40 * 0.95 * 0.05)


def test_the_maximum_over_the_path_against_an_exact_solution():
    exact = {"step": "2^-12", "exact": "exp(-t) (1 + integral(exp(t) W))"}  # y' = W - y
    equation = sde([0, "x - y"], [[1], [0]], [0, 1], state=["x", "y"])
    result = tm.run(
        study(
            equation,
            "2^-9 .. 2^-7",
            exact | {"exact": ["W", exact["exact"]]},
            300,
            norms=["L2", "sup_L2"],
        )
    )
    for end, sup in zip(result.errors[:3], result.errors[3:], strict=True):
        assert end.error < sup.error
    assert all(has_order(result, fit, 1) for fit in result.fits)


@pytest.mark.parametrize("paths", [1, 2])
def test_very_few_paths(paths):
    result = tm.run(SMALL | {"paths": paths})
    assert (result.fits[0].ci_low is None) == (paths == 1)
    assert all(row.error > 0 for row in result.errors)
