"""Each finding comes with its numbers, and goes when its change is applied."""

import pytest

import truncmil_cli as tm
from tests.diagnostics.handmade import change_of, followed
from tests.studies import PAPER, PRINTED, codes, has_order, sde, study
from truncmil_cli.diagnostics.checks.barrier import BarrierCrossed
from truncmil_cli.diagnostics.checks.lost_paths import Cause, LostPaths, UndefinedValue
from truncmil_cli.diagnostics.checks.tails import HeavyError
from truncmil_cli.diagnostics.findings import REFERENCE
from truncmil_cli.engine.jobs.counters import CROSSED, LOST


@pytest.mark.parametrize(
    "config",
    [
        study(PAPER, "2^-11 .. 2^-9", "2^-14", 2000, truncation=PRINTED),
        # Here a low barrier hides how far the true paths go.
        study(
            sde("2x", "x/2"), "2^-9 .. 2^-7", "2^-12", 2000, truncation={"mu": "2u", "epsilon": 0.1}
        ),
    ],
)
def test_the_suggested_scale_clears_the_barrier(config, finding):
    result = tm.run(config)
    found = finding(BarrierCrossed)
    assert found.worst.tally.share(CROSSED) >= max(
        row.barrier_hit_fraction for row in result.errors
    )
    assert found.error_share.share > 0.9
    cured = tm.run(followed(config, result, "barrier_active"))
    assert not cured.warnings
    assert all(
        new.error < old.error / 5 for new, old in zip(cured.errors, result.errors, strict=True)
    )


@pytest.mark.parametrize(
    ("config", "key"),
    [
        (study(PAPER, "2^-11 .. 2^-9", "2^-14", truncation={"h": "log(1/Δ)"}), "truncation.h"),
        (study(sde("-x^3", 1, 10), "2^-6 .. 2^-4", "2^-10"), "steps"),
        (study(PAPER, "2^-10 .. 2^-9", "2^-13", methods="projected_milstein"), "methods"),
    ],
)
def test_each_other_kind_of_barrier_is_cleared_by_its_change(config, key):
    change = change_of(tm.run(config), "barrier_active")
    assert key in change
    assert not tm.run(tm.load(config, change)).warnings


def test_a_barrier_in_the_reference_alone_and_its_remedy(finding):
    reference = {"step": "2^-13", "method": {"scheme": "truncated_milstein", "truncation": PRINTED}}
    config = study(PAPER, "2^-10", reference, 200)
    result = tm.run(config)
    assert finding(BarrierCrossed).method == REFERENCE
    assert "barrier_active" not in codes(tm.run(followed(config, result, "barrier_active")))


def test_overflow_and_its_remedy(finding):
    config = study(sde("-x^3", 1, 10), "2^-6 .. 2^-5", "2^-10", 100, methods="euler")
    result = tm.run(config)
    found = finding(LostPaths)
    assert found.cause is Cause.OVERFLOW_WITHOUT_BARRIER
    assert [(track.step, track.tally[LOST]) for track in found.tracks] == [(2**-5, 100)]
    assert [row.nonfinite_paths for row in result.errors] == [100, 0]
    assert "nonfinite_paths" not in codes(tm.run(followed(config, result, "nonfinite_paths")))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drift", "diffusion", "operation", "cured"),
    [
        ("-x", "(1 - x/4) sqrt(x)", "square root", {"diffusion": "(1 - x/4) sqrt(max(x, 0))"}),
        ("-x", "(1 - x/4) sqrt(x)", "square root", {"diffusion": "(1 - x/4) sqrt(|x|)"}),
        ("-1", "x^0.7", "fractional power", {"diffusion": "max(x, 0)^0.7"}),
        ("-log(x)", 2, "logarithm", {"drift": "-log(max(x, 1e-300))"}),
    ],
)
def test_leaving_a_domain_and_its_remedy(drift, diffusion, operation, cured, finding):
    config = study(sde(drift, diffusion, 0.1), "2^-6", "2^-9", 500)
    tm.run(config)
    found = finding(LostPaths)
    assert (found.cause, found.sde.restrictions) == (Cause.UNDEFINED_COEFFICIENT, [operation])
    assert "nonfinite_paths" not in codes(tm.run(config | {"sde": config["sde"] | cured}))


def test_a_functional_that_is_not_defined(finding):
    result = tm.run(study(sde("-x", 1), "2^-6", "2^-9", functionals={"root": "sqrt(x)"}))
    found = finding(UndefinedValue)
    assert found.name == "weak:root"
    assert [row.nonfinite_paths for row in result.errors] == [0, found.count]


@pytest.mark.parametrize("finest", ["2^-11", "2^-12"])
def test_a_coarse_reference_and_its_remedy(finest):
    config = study(PAPER, f"{finest} .. 2^-9", "2^-12")
    assert not tm.run(followed(config, tm.run(config), "coarse_reference")).warnings


@pytest.mark.slow
def test_a_reference_of_lower_order_and_its_remedy():
    config = study(sde("-x", "x"), "2^-9 .. 2^-7", "2^-14", methods=["euler", "milstein"])
    result = tm.run(config)
    assert not has_order(result, result.fits[1], 1)
    cured = tm.run(followed(config, result, "coarse_reference"))
    assert not cured.warnings
    assert has_order(cured, cured.fits[1], 1)


def test_heavy_tails_and_their_remedies(finding):
    exact = {"step": "2^-6", "exact": "exp(W - t/2)"}
    config = study(sde(0, "x"), "2^-6", exact, 300, norms="L2")
    tm.run(config)
    assert finding(HeavyError).norm == "L2"
    assert not tm.run(config | {"paths": 300_000}).warnings
    assert not tm.run(config | {"norms": "L1", "paths": 1000}).warnings
