"""A quick part of the audit: one seed of every problem that takes a moment."""

from math import exp

import pytest

from benchmarks.audit import select
from benchmarks.audit.problems import ORDINARY, Expectation, sde
from benchmarks.audit.verdicts import Verdict, judge

QUICK = (
    "digital out of the money",
    "rare Ornstein-Uhlenbeck excursion",
    "dates: a pulse",
    "forcing",
    "linear 0",
    "far from 0",
)


@pytest.mark.slow
@pytest.mark.parametrize("words", QUICK)
def test_right_or_warned(words):
    verdicts = {problem.name: judge(problem, 0).verdict for problem in select(words)}
    assert verdicts
    assert not {Verdict.WRONG, Verdict.FALSE_ALARM, Verdict.WITHHELD} & set(verdicts.values()), (
        verdicts
    )


@pytest.mark.slow
def test_few_systems_of_particles_are_no_heavy_tail():
    """Their means are nearly normal, and 32 of them meet the target."""
    system = sde("-x", 1, 1, particles=20_000)
    problem = Expectation("mean", system, "x", 1e-2, truth=exp(-1), kind=ORDINARY)
    assert judge(problem, 0).verdict is Verdict.RIGHT
