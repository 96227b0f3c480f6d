"""Computing a sweep."""

import csv
import json
import math
from statistics import NormalDist

import numpy as np
import pytest
from matplotlib.text import Text

import truncmil_cli as tm
from tests.studies import PAPER, PRINTED, ROOT, SIGMAS, Z95, sde, standard_error, study
from truncmil_cli.api.convergence import plan
from truncmil_cli.report.plots import style

BASE = study(PAPER, "2^-8 .. 2^-7", "2^-10", 200, truncation=PRINTED)
SWEPT = BASE | {"sweep": {"truncation.scale": [1, 1000], "sde.initial": [1, -0.5]}}


@pytest.mark.slow
def test_the_files_and_resuming(cli, tmp_path):
    folder = tmp_path / "results/study"
    assert "4 points" in cli("run", SWEPT, "--no-plot").stdout
    with (folder / "sweep.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == [
        *sorted(SWEPT["sweep"]),
        *["method", "norm", "order", "ci_low", "ci_high", "warnings"],
    ]
    alone = tm.run(tm.load(BASE, {"truncation.scale": 1000, "sde.initial": -0.5}))
    assert rows[3][:5] == ["-0.5", "1000", "truncated_milstein", "L1", repr(alone.fits[0].order)]
    assert "barrier_active" in rows[0][-1]
    assert (folder / "initial=-0.5,scale=1000/errors.csv").exists()
    assert "800 saved paths reused" in cli("run", SWEPT, "--no-plot").stderr
    assert cli("plot", folder / "sweep.json", "--format", "svg").exit_code == 0
    assert (folder / "sweep.svg").exists()


def test_the_points_share_their_kernel_and_their_noise():
    jobs = [plan(point).job for point in tm.load(SWEPT).points]
    assert len({(track.kernel, job.noise) for job in jobs for track in job.tracks}) == 1


def test_from_python_with_increments(tmp_path):
    increments, seen = np.random.default_rng(0).normal(0, 2**-5, (64, 2048)), []
    sweep = tm.run(SWEPT, increments=increments, progress=lambda a, b: seen.append(a / b))
    assert sweep.points[0] == {"truncation.scale": "1", "sde.initial": "1"}
    assert sweep.results[0].errors == tm.run(BASE, increments=increments).errors
    assert [row["truncation.scale"] for row in sweep.orders] == [1, 1, 1000, 1000]
    assert (sorted(seen), seen[-1]) == (seen, 1)
    assert len(list(sweep.save(tmp_path, plot=False).glob("*/result.json"))) == 4


def test_a_warning_marks_only_the_methods_that_it_bears_on():
    clear = {"scheme": "truncated_milstein", "label": "clear", "truncation": "auto"}
    config = BASE | {
        "methods": [clear, "truncated_milstein"],
        "steps": "2^-9",
        "sweep": {"seed": 1},
    }
    assert ["barrier" in row["warnings"] for row in tm.run(config).orders] == [False, True]


def test_nothing_is_computed_if_a_point_cannot_be(tmp_path):
    config = BASE | {"sweep": {"sde.end_time": [2, 1]}}
    with pytest.raises(tm.InputError, match=r"sde\.end_time = 1"):
        tm.run(config, out=tmp_path, increments=np.zeros((2, 2048)))
    assert not list(tmp_path.iterdir())


def test_notices_of_idle_keys_and_of_other_paths(caplog):
    sweep = {"truncation.scale": [1, 2], "reference.step": ["2^-9", "2^-10"]}
    tm.run(BASE | {"methods": "milstein", "paths": 2, "sweep": sweep})
    assert "No value of truncation.scale" in caplog.text
    assert "No value of reference" not in caplog.text
    assert "not all on the same paths" in caplog.text


def test_the_other_commands_take_each_point(cli, tmp_path):
    config = {"sde": PAPER, "functionals": {"x": "x"}, "sweep": {"sde.initial": [0.25, 0.5]}}
    assert cli("simulate", config, "--step", "2^-6", "--no-plot").exit_code == 0
    assert cli("estimate", config, "--rmse", "0.1", "--no-plot").exit_code == 0
    for value in (0.25, 0.5):
        folder = tmp_path / f"results/study/initial={value}"
        with np.load(folder / "paths.npz") as stored:
            assert list(stored["Y"][0, :, 0, 0]) == [value] * 20
        stored = json.loads((folder / "estimate.json").read_text())
        assert stored["config"]["sde"]["initial"] == [value]
    checks = json.loads(cli("check", config, "--json").stdout)
    assert [each["check"]["initial_norm"] for each in checks] == [0.25, 0.5]
    with pytest.raises(tm.InputError, match=r"\.points"):
        tm.check(config)


def test_the_committed_sweep_is_that_of_its_config():
    name = "sweep_epsilon_and_scale"
    swept = tm.load(ROOT / f"configs/{name}.yaml")
    stored = json.loads((ROOT / f"results/{name}/sweep.json").read_text("utf-8"))
    assert stored["config"] == swept.config
    for k in (1, -1):
        (fit,) = tm.run(tm.load(swept.points[k], {"paths": 512})).fits
        assert abs(fit.order - stored["orders"][k]["fit"]["order"]) < SIGMAS * standard_error(fit)


def within_its_error(row, truth):
    standard = (row["ci_high"] - row["ci_low"]) / (2 * Z95)
    return abs(row["value"] - truth) <= SIGMAS * standard


@pytest.mark.slow
def test_a_price_against_a_strike(cli, tmp_path):
    """Black and Scholes' price, with no interest, x(0) = T = 1 and a volatility of 1/4."""
    config = {
        "sde": sde(0, "x/4", parameters={"K": 1}),
        "functionals": {"call": "max(x - K, 0)"},
        "sweep": {"sde.parameters.K": ["3/4", 1, "5/4"]},
    }
    sweep = tm.estimate(config, 2e-3, out=tmp_path, plot=False)
    assert [row["sde.parameters.K"] for row in sweep.values] == [0.75, 1, 1.25]
    for row in sweep.values:
        strike, normal = row["sde.parameters.K"], NormalDist().cdf
        upper = 1 / 8 - 4 * math.log(strike)
        assert within_its_error(row, normal(upper) - strike * normal(upper - 1 / 4))
    assert (sweep.orders, sweep.unmet) == ([], ())

    (tmp_path / "study/sweep_values.json").unlink()  # which leaves what the first release wrote
    assert cli("plot", "study", "--format", "svg").exit_code == 0
    assert "E[call]" in (tmp_path / "study/sweep_values.svg").read_text("utf-8")


@pytest.mark.slow
def test_the_step_and_the_paths_of_simulate_can_be_swept(cli, tmp_path):
    """Without noise, Euler multiplies x by 1 - Δ at each step."""
    config = {
        "sde": sde("-x", 0),
        "methods": "euler",
        "functionals": {"x": "x"},
        "sweep": {"paths": [2, 3], "steps": ["1/2", "1/10"]},
    }
    sweep = tm.simulate(config)
    assert [each.count for each in sweep.results] == [2, 2, 3, 3]
    assert [row["step"] for row in sweep.values] == [0.5, 0.1] * 2
    assert [row["value"] for row in sweep.values] == pytest.approx([0.5**2, 0.9**10] * 2)
    assert "0.34868" in cli("simulate", config, "--no-plot").stdout
    with (tmp_path / "results/study/sweep_values.csv").open(encoding="utf-8") as file:
        assert [float(row["steps"]) for row in csv.DictReader(file)] == [0.5, 0.1] * 2
    assert "No value of steps" in cli("simulate", config, "--step", "1/4", "--no-plot").stderr


def test_errors_over_time_have_the_mean_steps_of_the_whole_span():
    methods = ["euler", {"scheme": "euler", "label": "variable", "adapt": {"step": "Δ/2"}}]
    result = tm.run(study(sde("-x", 1), "2^-3", "2^-8", 4, methods=methods, times=2))
    found = {(row.method, row.mean_step, row.backstop_fraction) for row in result.over_time}
    assert found == {("euler", 1 / 8, None), ("variable", 1 / 16, 0)}


@pytest.mark.slow
def test_the_stability_example():
    """Against both schemes in NumPy, on the same noise and with the same barrier."""
    sweep = tm.simulate(ROOT / "configs/stability.yaml", paths=100)
    rows = iter(sweep.values)
    for paths in sweep.results:
        for barrier in paths.barriers:
            row, radius = next(rows), barrier or np.inf
            step, start = row["steps"], row["sde.initial"]
            x = np.full(100, start)
            with np.errstate(all="ignore"):
                for increment in np.diff(paths.W[:, :, 0]).T:
                    z = np.clip(x, -radius, radius)
                    x = x - (z + z**3) * step + z / 4 * increment
            square = np.mean(x**2) if np.isfinite(x).all() else np.nan
            assert row["value"] == pytest.approx(square, rel=1e-6, nan_ok=True)
            overshoots = row["method"] == "euler" and step * (1 + start**2) > 2
            assert (row["value"] < start**2) != overshoots


@pytest.mark.slow
def test_the_lyapunov_example():
    """By Itô's formula, the exponent of dx = x/2 dt + σ x dW is (1 - σ²)/2."""
    for row in tm.simulate(ROOT / "configs/lyapunov.yaml", "2^-10", paths=1000, keep=0).values:
        known = (1 - row["sde.parameters.sigma"] ** 2) / 2
        assert within_its_error(row, known if row["name"] == "exponent" else 0)


@pytest.mark.slow
def test_no_marks_reaches_the_plots_of_a_sweep_and_its_points(cli, monkeypatch):
    drawn = {}

    def render(figure, stem, _formats):
        drawn[stem] = any("†" in text.get_text() for text in figure.findobj(Text))
        return {}

    monkeypatch.setattr(style, "render", render)
    config = BASE | {"functionals": {"x": "x"}, "sweep": {"seed": 1}}
    for words in (["run"], ["simulate", "--step", "2^-7"], ["estimate", "--rmse", "0.1"]):
        for options, marked in (([], True), (["--no-marks"], False)):
            drawn.clear()
            assert cli(*words, config, *options).exit_code == 0
            assert (len(drawn) > 1, set(drawn.values())) == (True, {marked})
