"""Which numbers a warning marks, and that every figure and LaTeX table shows it.

The warnings are made by hand, or are those of the first release's stored results.
"""

import pickle
import shutil
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text

from tests.studies import ROOT
from truncmil_cli.analysis.records import ResultWarning
from truncmil_cli.report import stored
from truncmil_cli.report.marks import Key, Marks
from truncmil_cli.report.migration import migrated
from truncmil_cli.report.plots.convergence import work_figure
from truncmil_cli.report.plots.over_time import over_time_figure
from truncmil_cli.report.plots.paths import paths_figure
from truncmil_cli.report.result import marks_of

FIXTURES = ROOT / "tests/fixtures"
STEPS = (1 / 4, 1 / 8, 1 / 16)
REFERENCE_STEP = 1 / 64
EVERYTHING = {(method, step) for method in "ab" for step in STEPS}


def warning(method=None, steps=(), code="long_step", message=""):
    return ResultWarning(code, message, method, steps)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (warning("b", (1 / 4,)), {("b", 1 / 4)}),
        (warning("b"), {("b", step) for step in STEPS}),
        (warning("a", (1 / 8,)), {("a", 1 / 8)}),
        (warning("a", (1 / 8, REFERENCE_STEP)), EVERYTHING),
        (warning("the reference", (REFERENCE_STEP,)), EVERYTHING),
        (warning(None, (1 / 16,)), EVERYTHING),
        (warning("b", code="exact_to_rounding"), set()),
        (warning("b", (1 / 4,), message="a: at step 2^-3"), {("b", 1 / 4)}),
    ],
)
def test_what_a_warning_marks_where_method_a_gives_the_reference(given, expected):
    marks = Marks((given,), "a", REFERENCE_STEP)
    assert {pair for pair in EVERYTHING if marks.signs(*pair)} == expected


def test_each_code_has_one_sign():
    key = Key(["x", "exact_to_rounding", "y", "x"])
    assert key.signs(["y", "x", "z"]) == "†‡"
    assert key.lines() == ["† warning: x", "‡ warning: y"]
    assert key.lines("‡") == ["‡ warning: y"]


@pytest.mark.parametrize(
    ("message", "method", "steps"),
    [
        ("a: 9 paths at step 2^-2, 2 at step 2^-4. Take steps of 2^-3.", "a", (1 / 4, 1 / 16)),
        ("a: cross at steps 2^-2 to 2^-4.", "a", STEPS),
        ("a: at step 2^-3 and in the reference, so", "a", (1 / 8, REFERENCE_STEP)),
        ("a: b: the drift jumps.", "a: b", ()),
        ("a: at step 2^-2 and at step 0.3.", "a", ()),
        ("The finest step, 2^-4, is only 4 times the reference's", None, ()),
    ],
)
def test_a_released_warning_gains_its_method_and_steps(message, method, steps):
    (found,) = migrated([warning(message=message)], ["a", "a: b"], STEPS, REFERENCE_STEP)
    assert (found.method, found.steps, found.message) == (method, steps, message)


def test_a_new_warning_is_not_read():
    new = warning("b", (1 / 4,), message="a: at step 2^-3")
    assert migrated([new], ["a", "b"], STEPS) == (new,)


def words(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def figures(*, marks):
    """One of each kind. A stored result that has no warning is given one."""
    result = stored.read_result(FIXTURES / "format1/result.json")
    over_time = stored.read_result(FIXTURES / "format1_studies/over_time/result.json").over_time
    estimate = stored._read_estimate(FIXTURES / "format1/estimate.json")
    statistics = stored._read_statistics(FIXTURES / "format1_studies/moments/moments.json")
    sweep = FIXTURES / "format1_studies/sweep"
    shown, given = marks_of(result, marks), Marks((warning(),) if marks else ())
    yield result.figure(marks=marks)
    yield work_figure(result.fits, result.errors, result.costs, shown)
    yield over_time_figure(over_time, given)
    yield replace(estimate, warnings=(warning(),)).figure(marks=marks)
    yield statistics.figure(marks=marks)
    yield stored.figure_of_values(stored._read_values(sweep / "sweep_values.json"), marks=marks)
    yield stored.figure_of_orders(
        stored.read_document(sweep / "sweep.json", stored.Summary), marks=marks
    )
    for names in ("x", "abcdefghi"):  # as curves, and as a heat map
        states = np.ones((1, 1, 2, len(names)))
        yield paths_figure(np.arange(2.0), states, names, ["m"], [None], marks=given)


@pytest.mark.slow
def test_every_figure_has_signs_and_a_key_and_can_be_pickled():
    with matplotlib.rc_context({"lines.linewidth": 9}):
        drawn = list(figures(marks=True))
    for figure in drawn:
        signed = [text for text in words(pickle.loads(pickle.dumps(figure))) if "†" in text]
        assert {text.startswith("† warning: ") for text in signed} == {True, False}
        widths = [line.get_linewidth() for line in figure.findobj(matplotlib.lines.Line2D)]
        assert max(widths) < 9  # the user's own style reaches no part of it


@pytest.mark.slow
def test_the_marks_can_be_left_out_of_every_figure():
    assert [text for figure in figures(marks=False) for text in words(figure) if "†" in text] == []


def test_the_latex_marks_the_warned_rows(tmp_path):
    """The stored message has Euler's paths not finite at the steps 2^-4 and 2^-5."""
    result = stored.read_result(FIXTURES / "format1/result.json")
    folder = result.save(tmp_path, plot=False)
    for name in ("errors.tex", "work_precision.tex"):
        lines = (folder / name).read_text("ascii").splitlines()
        marked = {line.partition(r"\,")[0] for line in lines if r"\,{$\ddagger$} &" in line}
        assert marked == {"$2^{-4}$", "$2^{-5}$"}
        assert any(r"$\ddagger$ warning: nonfinite\_paths" in line for line in lines)
    result.save(tmp_path, plot=False, marks=False)
    assert "dagger" not in (folder / "errors.tex").read_text("ascii")


@pytest.mark.parametrize(("options", "marked"), [([], True), (["--no-marks"], False)])
def test_plot_marks_released_paths(options, marked, cli, tmp_path):
    folder = shutil.copytree(FIXTURES / "format1_studies/moments", tmp_path / "old")
    assert cli("plot", folder / "paths.npz", "--format", "svg", *options).exit_code == 0
    assert ("barrier_active" in (folder / "paths.svg").read_text("utf-8")) == marked
