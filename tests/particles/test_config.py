"""How means are read, and what is refused."""

import numpy as np
import pytest

import truncmil_cli
from truncmil_cli.maths.algebra import name_of
from truncmil_cli.maths.evaluate import evaluate
from truncmil_cli.maths.particles import INTERACTION, means_in
from truncmil_cli.maths.symbols import state_symbols
from truncmil_cli.model.sde import Sde

SDE = {"particles": 10, "drift": "E[x] - x", "diffusion": 1, "initial": 1, "end_time": 1}
(X,) = state_symbols(1)


def parsed(text):
    return truncmil_cli.load({"sde": SDE, "functionals": {"f": text}}).functionals[0][1].valued


@pytest.mark.parametrize(
    ("text", "term", "separates"),
    [
        ("E[x']", lambda a, b: b + 0 * a, True),
        ("E[x x′]", lambda a, b: a * b, True),
        ("E[cos(2 x - x' + 1)]", lambda a, b: np.cos(2 * a - b + 1), True),
        ("E[(x - x')^5]", lambda a, b: (a - b) ** 5, True),
        ("E[(x - x')(1 + (x - x')^2)]", lambda a, b: (a - b) * (1 + (a - b) ** 2), True),
        ("E[(x^2)' - x]", lambda a, b: b**2 - a, True),
        ("E[x' < x]", lambda a, b: b < a, False),
        ("E[exp(-(x - x')^2) x']", lambda a, b: np.exp(-((a - b) ** 2)) * b, False),
    ],
)
def test_a_mean_is_that_over_all_pairs(text, term, separates):
    expr, x = parsed(text), np.linspace(-1, 2, 7) ** 3
    expected = term(x[:, None], x[None, :]).mean(1)
    np.testing.assert_allclose(evaluate([expr], {X: x})[0], expected, rtol=1e-12)
    assert separates == all(name_of(mean) != INTERACTION for mean in means_in(expr))


def test_powers_of_differences_keep_their_digits_far_from_zero():
    x = 1e6 + np.array([0.0, 1.0, 5.0])
    expected = ((x[:, None] - x) ** 3).mean(1)
    np.testing.assert_allclose(evaluate([parsed("E[(x - x')^3]")], {X: x})[0], expected, rtol=1e-8)


def test_a_declared_e_stays_the_users():
    study = truncmil_cli.load({"sde": SDE | {"parameters": {"E": 2}, "drift": "E x"}})
    assert study.equation.drift[0].valued == 2 * X


def test_a_written_config_reads_back():
    study = truncmil_cli.load({"sde": SDE, "steps": 0.25, "reference": {"particles": 99}})
    assert truncmil_cli.load(study.config) == study
    assert (study.paths, study.reference_step) == (32, 0.25)


@pytest.mark.slow
def test_check_claims_nothing():
    report = truncmil_cli.check({"sde": SDE})
    assert {condition.verdict for condition in report.conditions} == {"unknown"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sde.particles": 0}, "whole number of particles"),
        ({"sde.particles": "10^7"}, "within the limit"),
        ({"sde.drift": "x'"}, "only inside E"),
        ({"sde.drift": "E[x'']"}, "one other particle"),
        ({"sde.drift": "E[x'(t - 1)]"}, "ambiguous"),
        ({"sde.drift": "E[x"}, "never closed"),
        ({"sde.drift": "E[1/(x - x')] + E[E[1/(x - x')]]"}, "includes the particle itself"),
        ({"functionals.f": "sup(E[x])"}, "inside a path functional"),
        ({"reference.particles": 5}, "fewer particles"),
        ({"methods": "[{scheme: euler, adapt: auto}]"}, "combined with variable steps"),
        ({"methods": "[{scheme: euler, transform: log}]"}, "combined with a transform"),
        ({"sde.state": "x[1..3]", "sde.drift": "-x[i]", "sde.diffusion": "[[1]]"}, "families"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(truncmil_cli.InputError, match=words):
        truncmil_cli.load({"sde": SDE}, changes)


def test_a_kernels_coefficient_can_be_evaluated_among_the_stand_ins():
    """As the noise's direction at an edge needs. It must then agree with the examined one."""
    sde = Sde(truncmil_cli.load({"sde": SDE | {"drift": "E[x^2] E[tanh(x - x')]"}}).equation)
    symbolic, valued = sde.at([*sde.symbolic.drift, *sde.valued.drift], np.array([[0.5, 2.0]]))
    np.testing.assert_allclose(symbolic, valued)
