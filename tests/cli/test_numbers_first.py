"""The numbers are shown and saved before anything is drawn."""

from pathlib import Path

import pytest

from truncmil_cli.errors import RunError
from truncmil_cli.report.plots import style

from ..studies import sde


@pytest.mark.parametrize(
    ("command", "shown", "saved"),
    [
        (["run"], "Fitted order", "errors.csv"),
        (["estimate", "--rmse", "0.1"], "E[mean]", "estimate.json"),
    ],
)
def test_a_failure_while_drawing_loses_no_number(cli, monkeypatch, command, shown, saved):
    def failing(*_):
        raise RunError("no room for a plot")

    monkeypatch.setattr(style, "render", failing)
    config = {"sde": sde("-x", "x"), "steps": "2^-5 .. 2^-3", "reference": {"step": "2^-8"}}
    config |= {"functionals": {"mean": "x"}, "paths": 64}
    assert shown in cli(*command, config).output
    assert Path("results/study", saved).is_file()
