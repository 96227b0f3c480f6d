"""Variable steps, against plain loops on the same noise and against closed forms."""

from math import exp, floor, hypot, sqrt

import numpy as np
import pytest

import truncmil_cli as tm
from tests.repeating import assert_workers_and_resuming_change_nothing
from tests.studies import (
    AREA,
    PAPER,
    SIGMAS,
    advice,
    assert_mean,
    assert_published,
    codes,
    has_order,
    message,
    sde,
    standard_error,
    study,
)
from truncmil_cli.api import convergence, sampling
from truncmil_cli.diagnostics.trials.step_bias import BiasTrial

FAR_START = sde("x - 3 x^3", "0.2 (1 - x^2)", 11)
KELLY = {
    "scheme": "milstein",
    "adapt": {
        "step": "Δ / max(1, |Y|)",
        "least": "Δ/4",
        "backstop": {"scheme": "projected_milstein", "alpha": "1/4"},
    },
}
AUTO = {"scheme": "truncated_milstein", "adapt": "auto"}
RULE = {"step": "Δ / (1 + |Y|^2)", "least": "Δ/4"}
WELL = sde("t - x^3", 1, 1.5)


@pytest.fixture(autouse=True)
def _spared(monkeypatch):
    """Timings and the search for an accurate step cost more than these small studies do."""
    monkeypatch.setattr(convergence, "_costs", lambda *_: ())
    monkeypatch.setattr(BiasTrial, "of_the_run", lambda *_: None)


@pytest.fixture
def unjudged(monkeypatch):
    monkeypatch.setattr(sampling, "warnings_from", lambda *_: ())


def ruled(scheme, rule=RULE, **keys):
    return {"scheme": scheme, "adapt": rule, **keys}


def walk(motion, start, rule, least, scheme, backstop=None):
    """One path over [0, 1]: the ticks at which it stops, its states there, and its least steps."""
    count = len(motion) - 1
    ticks, states, backed = [0], [start], 0
    while (now := ticks[-1]) < count:
        wanted = rule(states[-1])
        ticks.append(min(count, now + max(1, floor(max(wanted, least) * count))))
        taker = backstop if backstop and wanted <= least else scheme
        step, increment = (ticks[-1] - now) / count, motion[ticks[-1]] - motion[now]
        states.append(taker(states[-1], now / count, step, increment))
        backed += wanted <= least
    return np.array(ticks), np.array(states), backed


def by_rule(motion, start, step, scheme):
    return walk(motion, start, lambda y: step / (1 + np.sum(y * y)), step / 4, scheme)


def well_euler(y, t, step, dw):
    return y + step * (t - y**3) + dw


def brownian(count, steps):
    increments = np.random.default_rng(0).normal(0, steps**-0.5, (count, steps))
    return increments, np.pad(increments.cumsum(1), ((0, 0), (1, 0)))


def test_kelly_lord_and_suns_method_path_by_path():
    def milstein(y, t, step, dw):
        g = 0.2 * (1 - y * y)
        return y + step * (y - 3 * y**3) + g * dw - 0.2 * y * g * (dw * dw - step)

    def projected(y, t, step, dw):
        return milstein(np.clip(y, -(step**-0.25), step**-0.25), t, step, dw)

    increments, motions = brownian(19, 2**11)
    config = study(FAR_START, [2**-4, 2**-6], 2**-11, methods=[KELLY])
    ends = [walk(w, 11.0, lambda y: 0, 0, milstein)[1][-1] for w in motions]
    for row in tm.run(config, increments=increments).errors:
        step = row.step
        rule = lambda y, step=step: step / max(1, abs(y))  # noqa: E731
        walks = [walk(w, 11.0, rule, step / 4, milstein, projected) for w in motions]
        steps = sum(len(ticks) - 1 for ticks, _, _ in walks)
        errors = [abs(states[-1] - end) for (_, states, _), end in zip(walks, ends, strict=True)]
        assert row.error == pytest.approx(np.mean(errors), rel=1e-9)
        assert row.mean_step == pytest.approx(len(walks) / steps)
        assert row.backstop_fraction == pytest.approx(sum(each[2] for each in walks) / steps)


@pytest.mark.slow
def test_kelly_lord_and_suns_errors():
    config = study(FAR_START, [2**-6, 2**-8, 2**-10], 2**-18, 400, norms=["L2"])
    result = tm.run(config | {"methods": [KELLY | {"label": "adaptive"}]})
    rows = result.errors
    assert result.reference.method == "milstein"
    for row, error, digit in zip(rows, (6e-3, 1.7e-3, 4.8e-4), (1e-4, 1e-4, 1e-5), strict=True):
        assert_published(row, error, digit)
        assert 0.885 <= row.mean_step / row.step <= 0.905


def test_a_backstops_barrier_and_its_remedy():
    config = {"sde": FAR_START | {"initial": 4.5}, "methods": [KELLY]}
    step = advice(tm.simulate(config, 2**-4), "barrier_active", r"at most (2\^-\d+)")
    assert "barrier_active" not in codes(tm.simulate(config, step))


def test_sup_norms_times_and_path_functionals():
    increments, motions = brownian(11, 256)
    functionals = {"area": "integral(x^2)", "low": "inf(x)"}
    keys = {"norms": ["L1", "sup_L1"], "times": 2, "functionals": functionals}
    config = study(WELL, [2**-2, 2**-3], 2**-8, methods=[ruled("euler")], **keys)
    result = tm.run(config, increments=increments)

    def at(tick, motion, ticks, states):
        """The scheme's continuous version."""
        k = np.searchsorted(ticks, tick, "right") - 1
        last = ticks[k]
        return well_euler(states[k], last / 256, (tick - last) / 256, motion[tick] - motion[last])

    found = {"sup_L1": [], "weak:area": [], "weak:low": [], "half": []}
    for motion in motions:
        fine = walk(motion, 1.5, lambda y: 0, 0, well_euler)[1]
        ticks, states, _ = by_rule(motion, 1.5, 2**-3, well_euler)
        areas = [
            np.diff(k) @ (y[1:] ** 2 + y[:-1] ** 2) / 512
            for k, y in ((ticks, states), (np.arange(257), fine))
        ]
        found["sup_L1"].append(abs(states - fine[ticks]).max())
        found["weak:area"].append(areas[0] - areas[1])
        found["weak:low"].append(states.min() - fine.min())
        found["half"].append(abs(at(128, motion, ticks, states) - fine[128]))
    rows = {row.norm: row.error for row in result.errors if row.step == 2**-3}
    rows["half"] = next(
        row.error
        for row in result.over_time
        if (row.norm, row.step, row.time) == ("L1", 2**-3, 0.5)
    )
    expected = {name: abs(np.mean(values)) for name, values in found.items()}
    assert {name: rows[name] for name in found} == pytest.approx(expected, rel=1e-9)


def bessel_root(y, t, step, dw):
    return (y + dw + sqrt((y + dw) ** 2 + 4 * step)) / 2


def implicit_ring(y, t, step, dw):
    return np.linalg.solve((1 + 2 * step) * np.eye(9) - step * np.roll(np.eye(9), 1, 1), y + dw / 4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "scheme", "start", "advance"),
    [
        (WELL, "euler", 1.5, well_euler),
        (sde("1/x", 1, 0.1, domain="x > 0"), "backward_euler", 0.1, bessel_root),
        (
            sde(
                "u[i+1] - 2 u[i]",
                {"diagonal": "1/4"},
                "i/100",
                state="u[1..9]",
                boundary="periodic",
            ),
            "backward_euler",
            np.r_[1:10] / 100,
            implicit_ring,
        ),
    ],
    ids=["explicit", "implicit in a domain", "family"],
)
def test_sampled_paths_and_their_steps(equation, scheme, start, advance, unjudged):
    config = {"sde": equation, "methods": [ruled(scheme)]}
    sampled = tm.simulate(config, 2**-3, grid=2**-10, paths=9)
    for motion, found, sizes in zip(sampled.W, sampled.Y[0], sampled.steps[0], strict=True):
        ticks, states, _ = by_rule(motion.squeeze(), start, 2**-3, advance)
        assert found[ticks].squeeze() == pytest.approx(states, rel=1e-8)
        assert sizes[ticks[:-1]] == pytest.approx(np.diff(ticks) / 1024)
    assert tm.simulate(config, 2**-3, paths=1).t == pytest.approx(np.arange(9) / 8)


def test_a_rule_in_a_closed_domain_sees_the_reported_state(unjudged):
    def advance(y, t, step, dw):
        return y + step * (0.1 - max(y, 0)) + sqrt(max(y, 0)) * dw

    equation = sde("0.1 - x", "sqrt(x)", 0.1, domain="x >= 0")
    method = ruled("truncated_euler", {"step": "Δ (0.3 + sqrt(Y))", "least": "Δ/4"})
    sampled = tm.simulate({"sde": equation, "methods": [method]}, 2**-3, grid=2**-10, paths=9)
    assert sampled.Y.min() == 0
    for motion, found in zip(sampled.W[..., 0], sampled.Y[0, ..., 0], strict=True):
        ticks, states, _ = walk(motion, 0.1, lambda y: (0.3 + sqrt(max(y, 0))) / 8, 0, advance)
        assert found[ticks] == pytest.approx(np.maximum(states, 0), abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "step", "square"),
    [
        (AREA, "next = Y + noise(Y) + correction(Y)", 1 / 2),
        (
            sde([0, "x"], [[1], [0]], [0, 0], state=["x", "y"]),
            "next = Y + Δ f(Y) + noise(Y) + [0, I10]",
            1 / 3,
        ),
    ],
    ids=["Levy areas", "I10"],
)
def test_a_scheme_that_is_exact_on_any_grid_stays_exact(equation, step, square):
    keys = {"schemes": {"own": {"step": step}}, "methods": [ruled("own")]}
    result = tm.run(study(equation, [2**-1, 2**-3], 2**-7, 64, **keys))
    assert max(row.error for row in result.errors) < 1e-13
    (found,) = tm.estimate({"sde": equation, "functionals": {"y": "y^2"}, **keys}, 5e-3).estimates
    assert abs(found.value - square) <= SIGMAS * found.rmse
    assert max(level.variance for level in found.levels[1:]) < 1e-24


@pytest.mark.slow
def test_draws_are_fresh_and_steps_are_chosen_without_bias(unjudged):
    """Both components are Brownian motions at any stopping times, and independent."""
    equation = sde([0, 0], {"diagonal": [1, 1]}, [0, 0], state=["x", "y"])
    config = {
        "sde": equation,
        "schemes": {"own": {"step": "next = Y + [dW[1], sqrt(Δ) normal()]"}},
        "methods": [ruled("own", {"step": "if(x + y > 0, Δ/7, Δ)"})],
    }
    x, y = tm.simulate(config, 2**-1, paths=8000).Y[0, :, -1].T
    for samples, mean in ((x, 0), (y, 0), (x * x, 1), (y * y, 1), (x * y, 0), (y**4, 3)):
        assert_mean(samples, mean)


@pytest.mark.slow
def test_levels_on_their_own_clocks_telescope():
    """Each partial sum is the mean of one method alone, here from a loop with its own noise."""
    config = {"sde": WELL, "methods": [ruled("euler")], "functionals": {"square": "x^2"}}
    levels = tm.estimate(config, 2e-3).estimates[0].levels
    generator, total, variance = np.random.default_rng(0), 0, 0
    for level in levels[:3]:
        total, variance = total + level.mean, variance + level.variance / level.paths
        y, t = np.full(50_000, 1.5), np.zeros(50_000)
        while (t < 1).any():
            step = np.clip(level.step / np.minimum(1 + y * y, 4), 0, np.maximum(1 - t, 0))
            y, t = well_euler(y, t, step, generator.normal(0, np.sqrt(step))), t + step
        error = hypot(sqrt(variance), (y * y).std() / sqrt(y.size))
        assert abs(total - (y * y).mean()) <= SIGMAS * error


@pytest.mark.slow
def test_auto_with_a_transform_and_a_random_start():
    equation = sde("-x log(x)", "x/2", "exp(normal())", domain="x > 0")
    config = {"sde": equation, "methods": [AUTO | {"transform": "log"}]}
    (found,) = tm.estimate(config | {"functionals": {"log": "log(x)"}}, 3e-3).estimates
    assert abs(found.value + (1 - exp(-1)) / 8) <= SIGMAS * found.rmse


@pytest.mark.slow
@pytest.mark.parametrize("equation", [PAPER, FAR_START], ids=["paper", "far start"])
def test_auto_has_order_one_and_no_larger_constant_at_long_steps(equation):
    """The error is C·Δ·(1 + O(Δ)), so only short steps show the order to within its noise."""
    short = tm.run(study(equation, "2^-11 .. 2^-8", "2^-18", 256, methods=[AUTO]))
    long = tm.run(study(equation, "2^-7 .. 2^-2", "2^-15", 512, methods=[AUTO]))
    assert not short.warnings
    assert not long.warnings
    assert has_order(short, short.fits[0], 1)
    finest = min(short.errors, key=lambda row: row.step)
    for row in long.errors:
        factor = row.step / finest.step
        noise = hypot(standard_error(row), factor * standard_error(finest))
        assert row.error <= factor * finest.error + SIGMAS * noise


def test_auto_is_the_same_in_any_unit():
    def errors(size, time):
        equation = sde(
            "(x - x^5/a^4)/b", "x^2/(a sqrt(b))", "a", "2 b", parameters={"a": size, "b": time}
        )
        config = study(equation, [time / 8, time / 32], time / 4096, 128, methods=[AUTO])
        return [(row.error / size, row.mean_step / time) for row in tm.run(config).errors]

    for units in ((1000, 100), (1e-6, 2**-10)):
        assert np.array(errors(*units)) == pytest.approx(np.array(errors(1, 1)), rel=1e-6)


MIXED = study(PAPER, [2**-3, 2**-5], 2**-12, 2048, methods=[AUTO], functionals={"square": "x^2"})


@pytest.mark.slow
def test_workers_and_resuming_change_nothing(tmp_path):
    assert_workers_and_resuming_change_nothing(MIXED, 4e-3, tmp_path)


@pytest.mark.slow
def test_checked_kernels_agree(monkeypatch, unjudged):
    config = {"sde": WELL, "methods": [ruled("euler")], "functionals": {"square": "x^2"}}
    plain = tm.estimate(config, 3e-2).estimates[0].value, tm.simulate(config, 2**-3).Y
    monkeypatch.setenv("TRUNCMIL_CHECKED", "1")
    assert tm.estimate(config, 3e-2).estimates[0].value == pytest.approx(plain[0], rel=1e-9)
    assert np.allclose(tm.simulate(config, 2**-3).Y, plain[1], rtol=1e-9)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("fast", "expected `auto`"),
        ({"least": "Δ/4"}, "step"),
        ({"step": "Δ / (1 + |dW|)"}, "at its start alone"),
        ({"step": "Δ uniform()"}, "at its start alone"),
        ({"step": "Δ / |project(Y)|"}, "at its start alone"),
        ({"step": "Δ / |next|"}, "next"),
        ({"step": "Δ / |Z|"}, "unknown word"),
        ({"step": "[Δ, Δ]"}, "not a vector"),
        ({"step": "Δ", "least": "Δ |Y|"}, "constant"),
        ({"step": "Δ", "least": "-Δ"}, "positive"),
        ({"step": "Δ", "backstop": AUTO}, "no `adapt`"),
        ({"step": "Δ", "backstop": "eular"}, "euler"),
    ],
)
def test_bad_rules(rule, words):
    with pytest.raises(tm.InputError, match=words):
        tm.simulate({"sde": WELL, "methods": [ruled("euler", rule)]}, 2**-3)


def test_a_rule_that_is_not_defined_is_named():
    config = {"sde": WELL, "methods": [ruled("euler", {"step": "Δ sqrt(Y)"})]}
    assert "adapt.step" in message(tm.simulate(config, 2**-3), "nonfinite_paths")


def test_the_config_is_echoed_whole():
    given = {"to": "log(x)", "back": "exp(y)"}
    methods = [KELLY, AUTO, "truncated_milstein", ruled("euler", transform=given)]
    config = tm.load({"sde": PAPER | {"domain": "x > 0"}, "methods": methods}).config
    assert tm.load(config).config == config
    assert config["methods"][0]["adapt"]["backstop"]["alpha"] in ("1/4", 0.25)
    assert [m.get("adapt") for m in config["methods"][1:]] == ["auto", None, RULE]
    assert config["methods"][3]["transform"] == given
