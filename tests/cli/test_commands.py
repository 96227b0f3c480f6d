"""The command line and the Python interface as a whole."""

import os
import re
import subprocess

import numpy as np
import pytest
import yaml

import truncmil_cli as tm
from tests.studies import COMMAND, PAPER, ROOT, SIGMAS, SMALL, standard_error, study

EXAMPLES = sorted((ROOT / "configs").glob("*.yaml"))
# An example with no expected order must give the warning that its opening comment leads to.
SHOWN_INSTEAD = {
    "euler_diverges": "nonfinite_paths",
    "kelly_lord_sun": "barrier_active",
    "long_time": "nonfinite_paths",
}


def is_one_ladder(path):
    """Whether the example has several steps, and no sweep. `tests/manual` runs the others."""
    config = yaml.safe_load(path.read_text("utf-8"))
    steps = config.get("steps", "")
    return "sweep" not in config and (isinstance(steps, list) or ".." in steps)


@pytest.mark.slow
@pytest.mark.parametrize("path", [*filter(is_one_ladder, EXAMPLES)], ids=lambda path: path.stem)
def test_examples_meet_their_expectations(path):
    """With few paths, so an expected range is widened by the fit's own uncertainty."""
    result = tm.run(tm.load(path, {"paths": 512}))
    expected = {
        m["label"]: m.get("expect", result.config["expect"]) for m in result.config["methods"]
    }
    if not any(expected.values()):
        assert SHOWN_INSTEAD[path.stem] in {warning.code for warning in result.warnings}
    for fit in result.fits:
        if expected[fit.method] and not fit.norm.startswith("weak"):
            (low, high), slack = expected[fit.method]["order"], SIGMAS * standard_error(fit)
            assert low - slack <= fit.order <= high + slack


def test_new(cli, tmp_path):
    listing = cli("new").stdout.splitlines()
    names = [line.split()[0] for line in listing if re.match(r"  \w", line)]
    assert sorted(names) == sorted(path.stem for path in (ROOT / "configs").glob("*.yaml"))
    assert cli("new", "figure1").exit_code == 0
    assert (tmp_path / "figure1.yaml").read_bytes() == (ROOT / "configs/figure1.yaml").read_bytes()
    (tmp_path / "figure1.yaml").write_text("mine")
    assert cli("new", "figure1").exit_code == 2
    assert (tmp_path / "figure1.yaml").read_text() == "mine"
    assert "Did you mean 'lorenz'" in cli("new", "lorentz").stderr


def test_an_unmet_expectation_still_writes_the_results(cli, tmp_path):
    config = SMALL | {"expect": {"order": [0.8, 1.3]}}
    assert cli("run", config, "--no-plot").exit_code == 0
    outcome = cli("run", config, "--set", "methods=truncated_euler", "--no-plot", "--quiet")
    assert (outcome.exit_code, outcome.stdout) == (3, "")
    assert "not in [0.8, 1.3]" in outcome.stderr
    assert "truncated_euler" in (tmp_path / "results/study/errors.csv").read_text()


@pytest.mark.parametrize(
    "options", [["--workers", 0], ["--set", "paths"], ["--paths", "1,000"], ["--seed", -1]]
)
def test_bad_options(options, cli):
    assert cli("run", SMALL, *options).exit_code == 2


@pytest.mark.parametrize("words", [["run"], ["check"], ["simulate", SMALL], ["estimate", SMALL]])
def test_what_is_required_is_asked_for(words, cli):
    outcome = cli(*words)
    assert (outcome.exit_code, "Missing" in outcome.stderr) == (2, True)


def test_increments_from_a_file(cli, tmp_path):
    config = study(PAPER, "2^-4", "2^-7")
    increments = np.random.default_rng(0).normal(0, 2**-3.5, (70, 256, 1)).astype(np.float32)
    np.save(tmp_path / "dw.npy", np.asfortranarray(increments))
    assert "70 paths" in cli("run", config, "--increments", "dw.npy", "--no-plot").stdout
    error = tm.run(config, increments=increments.astype(float)).errors[0].error
    assert f",{error!r}," in (tmp_path / "results/study/errors.csv").read_text()
    increments[3, 5] = np.nan
    bad = {
        "path 3 holds": increments,
        "the shape is": increments[:, 1:],
        "not a whole": np.array([{}]),
    }
    for number, (words, array) in enumerate(bad.items()):
        np.save(tmp_path / f"{number}.npy", array)  # Windows cannot write over a mapped file
        outcome = cli("run", config, "--increments", f"{number}.npy")
        assert (outcome.exit_code, words in outcome.stderr) == (2, True)


def test_progress_is_kept_out_of_a_log(cli):
    assert "━" not in cli("run", SMALL, "--no-plot").stderr


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal(cli):
    assert cli("check", SMALL).exit_code == 0  # which also writes study.yaml
    ours, theirs = os.openpty()
    command = [*COMMAND, "run", "study.yaml", "--no-plot", "--fresh"]
    process = subprocess.Popen(
        command,
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"TERM": "xterm", "PYTHONUTF8": "1"},
    )
    os.close(theirs)
    shown = b""
    with os.fdopen(ours, "rb", buffering=0) as terminal:
        while b"Computed" not in shown:
            shown += terminal.read(4096)
        assert process.wait(60) == 0
    text = shown.decode(errors="replace")
    assert "━" in text
    assert "starting" in text  # importing SymPy outlasts a refresh of the line


@pytest.mark.parametrize(
    "command", ["", "run", "plot", "check", "simulate", "estimate", "new", "schemes", "schema"]
)
def test_help_shows_no_python_types(command, cli):
    text = cli(*command.split(), "--help").stdout
    assert "Usage" in text
    assert re.findall(r"<\w.*>", text) == []


def test_new_names_the_command_that_an_example_is_for(cli):
    assert "Next: truncmil run gbm.yaml" in cli("new", "gbm").stderr
    assert "Next: truncmil simulate stability.yaml" in cli("new", "stability").stderr


def test_version_and_completion(cli):
    assert cli("--version").stdout == f"truncmil {tm.__version__}\n"
    asking = {
        "_TRUNCMIL_COMPLETE": "complete_bash",
        "COMP_WORDS": "truncmil new lor",
        "COMP_CWORD": "2",
    }
    assert subprocess.check_output(COMMAND, env=os.environ | asking, text=True).split() == [
        "lorenz"
    ]


def test_the_functions_print_and_write_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    config = yaml.safe_load((ROOT / "configs/moments.yaml").read_text("utf-8")) | {"paths": 100}
    results = [
        tm.load(config),
        tm.run(config),
        tm.simulate(config, 2**-8),
        tm.estimate(config, 0.1),
        tm.check(config),
    ]
    assert [type(each) for each in results] == [
        tm.Study,
        tm.Result,
        tm.Paths,
        tm.Estimate,
        tm.Check,
    ]
    assert "| step |" in results[1]._repr_markdown_()
    assert all(hasattr(tm, name) for name in tm.__all__)
    assert (capfd.readouterr(), list(tmp_path.iterdir())) == (("", ""), [])
