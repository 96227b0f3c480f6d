"""Kernels with jumps, resets and switches, against plain loops and closed forms."""

import itertools
import math

import numpy as np
import pytest

import truncmil_cli as tm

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
def test_workers_do_not_change_the_errors():
    study = {"sde": CUBIC | {"jumps": [NORMAL]}, "steps": "2^-8 .. 2^-6", "paths": 1500}
    assert tm.run(study, workers=1).errors == tm.run(study, workers=2).errors


@pytest.mark.slow
@pytest.mark.parametrize(
    ("jump", "words"),
    [
        ({"rate": "x - 1", "size": 1}, "negative"),
        ({"rate": "10 x^2", "size": "x"}, "pile up"),
        ({"when": "x >= 1", "to": {"x": 2}}, "pile up"),
    ],
)
def test_faults_that_only_paths_show(jump, words):
    with pytest.raises(tm.InputError, match=words):
        tm.simulate({"sde": CUBIC | {"drift": 0, "jumps": [jump]}}, 2**-6)
