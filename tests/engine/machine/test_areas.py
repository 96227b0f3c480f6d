"""When the normal tail of the Lévy areas' series is enough."""

import math
from dataclasses import replace

import pytest

import truncmil_cli as tm
from tests.studies import AREA, SIGMAS, standard_error, study
from truncmil_cli.api.convergence import plan
from truncmil_cli.engine.machine.sources.areas import series_terms


def job(steps, **more):
    return plan(tm.load(study(AREA, steps, "2^-10", **more))).job


def test_steps_near_the_reference_keep_the_whole_series():
    assert series_terms(job("2^-7").noise) == 0
    whole_series = series_terms(replace(job("2^-7").noise, gaussian_areas=False))
    assert series_terms(job(["2^-7", "2^-8"]).noise) == whole_series > 1
    assert series_terms(job("2^-7", times=128).noise) == 0
    assert series_terms(job("2^-7", times=256).noise) > 0
    assert series_terms(job("2^-4", methods={"scheme": "milstein", "adapt": "auto"}).noise) > 1


@pytest.mark.slow
def test_the_law_of_an_error_that_is_all_area():
    """One Euler step misses the whole of I_12, whose law is that of a normal times the root of
    ∫W²dt. So its second and fourth moments are 1/2 and 3·7/12."""
    reference = {"step": "1/8", "method": "milstein"}
    config = study(AREA, 1, reference, 2_000_000, methods="euler", norms=["L2", "L4"])
    assert plan(tm.load(config)).job.noise.gaussian_areas
    for row, exact in zip(tm.run(config).errors, (math.sqrt(0.5), 1.75**0.25), strict=True):
        assert row.error == pytest.approx(exact, abs=SIGMAS * standard_error(row))
