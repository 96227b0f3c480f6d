"""Multilevel Monte Carlo."""

import json
import math
import re
from contextlib import closing

import numpy as np
import pytest

import truncmil_cli as tm
from tests.schemes.transcription import SCHEMES
from tests.studies import AREA, PAPER, PRINTED, SIGMAS, codes, message, sde
from truncmil_cli.analysis.levels import Sample
from truncmil_cli.analysis.multilevel import Ladder
from truncmil_cli.calibrate.calibration import calibrate
from truncmil_cli.engine.running.runner import Request, Runner
from truncmil_cli.engine.running.threads import Threads
from truncmil_cli.model.problem import problem_of

SQUARE = {"sde": PAPER, "functionals": {"square": "x^2"}}
CALL = {
    "sde": sde("0.05 S", "0.2 S", 100, state="S"),
    "functionals": {"call": "exp(-0.05) max(S - 100, 0)"},
}


def level(config, number, paths):
    """One correction level with a set number of paths."""
    study = tm.load(config)
    functionals = [formula.valued for _, formula in study.functionals]
    calibration = calibrate(problem_of(study.equation), study.methods)
    job = Ladder(calibration, study.methods[0], functionals, 0).job(number, base=False)
    with closing(Threads(None)) as threads:
        return Sample(number, job, *Runner(threads).sums([Request(job, paths)]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "rmse", "truths"),
    [
        ({"sde": PAPER, "functionals": {"mean": "x", "square": "x^2"}}, 1e-3, [0.778553, 0.668433]),
        ({"sde": sde("2x - x^3", "2x"), "functionals": {"square": "x^2"}}, 3e-3, [0.81114]),
        (CALL, 1e-2, [10.450584]),
        ({"sde": sde("-x^3", 1, 10, 8), "functionals": {"square": "x^2"}}, 3e-3, [0.47799]),
        ({"sde": AREA, "functionals": {"square": "y^2"}}, 5e-3, [0.5]),
        ({"sde": sde("-x^3", 0), "functionals": {"end": "x"}}, 1e-5, [3**-0.5]),
        ({"sde": sde("-500 (x - 1)", "x"), "functionals": {"square": "x^2"}}, 1e-3, [1000 / 999]),
        ({"sde": sde("-500 (x - 1)", 0, 2), "functionals": {"end": "x"}}, 1e-3, [1]),
        (
            {"sde": sde("-x log(x)", "x/2"), "functionals": {"log": "log(x)"}},
            2e-3,
            [(1 / np.e - 1) / 8],
        ),
    ],
)
def test_known_expectations(config, rmse, truths):
    found = tm.estimate(config, rmse)
    assert not found.warnings
    for estimate, truth in zip(found.estimates, truths, strict=True):
        assert estimate.rmse <= rmse
        assert abs(estimate.value - truth) <= SIGMAS * rmse


def test_coarse_levels_that_explode_are_left_out_but_rare_peaks_are_not():
    peak = {"sde": sde(0, 1, 0), "functionals": {"peak": "exp(-1e9 x^2)"}}
    assert tm.estimate(peak, 1e-3).estimates[0].levels[0].step == 1
    stiff = {"sde": sde("-500 x", 1), "functionals": {"square": "x^2"}}
    assert tm.estimate(stiff, 1e-4).estimates[0].levels[0].step < 2 / 500


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_base_that_met_a_rare_event_is_not_traded_for_one_that_missed_it(seed):
    payoff = {"steep": "x + 5e3*(tanh(1000*(x - 3.7)) + 1)"}
    result = tm.estimate({"sde": sde(0, 1, 0), "functionals": payoff, "seed": seed}, rmse=0.05)
    (estimate,) = result.estimates
    assert abs(estimate.value - 5e3 * math.erfc(3.7 / 2**0.5)) <= SIGMAS * 0.05
    assert not result.warnings


@pytest.mark.slow
def test_every_scheme():
    found = tm.estimate(
        {"sde": sde("2x - x^3", "2x"), "functionals": {"square": "x^2"}, "methods": list(SCHEMES)},
        1e-2,
    )
    assert [estimate.method for estimate in found.estimates] == list(SCHEMES)
    assert all(abs(estimate.value - 0.81114) <= SIGMAS * 1e-2 for estimate in found.estimates)


@pytest.mark.slow
def test_the_true_error_over_fifty_seeds():
    """Fifty errors fix their root mean square to a tenth, so 1.3 allows three standard errors."""
    rmse = 2e-3
    values = [tm.estimate(SQUARE | {"seed": seed}, rmse).estimates[0].value for seed in range(50)]
    assert np.sqrt(np.mean((np.array(values) - 0.668433) ** 2)) <= 1.3 * rmse


@pytest.mark.parametrize(
    ("number", "mean", "variance"), [(3, 5.43e-2, 1.2e-2), (5, 1.42e-2, 8.4e-4)]
)
def test_published_corrections(number, mean, variance):
    """The published figures are rounded, and taken to be as noisy as ours."""
    paths = 20_000
    sample = level(CALL, number, paths)
    found, allowed = sample.variance()[0], SIGMAS * np.sqrt(2 / paths)
    assert abs(sample.mean[0] - mean) <= allowed * np.sqrt(found) + 5e-5
    assert abs(found - variance) <= allowed * found * np.sqrt(
        sample.kurtosis()[0] - 1
    ) + 0.05 * 10 ** np.floor(np.log10(variance))


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "rate"), [("truncated_milstein", 2), ("truncated_euler", 1)])
def test_the_variance_of_the_corrections_falls(scheme, rate):
    """On fine levels: on coarse ones, Euler's variance has a visible part in Δ² too."""
    paths, config = 30_000, {"sde": PAPER, "functionals": {"mean": "x"}, "methods": scheme}
    coarse, fine = level(config, 13, paths), level(config, 16, paths)
    found = np.log2(coarse.variance()[0] / fine.variance()[0]) / 3
    allowed = SIGMAS * np.sqrt((coarse.kurtosis()[0] + fine.kurtosis()[0] - 2) / paths) / np.log(8)
    assert abs(found - rate) <= allowed < abs(found - (3 - rate))


def test_the_sum_telescopes():
    """Even where nearly every path crosses the barrier, and with each level on its own noise."""
    config, paths = SQUARE | {"truncation": PRINTED}, 100_000
    coarse, fine = level(config, 4, paths), level(config, 5, paths)
    values = [(sample.sums.mean * sample.sums.top)[0, 1] for sample in (coarse, fine)]
    deviation = np.sqrt(coarse.variance(-1)) + np.sqrt(fine.variance(-1)) + np.sqrt(fine.variance())
    assert fine.job.tracks[1].barrier == coarse.job.tracks[0].barrier != fine.job.tracks[0].barrier
    assert fine.job.noise.stream != coarse.job.noise.stream
    assert abs(values[1] - values[0] - fine.mean[0]) <= SIGMAS * deviation[0] / np.sqrt(paths)


@pytest.mark.slow
def test_the_printed_barrier_biases_every_level():
    config = SQUARE | {"truncation": PRINTED}
    squares = tm.simulate(config, 2**-16, paths=2000, every=2**20).Y[0, :, -1] ** 2
    assert abs(squares.mean() - 1.13) <= SIGMAS * squares.std() / np.sqrt(2000) + 0.005
    scale = re.search(r"scale: (.*?)`", message(tm.estimate(config, 0.05), "barrier_active"))[1]
    cured = tm.estimate(tm.load(config, {"truncation.scale": scale}), 0.005)
    assert not cured.warnings
    assert abs(cured.estimates[0].value - 0.668433) <= SIGMAS * 0.005


def test_out_of_reach_and_its_remedies():
    found = tm.estimate(CALL, 0.01, max_steps=1e6)
    text = message(found, "not_converged")
    assert f"reached an error of {found.estimates[0].rmse:.2g}" in text
    rmse, allowance = re.search(r"--rmse (\S+) .* --max-steps (\S+)\.", text).groups()
    assert not tm.estimate(CALL, rmse, max_steps=1e6).warnings
    assert not tm.estimate(CALL, 0.01, max_steps=allowance).warnings


@pytest.mark.slow
def test_lost_paths_give_no_estimate(cli):
    config = {"sde": sde("0.1(0.042 - x)", "0.3 sqrt(x)", 0.02), "functionals": {"mean": "x"}}
    outcome = cli("estimate", config, "--rmse", 1e-3)
    assert "not finite" in outcome.stdout
    assert re.search(r"nonfinite_paths.*square root", outcome.stderr)


def test_one_undefined_functional_spares_the_others():
    found = tm.estimate(
        {"sde": sde(0, 1, 0), "functionals": {"log": "log(x)", "square": "x^2"}}, 0.01
    )
    assert codes(found) == {"nonfinite_paths"}
    assert np.isnan(found.estimates[0].value)
    assert abs(found.estimates[1].value - 1) <= SIGMAS * 0.01


@pytest.mark.parametrize("functional", ["exp(4x)", "max(x - 7, 0)"])
def test_heavy_tails(functional):
    assert "heavy_tails" in codes(
        tm.estimate({"sde": sde(0, 1, 0), "functionals": {"f": functional}}, 1e4)
    )


def test_workers_and_checkpoints_change_nothing(tmp_path):
    first = tm.estimate(SQUARE, 2e-3, workers=1, out=tmp_path, plot=False)
    again = tm.estimate(SQUARE, 2e-3, out=tmp_path, plot=False)
    assert first.estimates == again.estimates == tm.estimate(SQUARE, 2e-3, workers=3).estimates
    assert again.timing.reused_paths >= sum(level.paths for level in first.estimates[0].levels)


def test_the_command(cli, tmp_path):
    outcome = cli("estimate", CALL, "--rmse", "0.05")
    assert all(
        words in outcome.stdout for words in ("E[call] = 10.", "kurtosis", "Plain Monte Carlo")
    )
    stored = json.loads((tmp_path / "results/study/estimate.json").read_text())
    assert {"format", "config", "warnings", "timing"} < set(stored)
    assert set(stored["estimates"][0]["levels"][0]) == {
        "step",
        "paths",
        "mean",
        "variance",
        "kurtosis",
    }
    (tmp_path / "results/study/estimate.png").unlink()
    assert "estimate.png" in cli("plot", "results").stderr
    assert "functionals" in cli("estimate", {"sde": PAPER}, "--rmse", 1).stderr
    assert cli("estimate", CALL, "--rmse", "-1").exit_code == 2
