"""The numbers are shown and saved before anything is drawn."""

from pathlib import Path

import pytest

import truncmil_cli as tm
from truncmil_cli.errors import RunError
from truncmil_cli.report.drawing import draw
from truncmil_cli.report.paths import without_paths
from truncmil_cli.report.plots import style

from ..studies import sde

SWEEP = {"sweep": {"seed": [1, 2]}}


@pytest.mark.parametrize(
    ("command", "more", "shown", "saved"),
    [
        (["run"], {}, "Fitted order", "errors.csv"),
        (["run"], SWEEP, "2 points", "sweep.csv"),
        (["simulate", "--step", "2^-5"], {}, "Means at T", "paths.npz"),
        (["simulate", "--step", "2^-5"], SWEEP, "2 points", "sweep_values.csv"),
        (["estimate", "--rmse", "0.1"], {}, "E[mean]", "estimate.json"),
    ],
)
def test_a_failure_while_drawing_loses_no_number(cli, monkeypatch, command, more, shown, saved):
    def failing(*_):
        raise RunError("no room for a plot")

    monkeypatch.setattr(style, "render", failing)
    config = {"sde": sde("-x", "x"), "steps": "2^-5 .. 2^-3", "reference": {"step": "2^-8"}}
    config |= {"functionals": {"mean": "x"}, "paths": 64, **more}
    assert shown in cli(*command, config).output
    assert Path("results/study", saved).is_file()


@pytest.mark.slow
def test_paths_that_were_dropped_are_drawn_as_if_they_had_been_kept(tmp_path):
    paths = tm.simulate({"sde": sde("-x", "x")}, "2^-4", out=tmp_path / "at once")
    paths.save(tmp_path / "later", plot=False)
    draw(without_paths(paths), tmp_path / "later", marks=True)
    for name in ("paths.png", "moments.png"):
        at_once, later = (tmp_path / when / "study" / name for when in ("at once", "later"))
        assert at_once.read_bytes() == later.read_bytes()


def test_plots_are_not_put_beside_the_paths_of_another_run(tmp_path):
    config = {"sde": sde("-x", "x")}
    first, _ = (tm.simulate(config, "2^-4", seed=k, out=tmp_path, plot=False) for k in (1, 2))
    draw(first, tmp_path, marks=True)
    assert not list(tmp_path.rglob("*.png"))
