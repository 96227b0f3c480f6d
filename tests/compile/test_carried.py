"""Running values in kernels, and the same functionals on stored paths, against NumPy."""

import numpy as np
import pytest

import truncmil_cli as tm
from truncmil_cli.engine.jobs.job import Series
from truncmil_cli.engine.jobs.rows import functional_values, state_of
from truncmil_cli.maths.path_functionals import PATH_FUNCTIONALS, looks_between_steps

from ..solving import brownian, end_rows, solver_of
from ..studies import sde

NOISE = brownian(8, 8)
WALK = np.vstack([np.zeros(8), NOISE[..., 0].T.cumsum(0)])
TIMES = np.linspace(0, 1, 9)[:, None]
EXPECTED = {
    "integral(x^2)": np.trapezoid(WALK**2, TIMES, axis=0),
    "at(1/2, x)": WALK[4],
    "sup(x - t)": (WALK - TIMES).max(0),
    "inf(x)": WALK.min(0),
    "first_time(x > 0.3)": np.where(WALK > 0.3, TIMES, 1).min(0),
}
EQUATION = sde(0, 1, 0)
FUNCTIONALS = [
    formula.valued
    for _, formula in tm.load(
        {"sde": EQUATION, "functionals": {f"f{k}": text for k, text in enumerate(EXPECTED)}}
    ).functionals
]


def test_every_kind_is_tried():
    """A sum over jumps has no update of its own, and is tried in `test_events`."""
    assert {text.partition("(")[0] for text in EXPECTED} == set(PATH_FUNCTIONALS) - {"jumps"}
    assert list(map(looks_between_steps, FUNCTIONALS)) == [False, False, True, True, True]


def test_running_values():
    series = [Series(((0, None),), functional=each) for each in FUNCTIONALS]
    job, rows = end_rows(solver_of(EQUATION), NOISE, series)
    for functional, expected in zip(FUNCTIONALS, EXPECTED.values(), strict=True):
        assert functional_values(job, functional, rows, 1.0) == pytest.approx(expected)


def test_values_on_stored_paths():
    found = solver_of(EQUATION).problem.system.along(FUNCTIONALS, WALK[None])
    assert found == pytest.approx(np.array(list(EXPECTED.values())))


def test_a_transform_carries_its_own_variable_and_reports_the_users():
    """In log x, geometric Brownian motion has constant coefficients, so Euler is exact."""
    solver = solver_of(sde("x", "x/2", 2), {"scheme": "euler", "transform": "log"})
    job, rows = end_rows(solver, NOISE)
    assert state_of(job, rows)[0] == pytest.approx(2 * np.exp(1 - 1 / 8 + WALK[-1] / 2))
    assert not solver.barrier_is_ball
