"""The path's extremes, and the bridges made from them, against closed forms and plain NumPy."""

from fractions import Fraction
from math import pi, sqrt

import numpy as np
import pytest

import truncmil_cli as tm
from truncmil_cli.compile.jobs import build_job
from truncmil_cli.compile.observation import CONTINUOUS, ON_THE_GRID, Monitoring
from truncmil_cli.engine.jobs.job import Block, Series
from truncmil_cli.engine.jobs.layout import STATE
from truncmil_cli.engine.machine.linking import Control
from truncmil_cli.engine.machine.program import GridProgram
from truncmil_cli.engine.running.threads import sample

from ...solving import solver_of
from ...studies import assert_mean, sde

HALF_NORMAL = sqrt(2 / pi)
"""E|W(1)|, which is also E sup W, by the reflection principle."""


def job_of(equation, functional, steps, monitoring=CONTINUOUS, method="euler", **options):
    study = tm.load({"sde": equation, "functionals": {"value": functional}})
    series = [Series(((0, None),), functional=study.functionals[0][1].valued)]
    solver, steps = solver_of(equation, method), list(map(Fraction, steps))
    tracks = [(solver, step) for step in steps]
    return build_job(min(steps), tracks, series, seed=0, monitoring=monitoring, **options)


def running(job, paths):
    """Each track's first running value at T."""
    return [rows[STATE + job.dimension, -1] for rows in sample(job, paths)]


def noise_of(job, paths):
    """The increments, rises and falls of a scalar job's fine steps, each (steps, paths)."""
    program = GridProgram(Block(job, 0, paths))
    program.pause_at(1)
    kept = program.keep(program.steps("extremes"), 1)
    program.run(Control())
    return kept[:3]


def test_one_step_has_the_law_of_the_brownian_supremum():
    (highest,) = running(job_of(sde(0, 1, 0), "sup(x)", [1]), 2**15)
    assert_mean(highest, HALF_NORMAL)
    assert_mean(highest**2, 1)


def test_a_coarse_step_has_the_extreme_of_its_fine_ones():
    fine, coarse = running(job_of(sde(0, 2, 0), "inf(x)", ["1/64", "1/2"]), 256)
    assert coarse == pytest.approx(fine, abs=1e-7)


def test_the_grid_alone_misses_it():
    """Spitzer's identity: E max of a walk is the sum of E(S_k)⁺/k."""
    (highest,) = running(job_of(sde(0, 1, 0), "sup(x)", ["1/4"], ON_THE_GRID), 2**15)
    assert_mean(highest, sum(sqrt(k / 4 / (2 * pi)) / k for k in range(1, 5)))


def test_a_period_sees_what_a_grid_of_that_step_does():
    daily = [Monitoring(period=Fraction(1, 4)), ON_THE_GRID]
    fine, coarse = running(job_of(sde(0, 1, 0), "sup(x)", ["1/28", "1/4"], daily), 256)
    assert fine == pytest.approx(coarse, abs=1e-12)


def test_monitoring_leaves_the_increments_alone():
    jobs = (job_of(sde("-x", 1), "sup(x)", ["1/8"], each) for each in (CONTINUOUS, ON_THE_GRID))
    one, other = (sample(job, 64)[0][STATE] for job in jobs)
    assert one == pytest.approx(other, abs=1e-14)


def test_a_first_time_agrees_with_the_supremum_on_every_path():
    (highest,) = running(job_of(sde(0.3, 1, 0), "sup(x)", ["1/8"]), 1024)
    (first,) = running(job_of(sde(0.3, 1, 0), "first_time(x >= 1)", ["1/8"]), 1024)
    assert 0.3 < (first < 1).mean() < 0.6
    assert ((first < 1) == (highest >= 1)).all()


def test_correlated_noise_has_the_variance_of_its_sum():
    equation = sde([0, 0], {"diagonal": [1, 2]}, [0, 0], state=["x", "y"])
    equation["correlation"] = [[1, 0.5], [0.5, 1]]
    (highest,) = running(job_of(equation, "sup(x + y)", ["1/2"]), 2**15)
    assert_mean(highest, sqrt(1 + 4 + 2) * HALF_NORMAL)


@pytest.mark.slow
def test_a_scheme_with_other_noise_draws_its_own_bridges():
    own = {"order_two": {"step": "next = Y + noise(Y) + 1e-30 I10"}}
    study = {"sde": sde(0, 1, 0), "schemes": own, "methods": ["order_two"]}
    study |= {"functionals": {"value": "sup(x)"}}
    (found,) = tm.estimate(study, 0.01).estimates
    assert found.value == pytest.approx(HALF_NORMAL, abs=4 * found.rmse)


def test_reflection_is_lepingles_step_on_every_path():
    equation = sde("-x^3", "(1 + x)/2", 0.1, domain="x >= 0", edges="reflecting")
    job = job_of(equation, "x", ["1/16"], method="milstein")
    moves, _, falls = noise_of(job, 64)
    y, step = np.full(64, 0.1), 1 / 16
    for move, fall in zip(moves, falls, strict=True):
        g, exponential = (1 + y) / 2, 2 * fall * (fall + move) / step
        z = -(y**3) * step + g * move + g * (move**2 - step) / 4
        y = np.maximum(y + z, (z + np.sqrt(z**2 + 2 * g**2 * step * exponential)) / 2)
    assert sample(job, 64)[0][STATE, -1] == pytest.approx(y, abs=1e-12)


def test_an_absorbed_component_stays_and_the_other_goes_on():
    equation = sde([0, 1], [[1], [0]], [0.5, 0], state=["x", "y"], domain="x > 0")
    equation["edges"] = "absorbing"
    job = job_of(equation, "x", ["1/8"])
    moves, _, falls = noise_of(job, 256)
    lowest = (0.5 + moves.cumsum(0) - moves - falls).min(0)
    x, y = sample(job, 256)[0][STATE : STATE + 2, -1]
    assert x == pytest.approx(np.where(lowest > 0, 0.5 + moves.sum(0), 0), abs=1e-12)
    assert y == pytest.approx(1)


def test_an_exact_reference_sees_between_its_steps_too():
    study = {"sde": sde(0, 1, 0), "reference": {"exact": "W", "step": "1/64"}, "steps": ["1/2"]}
    study |= {"functionals": {"top": "sup(x)"}, "monitoring": "continuous", "paths": 256}
    (row,) = (row for row in tm.run(study).errors if row.norm == "weak:top")
    assert row.error < 1e-7


def test_members_that_tie_move_their_maximum_once():
    equation = sde(0, [[1]], 0, state="x[1..12]")
    (highest,) = running(job_of(equation, "sup(max(x[j], j = 1..12))", ["1/2"]), 2**13)
    assert_mean(highest, HALF_NORMAL)


def test_a_path_far_out_is_not_thrown_against_the_edge():
    """Without noise in the step, only the bridge could move it. Its deviation at 100 is 5,000."""
    own = {"still": {"step": "next = Y"}}
    equation = sde(0, "1 + x^2", 100, domain="x >= 0", edges="reflecting")
    job = build_job(
        Fraction(1, 4), [(solver_of(equation, "still", schemes=own), Fraction(1, 4))], seed=0
    )
    assert sample(job, 64)[0][STATE] == pytest.approx(100)


def test_of_two_levels_in_one_step_the_nearer_comes_first():
    job = job_of(sde(0, 1, 0), "first_time(x > 1) < first_time(x > 1.0001)", ["1/4"])
    rows = sample(job, 1024)[0][STATE + 1 :, -1]
    near, far = sorted(rows[:2], key=np.sum)
    assert (near < 1).any()
    assert ((near < far) == (near < 1)).all()
