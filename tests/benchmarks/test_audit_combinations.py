"""The generated combinations: their covering, their truths, and the judging of a relation."""

import itertools
from dataclasses import replace
from math import exp, sqrt
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.audit.combinations import FACTORS, choices, is_allowed, true_mean
from benchmarks.audit.covering import candidates, covering, pairs
from benchmarks.audit.problems import Expectation, sde
from benchmarks.audit.relations import Relation, member
from benchmarks.audit.rows.misleading import KNOCK_OUT_VALUE, NEGATIVE_RATE
from benchmarks.audit.truths import kolmogorov
from benchmarks.audit.truths.solvable import SOLVABLE
from benchmarks.audit.verdicts import Verdict, judge


def test_a_covering_holds_every_allowed_pair_of_the_full_product():
    factors = {name: [0, 1, 2] for name in "abcde"}

    def allowed(choice):
        return choice["a"] != choice["b"]

    product = [dict(zip(factors, row, strict=True)) for row in itertools.product(*factors.values())]
    chosen = covering(factors, allowed, seed=0)
    assert set().union(*map(pairs, chosen)) == set().union(*map(pairs, filter(allowed, product)))
    assert len(chosen) < 20


def test_the_audit_holds_the_pairs_that_other_candidates_have():
    held = set().union(*(pairs(vars(choice)) for choice in choices(0)))
    assert set().union(*map(pairs, candidates(FACTORS, is_allowed, seed=99))) <= held


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("Ornstein-Uhlenbeck", -3, 3),
        ("geometric", 0.2, 8),
        ("square root", 0.01, 5),
        ("Ginzburg-Landau", 0.1, 4),
    ],
)
def test_a_closed_form_solves_the_backward_equation(name, low, high):
    base = SOLVABLE[name]
    solved = kolmogorov(low, high)(sde(base.drift, base.diffusion, base.start), base.functional)
    assert base.mean(base.start, 1) == pytest.approx(solved.value, abs=solved.error + 1e-6)


@pytest.mark.parametrize("question", ["reflecting", "threshold"])
def test_a_combined_truth_matches_a_plain_loop(question):
    """log x is W/4 on the clock. It is folded at 0, or weighted by its chance to miss 0."""
    levels = dict.fromkeys(FACTORS) | {
        "base": "geometric",
        "system": "family of 8",
        "dates": "a burst",
        "random": "random parameter",
        "question": question,
        "kind": "jumps" if question == "reflecting" else None,
    }
    random, paths, steps = np.random.default_rng(0), 20_000, 200
    pace = 1.5 * random.uniform(0.5, 1.5, paths)
    y, alive = np.full(paths, np.log(1.3)), np.ones(paths)
    for time in (np.arange(steps) + 0.5) / steps:
        variance = pace * (10 if 0.3 < time < 0.33 else 1) / 16 / steps
        after = y + np.sqrt(variance) * random.standard_normal(paths)
        alive *= -np.expm1(-2 * np.maximum(y * after, 0) / variance)
        y = after
        if levels["kind"]:
            y[random.random(paths) < 2 / steps] = np.log(1.3)
    samples = np.exp(abs(y)) if question == "reflecting" else alive
    truth = true_mean(SimpleNamespace(**levels))
    assert abs(samples.mean() - truth) < 4 * samples.std() / sqrt(paths)


def test_two_closed_forms_have_their_known_values():
    """The first is the down-and-out call's formula, and the second a normal tail."""
    assert abs(KNOCK_OUT_VALUE - 1.4376) < 1e-4
    assert abs(NEGATIVE_RATE - 1.306e-3) < 1e-6


def test_a_member_is_written_in_plain_names():
    assert member("sin(i) + x[i-1] - x[i]", 3) == "sin(3) + z2 - z3"
    assert member("x[i-1]", 1) == "1"


@pytest.mark.parametrize(("start", "expected"), [(1, Verdict.RIGHT), (2, Verdict.WRONG)])
def test_a_relation_fails_where_its_two_sides_differ(start, expected):
    first = Expectation("one", sde("-x", 1, 1), "x", 0.02, truth=exp(-1))
    second = replace(first, sde=sde("-x", 1, start))
    assert judge(Relation("both", first.sde, first, second, truth=None), 0).verdict is expected
