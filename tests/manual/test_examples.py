"""Runs the manual's configs, commands and Python. `docs/pages.py` has the pages' conventions."""

import re
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
import yaml

import truncmil_cli as tm
from docs.pages import DOCS, PAGES, arguments, blocks, files, lay_out, pictures

CLUSTERS = DOCS / "clusters.md"
WARNED = {"low": {"barrier_active"}, "barriers": {"barrier_active"}}
"""The studies that are there to show a warning. No other config on a page may draw one."""


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [line for line in lines if line.startswith("truncmil ")]


def with_few_paths(words):
    """A shipped example's command, made quick."""
    if words[0] == "estimate":
        return [*words, "--rmse", "0.02", "--no-plot"]
    return [*words, "--paths", "64", "--set", "expect=", "--no-plot"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page != CLUSTERS and (commands(page) or blocks(page, "python"))],
    ids=lambda page: page.stem,
)
def test_a_page_can_be_followed(page, cli, tmp_path):
    """Its own configs run exactly as printed, and then its Python, all in one folder."""
    lay_out(page, tmp_path)
    unused = set(files(page))
    for command in commands(page):
        words = arguments(command, tmp_path)
        own = set(files(page)) & set(words)
        if own or words[0] not in ("run", "simulate", "estimate"):
            outcome = cli(*words)
            renamed = re.search(r"name=(\w+)", command)
            study = renamed[1] if renamed else words[1].removesuffix(".yaml")
            codes = set(re.findall(r"warning \[(\w+)\]", outcome.stderr))
            assert codes == WARNED.get(study, set()), command
        else:
            outcome = cli(*with_few_paths(words))
        assert outcome.exit_code == 0, outcome.stderr
        unused -= own
    assert not unused
    for block in blocks(page, "python"):
        exec(block, {})
    if files(page):
        named = re.findall(r"(?<!\./)results/[\w/]+\.\w+", page.read_text("utf-8"))
        assert [name for name in named if not (tmp_path / name).exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "picture", list(pictures(DOCS / "gallery.md")), ids=lambda each: each.study
)
def test_a_command_of_the_gallery(picture, cli, tmp_path):
    outcome = cli(*with_few_paths(arguments(picture.command, tmp_path)))
    assert outcome.exit_code == 0, outcome.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        pytest.param(text, id=f"{page.stem}-{k}")
        for page in PAGES
        for k, text in enumerate(blocks(page, "yaml"))
        if text not in files(page).values()
    ],
)
def test_a_config_without_a_command(text):
    """A fragment gets the keys that it lacks from Figure 1's config."""
    figure1 = {
        "sde": {"drift": "x - x^5", "diffusion": "x^2", "initial": 1, "end_time": 2},
        "steps": "2^-11 .. 2^-10",
    }
    config = figure1 | yaml.safe_load(text)
    result = tm.run(tm.load(config, {"paths": 64, "reference.step": "2^-14"}))
    assert result.errors
    assert all(row.error > 0 for row in result.errors)


@pytest.mark.slow
def test_the_clusters_page(cli, tmp_path, monkeypatch):
    """A cluster on this machine stands in for the page's scheduler, and for SLURM."""
    distributed = pytest.importorskip("distributed")
    lay_out(CLUSTERS, tmp_path)
    (tmp_path / "configs/figure1.yaml").write_text(
        "sde: {drift: -x, diffusion: x, initial: 1, end_time: 1}\nsteps: [1/8, 1/16]\npaths: 64"
    )
    (command,), (script,) = commands(CLUSTERS), blocks(CLUSTERS, "python")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        command = re.sub(r"tcp://\S+", cluster.scheduler_address, command)
        assert cli(*with_few_paths(arguments(command, tmp_path)), "--out", "first").exit_code == 0
        queue = SimpleNamespace(SLURMCluster=lambda **_: nullcontext(cluster))
        monkeypatch.setitem(sys.modules, "dask_jobqueue", queue)
        with monkeypatch.context() as patched:  # the cluster needs its own `scale` to close
            patched.setattr(cluster, "scale", lambda jobs: None)
            exec(script, {})
    first, second = (tmp_path / out / "figure1/errors.csv" for out in ("first", "results"))
    assert first.read_bytes() == second.read_bytes()


def test_the_tutorials_figure_from_check(cli, tmp_path):
    lay_out(DOCS / "tutorial.md", tmp_path)
    assert "4.667" in cli("check", "well.yaml").stdout
