"""`methods: auto`, and the notice that an estimate will be long."""

import logging
from contextlib import closing
from types import SimpleNamespace

import pytest

import truncmil_cli as tm
from tests.studies import AREA, SIGMAS, sde
from truncmil_cli.analysis.forecast import Forecast
from truncmil_cli.analysis.multilevel import Ladder
from truncmil_cli.api.estimates import long_jobs
from truncmil_cli.api.estimates.choosing import turns
from truncmil_cli.api.estimates.long_jobs import LongJobNotice
from truncmil_cli.calibrate.calibration import calibrate
from truncmil_cli.calibrate.candidates import candidates
from truncmil_cli.engine.running.runner import Runner
from truncmil_cli.engine.running.threads import Threads
from truncmil_cli.model.problem import problem_of
from truncmil_cli.report.documents import read_document

EASY = {"sde": sde("x - x^3", "x/2"), "functionals": {"mean": "x"}}
VOLATILITY = {
    "sde": sde("22.84 x (0.218 - x)", "8.56 x^1.5", 0.06, 0.5, domain="x > 0"),
    "functionals": {"mean": "x"},
}
VOLATILITY_MEAN = 0.084544
"""1/x is a square-root process, whose law is noncentral chi-squared."""
AUTO = {"methods": "auto"}


def labels(equation):
    found = candidates(problem_of(tm.load({"sde": equation}).equation))
    return [method.label.removeprefix("truncated_") for method in found]


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        (sde("-x", 1), ["milstein", "euler", "milstein adaptive"]),
        (AREA, ["euler", "milstein", "euler adaptive"]),
        (
            VOLATILITY["sde"],
            ["milstein", "euler", "milstein adaptive", "milstein lamperti", "milstein log"],
        ),
        (sde("-x(t - 1)", "x", history=1, domain="x > 0"), ["milstein", "euler"]),
        (sde("-E[x]", "x", particles=9), ["milstein", "euler"]),
    ],
    ids=["additive", "areas", "positive", "delay", "particles"],
)
def test_the_candidates_suit_the_equation(equation, expected):
    assert labels(equation) == expected


class Scripted:
    """A contender whose price after each turn is given. It finishes with the last."""

    def __init__(self, *prices):
        self.price, *self.later = prices
        self.findings = self.refusal = None

    def take_turn(self):
        self.price = self.later.pop(0)
        self.findings = None if self.later else ()


def test_one_that_only_looked_cheap_is_dropped_before_its_dear_round():
    deceptive, steady, dear = Scripted(1, 2, 500, 900), Scripted(5, 10, 20), Scripted(30, 31)
    for contender in turns([deceptive, steady, dear]):
        contender.take_turn()
    assert steady.findings == ()
    assert (deceptive.later, dear.later) == ([900], [31])


def test_a_small_job_keeps_the_default_method_and_its_numbers(tmp_path):
    chosen, named = (
        tm.estimate(EASY | AUTO, 1e-2, out=tmp_path, plot=False),
        tm.estimate(EASY, 1e-2),
    )
    assert chosen.estimates == named.estimates
    assert [each.status for each in chosen.candidates] == ["chosen"] + 3 * ["not tried"]
    assert chosen.config["methods"] == "auto"
    stored = read_document(tmp_path / "study/estimate.json", tm.Estimate)
    assert stored.candidates == chosen.candidates


@pytest.mark.slow
def test_rare_excursions_are_left_to_a_method_that_follows_them():
    chosen = tm.estimate(VOLATILITY | AUTO, 3e-4)
    (estimate,), by_status = chosen.estimates, {each.status: each for each in chosen.candidates}
    assert abs(estimate.value - VOLATILITY_MEAN) < SIGMAS * estimate.rmse
    assert not chosen.warnings
    assert chosen.candidates[0].status == "dearer"
    named = tm.load(VOLATILITY, {"methods": by_status["chosen"].config})
    assert tm.estimate(named, 3e-4).estimates[0].levels == estimate.levels


@pytest.mark.slow
def test_a_long_job_names_a_far_cheaper_method(monkeypatch, caplog):
    """Every wait counts as long here, so that the clock decides nothing."""
    monkeypatch.setattr(long_jobs, "LONG_SECONDS", 0)
    monkeypatch.setattr(long_jobs, "_PATIENCE_SECONDS", 0)
    seen = LongJobNotice.see
    monkeypatch.setattr(LongJobNotice, "see", lambda *given: given[-1].total > 4e9 and seen(*given))
    with caplog.at_level(logging.WARNING, "truncmil"):
        tm.estimate(VOLATILITY, 3e-4, max_steps=2e9)
    assert "`methods: {scheme: truncated_milstein, adapt: auto}`" in caplog.messages[0]


@pytest.mark.parametrize("shortened", [1, 8])
def test_a_forecast_counts_the_steps_that_a_rule_takes(shortened):
    """Before any paths by the pilot's, and then by their count."""
    method = {"scheme": "truncated_euler", "adapt": {"step": f"Δ/{shortened}"}}
    study = tm.load(EASY | {"methods": method})
    functionals = [study.functionals[0][1].valued]
    ladder = Ladder(
        calibrate(problem_of(study.equation), study.methods), *study.methods, functionals, 0
    )
    with closing(Threads(1)) as threads:
        first = next(rounds := ladder.climb(Runner(threads), 1e-3, 1e12))
        second = next(rounds)
    assert first.next_round == pytest.approx(second.spent)
    assert second.spent == pytest.approx(shortened * ladder.levels.work)


def test_a_notice_is_for_a_long_wait_and_is_repeated_only_for_a_great_change(caplog):
    runner = SimpleNamespace(seconds_per_work=1e-9, compute_seconds=3)
    notice = LongJobNotice(runner, lambda work: [])
    with caplog.at_level(logging.WARNING, "truncmil"):
        for total in (1e10, 3e11, 6e11, 7.2e12, 1e15, 5e9):
            notice.see("euler", Forecast(0, 1e9, total, True, is_too_much=total > 1e13))
    waits = ["5 minutes", "2 hours", "12 days", "5 seconds"]
    assert all(wait in text for wait, text in zip(waits, caplog.messages, strict=True))
    assert ["--max-steps" in text for text in caplog.messages] == [False, False, True, False]


def test_the_other_commands_take_the_default_method():
    study = tm.load(EASY | AUTO)
    assert tm.simulate(study, 2**-6).methods == ("truncated_milstein",)
    assert tm.load(study.config).chooses_method


def test_a_scheme_of_the_users_keeps_the_name():
    study = tm.load(EASY | AUTO | {"schemes": {"auto": {"step": "next = Y + Δ f(Y) + noise(Y)"}}})
    assert not study.chooses_method
    assert study.methods[0].label == "auto"


@pytest.mark.parametrize("methods", [["auto", "euler"], {"scheme": "auto", "adapt": "auto"}])
def test_auto_stands_alone(methods):
    with pytest.raises(tm.InputError, match="by itself"):
        tm.load(EASY | {"methods": methods})
