"""What all coarse steps miss alike is refined, refused or warned of."""

import math

import pytest

import truncmil_cli as tm
from benchmarks.audit.rows.unseen_events import ROWS
from benchmarks.audit.verdicts import Verdict, judge
from tests.studies import AREA, SIGMAS, codes, sde
from truncmil_cli.diagnostics.checks.tails import HeavyLevel


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
@pytest.mark.slow
def test_right_or_warned(row):
    assert judge(row, 0).verdict in (Verdict.RIGHT, Verdict.WARNED, Verdict.CAUTIOUS)


@pytest.mark.parametrize(
    "text", ["first_time(x == 1/2)", "sup(x (t == 1/3))", "at(2, x)", "at(x, x)"]
)
def test_a_moment_that_no_grid_holds_is_refused(text):
    with pytest.raises(tm.InputError, match="at\\(1/"):
        tm.load({"sde": sde(0, 1), "functionals": {"f": text}})


def test_a_coordinate_or_a_coefficient_past_the_end_of_a_ring():
    def ring(definition):
        more = {"state": "x[1..12]", "boundary": "periodic", "definitions": {"D[i]": definition}}
        return {"sde": sde("-D[i-1] x[i]", {"diagonal": 1}, **more)}

    assert tm.load(ring("2 + sin(pi i/6)"))
    with pytest.raises(tm.InputError, match="could wrap or run on"):
        tm.load(ring("1 + i"))


def test_truncation_after_the_step_counts_what_it_moves_off_an_edge():
    config = {"sde": sde(0, "2 x", domain="x > 0"), "methods": "post_truncated_euler"}
    assert "barrier_active" in codes(tm.simulate(config, 1 / 8, paths=500))


@pytest.mark.slow
def test_a_tail_that_long_steps_cut_off_is_not_taken_for_zero():
    """No path of 2^6 steps gets there, since each step is bounded."""
    config = {"sde": sde(0, 5, 0), "methods": "tanh_euler", "functionals": {"far": "x > 14"}}
    (estimate,) = tm.estimate(config, 5e-4, max_steps=1e9).estimates
    assert abs(estimate.value - math.erfc(14 / 5 / 2**0.5) / 2) <= SIGMAS * estimate.rmse


@pytest.mark.slow
def test_a_level_that_missed_what_another_met_is_named(finding):
    config = {"sde": sde(0, "x"), "functionals": {"call": "max(x - 40, 0)"}, "seed": 1}
    (warning,) = tm.estimate(config, 4e-5).warnings
    assert warning.code == "heavy_tails"
    assert finding(HeavyLevel).level.kurtosis is None


def test_levels_with_areas_have_steps_enough_for_their_law():
    """The scheme is exact given the areas, so no correction could show a fault in them."""
    (estimate,) = tm.estimate({"sde": AREA, "functionals": {"wave": "cos(y)"}}, 1e-2).estimates
    assert abs(estimate.value - math.cosh(1) ** -0.5) <= SIGMAS * estimate.rmse
    assert estimate.levels[0].step <= 1 / 16
    assert estimate.weak_rate is None
