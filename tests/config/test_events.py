"""Reading jumps and switching: what they become, and what is refused."""

import math

import pytest

import truncmil_cli as tm
from truncmil_cli.config.events.jumps import has_marks_of
from truncmil_cli.model.problem import problem_of

CHAIN = {"r": {"generator": [[-1, 1], [2, -2]]}}


def config(more=None, **keys):
    sde = {"drift": "-x", "diffusion": 1, "initial": 1, "end_time": 1}
    return {"sde": sde | keys} | (more or {})


def chain(generator, **keys):
    return config(switching={"r": {"generator": generator} | keys})


def test_a_compensator_is_taken_from_the_drift():
    jump = {"rate": 2, "marks": {"z": "normal(-0.1, 0.2)"}, "size": "x (e^z - 1)"}
    study = tm.load(config(jumps=[jump | {"compensated": True}]))
    sde = problem_of(study.equation).system
    expected = -1 - 2 * (math.exp(-0.1 + 0.02) - 1)
    assert sde.at(sde.valued.drift, sde.initial)[0] == pytest.approx(expected, rel=1e-12)


def test_each_regime_is_examined():
    study = tm.load(config(parameters={"a": [0, 3]}, drift="-a[r] x^3", switching=CHAIN))
    problem = problem_of(study.equation)
    drifts = [sde.at(sde.valued.drift, sde.initial)[0] for sde in problem.system.regimes]
    assert drifts == [0, -3]
    assert problem.barriers.growth.degree == 3


def test_the_written_config_reads_back():
    methods = {"methods": [{"scheme": "euler", "grid": "regular"}]}
    jumps = [{"rate": "r", "size": "exponential(2)", "compensated": True}]
    study = tm.load(config(methods, jumps=jumps, switching=CHAIN))
    again = tm.load(study.config)
    assert (again.equation, again.methods) == (study.equation, study.methods)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (config(jumps=[{"rate": -1, "size": 1}]), "negative"),
        (config(jumps=[{"rate": 1e9, "size": 1}]), "past the limit"),
        (config(jumps=[{"size": 1}]), "`rate` or `when`"),
        (config(jumps=[{"rate": 1}]), "`size` or `to`"),
        (config(jumps=[{"when": "t > 1/2", "size": 1}]), "pile up"),
        (config(jumps=[{"when": "x == 2", "size": 1}]), "equal"),
        (config(jumps=[{"when": "x > 2", "to": {"y": 1}}]), "not part of the state"),
        (config(jumps=[{"rate": 1, "size": "sin(x normal())", "compensated": True}]), "drift"),
        (config({"functionals": {"n": "jumps(1)"}}), "has none"),
        (
            config(
                {"functionals": {"z": "z"}},
                jumps=[{"rate": 1, "marks": {"z": "normal()"}, "size": "z"}],
            ),
            "only at a jump",
        ),
        (config({"reference": {"exact": "1 + W"}}, jumps=[{"rate": "x^2", "size": 1}]), "exact"),
        (config({"functionals": {"f": "first_time((x == 2) r)"}}, switching=CHAIN), "equal"),
        (config(history=1, neutral="r x(t - 1)/4", switching=CHAIN), "neutral term"),
        (
            config(history=1, definitions={"y": "r x"}, drift="y(t - 1)", switching=CHAIN),
            "past is not kept",
        ),
        (chain([[-1, 1], [2, -1]]), "sums to 1"),
        (chain([["-x^2", "x"], [2, -2]]), "sums to"),
        (chain([[1, -1], [2, -2]]), "negative"),
        (chain([[-1, 1], [2, -2]], initial=3), "no regime"),
        (chain([[-1, 1], [2, -2]], initial=[0.5, 0.6]), "sum to 1"),
        (config(parameters={"a": [1]}, drift="a[r] x", switching=CHAIN), "a[2]"),
        (config(parameters={"r": 1}, switching=CHAIN), "also the name"),
    ],
)
def test_mistakes(given, words):
    with pytest.raises(tm.InputError) as error:
        tm.load(given)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("when", "is_refused"),
    [
        ("hit", True),
        ("(x == 2) (r == 1)", True),
        ("(x >= 2) (t == 1/2)", True),
        ("(x >= 2) (r == 1)", False),
        ("(x >= 2) (n == 0)", False),
        ("floor(x) == 2", False),
    ],
)
def test_a_reset_may_ask_for_equality_only_of_what_moves_in_steps(when, is_refused):
    given = config(
        state=["x", "n"],
        definitions={"hit": "x == 2"},
        drift=["-x", 0],
        diffusion=[[1], [0]],
        initial=[1, 0],
        switching=CHAIN,
        jumps=[{"when": when, "to": {"x": 0, "n": 1}}],
    )
    if is_refused:
        with pytest.raises(tm.InputError, match="equal"):
            tm.load(given)
    else:
        assert tm.load(given).equation.jumps[0].when is not None


def test_a_parameter_of_zero_does_not_change_which_jumps_are_summed():
    jumps = [{"rate": 3, "marks": {"z": "exponential(1)"}, "size": "z"}, {"rate": 5, "size": -1}]
    study = tm.load(config({"functionals": {"n": "jumps(z^c)"}}, parameters={"c": 0}, jumps=jumps))
    ((_, formula),) = study.functionals
    assert [has_marks_of(jump, formula.valued) for jump in study.equation.jumps] == [True, False]
