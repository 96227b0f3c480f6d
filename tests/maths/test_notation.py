"""mod, ceil, erf, interp and A x through the public functions, against loops written in NumPy."""

import math

import numpy as np
import pytest
from scipy import linalg, special

import truncmil_cli as tm
from tests.studies import codes, sde
from truncmil_cli.model.sde import Sde
from truncmil_cli.model.unrolling import Unrolling

STEP = 2**-4
TIMES, VALUES = [-1, 0.1, 0.3, 0.35, 2], [1, -1, 2, 0, 1]
DATA = {"ts": TIMES, "vs": VALUES}
A = np.array([[-1, 2], [-3, -0.5]])


def data(x):
    return np.interp(x, TIMES, VALUES)


def assert_follows(equation, advance, method="euler", **keys):
    """`advance(t, y, dw)` is one step on arrays of shape (paths, components)."""
    sampled = tm.simulate({"sde": equation, "methods": [method], **keys}, STEP, paths=8)
    state = sampled.Y[0, :, 0]
    for t, dw in zip(sampled.t, np.diff(sampled.W, axis=1).swapaxes(0, 1), strict=False):
        state = advance(t, state, dw)
    np.testing.assert_allclose(sampled.Y[0, :, -1], state, rtol=1e-11, atol=1e-11)


def drift_at_the_start(equation):
    """The drift of each component, which needs no kernel."""
    model = Sde(Unrolling(tm.load({"sde": equation}).equation).equation)
    return model.at(model.valued.drift, model.initial)


def refusal(equation):
    with pytest.raises(tm.InputError) as caught:
        tm.load({"sde": equation})
    return str(caught.value)


@pytest.mark.slow
def test_milstein_with_every_new_function():
    drift = "mod(x, -0.7) - ceil(x) + erfc(x) + interp(t, ts, vs)"
    equation = sde(drift, "erf(x) + interp(x, ts, vs)/4", 0.2, parameters=DATA, start_time=-0.25)
    slopes = np.array([0, *np.diff(VALUES) / np.diff(TIMES), 0])

    def advance(t, y, dw):
        f = np.mod(y, -0.7) - np.ceil(y) + special.erfc(y) + data(t)
        g = special.erf(y) + data(y) / 4
        slope = 2 / math.sqrt(math.pi) * np.exp(-y * y) + slopes[np.searchsorted(TIMES, y)] / 4
        return y + f * STEP + g * dw + g * slope * (dw**2 - STEP) / 2

    assert_follows(equation, advance, "milstein")


@pytest.mark.slow
def test_a_torus_in_loops_with_data_for_each_site():
    """49 columns, since 49·(1/49) is less than 1 in doubles."""
    equation = sde(
        "x[k - mod(k, n) + mod(k + 1, n)] + x[mod(k + n, 3 n)] - 2 x[k] + w[floor(k/n) + 1]"
        " + ceil(k/n) interp(x[k], ts, vs)",
        {"diagonal": "mod(k, n)/n"},
        "floor(k/n)",
        state="x[k = 0..3 n - 1]",
        parameters={"n": 49, "w": [1, 2, 4], **DATA},
    )
    k = np.arange(147)

    def advance(t, y, dw):
        grid = y.reshape(-1, 3, 49)
        neighbours = (np.roll(grid, -1, 1) + np.roll(grid, -1, 2)).reshape(y.shape)
        f = neighbours - 2 * y + np.repeat([1, 2, 4], 49) + -(-k // 49) * data(y)
        return y + f * STEP + k % 49 / 49 * dw

    assert_follows(equation, advance)
    assert tm.load({"sde": equation}).equation.initial == tuple(k // 49)


def test_an_own_scheme_has_the_new_words():
    step = "next = Y + Δ (interp(Y, ts, vs) + mod(Y, 1) + interp(t, [0, 1], [1, 0])) + erf(dW)"
    assert_follows(
        sde(0, 1, 0.2, parameters=DATA),
        lambda t, y, dw: y + STEP * (data(y) + y % 1 + 1 - t) + special.erf(dw),
        "own",
        schemes={"own": {"step": step}},
    )


def test_an_implicit_step_solves_through_interp():
    """y + Δ·h(y) is itself a polyline, so its inverse is the same points turned round."""
    points, pull = np.array([-50, -1, 0, 2, 50]), np.array([-90, -3, 0, 1, 70])
    equation = sde("-interp(x, p, h)", 1, 1, parameters={"p": points, "h": pull})
    assert_follows(
        equation, lambda t, y, dw: np.interp(y + dw, points + STEP * pull, points), "backward_euler"
    )


@pytest.mark.slow
@pytest.mark.parametrize("size", [2, 12])
def test_a_linear_system_in_matrices(size):
    drift, noise = np.random.default_rng(0).uniform(-1, 1, (2, size, size)).round(2)
    equation = sde(
        "A x - x[i]^3",
        "B",
        "i/10",
        state=f"x[1..{size}]",
        parameters={"A": drift, "B": noise[:, :2]},
    )
    assert_follows(equation, lambda t, y, dw: y + (y @ drift.T - y**3) * STEP + dw @ noise[:, :2].T)


def test_a_row_of_the_diffusion_for_each_member():
    rows = [["s x[1]", 1], [0, "i x[1] x[2]/4"]]
    equation = sde("A @ x", rows, [1, 0.5], state="x[1..2]", parameters={"A": A, "s": 0.5})

    def advance(t, y, dw):
        noise = [y[:, 0] / 2 * dw[:, 0] + dw[:, 1], y[:, 0] * y[:, 1] / 2 * dw[:, 1]]
        return y + y @ A.T * STEP + np.transpose(noise)

    assert_follows(equation, advance)


@pytest.mark.slow
def test_many_rows_of_constants():
    rows = np.arange(24).reshape(12, 2) / 10
    assert_follows(sde(0, rows, 0, state="x[1..12]"), lambda t, y, dw: y + dw @ rows.T)
    assert "only constants" in refusal(sde(0, [["x[1]"]] * 12, 0, state="x[1..12]"))


START = np.array([0.3, -2.0])


@pytest.mark.parametrize(
    ("drift", "expected"),
    [
        ("A x", A @ START),
        ("-2 A*x/3 + 1", 1 - 2 * A @ START / 3),
        ("A tanh(x)", A @ np.tanh(START)),
        ("A (m - x)", A @ ([1, 2] - START)),
        ("A x^3", A @ START**3),
        ("A A x", A @ A @ START),
        ("x[k] (1 - A x)", START * (1 - A @ START)),
        ("A square + pull", A @ START**2 + A @ START),
        ("A (x - mean(x[j], j = 0..1))", A @ (START - START.mean())),
        (["x[1]", "A x"], [START[1], (A @ START)[1]]),
    ],
)
def test_products_with_a_matrix(drift, expected):
    equation = sde(
        drift,
        {"diagonal": [1, 2]},
        START,
        state="x[k = 0..1]",
        parameters={"A": A, "m": [1, 2]},
        definitions={"square[j]": "x[j]^2", "pull": "A x"},
    )
    np.testing.assert_allclose(drift_at_the_start(equation), expected)


def test_a_matrix_between_two_families():
    b = np.arange(6).reshape(2, 3)
    equation = sde(
        ["B v", 0], {"diagonal": 1}, [0, "i"], state=["u[1..2]", "v[1..3]"], parameters={"B": b}
    )
    assert list(drift_at_the_start(equation)[:2]) == list(b @ [1, 2, 3])


@pytest.mark.parametrize(
    ("drift", "state", "cause"),
    [
        ("A x", "x[1..3]", "A has 2 rows, but the vector here has 3"),
        ("A m", "x[1..2]", "A has 2 columns, but m has 3"),
        ("A x[i]", "x[1..2]", "vector that has no index"),
        ("A 2 x", "x[1..2]", "vector that has no index"),
        ("A^2 x", "x[1..2]", "A is a matrix"),
        ("1/A x", "x[1..2]", "ambiguous"),
        ("A (x/|x|)", "x[1..2]", "ambiguous"),
        ("A x - x^3", "x[1..2]", "Write x[i]"),
        ("A x", "x", "needs the formula of a family"),
        ("m[floor(t) + 1]", "x", "interp(t, times, m)"),
        ([1, 2, 3], "x[1..2]", "one for each of the 2 components"),
        ("x[mod(i, 0)]", "x[1..2]", "division by zero"),
        ("x[mod(i, 1.5)]", "x[1..2]", "not a whole number"),
        ("x[mod(i, 2)]", "x[1..2]", "reads x[0]"),
    ],
)
def test_what_does_not_fit_is_refused(drift, state, cause):
    parameters = {"A": A, "m": [1, 2, 3]}
    assert cause in refusal(sde(drift, {"diagonal": 1}, 0, state=state, parameters=parameters))


@pytest.mark.parametrize("word", ["mod", "erf", "erfc", "ceil", "interp"])
def test_a_declared_name_stays_the_users(word):
    assert drift_at_the_start(sde(f"{word}(1 - x)", 1, 3, parameters={word: 5})) == [-10]
    assert drift_at_the_start(sde(f"{word}(1 - {word})", 1, 3, state=word)) == [-6]


def test_initial_takes_a_definition_at_the_start_time():
    definitions = {"season": "t^2 + interp(t, [0, 4], [0, 2])", "size": "x^2"}
    equation = sde(0, 1, "season + t", 3, start_time=2, definitions=definitions)
    assert tm.load({"sde": equation}).equation.initial == (7,)
    assert "cannot depend on the state" in refusal(equation | {"initial": "size"})
    assert "at the start time" in refusal(equation | {"initial": "1/(t - 2)"})


@pytest.mark.parametrize(
    ("drift", "verdict", "detail"),
    [
        ("erf(x) - erfc(2x)", "proved", ""),
        ("interp(t, ts, vs) - x", "proved", ""),
        ("mod(t, 0.3) - x", "proved", ""),
        ("interp(x, ts, vs)", "fails", "at x = 0.1"),
        ("mod(x, 0.7)", "fails", "at x = 0"),
        ("ceil(x)", "fails", "at x = 0"),
    ],
)
def test_check_knows_the_kinks(drift, verdict, detail):
    checked = tm.check({"sde": sde(drift, 1, 0.15, parameters=DATA)})
    [found] = [each for each in checked.conditions if each.id == "smoothness"]
    assert found.verdict == verdict
    assert detail in found.detail


@pytest.mark.slow
@pytest.mark.parametrize("days", [1, 1e-5])
def test_a_spike_in_a_year_is_seen(days):
    times = [0, 200.3 - days, 200.3, 200.3 + days, 365]
    equation = sde(f"interp(t, {times}, [0, 0, {1 / days}, 0, 0])", 0.01, 0, 365)
    assert "long_step" in codes(tm.simulate({"sde": equation, "methods": "euler"}, 5, paths=8))


@pytest.mark.slow
def test_variable_steps_on_a_domain():
    """dx = r(t)·x dt has the mean exp ∫r, whatever the noise."""
    equation = sde("interp(t, ts, vs) x", "erf(x) x/4", 1, parameters=DATA, domain="x > 0")
    method = {"scheme": "milstein", "adapt": {"step": "Δ/(1 + mod(|Y|, 1))", "least": "Δ/4"}}
    config = {"sde": equation, "methods": [method], "functionals": {"mean": "x"}}
    [found] = tm.estimate(config, 0.01).estimates
    grid = np.linspace(0, 1, 101)  # it holds every time, so the trapezium rule is exact
    assert abs(found.value - math.exp(np.trapezoid(data(grid), grid))) < 4 * found.rmse


@pytest.mark.slow
def test_the_mean_of_a_linear_system_is_its_matrix_exponential():
    equation = sde("A x", [[1, 0], [0.5, 0.5]], [1, 2], state="x[1..2]", parameters={"A": A})
    [found] = tm.estimate({"sde": equation, "functionals": {"first": "x[1]"}}, 0.01).estimates
    assert abs(found.value - (linalg.expm(A) @ [1, 2])[0]) < 4 * found.rmse
