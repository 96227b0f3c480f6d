"""Domains and changes of variable, against closed forms and plain loops."""

from math import exp
from unittest import mock

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import SIGMAS, advice, assert_mean, codes, has_order, message, sde, study
from truncmil_cli.api import convergence, sampling
from truncmil_cli.diagnostics.trials.step_bias import BiasTrial

AIT_SAHALIA = sde("1.5/x - 2 + x - x^2", "x^1.5", domain="x > 0")
TOUCHING = sde("0.1 (0.042 - x)", "0.3 sqrt(x)", 0.02, domain="x >= 0")
SIS = sde("I (5 - I/2)", "0.03 I (100 - I)", 90, state="I", domain="0 < I < 100")
BESSEL = sde("1/x", 1, 0.1, domain="x > 0")
LOGIT = {"scheme": "truncated_milstein", "transform": "logit", "label": "logit"}
STEP = r"at most (2\^-\d+)"


@pytest.fixture(autouse=True)
def _spared(monkeypatch):
    """Timings and the search for an accurate step cost more than these small studies do."""
    monkeypatch.setattr(convergence, "_costs", lambda *_: ())
    monkeypatch.setattr(BiasTrial, "of_the_run", lambda *_: None)


def sample(equation, methods, step, count=200, **keys):
    return tm.simulate({"sde": equation, "methods": methods, **keys}, step, paths=count)


def unjudged(*arguments, **keys):
    """Warnings need a pilot, and its kernels."""
    with mock.patch.object(sampling, "warnings_from", return_value=()):
        return sample(*arguments, **keys)


def own(step):
    return {"schemes": {"own": {"step": step}}}


def loop(sampled, advance, start):
    """A scalar scheme on the sample's own increments, by path and time."""
    states = [np.full(len(sampled.W), float(start))]
    for increment in np.diff(sampled.W[..., 0]).T:
        states.append(advance(states[-1], sampled.t[1], increment))
    return np.transpose(states)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "methods", "high"),
    [(AIT_SAHALIA, ["truncated_milstein"], np.inf), (SIS, ["truncated_milstein", LOGIT], 100)],
    ids=["Ait-Sahalia", "SIS"],
)
def test_inside_at_every_step_size_with_order_one(equation, methods, high):
    for step in (1, 2**-2, 2**-6):
        states = unjudged(equation, methods, step).Y
        assert ((states > 0) & (states < high)).all()
    result = tm.run(study(equation, "2^-11 .. 2^-9", "2^-14", 2000, methods=methods))
    assert codes(result) <= {"heavy_tails"}  # which Aït-Sahalia's x^1.5 does give its errors
    assert all(has_order(result, fit, 1) for fit in result.fits)


@pytest.mark.parametrize(
    ("equation", "functional", "rmse", "truth"),
    [(AIT_SAHALIA, "x", 3e-3, 0.843944), (TOUCHING, "x", 2e-4, 0.042 - 0.022 * exp(-0.1))],
    ids=["Ait-Sahalia", "CIR"],
)
def test_known_means(equation, functional, rmse, truth):
    result = tm.estimate({"sde": equation, "functionals": {"value": functional}}, rmse)
    assert not result.warnings
    assert abs(result.estimates[0].value - truth) <= SIGMAS * result.estimates[0].rmse


def test_at_a_closed_edge_truncated_euler_is_full_truncation():
    def advance(y, step, dw):
        z = np.maximum(y, 0)
        return y + step * 0.1 * (0.042 - z) + 0.3 * np.sqrt(z) * dw

    keys = own("Z = project(Y); next = Y + Δ f(Z) + noise(Z)")
    sampled = sample(TOUCHING, ["truncated_euler", "own"], 2**-4, **keys)
    carried = loop(sampled, advance, 0.02)
    assert (carried < 0).any()
    for states in sampled.Y[..., 0]:
        assert states == pytest.approx(np.maximum(carried, 0), abs=1e-12)
    assert "barrier_active" not in codes(sampled)


def test_beside_a_pole_the_inner_edge_is_the_root_of_the_step():
    sampled = sample(BESSEL, ["truncated_milstein"], 2**-4)
    carried = loop(sampled, lambda y, step, dw: y + step / np.maximum(y, step**0.5) + dw, 0.1)
    assert sampled.Y[0, :, 1:, 0] == pytest.approx(np.maximum(carried[:, 1:], 2**-2), abs=1e-9)
    crossed = (carried[:, 1:] < 2**-2).any(1).sum()
    assert f"{crossed} of 200 paths" in message(sampled, "barrier_active")


@pytest.mark.parametrize("step", [1, 2**-6])
@pytest.mark.parametrize("sign", [1, -1])
def test_of_two_roots_newton_finds_the_one_inside(step, sign):
    def advance(y, step, dw):
        return (y + dw + sign * np.sqrt((y + dw) ** 2 + 4 * step)) / 2

    equation = sde("1/x", 1, sign / 10, domain="x > 0" if sign > 0 else "x < 0")
    sampled = unjudged(equation, ["backward_euler"], step)
    assert sampled.Y[0, ..., 0] == pytest.approx(loop(sampled, advance, sign / 10), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_newton_finds_the_root_from_right_beside_a_pole(sign):
    """With no noise the first guess is Y itself, and z = Y + Δ/z is a quadratic."""

    def advance(y, step, dw):
        return (y + sign * np.sqrt(y**2 + 4 * step)) / 2

    start = sign * 1e-100
    equation = sde("1/x", 0, start, domain="x > 0" if sign > 0 else "x < 0")
    sampled = unjudged(equation, ["backward_euler"], 2**-4, count=2)
    assert sampled.Y[0, ..., 0] == pytest.approx(loop(sampled, advance, start), rel=1e-8)


def test_a_split_step_from_outside_finds_the_root_inside():
    def advance(y, step, dw):
        return (y + np.sqrt(y * y + 4 * step)) / 2 + dw

    sampled = unjudged(BESSEL, ["split_step_euler"], 2**-2)
    assert sampled.Y.min() < 0
    assert sampled.Y[0, ..., 0] == pytest.approx(loop(sampled, advance, 0.1), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, 2**-5])
@pytest.mark.parametrize(("name", "state"), [("u", "u"), ("u[i]", "u[1..9]")])
def test_newton_climbs_to_the_positive_root_of_logistic_growth(step, name, state):
    drift, noise = f"{name} (5 - {name})", {"diagonal": f"{name}/10"}
    equation = sde(drift, noise, 0.1, state=state, domain=f"{name} > 0")
    sampled, b = unjudged(equation, ["backward_euler"], step, 16), 1 - 5 * step
    free = sampled.Y[0, :, :-1] * (1 + np.diff(sampled.W, axis=1) / 10)
    root = (np.sqrt(b * b + 4 * step * free) - b) / (2 * step)
    assert sampled.Y[0, :, 1:] == pytest.approx(root, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, 2**-4])
def test_lamperti_and_backward_euler_give_the_drift_implicit_root_scheme(step):
    def advance(y, step, dw):
        free, damping = y + 0.1 * dw, 1 + step
        return (free + np.sqrt(free**2 + 4 * damping * 0.085 * step)) / (2 * damping)

    equation = sde("2 (0.09 - x)", "0.2 sqrt(x)", 0.04, domain="x > 0")
    methods = [{"scheme": "backward_euler", "transform": each} for each in ("lamperti", "sqrt(x)")]
    sampled = unjudged(equation, methods, step)
    for states in sampled.Y[..., 0]:
        assert states == pytest.approx(loop(sampled, advance, 0.2) ** 2, rel=1e-8)


@pytest.mark.slow
def test_the_logarithm_makes_euler_exact_for_geometric_motion():
    equation = sde("x/4", "x/2", "exp(normal())", domain="x > 0", start_time=1, end_time=2)
    methods = [
        {"scheme": "euler", "transform": "log"},
        {"scheme": "euler", "transform": {"to": "3 log(x) - t", "back": "exp((y + t)/3)"}},
        {"scheme": "own", "transform": "log"},
    ]
    sampled = unjudged(equation, methods, 2**-2, **own("next = Y + Δ/8 + dW/2"))
    starts = sampled.Y[0, :, :1, 0]
    assert_mean(np.log(starts) ** 2, 1)
    exact = starts * np.exp((sampled.t - 1) / 8 + sampled.W[..., 0] / 2)
    for states in sampled.Y[..., 0]:
        assert states == pytest.approx(exact, rel=1e-12)


@pytest.mark.slow
def test_transforms_of_a_correlated_system():
    equation = sde(
        ["a/4", "-b"],
        {"diagonal": ["a/2", "b"]},
        [1, 2],
        state=["a", "b"],
        correlation=[[1, 0.5], [0.5, 1]],
        domain=["a > 0", "b > 0"],
    )
    mixed = {"to": ["log(a b)", "log(b)"], "back": ["exp(y1 - y2)", "exp(y2)"]}
    sampled = unjudged(
        equation, [{"scheme": "euler", "transform": t} for t in ("log", mixed)], 0.25
    )
    exact = [1, 2] * np.exp(np.outer(sampled.t, [1 / 8, -3 / 2]) + sampled.W * [0.5, 1])
    for states in sampled.Y:
        assert states == pytest.approx(exact, rel=1e-12)


@pytest.mark.slow
def test_the_logarithm_of_a_family():
    equation = sde("u[i]/i", {"diagonal": "u[i]/2"}, "i", state="u[1..9]", domain="u[i] > 0")
    sampled, i = unjudged(equation, [{"scheme": "euler", "transform": "log"}], 0.5, 8), np.r_[1:10]
    exact = i * np.exp(np.outer(sampled.t, 1 / i - 1 / 8) + sampled.W / 2)
    assert sampled.Y[0] == pytest.approx(exact, rel=1e-12)


def test_exits_are_counted_and_their_remedy_works():
    equation = sde(0, "x", domain="x > 0")
    sampled = sample(equation, ["euler"], 2**-1)
    left = (loop(sampled, lambda y, _, dw: y + y * dw, 1) <= 0).any(1).sum()
    assert f"{left} of 200 paths left" in message(sampled, "left_domain")
    cured = sample(equation, [advice(sampled, "left_domain", r"such as (\w+)")], 2**-1)
    assert "left_domain" not in codes(cured)
    assert (cured.Y > 0).all()

    increments = np.random.default_rng(0).normal(0, 2**-2, (200, 16))
    left = (increments.reshape(200, 2, 8).sum(2) <= -1).any(1).sum()
    result = tm.run(study(equation, [0.5, 0.25], "2^-4", methods=["euler"]), increments=increments)
    assert f"{left} of 200 paths left" in message(result, "left_domain")


def test_the_proposed_domain_saves_the_paths():
    bare = {key: value for key, value in TOUCHING.items() if key != "domain"}
    lost = sample(bare, ["truncated_euler"], 2**-4)
    domain = advice(lost, "nonfinite_paths", "`domain: (.*?)`")
    assert np.isfinite(sample(bare | {"domain": domain}, ["truncated_euler"], 2**-4).Y).all()


def test_an_edge_that_is_reached_must_be_closed():
    opened = sample(TOUCHING | {"domain": "x > 0"}, ["truncated_euler"], 2**-6)
    domain = advice(opened, "left_domain", "`(.*?)`")
    assert not sample(TOUCHING | {"domain": domain}, ["truncated_euler"], 2**-6).warnings


def test_an_edge_that_the_solution_passes_is_warned_of():
    sampled = sample(sde("-x", 1, 0.5, domain="x >= 0"), ["truncated_euler"], 2**-6)
    assert "another problem" in message(sampled, "left_domain")


def test_the_step_named_for_an_inner_edge_clears_it():
    equation = BESSEL | {"initial": 2}
    step = advice(sample(equation, ["truncated_milstein"], 2**-2, 2000), "barrier_active", STEP)
    assert not sample(equation, ["truncated_milstein"], step, 2000).warnings


def test_where_no_step_clears_an_inner_edge_the_scheme_named_does():
    held = sample(BESSEL, ["truncated_milstein"], 2**-8)
    assert not sample(BESSEL, [advice(held, "barrier_active", r"such as (\w+)")], 2**-8).warnings


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_after_a_logarithm_the_barrier_holds_the_steep_side_alone(sign):
    method = {"scheme": "truncated_euler", "transform": f"{sign} log(x)"}
    sampled = unjudged(sde("x (1 - x)", "3 x", domain="x > 0"), [method], 2**-3, 4000)
    (radius,) = sampled.barriers
    logs = loop(sampled, lambda y, h, dw: y - h * (3.5 + np.exp(np.minimum(y, radius))) + 3 * dw, 0)
    assert logs.min() < -radius < radius < logs.max()
    assert sampled.Y[0, ..., 0] == pytest.approx(np.exp(logs), rel=1e-9)
    assert not any("barrier" in text.get_text() for text in sampled.figure().legends[0].texts)
