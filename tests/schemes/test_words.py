"""What each word that a scheme can call comes to, against formulas worked out by hand."""

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import sde
from truncmil_cli.config.study import Line
from truncmil_cli.maths.algebra import TIME
from truncmil_cli.maths.evaluate import evaluate
from truncmil_cli.model.sde import Sde
from truncmil_cli.schemes.language import Reader
from truncmil_cli.schemes.loops import step_for
from truncmil_cli.schemes.step import ELAPSED, Definition
from truncmil_cli.schemes.values import entries_of
from truncmil_cli.schemes.words import WORDS

EQUATION = sde(
    ["t y", "-x^3"], [["x"], ["2 y"]], [1, 1], 3, state=["x", "y"], calculus="stratonovich"
) | {"start_time": 1}
"""In Itô's form its drift is f + Dg·g/2 = (t y + x/2, -x³ + 2y)."""

STATE, NOW, STEP, INCREMENT, DRAWS = (3.0, 4.0), 2.0, 0.125, 0.5, (0.25, 0.5)

MEANINGS = {
    "f(Y)": [9.5, -19],
    "drift(2 Y, 5)": [43, -200],
    "typed_drift(Y, t + Δ)": [8.5, -27],
    "g(Y)": [3, 8],
    "diffusion([y, x])": [4, 6],
    "Df(Y)": [0.5, 2, -27, 2],
    "Dg(Y)": [1, 0, 0, 2],
    "noise(Y)": [1.5, 4],
    "correction(Y)": [3 / 16, 1],  # Dg·g·(ΔW² - Δ)/2
    "project(Y, x/3)": [0.6, 0.8],
    "normal(1, 3)": [1.75],
    "uniform(2, 5)": [2.75],
    "normals(Y, 2)": [3.5, 5],
    "uniforms(1, Y)": [1.5, 2.5],
    "expm(Δ [[0, 8], [0, 0]])": [1, 1, 0, 1],
    "dot(Y, [1, -2])": [-5],
    "lengths([[x, 0], [y, -2]])": [5, 2],
}


def computed(text):
    """The entries of an expression's value, after the statements that it leaves have been run."""
    study = tm.load({"sde": EQUATION, "schemes": {"own": {"step": "next = Y"}}})
    model, (scheme,) = Sde(study.equation), study.schemes
    step = step_for(model)
    line = Line(text=text, place=scheme.lines[0].place)
    value = Reader(scheme, model, step).value(line)
    numbers = {TIME: NOW - EQUATION["start_time"], ELAPSED: STEP, step.increments[0]: INCREMENT}
    numbers |= zip(step.y, STATE, strict=True)
    numbers |= zip((draw.entry for draw in step.draws), DRAWS, strict=False)
    for statement in step.statements:
        if isinstance(statement, Definition):
            numbers[statement.symbol] = evaluate([statement.value], numbers)[0]
    return [float(entry) for entry in evaluate(entries_of(value), numbers)]


@pytest.mark.parametrize(("text", "expected"), MEANINGS.items())
def test_a_words_meaning(text, expected):
    assert computed(text) == pytest.approx(expected)


def test_every_word_has_a_meaning_above():
    """But for `jump`, which needs an equation with jumps, and is tested below."""
    assert {text.partition("(")[0] for text in MEANINGS} == set(WORDS) - {"jump"}


@pytest.mark.slow
@pytest.mark.parametrize("compensated", [False, True])
def test_jump_is_the_sum_of_a_steps_sizes_less_the_compensator(compensated):
    """With sizes x/2 at rate 8, a step with n jumps multiplies by 1 + (n - 8Δ)/2."""
    jumps = [{"rate": 8, "size": "x/2", "compensated": compensated}]
    config = {
        "sde": {"drift": 0, "diffusion": 0, "initial": 1, "end_time": 1, "jumps": jumps},
        "schemes": {"own": {"step": "next = Y + Δ f(Y) + noise(Y) + jump(Y)"}},
        "methods": "own",
    }
    paths = tm.simulate(config, 1 / 8, paths=30)
    counts = np.diff(paths.jumps[0])
    assert counts.max() > 1
    factors = 1 + (counts - (1 if compensated else 0)) / 2
    assert paths.Y[0, :, 1:, 0] == pytest.approx(factors.cumprod(axis=1))
