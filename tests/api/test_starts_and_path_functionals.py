"""Random initial values, `start_time` and functionals of the path, against closed forms."""

from math import e, pi, sqrt

import numpy as np
import pytest
from scipy import stats

import truncmil_cli as tm

from ..studies import SIGMAS, assert_mean, sde, study

RELAXING = sde("-x", 1, "normal(1, 2)")
LATE = sde("-x/t", 1, 1, 2, start_time=1)
WHOLE_PATH = {
    "area": "integral(t x)",
    "range": "sup(x) - inf(x)",
    "exit": "first_time(x < 1/2)",
    "mixed": "x (sup(x) < 3/2)",
}


def by_numpy(t, x):
    below = x < 0.5
    return {
        "area": (np.diff(t) * ((t * x)[:, 1:] + (t * x)[:, :-1])).sum(1) / 2,
        "range": np.ptp(x, axis=1),
        "exit": np.where(below.any(1), t[below.argmax(1)], 2),
        "mixed": x[:, -1] * (x.max(1) < 1.5),
    }


@pytest.mark.slow
def test_a_random_start_has_its_law_and_is_shared():
    config = {"sde": RELAXING, "methods": ["euler", "tamed_euler"]}
    paths = tm.simulate(config, 2**-8, paths=4000, every=256, workers=1)
    starts = paths.Y[0, :, 0, 0]
    assert stats.kstest(starts, stats.norm(1, 2).cdf).pvalue > 1e-4
    assert_mean((starts - 1) * paths.W[:, -1, 0], 0)
    assert_mean(paths.Y[0, :, -1, 0] ** 2, 5 / e**2 + (1 - e**-2) / 2, bias=2**-8)
    assert (paths.Y[1, :, 0, 0] == starts).all()
    assert (tm.simulate(config, 2**-8, paths=4000, every=256, workers=3).Y == paths.Y).all()
    assert (tm.simulate(config, 2**-2, paths=70).Y[0, :, 0, 0] == starts[:70]).all()
    assert (tm.simulate(config | {"seed": 1}, 2**-2, paths=70).Y[0, :, 0, 0] != starts[:70]).all()


@pytest.mark.slow
@pytest.mark.parametrize("size", [3, 9])
def test_members_of_a_list_are_drawn_independently(size):
    initial = ["uniform(1, 3)", "uniform(1, 3)", *[5] * (size - 2)]
    equation = sde(0, {"diagonal": 1}, initial, state=f"x[1..{size}]")
    starts = tm.simulate({"sde": equation, "methods": ["euler"]}, 1, paths=2000).Y[0, :, 0]
    assert stats.kstest(starts[:, :2].ravel(), stats.uniform(1, 2).cdf).pvalue > 1e-4
    assert_mean((starts[:, 0] - 2) * (starts[:, 1] - 2), 0)
    assert (starts[:, 2:] == 5).all()


@pytest.mark.parametrize(
    "reference", [{}, {"exact": "x0 + W + 3 (t - 1)"}], ids=["method", "exact"]
)
def test_steps_and_the_reference_start_alike(reference):
    """Euler's method is exact here, so any error is a difference between the starts."""
    equation = sde(3, 1, "normal(0, 5)", 2, start_time=1)
    config = study(equation, "2^-3 .. 2^-2", {"step": "2^-7"} | reference, 300, methods=["euler"])
    assert max(row.error for row in tm.run(config).errors) < 1e-12


def test_schemes_see_the_equations_own_time():
    schemes = {"own": {"step": "next = Y + Δ (f(Y, t + Δ) + t) + noise(Y)"}}
    paths = tm.simulate({"sde": LATE, "schemes": schemes, "methods": ["own"]}, 1 / 8, paths=3)
    assert paths.t == pytest.approx(np.linspace(1, 2, 9))
    x, t = paths.Y[0, :, :, 0], paths.t[:-1]
    drift = t - x[:, :-1] / (t + 1 / 8)
    assert np.diff(x) == pytest.approx(drift / 8 + np.diff(paths.W[..., 0]))
    assert {row.time for row in paths.moments} <= set(paths.t)


def test_a_late_start_avoids_the_pole_at_zero():
    config = {"sde": LATE, "functionals": {"mean": "x", "square": "x^2"}}
    result = tm.estimate(config, 1e-2)
    assert not result.warnings
    for found, truth in zip(result.estimates, (1 / 2, 7 / 12 + 1 / 4), strict=True):
        assert abs(found.value - truth) <= SIGMAS * found.rmse
    assert "fails" not in {each.verdict for each in tm.check(config).conditions}


@pytest.mark.slow
def test_path_functionals_in_simulate():
    config = {"sde": LATE, "methods": ["euler"], "functionals": WHOLE_PATH}
    paths = tm.simulate(config, 1 / 16, paths=200)
    for points in (9, 17):
        t = paths.t[:points]
        truths = by_numpy(t, paths.Y[0, :, :points, 0])
        found = {row.name: row.mean for row in paths.moments if row.time == t[-1]}
        assert found == pytest.approx({name: each.mean() for name, each in truths.items()})


def test_path_functionals_in_run():
    increments = np.random.default_rng(0).normal(0, 1 / 8, (200, 64))

    def means(count):
        t, x = np.linspace(1, 2, count + 1), [np.ones(200)]
        for now, dw in zip(t, increments.reshape(200, count, -1).sum(2).T, strict=False):
            x.append(x[-1] * (1 - 1 / (count * now)) + dw)
        return {name: each.mean() for name, each in by_numpy(t, np.array(x).T).items()}

    config = study(LATE, ["1/4", "1/8"], "1/64", 200, methods=["euler"], functionals=WHOLE_PATH)
    rows = [row for row in tm.run(config, increments=increments).errors if row.norm != "L1"]
    assert len(rows) == 8
    for row in rows:
        name = row.norm.removeprefix("weak:")
        assert abs(row.error) == pytest.approx(
            abs(means(int(1 / row.step))[name] - means(64)[name])
        )


def test_errors_over_time_are_at_the_equations_own_times():
    result = tm.run(study(LATE, ["1/4", "1/8"], "2^-7", 200, methods=["euler"], times=2))
    assert {row.time for row in result.over_time} == {1.5, 2}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "functional", "truth"),
    [
        (sde(0, 1, 0), "sup(x)", sqrt(2 / pi)),
        (sde(0.5, 1, 0, 10), "first_time(|x| >= 1)", 2 * np.tanh(0.5)),
        (sde(0, 1, "normal(0, 1)"), "integral(x^2)", 3 / 2),
        (sde("x - x^3", 1, 0, 50), "x^2", 0.893465),
    ],
)
def test_known_expectations(equation, functional, truth):
    (found,) = tm.estimate({"sde": equation, "functionals": {"a": functional}}, 2e-2).estimates
    assert abs(found.value - truth) <= SIGMAS * found.rmse
