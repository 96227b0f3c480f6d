"""All the changes of a result are applied together. Then no warning is left, and it is right."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest

import truncmil_cli as tm
from tests.diagnostics.handmade import evidence, track
from tests.studies import SIGMAS, codes, sde, standard_error, study
from truncmil_cli.diagnostics.changes import finer_reference, looser_target, shorter_steps
from truncmil_cli.diagnostics.checks.functionals import EventNearEdge
from truncmil_cli.diagnostics.checks.steps import UnboundedRule
from truncmil_cli.diagnostics.evidence import Command
from truncmil_cli.diagnostics.findings import Action, Advice, Finding, ShorterSteps
from truncmil_cli.diagnostics.reconcile import reconciled


def all_changes(result):
    """No key may be given two values."""
    pairs = {pair for warning in result.warnings for pair in warning.change.items()}
    assert len(dict(pairs)) == len(pairs)
    return dict(pairs)


def asking(equation, functional, **more):
    return {"sde": equation, "functionals": {"f": functional}, **more}


def fisher(noise):
    return sde("x(1 - x)", noise, 0.1, 10)


WELL = sde("x - x^3", 1, 0)
UNBOUNDED = asking(WELL, "x^2", methods={"scheme": "euler", "adapt": {"step": "Δ/x^2"}})
LONG_TIME = asking(WELL | {"end_time": 50}, "x^2", methods=["truncated_euler", "euler"])
FIXATION = (1 - math.exp(-0.8)) / (1 - math.exp(-8))
"""Kimura's chance of fixation, which E x has all but reached by T = 10."""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "step", "code", "truth"),
    [
        (asking(fisher("sqrt(max(x (1 - x), 0)/4)"), "x"), 0.01, "left_domain", FIXATION),
        (asking(fisher("sqrt(|x (1 - x)|)/2"), "x"), 0.01, "left_domain", FIXATION),
        (
            asking(fisher("sqrt(x (1 - x))/2"), "x", methods="euler"),
            0.01,
            "nonfinite_paths",
            FIXATION,
        ),
        (UNBOUNDED, 2**-6, "long_step", 0.7755),  # from the backward Kolmogorov equation
        (LONG_TIME, 1 / 4, "barrier_active", 0.893465),  # the stationary law's
        (LONG_TIME | {"methods": "euler"}, 1 / 4, "nonfinite_paths", 0.893465),
        (asking(sde("-50x", 1, 0, "2 pi"), "x^2"), "2*pi/2^8", "long_step", 1 / 100),
        # log|x| falls at the rate 1, and the noise x² soon dies out.
        (asking(sde("-x", "x^2", 0.1, 1000), "log(|x|)/1000"), 0.04, "underflow", -1.0023),
    ],
)
def test_the_advice_of_simulate_leads_to_the_answer(config, step, code, truth):
    result = tm.simulate(config, step, paths=2000, keep=0)
    assert code in codes(result)
    changes = all_changes(result)
    step = changes.pop("--step", step)
    cured = tm.simulate(tm.load(config, changes), step, paths=2000, keep=0)
    assert not cured.warnings
    row = cured.moments[-1]
    error = math.hypot(standard_error(row), row.step_bias_margin / 2)
    assert abs(row.mean - row.step_bias - truth) <= SIGMAS * error + 1e-4  # the truths' last digit
    assert abs(row.step_bias) < 0.1 * abs(truth)


def test_every_command_names_a_rule_that_does_not_shrink(finding):
    assert codes(tm.check(UNBOUNDED)) == {"long_step"}
    assert finding(UnboundedRule).rule == "Δ/x^2"
    assert not tm.check(tm.load(UNBOUNDED, all_changes(tm.check(UNBOUNDED)))).warnings


@pytest.mark.slow
def test_a_reference_of_order_one_does_not_serve_a_scheme_of_a_higher_order():
    methods = ["truncated_milstein", "truncated_roessler"]
    config = study(sde("x - x^3", "0.4x", 0.5, 0.5), "2^-9 .. 2^-7", "2^-13", methods=methods)
    result = tm.run(config)
    assert result.warnings == tm.check(config).warnings
    assert codes(result) == {"coarse_reference"}
    cured = tm.run(tm.load(config, all_changes(result)))
    assert not cured.warnings
    assert abs(cured.fits[1].order - 1.5) < 0.25


@pytest.mark.parametrize(
    ("level", "functional", "warned"),
    [(0.03, "r < 0", True), (0.03, "r", True), (1, "r < 0", True), (1, "r", False)],
)
def test_an_edge_that_no_pilot_path_met(level, functional, warned):
    """The deviation is 0.01, so the edge is 3 or 100 of those away."""
    rate = sde(f"0.5({level} - r)", 0.01, level, 5, state="r", domain="r >= 0")
    result = tm.simulate(asking(rate, functional), 5 / 64)
    assert codes(result) == ({"left_domain"} if warned else set())


def test_species_that_start_at_zero_are_not_warned_of():
    noise = [["-sqrt(2A)", "sqrt(B)"], ["sqrt(2A)", "-sqrt(B)"]]
    names = {"state": ["A", "B"], "domain": ["A >= 0", "B >= 0"]}
    assert not tm.check({"sde": sde(["B - 2A", "2A - B"], noise, [100, 0], **names)}).warnings


def test_few_paths_are_no_cause_for_alarm():
    assert not tm.run(study(sde("-x", 1), "2^-7 .. 2^-4", "2^-11", 40)).warnings
    assert not tm.simulate(asking(sde("-x", 1), "x > 4"), 2**-6, paths=40).warnings


def remedies_after(command, *remedies):
    given, _ = evidence(track(), command=command)
    found = tuple(Finding(remedy=remedy) for remedy in remedies)
    return [each.remedy for each in reconciled(replace(given, found=found))]


def test_a_reference_stays_finer_when_all_the_steps_shrink():
    """The steps 2^-7 .. 2^-4 are divided by 32, and so is the 2^-13 that the old ones needed."""
    step = Fraction(1, 2**9)
    shorter = ShorterSteps(step, change=shorter_steps(evidence(command=Command.RUN)[0], step))
    found = remedies_after(Command.RUN, shorter, finer_reference(Fraction(1, 2**13)))
    assert [each.change["reference.step"] for each in found] == ["2^-18", "2^-18"]


def test_an_estimate_gets_one_target_and_no_step():
    given = looser_target("0.02"), looser_target("0.1"), ShorterSteps(Fraction(1, 8))
    found = remedies_after(Command.ESTIMATE, *given)
    assert found == [looser_target("0.1"), looser_target("0.1"), Advice(Action.SHORTER_TIME)]


@pytest.mark.slow
def test_the_step_named_for_a_threshold_near_an_edge_sees_it(finding):
    config = asking(sde("1/x", 1, 2, domain="x > 0"), "x < 0.05")
    result = tm.simulate(config, 2**-6)
    step = finding(EventNearEdge).remedy.change["--step"]
    assert all_changes(result) == {"--step": step}
    assert not tm.simulate(config, step).warnings
