"""Steps that do not resolve an equation are named, and the steps proposed instead do."""

import numpy as np
import pytest

import truncmil_cli as tm
from tests.diagnostics.handmade import change_of, followed
from tests.studies import SIGMAS, assert_mean, codes, sde, study
from truncmil_cli.compile.rules.poles import POLE_CROSSED
from truncmil_cli.diagnostics.checks.orders import OrderCause, UnexpectedOrder
from truncmil_cli.diagnostics.checks.poles import PoleCrossed
from truncmil_cli.diagnostics.checks.references import WrongReference
from truncmil_cli.diagnostics.checks.steps import LongSteps, StepBias
from truncmil_cli.model.step_limit import LimitKind

XY = {"state": ["x", "y"]}
SPRING = sde(["y", "-x"], [[0], [0.1]], [1, 0], 100, **XY)
PULSE = "(sign(t - 50) - sign(t - 50.25))/2"


@pytest.mark.slow
def test_unstable_steps_are_left_out_of_the_fit(finding):
    """Euler's factor on dx = -100 x dt is |1 - 100Δ|, which passes 1 at Δ = 0.02."""
    config = study(sde("-100 x", 1), "2^-10 .. 2^-4", "2^-14")
    result = tm.run(config)
    found = finding(LongSteps)
    assert found.limit.step == pytest.approx(0.02, rel=0.02)  # the search moves by 2 % at a time
    assert found.steps == (2**-4, 2**-5)
    assert result.fits[0].note == "too long for the equation at 2 of 7 steps"
    assert result.fits[0].order == tm.run(config | {"steps": "2^-10 .. 2^-6"}).fits[0].order
    assert not tm.run(followed(config, result, "long_step")).warnings
    assert found.remedy.or_implicit
    assert "long_step" not in codes(tm.run(config | {"methods": "split_step_milstein"}))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "step", "limit", "square"),
    [
        (sde("-200 x", 1), 2**-6, LimitKind.STIFFNESS, 1 / 400),
        (sde("-200 x", 1), 2**-7, None, 1 / 400),  # stable, with 4.6 times the variance
        (SPRING, 0.05, LimitKind.OSCILLATION, 2),
        (sde(f"4 {PULSE}", 0, 0, 96), 1.5, LimitKind.FEATURE_IN_TIME, 1),
        (sde("100 exp(-1e4 (t - 0.3)^2)/sqrt(pi)", 0, 0), 1 / 8, LimitKind.FEATURE_IN_TIME, 1),
        (sde("sin(2 pi t)", 0, 0, 8.5), 0.5, LimitKind.FEATURE_IN_TIME, np.pi**-2),
    ],
)
def test_paths_at_the_step_proposed_are_right(equation, step, limit, square, finding):
    sampled = tm.simulate({"sde": equation}, step)
    if limit:
        assert finding(LongSteps).limit.kind is limit
    else:
        assert finding(StepBias).steps == (step,)
    shorter = change_of(sampled, "long_step")["--step"]
    cured = tm.simulate({"sde": equation}, shorter, paths=1000, every=2**30)
    assert not cured.warnings
    assert_mean((cured.Y[0, :, -1] ** 2).sum(1), square, bias=square / 10)


@pytest.mark.slow
def test_a_pulse_narrower_than_any_grid():
    equation = sde("1e9 (sign(t - 0.3) - sign(t - 0.300000001))", 1)
    assert "long_step" in codes(tm.simulate({"sde": equation}, 2**-10))


@pytest.mark.slow
def test_a_crossed_pole_and_its_remedy(finding):
    sampled = tm.simulate({"sde": sde("1/x", 1, 0.1)}, 2**-8, paths=2000)
    (track,) = finding(PoleCrossed).tracks
    assert track.tally[POLE_CROSSED] == (sampled.Y[0] < 0).any((1, 2)).sum()
    config = {"sde": sde("1/x - 4x", "1/2", 1)}
    config = followed(config, tm.simulate(config, 2**-2, paths=2000), "pole_crossed")
    held = tm.simulate(config, 2**-2, paths=2000)
    assert (held.Y > 0).all()
    assert "pole_crossed" not in codes(held)
    step = change_of(held, "barrier_active")["--step"]
    assert not tm.simulate(config, step, paths=2000).warnings
    assert not tm.simulate({"sde": sde("-sin(x)/x", 1)}, 2**-8, paths=200).warnings


@pytest.mark.slow
def test_a_wrong_reference_and_its_remedy():
    methods = ["tamed_milstein", "truncated_milstein"]
    config = study(sde("-x", "x/10", 1e6), "2^-8 .. 2^-6", "2^-12", 200, methods=methods)
    cured = tm.run(followed(config, tm.run(config), "wrong_reference"))
    assert [w.method for w in cured.warnings] == ["tamed_milstein"]


def test_a_wrong_exact_solution(finding):
    config = study(sde(0, "x"), "2^-8 .. 2^-6", {"step": "2^-8", "exact": "exp(W)"})
    tm.run(config)
    assert finding(WrongReference).is_exact
    assert not tm.run(tm.load(config, {"sde.calculus": "stratonovich"})).warnings


def test_saturated_errors_and_their_remedy(finding):
    lorenz = ["10(y - x)", "x(28 - z) - y", "x y - 8z/3"]
    equation = sde(lorenz, {"diagonal": [1, 1, 1]}, [1, 1, 20], 20, state=list("xyz"))
    config = study(equation, "2^-10 .. 2^-9", "2^-13", 128)
    tm.run(config)
    assert finding(UnexpectedOrder).cause is OrderCause.SATURATION
    assert not tm.run(tm.load(config, {"sde.end_time": 1})).warnings


def test_an_order_lowered_by_a_root(finding):
    equation = sde("0.1(0.04 - x)", "0.5 sqrt(max(x, 0))", 0.04)
    tm.run(study(equation, "2^-8 .. 2^-5", "2^-12", methods="milstein", norms="L2"))
    assert finding(UnexpectedOrder).cause is OrderCause.ROUGH_COEFFICIENTS


def test_a_scheme_that_cannot_reach_the_target_is_replaced():
    config = {"sde": sde("-x", "x/10", 1e6), "functionals": {"x": "x"}, "methods": "tamed_milstein"}
    found = tm.estimate(config, 1e3)
    assert abs(found.estimates[0].value - 1e6 / np.e) <= SIGMAS * 1e3
    assert not tm.estimate(followed(config, found, "scheme_replaced"), 1e3).warnings


def test_a_large_component_does_not_hide_a_small_ones_error():
    equation = sde([0, "-y"], [[0], [1]], [1e12, 1], **XY)
    alone, beside = (tm.run(study(e, "2^-8 .. 2^-5", "2^-12")) for e in (sde("-x", 1), equation))
    assert not beside.warnings
    assert beside.fits[0].order == pytest.approx(alone.fits[0].order)


def test_a_weak_error_that_no_path_shows():
    digital = {"digital": "(1 + sign(x - 150))/2"}
    config = study(sde("0.05x", "0.2x", 100), "2^-7", "2^-10", 500, functionals=digital)
    result = tm.run(config)
    assert (result.errors[1].error, result.errors[1].ci_high) == (0, None)
    assert codes(result) == {"heavy_tails"}
    assert tm.run(config | {"paths": 400_000}).errors[1].ci_high > 0


@pytest.mark.parametrize(
    ("drift", "warned"),
    [
        ("-x(t-1)", True),
        ("-x(t/2)^2", True),
        ("-x (t - 1)", False),
        ("-x*(t-1)", False),
        ("x(t - x)", False),
    ],
)
def test_what_looks_like_a_delay(drift, warned):
    sampled = tm.simulate({"sde": sde(drift, 0)}, 2**-8, paths=1)
    assert ("possible_delay" in codes(sampled)) == warned
    if warned:
        cured = tm.simulate({"sde": sde(drift.replace("x(", "x * ("), 0)}, 2**-8, paths=1)
        assert not cured.warnings
        assert (cured.Y == sampled.Y).all()


@pytest.mark.parametrize(
    ("equation", "exact"),
    [
        (sde("x", "x/20"), "exp(t + W/20)"),  # Itô's term, small as it is
        (sde(0, "x"), "exp(W - t/2) + sin(pi t)/50"),  # right at both ends
        (sde(["-x", 0], [[0], ["y"]], [1, 1e-9], **XY), ["exp(-t)", "1e-9 exp(W)"]),
    ],
)
def test_an_exact_solution_that_is_a_little_wrong(equation, exact):
    config = study(equation, "2^-8 .. 2^-6", {"step": "2^-14", "exact": exact}, 200)
    assert "wrong_reference" in codes(tm.run(config))


def test_steps_below_the_last_digit_and_their_remedy():
    assert "lost_to_rounding" in codes(tm.simulate({"sde": sde(1e-4, 0, 1e9)}, 2**-12))
    assert not tm.simulate({"sde": sde(1e-4, 0, 0)}, 2**-12).warnings


@pytest.mark.parametrize(
    ("jump", "warned"), [("sign(x)", True), ("tanh(10x)", False), ("x sign(x)", False)]
)
def test_a_stratonovich_diffusion_that_jumps(jump, warned):
    sampled = tm.simulate({"sde": sde(0, f"1.5 + {jump}", 0, calculus="stratonovich")}, 2**-10)
    assert ("jumping_diffusion" in codes(sampled)) == warned
