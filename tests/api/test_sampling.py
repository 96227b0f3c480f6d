"""Sample paths and their files."""

import csv

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import LOTKA, PAPER, sde

BOTH = {"sde": LOTKA, "methods": ["truncated_milstein", {"scheme": "euler", "label": "=1+1"}]}


@pytest.mark.slow
def test_the_files(cli, tmp_path):
    outcome = cli("simulate", BOTH, "--step", "1/8", "--csv")
    assert outcome.exit_code == 0
    folder = tmp_path / "results/study"
    with np.load(folder / "paths.npz", allow_pickle=False) as stored:
        t, motions, labels, states = (stored[key] for key in ("t", "W", "methods", "Y"))
    assert (motions.shape, states.shape) == ((20, 9, 2), (2, 20, 9, 2))
    assert (list(t), list(labels)) == (list(np.arange(9) / 8), ["truncated_milstein", "=1+1"])
    assert f"{(states[1, :, -1] ** 2).sum(1).mean():.6g}" in outcome.stdout
    with (folder / "paths.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["method", "path", "t", "W1", "W2", "x", "y"]
    assert rows[-1][:2] == ["'=1+1", "19"]
    np.testing.assert_array_equal(np.array(rows)[:, 5:].astype(float), states.reshape(-1, 2))
    assert (folder / "paths.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("every", [3, 4, 1000])
def test_keeping_fewer_points_changes_nothing_else(every):
    whole = tm.simulate(BOTH, 1 / 16, grid=1 / 64, paths=70)
    part = tm.simulate(BOTH, 1 / 16, grid=1 / 64, paths=70, every=every)
    kept = [*range(0, 64, every), 64]
    assert (part.t == whole.t[kept]).all()
    assert (whole.W[:, kept] == part.W).all()
    assert (whole.Y[:, :, kept] == part.Y).all()
    for squares, found in zip((whole.Y**2).sum(3).mean(1), part.mean_squares, strict=True):
        assert (found.at_end, found.maximum) == pytest.approx((squares[-1], squares.max()))
        assert found.time_of_maximum == whole.t[squares.argmax()]


def test_the_paths_are_those_of_run():
    config = {"sde": PAPER, "steps": 2**-6, "reference": {"step": 2**-9}, "paths": 100}
    coarse, fine = (
        tm.simulate(config, step, grid=2**-9, paths=100).Y[0, :, -1, 0] for step in (2**-6, 2**-9)
    )
    assert tm.run(config).errors[0].error == pytest.approx(abs(coarse - fine).mean(), rel=1e-12)


def test_a_huge_request_is_refused_at_once(cli, tmp_path):
    outcome = cli("simulate", {"sde": PAPER}, "--step", "2^-25", "--paths", "1e6")
    assert outcome.exit_code == 2
    assert all(words in outcome.stderr for words in ("1.07 PB", "--every", "--paths"))
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"step": 0.3}, "does not divide"),
        ({"step": 0.25, "grid": 0.1}, "multiple"),
        ({"step": 1, "every": 0}, "--every"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(tm.InputError, match=words):
        tm.simulate({"sde": PAPER}, **options)


@pytest.mark.parametrize(
    ("equation", "barriers", "panels"),
    [(sde("-x^3", 1, 10), 1, 1), (sde(0, 0, 0), 0, 1), (sde("1/x", "1/x", 0), 0, 1), (LOTKA, 0, 3)],
)
def test_the_figure(equation, barriers, panels):
    figure = tm.simulate({"sde": equation}, 1 / 64).figure()
    assert figure._repr_png_()
    assert len(figure.axes) == panels
    assert sum("barrier |" in text.get_text() for text in figure.legends[0].get_texts()) == barriers
