"""The table of checks, and the warnings that their findings become."""

import json
from dataclasses import replace

import pytest

import truncmil_cli as tm
from tests.diagnostics.handmade import STEP, evidence, track
from tests.studies import ROOT, sde
from truncmil_cli.analysis.records import ResultWarning
from truncmil_cli.diagnostics import pipeline
from truncmil_cli.diagnostics.checks import domain, equation, lost_paths
from truncmil_cli.diagnostics.evidence import Need
from truncmil_cli.diagnostics.findings import Action, Advice, Finding
from truncmil_cli.diagnostics.pipeline import OfMethod, Once
from truncmil_cli.diagnostics.wording import as_warning
from truncmil_cli.diagnostics.wording.advice import advice
from truncmil_cli.diagnostics.wording.messages import message
from truncmil_cli.engine.jobs.counters import LOST
from truncmil_cli.report import documents


def test_checks_run_in_order_with_what_they_need_and_see_what_came_before(monkeypatch):
    def of_study(given):
        yield equation.PossibleDelay(f"after {len(given.found)}")

    def of_method(_, method):
        yield domain.SingularTransform(method=method.label)

    table = (
        Once(of_study),
        Once(of_study, Need.CURVES),
        [OfMethod(of_method), OfMethod(of_method, Need.LEVELS), OfMethod(of_method)],
        Once(of_study, Need.TRACKS),
    )
    monkeypatch.setattr(pipeline, "CHECKS", table)
    given, method = evidence(track())
    given = replace(given, methods=(replace(method, label="a"), replace(method, label="b")))
    first, *of_methods, last = pipeline.diagnose(given)
    assert (first.typed, last.typed) == ("after 0", "after 5")
    assert [found.method for found in of_methods] == ["a", "a", "b", "b"]


def test_every_finding_has_a_message_and_a_documented_code():
    page = (ROOT / "docs" / "warnings.md").read_text("utf-8")
    for kind in Finding.__subclasses__():
        assert kind in message.registry
        assert f"### `{kind.code}`" in page


def test_every_action_has_its_own_words():
    assert len({advice(Advice(action)) for action in Action}) == len(Action)


@pytest.mark.usefixtures("no_step_search")
def test_a_warning_keeps_its_method_steps_and_change_through_json(tmp_path):
    (found,) = lost_paths.lost_paths(*evidence(track({LOST: 7}), config={"methods": "euler"}))
    warning = as_warning(found)
    assert warning.message.startswith("euler: 7 of 1,000 paths are not finite at step 2^-4.")
    assert (warning.method, warning.steps) == ("euler", (STEP,))
    assert warning.change == {"methods": "truncated_milstein"}
    (tmp_path / "warning.json").write_text(documents.document(warning), "utf-8")
    assert {documents.read_document(tmp_path / "warning.json", ResultWarning)} == {warning}


def test_empty_keys_are_left_out_of_json():
    warning = as_warning(equation.PossibleDelay("x(t-1)"))
    assert list(json.loads(documents.to_json(warning))) == ["code", "message"]


def test_check_gives_the_warnings_that_need_no_result(cli):
    config = {"sde": sde("-x(t-1)", 1)}
    assert [warning.code for warning in tm.check(config).warnings] == ["possible_delay"]
    assert "possible_delay" in cli("check", config).stderr
    assert not tm.check({"sde": sde("-x", 1)}).warnings
