"""Computing a sweep."""

import csv
import json

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import PAPER, PRINTED, ROOT, SIGMAS, standard_error, study
from truncmil_cli.api.convergence import plan

BASE = study(PAPER, "2^-8 .. 2^-7", "2^-10", 200, truncation=PRINTED)
SWEPT = BASE | {"sweep": {"truncation.scale": [1, 1000], "sde.initial": [1, -0.5]}}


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
