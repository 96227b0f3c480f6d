"""Equations with delays, against plain loops written from the formulas, and closed forms."""

import math
from fractions import Fraction

import numpy as np
import pytest

import truncmil_cli as tm
from tests.solving import calibrated, end_rows, solver_of
from truncmil_cli.analysis.level_grids import level_grids
from truncmil_cli.compile.delays import with_delayed_areas
from truncmil_cli.compile.jobs import build_job
from truncmil_cli.engine.jobs.rows import state_of
from truncmil_cli.engine.running import room
from truncmil_cli.engine.running.threads import sample
from truncmil_cli.model.delays.modes import DelayedSde


def delayed(drift, diffusion, history="1 + t", end_time=2, **keys):
    return {"drift": drift, "diffusion": diffusion, "history": history, "end_time": end_time} | keys


def increments(steps, motions=1):
    """For 70 paths, which is more than a tile, over two units of time."""
    return np.random.default_rng(0).normal(0, (2 / steps) ** 0.5, (70, steps, motions))


def ends(equation, noise, method="euler", **more):
    job, rows = end_rows(solver_of(equation, method, **more), noise)
    return state_of(job, rows)


def read(states, time, step):
    """The manual's rule, for the history 1 + t."""
    if time < 0:
        return 1 + time
    position = min(time / step, len(states) - 1)
    below, above = math.floor(position), math.ceil(position)
    return states[below] + (position - below) * (states[above] - states[below])


CUBIC = delayed("x x(t - 1) - x^3", "x x(t - 1)/2", 1)
LAGS = {
    "t - 1": lambda t: t - 1,
    "t - 0.3": lambda t: t - 0.3,
    "t - 0.01": lambda t: t - 0.01,
    "t/2": lambda t: t / 2,
    "t - sin(3t)^2": lambda t: t - math.sin(3 * t) ** 2,
    "floor(t)": math.floor,
    "min(t, 1/2)": lambda t: min(t, 0.5),
    "ceil(t) - 1": math.floor,  # as a step starts, it is the limit from the right
    "t - mod(t, 1/4)": lambda t: t - t % 0.25,
}


@pytest.mark.parametrize("lag", LAGS)
def test_euler_reads_each_kind_of_lag_by_the_rule(lag):
    noise, step = increments(32), 1 / 16
    states = [np.ones(70)]
    for n in range(32):
        x, y = states[-1], read(states, LAGS[lag](n * step), step)
        states.append(x + (y - 2 * x) * step + (x + y) / 2 * noise[:, n, 0])
    found = ends(delayed(f"x({lag}) - 2x", f"(x + x({lag}))/2"), noise)
    np.testing.assert_allclose(found[0], states[-1], atol=1e-12)


@pytest.mark.parametrize("start", [0, 1000])
@pytest.mark.parametrize("method", ["euler", "backward_euler"])
def test_a_lag_that_is_constant_over_a_step_is_so_at_both_its_ends(method, start):
    """With x' = x(floor(t)) and x(0) = 1, x doubles in each unit of time. The history is unread."""
    equation = delayed("x(floor(t))", 0, 7, start + 2, start_time=start, initial=1)
    np.testing.assert_allclose(ends(equation, increments(16), method), 4)


@pytest.mark.parametrize("method", ["euler", "backward_euler"])
def test_a_history_that_breaks_at_a_grid_point_is_read_on_the_steps_own_side(method):
    equation = delayed("x(t - 2)", 0, "if(t > -1, 3, 1)", initial=0)
    np.testing.assert_allclose(ends(equation, increments(16), method), 1 + 3)


@pytest.mark.parametrize("delay", [1, 0.3, 0.01])
def test_a_neutral_equation_steps_the_difference(delay):
    noise, step = increments(32), 1 / 16
    states, difference = [np.ones(70)], 1 - (1 - delay) / 2
    for n in range(32):
        difference = difference + states[-1] * (noise[:, n, 0] / 2 - step)
        states.append(difference + read(states, (n + 1) * step - delay, step) / 2)
    found = ends(delayed("-x", "x/2", neutral=f"x(t - {delay})/2"), noise)
    np.testing.assert_allclose(found[0], states[-1], atol=1e-12)


@pytest.mark.parametrize("areas", [False, True])
def test_truncated_milstein_has_the_delayed_term_and_truncates_every_argument(areas):
    fine, step, barrier = increments(64), 1 / 8, 1.1
    solver = solver_of(CUBIC, truncation={"mu": "u", "h": "1.1"}, method="truncated_milstein")
    job = build_job(Fraction(1, 32), [(solver, Fraction(step))], seed=0)
    (rows,) = sample(with_delayed_areas(job) if areas else job, 70, increments=fine)

    parts, states, noises = fine.reshape(70, 16, 4), [np.ones(70)] * 9, []
    for n in range(16):
        x, y = np.clip([states[-1], states[-9]], -barrier, barrier)
        dw, g = parts[:, n].sum(1), x * y / 2
        new = states[-1] + (x * y - x**3) * step + g * dw + g * y / 4 * (dw**2 - step)
        if n >= 8:
            earlier = parts[:, n - 8]
            joined = ((earlier.cumsum(1) - earlier / 2) * parts[:, n]).sum(1)
            new += x / 2 * noises[n - 8] * (joined if areas else earlier.sum(1) * dw / 2)
        states.append(new)
        noises.append(g)
    assert np.max(states) > barrier
    np.testing.assert_allclose(state_of(job, rows)[0, 0], states[-1], atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("size", [3, 12])
def test_a_family_is_its_members_whether_written_out_or_in_loops(size):
    equation = delayed(
        "x[i+1](t - 1/2) - x[i]",
        {"diagonal": "x[i](t - 1/2)/2"},
        "1 + i t",
        state=f"x[1..{size}]",
        boundary="periodic",
    )
    noise, step = increments(16, size), 1 / 8
    states = [np.ones((70, 1)) + np.arange(1, size + 1) * n * step for n in range(-4, 1)]
    for n in range(16):
        x, y = states[-1], states[-5]
        new = x + (np.roll(y, -1, axis=1) - x) * step + y / 2 * noise[:, n]
        if n >= 4:
            new += states[-9] / 4 * noise[:, n - 4] * noise[:, n] / 2
        states.append(new)
    np.testing.assert_allclose(ends(equation, noise, "milstein").T, states[-1], atol=1e-12)


@pytest.mark.slow
def test_definitions_schemes_and_the_start_time_mean_the_same_delay():
    noise = increments(16)
    plain = ends(delayed("-x(t - 1) (t - 1)", 1), noise, "backward_euler")
    later = delayed("-u(t - 1)", 1, "t - 4", 7, start_time=5, definitions={"u": "x (t - 5)"})
    own = {"own": {"step": "next = Y - Δ Y(t + Δ - 1) (t + Δ - 6) + dW"}}
    np.testing.assert_allclose(ends(later, noise, "backward_euler"), plain, atol=1e-12)
    np.testing.assert_allclose(ends(later, noise, "own", schemes=own), plain, atol=1e-12)


def test_what_is_kept_does_not_change_the_history():
    config = {"sde": CUBIC}
    every = tm.simulate(config, "1/8", paths=70, grid="1/32")
    few = tm.simulate(config, "1/8", paths=70, grid="1/32", every=7, keep=3)
    np.testing.assert_array_equal(few.Y[0, :, -1], every.Y[0, :3, -1])


@pytest.mark.slow
def test_a_step_that_events_split_keeps_its_own_start():
    """With no noise and jumps of size 0, splitting an Euler step of dx = -y dt changes nothing."""
    plain = delayed("-x(t - 1/2)", 0)
    found = [
        tm.simulate({"sde": sde, "methods": ["euler"]}, "1/4", paths=70, grid="2^-9", every=50).Y
        for sde in (plain, plain | {"jumps": [{"rate": 5, "size": "1e-300"}]})
    ]
    np.testing.assert_allclose(*found, atol=1e-12)


@pytest.mark.slow
def test_a_jumps_rate_may_read_the_past_and_the_time():
    """While it reads the history, the count is Poisson, with mean ∫(1 + t)² dt = 7/3."""
    equation = delayed(0, 0, "2 + t", 1, initial=0, jumps=[{"rate": "x(t - 1) (1 + t)", "size": 1}])
    counts = tm.simulate({"sde": equation}, "1/64", paths=4000, every=64).Y[0, :, -1]
    assert abs(counts.mean() - 7 / 3) < 4 * math.sqrt(7 / 3 / 4000)


def test_memory_follows_the_delay_and_what_would_not_fit_is_refused(monkeypatch):
    def job(end_time):
        solver = solver_of(delayed("-x(t - 1)", 1, end_time=end_time))
        return build_job(Fraction(1, 2**20), [(solver, Fraction(1, 2**20))], seed=0)

    assert job(4).past_rows == job(400).past_rows < 2**20 + 8
    monkeypatch.setattr(room, "usable_memory", lambda: 1e6)
    with pytest.raises(tm.InputError, match="keeping the paths' past needs"):
        sample(job(4), 64)


@pytest.mark.parametrize(
    ("equation", "more", "cause"),
    [
        (delayed("x(t + 1)", 1), {}, "lies in the future"),
        (delayed("x(2t - 1)", 1), {}, "lies in the future"),
        (delayed("x(t - x)", 1), {}, "cannot depend on the state"),
        (delayed("x(t - 1)", 1, "sqrt(t)"), {}, "not a finite, real number"),
        (delayed("x(t - 2)", 1, domain="x > 0"), {}, "outside sde.domain"),
        (delayed(1, 1, neutral="x/2"), {}, "cannot hold the present state"),
        (delayed("x(t - a)", 1, parameters={"a": "uniform(0, 1)"}), {}, "the same on every path"),
        (delayed(0, 1, jumps=[{"rate": 1, "size": "x(2t)"}]), {}, "sde.jumps"),
        (CUBIC, {"functionals": {"f": "x(t - 1)"}}, "cannot be measured"),
        (CUBIC, {"methods": [{"scheme": "euler", "adapt": "auto"}]}, "with variable steps"),
        (CUBIC, {"methods": [{"scheme": "euler", "transform": "log"}]}, "with a transform"),
    ],
)
def test_refusals(equation, more, cause):
    with pytest.raises(tm.InputError, match=cause):
        tm.load({"sde": equation} | more)


def test_stratonovich_noise_is_corrected_only_while_it_reads_the_present():
    """Itô's drift is x/2 in the 8 steps that start before t = 0.95, and 0 from then on."""
    equation = delayed(0, "x(min(t, 0.95))", calculus="stratonovich")
    np.testing.assert_allclose(ends(equation, 0 * increments(16)), (1 + 1 / 16) ** 8)


def test_the_config_reads_back():
    study = tm.load({"sde": delayed("-x", "x/2", neutral="x(t - 1)/2")})
    assert tm.load(study.config).equation == study.equation


@pytest.mark.parametrize(
    ("lag", "end_time", "cell"), [("t - 0.3", 2, "1/10"), ("floor(t)", 2.5, "1/2")]
)
def test_the_coarsest_level_fits_the_delay(lag, end_time, cell):
    equation = tm.load({"sde": delayed(f"x({lag})", 1, 1, end_time)}).equation
    grids = level_grids(equation, ())
    assert grids.stretch * equation.end_time / 2**grids.coarsest == Fraction(cell)


def test_the_modes_have_the_roots_of_the_characteristic_equation():
    """λ = -π/2·e^(-λ) has the roots ±iπ/2."""
    sde = DelayedSde(tm.load({"sde": delayed("-pi/2 * x(t - 1)", 1)}).equation)
    modes = sde.modes(np.array([1.0, 2.0]), np.ones((1, 2, 1)))
    assert abs(modes - 0.5j * math.pi).min() < 1e-5


@pytest.mark.parametrize("share", [0.5, -0.5])
def test_a_short_neutral_delay_has_no_fast_mode_that_a_step_could_amplify(share):
    """As the delay vanishes, the equation becomes (1 - share)·dx = -x dt."""
    sde = DelayedSde(
        tm.load({"sde": delayed("-x", 1, 1, neutral=f"{share} x(t - 0.0001)")}).equation
    )
    modes = sde.modes(np.array([1.0, 2.0]), np.ones((1, 2, 1)))
    assert abs(modes).max() == pytest.approx(max(1, 1 / (1 - share)), rel=1e-3)


def test_the_limit_of_stability_allows_for_a_delayed_term():
    """Euler is stable for any delay while Δ·(|a| + |b|) ≤ 2. The search is to within 2 %."""
    _, method = calibrated(delayed("-100x + 50x(t - 1)", 1, 1))
    assert method.limit.step == pytest.approx(2 / 150, rel=0.03)


def study(equation, method, **more):
    steps = {"steps": "2^-9 .. 2^-5", "reference": {"step": "2^-13"}, "paths": 2000}
    return tm.run({"sde": equation, "methods": [method]} | steps | more)


@pytest.mark.slow
def test_eulers_error_with_a_delay_in_the_noise():
    """Against the step δ it is √((Δ - δ)/2), by Itô's isometry."""
    for row in study(delayed(0, "x(t - 1)", 1), "euler", norms="L2").errors:
        standard_error = (row.ci_high - row.ci_low) / 4
        assert abs(row.error - math.sqrt((row.step - 2**-13) / 2)) < 4 * standard_error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "order", "codes"),
    [
        (CUBIC, 1, []),
        (delayed("x(t - 0.3) - x^3", "x/2"), 1, []),
        (delayed("-x", "x(floor(t))/2"), 1, []),
        (delayed("x(t - 1) - x^3", "x/2", jumps=[{"rate": 1, "size": "-x/2"}]), 1, []),
        (delayed("-x", "x(t/2)"), 0.5, ["delay_order"]),
        (delayed("-x", "x(t - 1/3)"), 0.5, ["delay_order"]),
    ],
)
def test_milsteins_order_and_the_reason_for_it(equation, order, codes):
    result = study(equation, "truncated_milstein")
    assert abs(result.fits[0].order - order) < 0.25  # half the gap between the two orders
    assert [warning.code for warning in result.warnings] == codes
