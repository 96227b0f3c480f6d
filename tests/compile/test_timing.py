"""The ways through time, against what their rules say."""

from fractions import Fraction

import numpy as np
import pytest

import truncmil_cli as tm
from truncmil_cli.compile.jobs import build_job, joins_many_fine_steps, with_gaussian_areas
from truncmil_cli.compile.methods import default_method
from truncmil_cli.compile.timing.variable import BACKSTOPS
from truncmil_cli.engine.jobs.counters import STEPS
from truncmil_cli.engine.jobs.rows import recorded, state_of

from ..solving import brownian, calibrated, end_rows, solver_of
from ..studies import AREA, PAPER, sde

RULE = {"scheme": "euler", "adapt": {"step": "Δ/(1 + x^2)", "least": "Δ/2"}}


def test_a_typed_rule_takes_whole_ticks_and_counts_its_steps():
    noise = brownian(4, 64)
    job, rows = end_rows(solver_of(sde("-x", 1), RULE), noise, ratio=8)
    for path, increments in enumerate(noise[..., 0]):
        x, tick, steps, least = 1.0, 0, 0, 0
        while tick < 64:
            wanted = 8 / (1 + x * x)
            size = min(int(max(wanted, 4)), 64 - tick)
            x += -x * size / 64 + increments[tick : tick + size].sum()
            tick, steps, least = tick + size, steps + 1, least + (wanted <= 4)
        assert state_of(job, rows)[0, path] == pytest.approx(x)
        assert recorded(job.tracks[0], rows, STEPS)[path] == steps
        assert recorded(job.tracks[0], rows, BACKSTOPS)[path] == least


def test_the_share_of_a_step_is_the_rule_or_its_least():
    assert solver_of(sde("-x", 1, 0.5), RULE).step_shares(0.1) == pytest.approx(1 / 1.25)
    assert solver_of(sde("-x", 1, 3), RULE).step_shares(0.1) == pytest.approx(1 / 2)
    assert solver_of(sde("-x", 1, 3)).step_shares(0.1) == pytest.approx(1)


def test_the_automatic_rule_takes_whole_steps_half_of_the_time():
    _, method = calibrated(
        PAPER | {"end_time": 20}, {"scheme": "truncated_milstein", "adapt": "auto"}
    )
    shares = method.step_shares(Fraction(1, 16))
    assert shares.max() == pytest.approx(1)
    assert np.quantile(shares, 0.5, method="higher") == pytest.approx(1)
    assert np.quantile(shares, 0.45) < 1


def test_the_barrier_of_variable_steps_is_that_of_the_least():
    calibration, fixed = calibrated(PAPER)
    _, variable = calibrated(PAPER, {"scheme": "milstein", "adapt": "auto"})
    assert variable.solver.timing.backstop == default_method(calibration.problem)
    assert variable.solver.barrier(1 / 4, tick=2**-10) == fixed.solver.barrier(2**-10)


@pytest.mark.parametrize(("tracks", "on_grid", "gridless"), [(2, 0, 1), (2, 1, 0), (3, 0, 0)])
def test_only_one_or_two_variable_tracks_do_without_a_grid(tracks, on_grid, gridless):
    solver, step = solver_of(sde("-x", 1), RULE), Fraction(1, 8)
    job = build_job(step, [(solver, step)] * tracks, seed=0, on_grid=on_grid)
    assert job.noise.own_clock == gridless


def test_a_job_costs_the_sources_that_its_kernels_read():
    grid = Fraction(1, 64)

    def job_of(method, ratio):
        solver = solver_of(AREA, method)
        return build_job(grid, [(solver, grid), (solver, ratio * grid)], seed=0)

    assert job_of("euler", 8).noise.extra_normals == 0
    # One pair of two motions, and the fewest terms, 4: 1 + 2 (1 + 2·4) normals.
    assert job_of("milstein", 8).noise.extra_normals == 19
    assert with_gaussian_areas(job_of("milstein", 8)).noise.extra_normals == 1 + 2
    assert [joins_many_fine_steps(job_of("milstein", ratio)) for ratio in (4, 8)] == [False, True]


def test_the_default_method_draws_no_areas_of_its_own():
    problem = solver_of(AREA).problem
    assert default_method(problem).scheme.name == "truncated_euler"
    assert default_method(problem, areas=True).scheme.name == "truncated_milstein"


def test_a_least_step_must_be_positive():
    rule = {"scheme": "euler", "adapt": {"step": "Δ", "least": "-Δ"}}
    with pytest.raises(tm.InputError, match="least step"):
        solver_of(sde("-x", 1), rule).track(1, 0.5, 0.5)
