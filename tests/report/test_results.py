"""Result files, tables and plots."""

import csv
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import truncmil_cli as tm
from tests.studies import ROOT, SMALL, sde, study
from truncmil_cli.report import documents, stored

FORMAT_1 = ROOT / "tests/fixtures/format1"
LABELS = [
    "=cmd|' /C x'!A0",
    r"$\frac{$ \input{x} 50% #1 & ~^",
    "[bold]_[/red] :smile: <b>*a*|`",
    '_ε ≤ ½, "é" 日本',
    "../../up",
]
ODD = study(
    sde("-x^3", 1, 10),
    "2^-9 .. 2^-4",
    "2^-12",
    200,
    methods=[{"scheme": "euler", "label": label} for label in LABELS],
    functionals={LABELS[1]: "sin(99 x)"},
)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_files_of_a_run(cli, tmp_path):
    outcome = cli("run", SMALL, "--seed", 3, "--paths", "5e2", "--set", "norms=[L1, sup_L2]")
    folder = tmp_path / "results/study"
    assert {path.name for path in folder.glob("[!.]*")} == {
        *(
            "errors.csv",
            "errors.md",
            "errors.tex",
            "convergence.png",
            "convergence.pdf",
            "result.json",
        )
    }
    header, *lines = (folder / "errors.csv").read_text().splitlines()
    assert header == (
        "method,norm,step,error,ci_low,ci_high,local_order,barrier,barrier_hit_fraction,"
        "nonfinite_paths,mean_step,backstop_fraction"
    )
    document = strict((folder / "result.json").read_text())
    assert (document["format"], document["config"]["paths"], document["config"]["seed"]) == (
        1,
        500,
        3,
    )
    assert document["timing"]["compute_seconds"] > 0
    again = tm.run(document["config"])
    assert [float(line.split(",")[3]) for line in lines] == [row.error for row in again.errors]
    assert list(pd.DataFrame(again.errors).columns) == header.split(",")
    assert f"Fitted order {again.fits[0].order:.3f}" in outcome.stdout
    assert max(map(len, outcome.stdout.splitlines())) <= 80


def test_the_figure():
    result = tm.run(SMALL)
    (axes,) = result.figure().axes
    curve, slope = axes.lines[0], axes.lines[-1]
    assert list(curve.get_ydata()) == [row.error for row in result.errors]
    assert (axes.get_xscale(), axes.get_yscale(), slope.get_linestyle()) == ("log", "log", "--")
    assert np.diff(np.log(slope.get_ydata())) == pytest.approx(np.diff(np.log(slope.get_xdata())))


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    result = tm.run(ODD)
    return result, result.save(tmp_path_factory.mktemp("odd"))


@pytest.mark.slow
def test_labels_stay_text(odd, cli):
    result, folder = odd
    for name in ("errors.csv", "work_precision.csv"):
        with (folder / name).open(encoding="utf-8") as file:
            labels = {row["method"] for row in csv.DictReader(file)}
        assert labels == {f"'{LABELS[0]}", *LABELS[1:]}
    assert r"\[bold\]\_\[/red\] :smile: \<b\>\*a\*\|\`" in (folder / "errors.md").read_text("utf-8")
    legend = [text.get_text() for text in result.figure().subfigs[0].legends[0].get_texts()]
    assert all(text.startswith(label) for text, label in zip(legend, LABELS, strict=False))
    shown = cli("run", ODD, "--no-plot")
    assert all(label in shown.stdout and label in shown.stderr for label in LABELS)


def test_diverged_steps_are_shown(odd):
    result, folder = odd
    assert strict((folder / "result.json").read_text())["errors"][0]["error"] is None
    assert ",nan,,,,,,200" in (folder / "errors.csv").read_text("utf-8")
    assert "diverged" in result.figure().subfigs[0].legends[0].get_texts()[0].get_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex with booktabs")
def test_the_latex_compiles(odd, tmp_path):
    tables = [
        odd[1] / "errors.tex",
        odd[1] / "work_precision.tex",
        tm.run(SMALL).save(tmp_path, plot=False) / "errors.tex",
    ]
    body = "\n".join(path.read_text("ascii") for path in tables)
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    outcome = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert outcome.returncode == 0, outcome.stdout.decode(errors="replace")


def test_a_changed_config_leaves_nothing_stale(odd, tmp_path):
    folder = shutil.copytree(odd[1], tmp_path / "study")
    (folder / "notes.txt").write_text("mine")
    tm.run(SMALL, out=tmp_path, plot=False)
    names = {path.name for path in folder.glob("[!.]*")}
    assert names == {"errors.csv", "errors.md", "errors.tex", "result.json", "notes.txt"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [
        study(sde("-x", 0, 1e-318), "2^-3 .. 2^-2", "2^-6", 1),
        study(sde(0, 1), "2^-3 .. 2^-2", "2^-6", 10),
        study(sde("x^3", 0, 10), "2^-5 .. 2^-4", "2^-8", 10, methods=["euler", "milstein"]),
        study(sde("-x^3", 0, 10), "2^-4 .. 2^-2", {"step": "2^-10"}, 1, methods="euler"),
        study(sde("-x", "x", 1e-140), [0.1], 0.1, 2, norms=["L1000", "sup_L1.5"]),
    ],
)
def test_degenerate_results_can_be_drawn(config):
    assert tm.run(config).figure()._repr_png_().startswith(b"\x89PNG")


def restricted(new, old):
    """Without the keys that later releases have added."""
    if isinstance(old, dict):
        return {key: restricted(new[key], value) for key, value in old.items()}
    return (
        [restricted(*pair) for pair in zip(new, old, strict=True)] if isinstance(old, list) else new
    )


def test_a_format_1_folder_opens_whole(cli, tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "results/old")
    for name, kind in (("result.json", tm.Result), ("estimate.json", tm.Estimate)):
        original = strict((folder / name).read_text())
        read = strict(documents.document(documents.read_document(folder / name, kind)))
        assert restricted(read, original) == original
        assert tm.load(original["config"]).name == "format1"
    assert cli("plot", "results", "--format", "svg").exit_code == 0
    assert {path.stem for path in folder.glob("*.svg")} == {
        "convergence",
        "work_precision",
        "estimate",
    }


@pytest.mark.slow
def test_plot_names_what_it_cannot_read_and_goes_on(cli, tmp_path):
    text = (FORMAT_1 / "result.json").read_text()
    contents = {
        "cut": text[:500],
        "empty": json.dumps(json.loads(text) | {"errors": []}),
        "good": text,
        "senseless": re.sub(r'"ci_high": [\d.]+', '"ci_high": -1e308', text),
        "newer": text.replace('"format": 1', '"format": 2'),
        "typed": text.replace('"step": 0.0625', '"step": "x"'),
    }
    for name, content in contents.items():
        (tmp_path / "results" / name).mkdir(parents=True)
        (tmp_path / "results" / name / "result.json").write_text(content)
    outcome = cli("plot", "results", "--format", "png")
    assert outcome.exit_code == 2
    assert all(
        f"{name}{os.sep}result.json: damaged" in outcome.stderr
        for name in ("cut", "empty", "senseless", "typed")
    )
    assert f"newer{os.sep}result.json: this result has format 2" in outcome.stderr
    assert {path.parent.name for path in tmp_path.rglob("*.png")} == {"good"}
    assert cli("plot", "absent").exit_code == 2


def test_overlay(tmp_path):
    for name in ("first", "second"):
        tm.run(SMALL | {"name": name, "seed": len(name)}, out=tmp_path, plot=False)
    assert list(stored.redraw([tmp_path], ("svg",), overlay=True))[-1] == tmp_path / "overlay.svg"
    drawing = (tmp_path / "overlay.svg").read_text("utf-8")
    assert "first: order" in drawing
    assert "second: order" in drawing
