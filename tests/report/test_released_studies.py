"""A sweep, moments and errors over time, as the first release stored them.

Every expected value is the fixture's own. Those files are never changed, so tests work on a copy.
"""

import csv
import io
import json
import re
import shutil

import numpy as np
import pytest

import truncmil_cli as tm
from tests.report.test_results import restricted
from tests.studies import ROOT
from truncmil_cli.report import documents, stored
from truncmil_cli.report.moments import Statistics
from truncmil_cli.report.sweep_orders import Summary

STUDIES = ROOT / "tests/fixtures/format1_studies"
POINTS = [
    "scale=1,initial=-1_2",
    "scale=1,initial=1",
    "scale=1000,initial=-1_2",
    "scale=1000,initial=1",
]
RESULTS = ["over_time", *(f"sweep/{point}" for point in POINTS)]
DOCUMENTS = {
    "sweep/sweep.json": Summary,
    "moments/moments.json": Statistics,
    **{f"{folder}/result.json": tm.Result for folder in RESULTS},
}


def stored_json(name):
    return json.loads((STUDIES / name).read_bytes())


def assert_only_gained_columns(new, old):
    new_rows, old_rows = (list(csv.reader(io.StringIO(text))) for text in (new, old))
    assert [row[: len(old_rows[0])] for row in new_rows] == old_rows


def assert_tables_match(folder, original):
    for table in original.glob("*.csv"):
        assert_only_gained_columns(
            (folder / table.name).read_text("utf-8"), table.read_text("utf-8")
        )


@pytest.mark.parametrize(("name", "kind"), DOCUMENTS.items(), ids=DOCUMENTS)
def test_every_stored_value_is_read_back(name, kind):
    original = stored_json(name)
    rewritten = json.loads(documents.document(documents.read_document(STUDIES / name, kind)))
    assert restricted(rewritten, original) == original


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_gives_its_tables_again(name, tmp_path):
    original = STUDIES / name
    folder = stored.read_result(original / "result.json").save(tmp_path, plot=False)
    assert_tables_match(folder, original)
    numbers = [
        re.findall(r"\d\.\d+(?:\\times10\^\{-?\d+\})?", (each / "errors.tex").read_text("utf-8"))
        for each in (folder, original)
    ]
    assert numbers[0] == numbers[1] != []


def test_a_sweeps_points_give_its_table_again(tmp_path):
    summary = documents.read_document(STUDIES / "sweep/sweep.json", Summary)
    keys = [axis.key for axis in summary.axes]
    settings = tuple(dict(zip(keys, order.values, strict=True)) for order in summary.orders)
    results = tuple(stored.read_result(STUDIES / "sweep" / each / "result.json") for each in POINTS)
    folder = tm.Sweep(summary.config, summary.axes, settings, results).save(tmp_path, plot=False)
    released = (STUDIES / "sweep/sweep.csv").read_text("utf-8").replace("'-1/2", "-0.5")
    assert_only_gained_columns((folder / "sweep.csv").read_text("utf-8"), released)


def test_the_moments_give_their_table_again():
    statistics = documents.read_document(STUDIES / "moments/moments.json", Statistics)
    assert_only_gained_columns(
        statistics.csv(), (STUDIES / "moments/moments.csv").read_text("utf-8")
    )


def test_the_paths_are_drawn_as_their_table_has_them():
    with (STUDIES / "moments/paths.csv").open(encoding="utf-8") as file:
        table = [(float(row["t"]), float(row["x"])) for row in csv.DictReader(file)]
    (axes,) = stored._paths_figure(STUDIES / "moments/paths.npz").axes
    drawn = np.vstack([path for method in axes.collections for path in method.get_segments()])
    np.testing.assert_array_equal(drawn, table)


@pytest.mark.parametrize("name", RESULTS)
def test_a_results_config_loads_as_itself(name):
    config = stored_json(f"{name}/result.json")["config"]
    assert restricted(tm.load(config).config, config) == config


def test_a_sweeps_config_gives_its_points_again():
    study = tm.load(stored_json("sweep/sweep.json")["config"])
    assert [point.name for point in study.points] == POINTS
    for point in study.points:
        config = stored_json(f"sweep/{point.name}/result.json")["config"]
        assert restricted(point.config, config) == config


def test_every_stored_file_is_found(tmp_path):
    root = shutil.copytree(STUDIES, tmp_path / "old")
    found = {path.relative_to(root).as_posix() for path in stored.find(root)}
    assert found == {*DOCUMENTS, "moments/paths.npz"}


@pytest.mark.parametrize(
    ("target", "stems"),
    [
        ("sweep/sweep.json", {"sweep", "sweep_values"}),
        ("moments", {"moments", "paths"}),
        ("over_time", {"convergence", "work_precision", "over_time"}),
    ],
)
def test_plot_draws_them_again(target, stems, cli, tmp_path):
    root = shutil.copytree(STUDIES, tmp_path / "old")
    assert cli("plot", root / target, "--format", "svg").exit_code == 0
    assert {path.stem for path in root.rglob("*.svg")} == stems
