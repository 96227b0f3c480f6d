"""The objects that `theory` works on, built from a config's text without drawing a path."""

from fractions import Fraction

import numpy as np

import truncmil_cli as tm
from tests.studies import sde
from truncmil_cli.model.problem import problem_of
from truncmil_cli.schemes.settings import Settings
from truncmil_cli.theory.search.points import ExactPoint
from truncmil_cli.theory.search.search import Search


def plane(drift, diffusion=None, **more):
    """An equation in x and y from (1, 1), with additive noise unless it is given."""
    return sde(drift, diffusion or {"diagonal": [1, 1]}, [1, 1], state=["x", "y"], **more)


def problem(equation):
    return problem_of(tm.load({"sde": equation}).equation)


def search(equation):
    return Search(problem(equation).examined)


def truncation(**keys):
    return tm.load({"sde": sde("-x", 1), "truncation": {"mu": "u^5", **keys}}).truncation


def point(*state, time=0):
    """From integers, or from decimals as text."""
    return ExactPoint(tuple(map(Fraction, state)), Fraction(time))


def own_scheme(equation, step, **keys):
    study = tm.load(
        {"sde": equation, "schemes": {"own": {"step": step, **keys}}, "methods": ["own"]}
    )
    found = problem_of(study.equation)
    return Settings(study.methods[0], found.barriers, found.noise)


def paths_through(*states):
    """One constant path for each state, with the shape (d, times, paths)."""
    columns = np.array(states, dtype=float).reshape(len(states), -1).T
    return np.repeat(columns[:, None, :], 5, axis=1)
