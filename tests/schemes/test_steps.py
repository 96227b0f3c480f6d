"""Every kernel against a plain NumPy transcription, on the same increments."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import truncmil_cli as tm
from tests.schemes import transcription
from tests.schemes.transcription import EQUATIONS, SCHEMES, Equation
from tests.studies import AREA, codes, message, sde, study
from truncmil_cli.config.schemes import library

LOW = {"mu": "u^2", "h": "Delta^-0.05"}


def method(scheme):
    if "truncated" in scheme:
        return {"scheme": scheme, "truncation": LOW}
    options = {"projected": {"alpha": 0.025}, "theta": {"theta": transcription.THETA}}
    return {"scheme": scheme} | options.get(scheme.partition("_")[0], {})


def radius(step):
    return step**-0.025


def areas_of(step, paths, **options):
    """The Lévy areas that this seed gives, read off an equation whose solution holds them."""
    sampled = tm.simulate({"sde": AREA | options}, step, paths=paths)
    dw, (x, y) = np.diff(sampled.W, axis=1), sampled.Y[0].transpose(2, 0, 1)
    rho = options.get("correlation", [[1, 0]])[0][1]
    return np.diff(y) - x[:, :-1] * dw[..., 1] - (dw[..., 0] * dw[..., 1] - rho * step) / 2


@pytest.mark.parametrize(
    ("scheme", "noise"),
    [
        *((scheme, "diagonal") for scheme in library() if "roessler" not in scheme),
        *(("truncated_milstein", noise) for noise in EQUATIONS if noise != "diagonal"),
        ("truncated_euler", "additive"),
        ("balanced_euler", "commutative"),
        ("theta_milstein", "general"),
    ],
)
def test_paths_match_the_formula(scheme, noise):
    equation, step, paths = EQUATIONS[noise], 1 / 32, 12
    sampled = tm.simulate({"sde": equation.config, "methods": [method(scheme)]}, step, paths=paths)
    areas = areas_of(step, paths) if noise == "general" else [None] * paths
    for motion, area, path in zip(sampled.W, areas, sampled.Y[0], strict=True):
        increments = np.diff(motion, axis=0)
        expected = transcription.solve(scheme, equation, step, increments, radius(step), area)
        np.testing.assert_allclose(path, expected, rtol=1e-11, atol=1e-12)
    assert ("barrier_active" in codes(sampled)) == ("truncated" in scheme or "projected" in scheme)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["roessler", "truncated_roessler"])
@pytest.mark.usefixtures("unjudged")
def test_roessler_matches_its_tableau(scheme):
    equation, step = EQUATIONS["diagonal"], 1 / 32
    methods, schemes = [method(scheme), "probe"], {"probe": {"step": "next = I10"}}
    config = {"sde": equation.config, "schemes": schemes, "methods": methods}
    sampled = tm.simulate(config, step, paths=6)
    barrier = radius(step) if "truncated" in scheme else np.inf
    for motion, path, integrals in zip(sampled.W, *sampled.Y, strict=True):
        y = path[0]
        for k, dw in enumerate(np.diff(motion, axis=0)):
            y = transcription.roessler(equation, y, k * step, step, dw, integrals[k + 1], barrier)
            np.testing.assert_allclose(path[k + 1], y, rtol=1e-11, atol=1e-12)


TWO_NOISES = Equation(
    sde("x - x^5", ["x^2/2", "x^2/4"]),
    lambda x, t: x - x**5,
    lambda x, t: np.array([[0.5, 0.25]]) * x**2,
    lambda x, t: np.array([[[1.0], [0.5]]]) * x,
)
SHARED_NOISE = Equation(
    sde(["y", "-x^3"], [["x y/4"], ["x/2"]], [1, 0.5], state=["x", "y"]),
    lambda x, t: np.array([x[1], -(x[0] ** 3)]),
    lambda x, t: np.array([[x[0] * x[1] / 4], [x[0] / 2]]),
    lambda x, t: np.array([[[x[1] / 4, x[0] / 4]], [[0.5, 0]]]),
)


@pytest.mark.slow
@pytest.mark.parametrize(
    "equation", [EQUATIONS["scalar"], TWO_NOISES, SHARED_NOISE, EQUATIONS["commutative"]]
)
@settings(max_examples=4)
@given(
    st.integers(0, 1000), st.sets(st.sampled_from([2, 3, 4, 5, 10, 12]), min_size=1), st.booleans()
)
def test_errors_on_the_users_increments(equation, seed, ratios, correlated):
    """Ratios that do not nest, and a step count that is no multiple of a chunk."""
    count, paths, start = 180, 3, np.array(equation.config["initial"], float, ndmin=1)
    motions = equation.g(start, 0).shape[1]
    correlation = np.eye(motions) * 0.4 + 0.6 if correlated else np.eye(motions)
    increments = np.random.default_rng(seed).normal(0, count**-0.5, (paths, count, motions))
    config = study(
        equation.config | {"correlation": correlation},
        [f"{ratio}/{count}" for ratio in ratios],
        f"1/{count}",
        truncation=LOW,
        norms=["L1", "L3", "sup_L2"],
        functionals={"first": "x^2"},
    )
    result = tm.run(config, increments=increments)

    def solve(ratio):
        sums, dt = increments.reshape(paths, -1, ratio, motions).sum(2), ratio / count
        scheme = "truncated_milstein"
        return np.array(
            [
                transcription.solve(scheme, equation, dt, w, radius(dt), None, correlation)
                for w in sums
            ]
        )

    reference, solved = solve(1), {ratio: solve(ratio) for ratio in ratios}
    for row in result.errors:
        ratio = round(row.step * count)
        gaps = np.linalg.norm(solved[ratio] - reference[:, ::ratio], axis=2)
        expected = {
            "L1": gaps[:, -1].mean(),
            "L3": (gaps[:, -1] ** 3).mean() ** (1 / 3),
            "sup_L2": (gaps.max(1) ** 2).mean() ** 0.5,
            "weak:first": abs((solved[ratio][:, -1, 0] ** 2 - reference[:, -1, 0] ** 2).mean()),
        }
        crossed = np.linalg.norm(solved[ratio][:, :-1], axis=2).max(1) > radius(row.step)
        assert row.error == pytest.approx(expected[row.norm], rel=1e-9, abs=1e-13)
        assert row.barrier == pytest.approx(radius(row.step), rel=1e-14)
        assert row.barrier_hit_fraction == crossed.mean()


@pytest.mark.usefixtures("unjudged")
def test_correlated_noise_that_does_not_commute():
    correlation, step = [[1, -0.6], [-0.6, 1]], 1 / 32
    equation = EQUATIONS["general"]
    config = {"sde": equation.config | {"correlation": correlation}, "methods": "milstein"}
    sampled = tm.simulate(config, step, paths=1)
    (area,), increments = areas_of(step, 1, correlation=correlation), np.diff(sampled.W[0], axis=0)
    expected = transcription.solve(
        "milstein", equation, step, increments, None, area, np.array(correlation)
    )
    np.testing.assert_allclose(sampled.Y[0, 0], expected, rtol=1e-11)


@pytest.mark.parametrize("scheme", [name for name in SCHEMES if name.endswith("milstein")])
@pytest.mark.usefixtures("unjudged")
def test_the_continuous_version_between_steps(scheme):
    equation, step, fine = EQUATIONS["diagonal"], 1 / 8, 6
    config = {"sde": equation.config, "methods": [method(scheme)]}
    sampled = tm.simulate(config, step, grid=f"1/{8 * fine}", paths=2)
    for motion, path in zip(sampled.W, sampled.Y[0], strict=True):
        at_steps = transcription.solve(
            scheme, equation, step, np.diff(motion[::fine], axis=0), radius(step)
        )
        np.testing.assert_allclose(path[::fine], at_steps, rtol=1e-11)
        for n in range(1, len(path)):
            k = (n - 1) // fine
            dw, elapsed = motion[n] - motion[k * fine], sampled.t[n] - k * step
            iterated = transcription.symmetric_part(dw, elapsed)
            expected = transcription.step(
                scheme, equation, at_steps[k], k * step, step, dw, iterated, radius(step), elapsed
            )
            np.testing.assert_allclose(path[n], expected, rtol=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drift", "initial", "residual"),
    [
        ("-x^5", 1e6, lambda z: z + z**5 / 2),  # far from the root
        ("-100 atan(x)", 30, lambda z: z + 50 * np.arctan(z)),  # undamped Newton cycles
        ("-1e9 (x - 1)", 3, lambda z: z + 5e8 * (z - 1)),  # the residual is all rounding
    ],
)
@pytest.mark.usefixtures("unjudged")
def test_hard_implicit_steps_are_solved(drift, initial, residual):
    config = {"sde": sde(drift, 0, initial, 0.5), "methods": "split_step_euler"}
    z = tm.simulate(config, 0.5, paths=1).Y[0, 0, 1, 0]
    assert residual(z * (1 - 1e-13)) < initial < residual(z * (1 + 1e-13))


def test_an_implicit_step_with_no_solution_is_reported():
    """z = 1 + z²/2 has no real root."""
    sampled = tm.simulate({"sde": sde("x^2", 0), "methods": "split_step_euler"}, 0.5, paths=3)
    assert np.isnan(sampled.Y[0, :, 1:]).all()
    assert "Newton" in message(sampled, "nonfinite_paths")


@pytest.mark.slow
@pytest.mark.usefixtures("unjudged")
def test_an_implicit_step_with_fill_in():
    matrix = np.random.default_rng(0).integers(-3, 4, (5, 5)) * (np.eye(5, k=2) == 0) - 9 * np.eye(
        5
    )
    names = list("abcde")
    drift = [
        " + ".join(f"({c}) {name}" for c, name in zip(row, names, strict=True)) for row in matrix
    ]
    config = {
        "sde": sde(drift, [[0]] * 5, [1, 2, 3, 4, 5], state=names),
        "methods": "split_step_euler",
    }
    expected = np.linalg.solve(np.eye(5) - matrix, [1, 2, 3, 4, 5])
    np.testing.assert_allclose(tm.simulate(config, 1, paths=1).Y[0, 0, 1], expected, rtol=1e-12)


@pytest.mark.slow
@pytest.mark.usefixtures("unjudged")
def test_an_implicit_step_that_needs_pivoting():
    """The first entry of 1 - ΔA is 0."""
    matrix = np.array([[1, 2, 0], [-3, 1, 1], [1, -1, -2]])
    drift = ["a + 2 b", "-3 a + b + c", "a - b - 2 c"]
    config = {"sde": sde(drift, [[0]] * 3, [1, 2, 3], state=list("abc"))}
    path = tm.simulate(config | {"methods": "backward_euler"}, 1, paths=1).Y[0, 0]
    np.testing.assert_allclose(path[1], np.linalg.solve(np.eye(3) - matrix, path[0]), rtol=1e-12)


def test_a_stiff_system_at_long_steps():
    matrix, step = np.array([[-1e8, 1e8], [1, -2]]), 1 / 8
    equation = sde(["1e8 (y - x)", "x - 2 y"], [[0], [1]], [3, 1], state=["x", "y"])
    sampled = tm.simulate({"sde": equation, "methods": "backward_euler"}, step, paths=4)
    path, noise = sampled.Y[0], np.diff(sampled.W, axis=1) * [0, 1]
    expected = (path[:, :-1] + noise) @ np.linalg.inv(np.eye(2) - step * matrix).T
    np.testing.assert_allclose(path[:, 1:], expected, rtol=1e-9, atol=1e-12)
    assert not codes(sampled)
