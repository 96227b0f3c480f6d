"""A remedy's change, once applied to the config as it was typed, gives the study that was meant."""

from fractions import Fraction

import pytest

import truncmil_cli as tm
from tests.diagnostics.handmade import CONFIG, evidence
from truncmil_cli.diagnostics import changes
from truncmil_cli.diagnostics.evidence import Command
from truncmil_cli.diagnostics.findings import REFERENCE


@pytest.mark.parametrize(
    ("longest", "powers", "reference"), [(6, [6, 7], 12), (7, [7, 8, 9, 10], 15)]
)
def test_a_study_drops_its_long_steps_or_else_halves_them_all(longest, powers, reference):
    given, _ = evidence(command=Command.RUN)
    study = tm.load(CONFIG, changes.shorter_steps(given, Fraction(1, 2**longest)))
    assert study.steps == tuple(Fraction(1, 2**power) for power in powers)
    assert study.reference_step == Fraction(1, 2**reference)


@pytest.mark.parametrize(
    "methods",
    [
        "projected_euler",
        ["projected_euler"],
        {"scheme": "projected_euler", "alpha": 0.1},
        ["euler", "projected_euler"],
    ],
)
def test_a_method_is_changed_however_it_was_written(methods):
    config = CONFIG | {"methods": methods}
    before = tm.load(config)
    after = tm.load(config, changes.method_keys(before, "projected_euler", {"alpha": 0.5}))
    assert dict(after.methods[-1].options) == {"alpha": Fraction(1, 2)}
    assert after.methods[:-1] == before.methods[:-1]


def test_the_default_method_and_the_reference_can_be_changed():
    before = tm.load(CONFIG)
    adaptive = changes.method_keys(before, "truncated_milstein", {"adapt": "auto"})
    assert tm.load(CONFIG, adaptive).methods[0].adapt is not None
    other = changes.use_scheme(before, REFERENCE, "euler").change
    assert tm.load(CONFIG, other).reference.scheme.name == "euler"


def test_a_new_scheme_keeps_the_label_and_drops_the_old_options():
    label = "mine: {a, 'b'} # ε"
    config = CONFIG | {"methods": {"scheme": "projected_euler", "alpha": 0.1, "label": label}}
    change = changes.use_scheme(tm.load(config), label, "truncated_milstein").change
    (method,) = tm.load(config, change).methods
    assert (method.scheme.name, method.label) == ("truncated_milstein", label)


def test_a_scheme_that_is_already_compared_is_not_listed_twice():
    study = tm.load(CONFIG | {"methods": ["euler", "truncated_milstein"]})
    assert changes.use_scheme(study, "euler", "truncated_milstein").change == {}


@pytest.mark.parametrize(("index", "scales"), [(0, [7, 1]), (1, [1, 7])])
def test_a_truncation_is_changed_where_it_is_given(index, scales):
    own = {"scheme": "truncated_euler", "truncation": {"epsilon": 0.2}}
    config = CONFIG | {"truncation": {"epsilon": 0.1}, "methods": ["truncated_milstein", own]}
    study = tm.load(config)
    method = study.methods[index]
    change = changes.truncation_keys(study, method.label, method, {"scale": "7"})
    assert [each.truncation.scale for each in tm.load(config, change).methods] == scales
