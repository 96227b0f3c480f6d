"""The manual against the product."""

import re
import shlex
import shutil

import pytest
import typer.main

import truncmil_cli as tm
from docs.tables import rewritten
from truncmil_cli import limits
from truncmil_cli.cli.main import app

from .studies import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_the_tutorial(cli, tmp_path):
    (tmp_path / "well.yaml").write_text(blocks("tutorial", "yaml")[0], "utf-8")
    commands = [shlex.split(line) for line in "".join(blocks("tutorial", "sh")).splitlines()]
    outcomes = [cli(*words[1:]) for words in commands]
    assert {outcome.exit_code for outcome in outcomes} == {0}
    assert ["warning" in outcome.stderr for outcome in outcomes] == [
        "name=low" in c for c in commands
    ]
    assert "4.667" in outcomes[0].stdout
    exec(blocks("tutorial", "python")[0], {})
    written = re.findall(r"results/\w+(?:/\w+)?\.\w+", page("tutorial"))
    assert all((tmp_path / name).exists() for name in [*written, "well.pdf"])


def test_the_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks("python", "python")[0], names)
    assert (len(names["table"]), names["noise"]) == (6, "scalar")


OWN_TESTS = ("tutorial", "own-schemes", "clusters")
YAML = [
    pytest.param(text, id=f"{path.stem}-{k}")
    for path in PAGES
    for k, text in enumerate(re.findall(r"```yaml\n(.*?)```", path.read_text("utf-8"), re.DOTALL))
    if path.stem not in OWN_TESTS
]
COMMANDS = [
    line
    for path in PAGES
    for block in re.findall(r"```sh\n(.*?)```", path.read_text("utf-8"), re.DOTALL)
    if path.stem not in OWN_TESTS
    for line in ["\n".join(re.findall(r"^truncmil .*", block, re.MULTILINE))]
]


@pytest.mark.parametrize("text", YAML)
def test_every_config_runs(text, tmp_path):
    """A fragment gets the keys that it lacks from Figure 1's config."""
    fragments = {
        "sde": "{drift: x - x^5, diffusion: x^2, initial: 1, end_time: 2}",
        "truncation": "{mu: u^5, epsilon: 0.1}" if "truncation." in text else "auto",
        "steps": "2^-11 .. 2^-10",
    }
    text += "".join(
        f"{k}: {v}\n" for k, v in fragments.items() if not re.search(f"(?m)^{k}:", text)
    )
    (tmp_path / "a.yaml").write_text(text, "utf-8")
    found = tm.run(tm.load(tmp_path / "a.yaml", {"paths": 64, "reference.step": "2^-14"}))
    assert all(row.error > 0 for each in getattr(found, "results", [found]) for row in each.errors)


@pytest.mark.parametrize("block", COMMANDS, ids=lambda block: block.split()[2])
def test_every_command_runs(block, cli, tmp_path):
    """With few paths, and no plots."""
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    for _, command, *words in map(shlex.split, block.splitlines()):
        small = ["--paths", "64", "--set", "expect="] * (command in ("run", "simulate"))
        small += ["--no-plot"] * (command != "new")
        assert cli(command, *words, *small).exit_code == 0


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_generated_tables_are_current(path):
    assert rewritten(path) == path.read_text("utf-8"), "run `python -m docs.tables`"


def test_limits_and_options_are_listed():
    stated = re.findall(r"\| ([\d,]+) \|$", page("config"), re.MULTILINE)
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name.isupper()]
    for name, command in typer.main.get_command(app).commands.items():
        options = [each.opts[0] for each in command.params if each.opts[0].startswith("--")]
        assert all(word in page("commands") for word in [f"truncmil {name}", *options])


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links(path):
    prose = re.sub(r"`[^`\n]+`", "code", path.read_text("utf-8"))  # x[i](t - 1) is no link
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        linked = path.parent / target if target else path
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
