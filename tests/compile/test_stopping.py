"""When a path has settled its functionals, and that it then stops."""

from fractions import Fraction

import pytest

import truncmil_cli as tm
from truncmil_cli.compile.carried.path_functionals import END_TIME
from truncmil_cli.compile.jobs import build_job
from truncmil_cli.compile.stopping import all_settled, can_stop
from truncmil_cli.engine.jobs.counters import STEPS
from truncmil_cli.engine.jobs.job import Block
from truncmil_cli.engine.jobs.layout import STATE
from truncmil_cli.engine.machine.linking import Control
from truncmil_cli.engine.machine.program import ends_of
from truncmil_cli.maths.algebra import constant
from truncmil_cli.maths.evaluate import evaluate
from truncmil_cli.maths.path_functionals import path_calls

from ..solving import solver_of
from ..studies import sde


def parsed(text, equation=None):
    study = tm.load({"sde": equation or sde(0, 1, 0), "functionals": {"value": text}})
    return study.equation, study.functionals[0][1].valued


@pytest.mark.parametrize(
    ("text", "value", "expected"),
    [
        ("first_time(x > 1)", 0.25, True),
        ("first_time(x > 1)", 1, False),
        ("first_time(x > 1) < 0.4", 1, True),
        ("first_time(x > 1) < 0.6", 1, False),
        ("sup(x) > 2", 2.5, True),
        ("sup(x) > 2", 1.5, False),
        ("min(sup(x), 2)", 2.5, True),
        ("x (inf(x) > -1)", -2, True),
        ("x (inf(x) > -1)", 0, False),
        ("x (inf(x) < -1)", -2, False),
        ("at(0.25, x)", 3, True),
        ("at(0.75, x)", 3, False),
    ],
)
def test_what_is_settled_half_way(text, value, expected):
    _, functional = parsed(text)
    running = dict.fromkeys(path_calls([functional]), constant(value))
    settled = all_settled([functional], running, constant(0.5))
    assert bool(evaluate([settled], {END_TIME: 1.0})[0]) is expected


@pytest.mark.parametrize("text", ["x", "sup(x)", "integral(x) > 1", "x + first_time(x > 1)"])
def test_some_functionals_need_the_whole_path(text):
    equation, functional = parsed(text)
    assert not can_stop(equation, [functional])


def test_a_path_stops_in_the_step_that_settles_it():
    """x = t passes 0.3 in the fifth of sixteen steps."""
    equation = sde(1, 0, 0)
    step, enough = Fraction(1, 16), [parsed("first_time(x > 0.3)", equation)[1]]
    job = build_job(step, [(solver_of(equation), step)], seed=0, enough=enough)
    (rows,) = ends_of(Block(job, 0, 100), Control())
    assert rows[STATE] == pytest.approx(5 / 16)
    assert (rows[dict(job.tracks[0].kernel.counters)[STEPS]] == 5).all()


@pytest.mark.slow
def test_a_blow_up_after_the_passage_draws_no_warning():
    """Without noise, x = 1/(1 - t) reaches 10 at 0.9 and infinity at 1."""
    study = {"sde": sde("x^2", 1e-4, 1, 2), "functionals": {"time": "first_time(x >= 10)"}}
    result = tm.estimate(study, 0.01)
    assert result.warnings == ()
    assert result.estimates[0].value == pytest.approx(0.9, abs=0.02)


def test_a_path_that_starts_on_the_level_is_no_rare_event():
    result = tm.estimate({"sde": sde(0, 1, 1), "functionals": {"time": "first_time(x >= 1)"}}, 0.01)
    assert (result.estimates[0].value, result.estimates[0].rmse, result.warnings) == (0, 0, ())
