"""A feature is outside Theorem 3.7, and outside the expansion, until they declare it."""

from dataclasses import make_dataclass, replace

import pytest

import truncmil_cli as tm
from tests.studies import PAPER, PRINTED
from tests.theory.equations import paths_through
from truncmil_cli.model.problem import problem_of
from truncmil_cli.schemes.settings import Settings
from truncmil_cli.theory.expansion import expand
from truncmil_cli.theory.theorem import check_study


def load(equation=PAPER, **method):
    methods = [{"scheme": "truncated_milstein", **method}]
    return tm.load({"sde": equation, "truncation": PRINTED, "methods": methods})


def conclusion(study):
    problem = problem_of(study.equation)
    return check_study(study, problem.barriers, problem.noise)


def with_new_field(value, name, setting):
    """The value, as it would be if its class gained an optional field."""
    extended = make_dataclass("Extended", [(name, int, 0)], bases=(type(value),), frozen=True)
    return extended(**vars(value), **{name: setting})


@pytest.mark.parametrize(
    ("equation", "method", "named"),
    [
        ({"domain": "x > 0"}, {}, "a domain"),
        ({"initial": "normal(0, 1)"}, {}, "a random initial value"),
        ({"drift": "t - x^5"}, {}, "depend on t"),
        ({}, {"adapt": "auto"}, "variable steps"),
    ],
)
def test_what_is_not_covered_is_named(equation, method, named):
    found = conclusion(load(PAPER | equation, **method))
    assert found.guaranteed_order is None
    assert named in found.summary


def test_a_later_start_and_an_unused_field_are_covered():
    """The paper's example has ε = 0.1, and so the order 1 - 2ε = 0.8."""
    study = load(PAPER | {"start_time": 1})
    study = replace(study, equation=with_new_field(study.equation, "novelty", 0))
    assert conclusion(study).guaranteed_order == 0.8


def test_a_new_field_of_an_equation_is_neither_covered_nor_expanded():
    study = load()
    study = replace(study, equation=with_new_field(study.equation, "novelty", 1))
    found = conclusion(study)
    assert found.guaranteed_order is None
    assert "`sde.novelty`" in found.summary
    problem = problem_of(study.equation)
    expansion = expand(
        Settings(study.methods[0], problem.barriers, problem.noise), paths_through(1)
    )
    assert expansion.order is None
    assert "`sde.novelty`" in expansion.detail


def test_a_new_field_of_a_method_is_not_covered():
    study = load()
    found = conclusion(replace(study, methods=(with_new_field(study.methods[0], "novelty", 1),)))
    assert found.guaranteed_order is None
    assert "`novelty`" in found.summary
