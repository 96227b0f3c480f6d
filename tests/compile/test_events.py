"""Kernels with jumps, resets and switches, against plain loops and closed forms."""

import itertools
import math

import numpy as np
import pytest

import truncmil_cli as tm
from tests.repeating import assert_workers_and_resuming_change_nothing
from tests.studies import EVENTFUL

CUBIC = {"drift": "x - x^3", "diffusion": "x/2", "initial": 1, "end_time": 1}
STILL = {"drift": 0, "diffusion": 0, "initial": 0, "end_time": 1}
NORMAL = {"rate": 2, "marks": {"z": "normal(0, 1/2)"}, "size": "z"}
CHAIN = {"r": {"generator": [[-1, 1], [2, -2]]}}
SWITCHING = {
    "parameters": {"a": [1, -1], "b": [1, 2], "s": [1, "1/4"]},
    "drift": "a[r] x - b[r] x^3",
    "diffusion": "s[r] x",
    "switching": CHAIN,
}
REGULAR = {"scheme": "truncated_milstein", "grid": "regular"}


def leaving_at(rate):
    return {"r": {"generator": [[f"-({rate})", rate], [0, 0]]}}


@pytest.mark.slow
def test_each_path_against_a_plain_loop():
    """Three more components note the time, W and the mark of the latest jump. On a fine grid, they
    give the loop every jump of the paths that have no two in one fine step."""
    sde = {
        "state": ["x", "w", "when", "where", "mark"],
        "drift": ["x - x^3", 0, 0, 0, 0],
        "diffusion": [["x/2"], [1], [0], [0], [0]],
        "initial": [1, 0, 0, 0, 0],
        "end_time": 1,
        "jumps": [
            {
                "rate": 4,
                "marks": {"z": "uniform(-1/2, 1/2)"},
                "to": {"x": "x + x z", "when": "t", "where": "w", "mark": "z"},
            }
        ],
    }
    methods = ["milstein", {"scheme": "milstein", "grid": "regular"}]
    found = tm.simulate({"sde": sde, "methods": methods}, 2**-4, grid=2**-10, paths=40)

    def milstein(y, step, increment):
        return y + step * (y - y**3) + y * increment / 2 + y * (increment**2 - step) / 8

    compared = 0
    for path, counts in enumerate(found.jumps[0]):
        if np.diff(counts).max() > 1:
            continue
        jumps = found.Y[0, path, 1:][np.diff(counts) > 0, 2:].tolist()
        grid = np.column_stack([found.t, found.W[path, :, 0]])[::64].tolist()
        adapted = regular = 1.0
        for (start, before), (end, after) in itertools.pairwise(grid):
            regular = milstein(regular, end - start, after - before)
            time, motion = start, before
            for when, where, mark in (jump for jump in jumps if start < jump[0] <= end):
                adapted = milstein(adapted, when - time, where - motion) * (1 + mark)
                regular *= 1 + mark
                time, motion = when, where
            adapted = milstein(adapted, end - time, after - motion)
        assert found.Y[:, path, -1, 0] == pytest.approx([adapted, regular], rel=1e-10)
        compared += 1
    assert compared > 30


def test_jumps_leave_the_brownian_path_alone():
    plain, jumping = (
        tm.simulate({"sde": CUBIC | keys}, 2**-6) for keys in ({}, {"jumps": [NORMAL]})
    )
    assert (plain.W == jumping.W).all()
    unmoved = jumping.jumps[0, :, -1] == 0
    assert unmoved.any()
    assert jumping.Y[0, unmoved] == pytest.approx(plain.Y[0, unmoved], rel=1e-12)


@pytest.mark.slow
def test_the_motions_at_a_jump_have_their_law():
    """The sum of W₁W₂ over the jumps has the mean rate·ρ/2, even if all lie in one step."""
    sde = STILL | {
        "state": ["x", "y"],
        "drift": [0, 0],
        "diffusion": {"diagonal": [1, 1]},
        "correlation": [[1, 0.6], [0.6, 1]],
        "initial": [0, 0],
        "jumps": [{"rate": 4, "size": [0, 0]}],
    }
    found = tm.simulate({"sde": sde, "functionals": {"s": "jumps(x y)"}}, 1, paths=20_000, keep=0)
    last = [row for row in found.moments if row.name == "s"][-1]
    assert abs(last.mean - 1.2) < last.ci_high - last.ci_low  # four standard errors


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "functional", "truth"),
    [
        # Deterministic solves of the Kolmogorov equations.
        (CUBIC | {"jumps": [{"rate": 2, "size": "-x/2"}]}, "x", 0.460678),
        (CUBIC | {"jumps": [NORMAL | {"rate": "4/(1 + x^2)"}]}, "x^2", 0.948497),
        (CUBIC | SWITCHING, "x", 0.599927),
        # Yule's process, whose rate has no bound, and a two-state chain.
        (STILL | {"initial": 1, "jumps": [{"rate": "x", "size": 1}]}, "x/4", math.e / 4),
        (STILL | {"switching": CHAIN}, "r == 2", (1 - math.exp(-3)) / 3),
        (STILL | {"switching": CHAIN}, "first_time(r == 2)", 1 - math.exp(-1)),
        # A mark chooses the jumps of a sum, even if it cancels.
        (STILL | {"jumps": [NORMAL, {"rate": 5, "size": 1}]}, "jumps(1 + 0 z)/4", 1 / 2),
        # Rates with a pole at the start, or with a delay.
        (STILL | {"jumps": [{"rate": "t^(-0.9)/10", "size": 1}]}, "x/4", 1 / 4),
        (STILL | {"switching": leaving_at("1/(10 sqrt(t))")}, "r == 1", math.exp(-0.2)),
        (STILL | {"history": 1, "switching": leaving_at("x(t - 2)^2")}, "r == 1", math.exp(-1)),
        (STILL | {"history": 1, "jumps": [{"rate": "x(t - 2)", "size": 1}]}, "x/4", 1 / 4),
        # The sum over k of the chance that t + W reaches k.
        (
            STILL | {"drift": 1, "diffusion": 1, "jumps": [{"when": "x >= 1", "size": -1}]},
            "jumps(1)",
            0.93830,
        ),
    ],
)
def test_known_means(keys, functional, truth):
    found = tm.estimate({"sde": keys, "functionals": {"value": functional}}, 3e-3)
    assert abs(found.estimates[0].value - truth) < 4 * found.estimates[0].rmse
    assert not found.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "method", "order"),
    [
        ({"jumps": [NORMAL]}, "truncated_milstein", 1.07),
        ({"jumps": [NORMAL]}, REGULAR, 0.63),
        ({"jumps": [{"rate": 2, "size": "-x/2"}]}, REGULAR, 1.02),
        (SWITCHING, "truncated_milstein", 1.11),
        (SWITCHING, REGULAR, 0.63),
    ],
)
def test_orders(keys, method, order):
    """The expected orders are from NumPy loops over the same steps, and are good to about 0.1."""
    reference = {"step": "2^-13", "method": "truncated_milstein"}
    study = {"sde": CUBIC | keys, "methods": [method], "steps": "2^-8 .. 2^-4", "norms": ["L2"]}
    found = tm.run(study | {"reference": reference, "paths": 4000})
    (fit,) = found.fits
    assert fit.ci_low - 0.1 < order < fit.ci_high + 0.1
    assert "unexpected_order" not in [warning.code for warning in found.warnings]


@pytest.mark.slow
def test_workers_and_resuming_change_nothing(tmp_path):
    assert_workers_and_resuming_change_nothing(EVENTFUL, 2e-2, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("jump", "words"),
    [
        ({"rate": "x - 1", "size": 1}, "negative"),
        ({"rate": "1/t", "size": 1}, "pile up"),
        ({"rate": "10 x^2", "size": "x"}, "pile up"),
        ({"when": "x >= 1", "to": {"x": 2}}, "pile up"),
    ],
)
def test_faults_that_only_paths_show(jump, words):
    with pytest.raises(tm.InputError, match=words):
        tm.simulate({"sde": CUBIC | {"drift": 0, "jumps": [jump]}}, 2**-6)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [1, 0])
def test_extremes_stop_at_a_resets_thresholds(noise):
    """The paths start at 0 and never pass ±1, so a path has been reset just if it reached one."""
    sde = STILL | {
        "parameters": {"top": 2},
        "drift": 1.5,
        "diffusion": noise,
        "jumps": [{"when": "2 abs(x) >= top", "to": {"x": 0}}],
    }
    functionals = {
        "beyond": "max(sup(x), sup(2x - 1), -inf(x)) > 1",
        "mismatch": "abs((max(sup(x), -inf(x)) >= 1) - (jumps(1) > 0))",
        "resets": "jumps(1)",
    }
    found = tm.simulate({"sde": sde, "functionals": functionals}, 2**-4, paths=2000, keep=0)
    means = {row.name: row.mean for row in found.moments}  # the last of each is that at the end
    assert (means["beyond"], means["mismatch"]) == (0, 0)
    assert means["resets"] > 0.5


@pytest.mark.slow
def test_sup_sees_a_jump_past_a_resets_threshold():
    jumps = [{"rate": 1, "to": {"x": 5}}, {"when": "x >= 1", "to": {"x": 0}}]
    functionals = {"mismatch": "abs(sup(x) - 5 (jumps(1) > 0))"}
    found = tm.simulate({"sde": STILL | {"jumps": jumps}, "functionals": functionals}, 2**-4)
    assert not any(row.mean for row in found.moments if row.name == "mismatch")


@pytest.mark.slow
def test_a_clock_strikes_at_a_date_and_at_the_end():
    sde = STILL | {"drift": 1, "jumps": [{"when": "x >= 0.1", "size": -0.1}]}
    found = tm.simulate({"sde": sde, "functionals": {"n": "jumps(1)"}}, 2**-7, paths=2, every=64)
    assert [row.mean for row in found.moments if row.name == "n"] == [0, 5, 10]


@pytest.mark.slow
def test_a_threshold_that_is_only_approached_makes_no_reset():
    """x = e^-t falls to 1e-13, and stays above 0."""
    decay = {"drift": "-x", "initial": 1, "end_time": 30, "jumps": [{"when": "x <= 0", "to": 1}]}
    assert not tm.simulate({"sde": STILL | decay}, 2**-4, paths=2).jumps.any()


@pytest.mark.slow
def test_an_interval_allows_for_a_jump_that_no_path_met():
    jump = {"rate": 1e-4, "size": 1e4, "compensated": True}  # x is a martingale from 0
    config = {"sde": STILL | {"diffusion": 0.25, "jumps": [jump]}, "functionals": {"m": "x"}}
    found = tm.simulate(config, 2**-4, paths=100)
    last = [row for row in found.moments if row.name == "m"][-1]
    assert not found.jumps.any()
    assert last.ci_low < 0 < last.ci_high


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "method", "words"),
    [
        ("-x", {"scheme": "truncated_milstein", "transform": "log"}, "no transform"),
        ("sqrt(x - 5)", "truncated_milstein", "its size"),
    ],
)
def test_a_path_that_a_jump_loses_is_blamed_on_that(size, method, words):
    sde = CUBIC | {"drift": 0, "jumps": [{"rate": 1, "size": size}]}
    found = tm.simulate({"sde": sde, "methods": [method]}, 2**-4, paths=64)
    (warning,) = (each for each in found.warnings if each.code == "nonfinite_paths")
    assert words in warning.message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("after", "method", "is_warned"),
    [
        ("-x", {"scheme": "truncated_milstein", "transform": "lamperti"}, True),
        ("-x", "truncated_milstein", True),
        ("x/2", "truncated_milstein", False),
    ],
)
def test_a_rare_jump_out_of_the_domain_is_warned(after, method, is_warned):
    """Lamperti's -1/x is finite beyond the edge, so no path is lost there."""
    sde = STILL | {"diffusion": "x^2/4", "initial": 1, "domain": "x > 0"}
    sde["jumps"] = [{"rate": 0.005, "to": after}]
    found = tm.simulate({"sde": sde, "methods": [method]}, 2**-6, paths=2000)
    assert ("left_domain" in [warning.code for warning in found.warnings]) == is_warned


@pytest.mark.slow
def test_a_regime_is_a_constant_to_the_derivatives_of_a_family():
    """Members that share their noise and their start follow the path of the scalar equation."""
    scalar = CUBIC | {"drift": "-x", "diffusion": "r x/2", "switching": CHAIN}
    family = scalar | {
        "state": "x[1..40]",
        "drift": "-x[i]",
        "diffusion": [["r sum(x[j], j=1..40)/80"]],
    }
    one, many = (
        tm.simulate({"sde": sde, "methods": ["milstein"]}, 2**-4, paths=8).Y[..., 0]
        for sde in (scalar, family)
    )
    assert many == pytest.approx(one, rel=1e-10)


@pytest.mark.slow
def test_a_clocks_count_is_not_taken_for_a_rare_event():
    sde = STILL | {
        "state": ["x", "c"],
        "drift": ["-x", 1],
        "diffusion": [[0.1], [0]],
        "initial": [0, 0],
        "jumps": [{"when": "c >= 1/4", "size": {"x": 1, "c": "-1/4"}}],
    }
    found = tm.estimate({"sde": sde, "functionals": {"doses": "jumps(1)"}}, 2e-2)
    assert found.estimates[0].value == 4
    assert not found.warnings


@pytest.mark.slow
def test_an_estimate_meets_a_switch_that_its_first_paths_miss():
    """One path in 10,000 switches, at a uniform time, and then gains 2000 in unit time."""
    sde = STILL | {"drift": "2000 (r - 1)", "diffusion": 0.01, "switching": leaving_at("1e-4")}
    (found,) = tm.estimate({"sde": sde, "functionals": {"m": "x"}}, 2e-2).estimates
    assert abs(found.value - 0.1) < 4 * found.rmse <= 8e-2
