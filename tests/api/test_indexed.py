"""Indexed systems against plain NumPy loops on the same Brownian paths."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import fsolve

import truncmil_cli as tm
from truncmil_cli.api.sampling import plan_sample
from truncmil_cli.model.problem import problem_of

from ..studies import ROOT, codes, sde

N, STEP, END = 10, 2**-6, 2**-3
INDEX = np.arange(1, N + 1)
BEND = "x[i-1] - 2 x[i] + x[i+1]"


def system(drift, diffusion, size=N, **more):
    keys = {"state": "x[1..N]", "parameters": {"N": size}, "initial": "1 + sin(i)/2"}
    return sde(drift, diffusion, end_time=END) | keys | more


def sample(equation, *methods, paths=3, **more):
    return tm.simulate({"sde": equation, "methods": list(methods), **more}, STEP, paths=paths)


def assert_follows(paths, step, method=0):
    """`step(x, t, dw)` is the map for one path."""
    assert np.ptp(paths.Y[method, :, -1], axis=0).any()
    for motion, states in zip(paths.W, paths.Y[method], strict=True):
        x = states[0]
        for t, dw, found in zip(paths.t, np.diff(motion, axis=0), states[1:], strict=False):
            x = step(x, t, dw)
            assert found == pytest.approx(x, rel=1e-9, abs=1e-11)


def bend(x, left, right):
    return np.diff([left, *x, right], 2)


def ring(x):
    return bend(x, x[-1], x[0])


def solved(drift, known):
    return fsolve(lambda z: z - STEP * drift(z) - known, known, xtol=1e-13, full_output=True)[0]


@pytest.mark.slow
def test_every_boundary_and_a_plain_name():
    ends = {"a": "periodic", "b": "neumann", "c": 2, "d": ["sin(t)", -1], "e": ["neumann", 3]}
    equation = system(
        [*(BEND.replace("x", name) + " + z" for name in ends), "mean(a[j] e[j], j = 1..N) - z"],
        {"diagonal": [1, "i/N", 1, 1, "z", 2]},
        state=[*(f"{name}[1..N]" for name in ends), "z"],
        boundary=ends,
        initial=["sin(i)", "cos(i)", "i/N", list(range(N)), 1, 3],
        start_time=1,
        end_time=1 + END,
    )

    def step(x, t, dw):
        (a, b, c, d, e), z = x[:-1].reshape(5, N), x[-1]
        bends = [
            ring(a),
            bend(b, b[0], b[-1]),
            bend(c, 2, 2),
            bend(d, np.sin(t), -1),
            bend(e, e[0], 3),
        ]
        noise = np.r_[np.ones(N), INDEX / N, np.ones(2 * N), np.full(N, z), 2]
        return x + STEP * np.r_[np.concatenate(bends) + z, np.mean(a * e) - z] + noise * dw

    paths = sample(equation, "euler")
    starts = np.r_[np.sin(INDEX), np.cos(INDEX), INDEX / N, INDEX - 1, np.ones(N), 3]
    assert paths.Y[0, 0, 0] == pytest.approx(starts)
    assert_follows(paths, step)


@pytest.mark.slow
def test_sums_lists_and_moving_limits():
    matrix = np.round(np.cos(np.outer(INDEX, INDEX + 2)), 3)
    equation = system(
        "sum(sin(x[j] - x[i]) + A[i, j] x[j], j = 1..N) + min(x[j], j = 1..i)"
        " + sum(x[j], j = i-1..i+1) - sum(x[j], j = i+1..N)",
        {"diagonal": 1},
        parameters={"N": N, "A": matrix.tolist()},
        boundary="periodic",
    )

    def step(x, t, dw):
        sums = np.sin(x - x[:, None]).sum(1) + matrix @ x + ring(x) + 3 * x - x.sum() + x.cumsum()
        return x + STEP * (sums + np.minimum.accumulate(x)) + dw

    assert_follows(sample(equation, "euler"), step)


@pytest.mark.slow
@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
def test_milstein_with_diagonal_noise(calculus):
    equation = system(BEND, {"diagonal": "sin(x[i])"}, boundary="periodic", calculus=calculus)

    def step(x, t, dw):
        second = np.sin(x) * np.cos(x) * (dw**2 - STEP * (calculus == "ito")) / 2
        return x + STEP * ring(x) + np.sin(x) * dw + second

    assert_follows(sample(equation, "milstein"), step)


@pytest.mark.slow
def test_stratonovich_milstein_with_shared_noise_that_couples_neighbours():
    equation = system("-x[i]", [["x[i+1]"]], boundary="periodic", calculus="stratonovich")
    assert_follows(
        sample(equation, "milstein"),
        lambda x, t, dw: x - STEP * x + np.roll(x, -1) * dw + np.roll(x, -2) * dw**2 / 2,
    )


@pytest.mark.slow
def test_loops_agree_with_the_system_written_out():
    names = [f"x{k}" for k in range(N)]
    written = sde(
        [f"{names[k - 1]} - {x}^3" for k, x in enumerate(names)],
        [[f"{x}/2", f"{x}/4"] for x in names],
        [f"1 + sin({k})/2" for k in INDEX],
        END,
        state=names,
    )
    looped = system("x[i-1] - x[i]^3", [["x[i]/2", "x[i]/4"]], boundary="periodic")
    barrier = {"truncation": {"mu": "u^3", "h": "20 Delta^(-1/8)"}}
    one, other = (sample(each, "truncated_milstein", **barrier) for each in (looped, written))
    assert one.barriers[0] < np.linalg.norm(one.Y[0, 0, 0])
    assert pytest.approx(other.Y, rel=1e-12) == one.Y


@pytest.mark.slow
@pytest.mark.parametrize(
    ("boundary", "second"),
    [("periodic", ring), (["neumann", 2], lambda x: bend(x, x[0], 2))],
    ids=["ring", "walls"],
)
def test_implicit_steps(boundary, second):
    equation = system(f"200 ({BEND}) - x[i]^3", {"diagonal": 1}, boundary=boundary)
    assert_follows(
        sample(equation, "backward_euler"),
        lambda x, t, dw: solved(lambda z: 200 * second(z) - z**3, x + dw),
    )


@pytest.mark.slow
def test_implicit_steps_of_two_coupled_families():
    equation = system(
        [f"50 ({BEND}) - x[i]^3 - y[i]", "x[i+1] - y[i]"],
        {"diagonal": [1, "1/2"]},
        state=["x[1..N]", "y[1..N]"],
        boundary=0,
    )

    def drift(z):
        x, y = z.reshape(2, N)
        return np.r_[50 * bend(x, 0, 0) - x**3 - y, np.r_[x[1:], 0] - y]

    assert_follows(
        sample(equation, "backward_euler"),
        lambda x, t, dw: solved(drift, x + np.repeat([1, 0.5], N) * dw),
    )


@pytest.mark.slow
def test_an_own_scheme_with_a_definition():
    equation = system("-r x[i]", {"diagonal": 1}, definitions={"r": "sum(x[j]^2, j = 1..N)"})
    text = "F = f(Y); Z = Y + Δ F / (1 + Δ |F|); next = Y + Δ f(Z) / (1 + Δ r) + noise(Y)"

    def step(x, t, dw):
        force = -(x @ x) * x
        z = x + STEP * force / (1 + STEP * np.linalg.norm(force))
        return x - STEP * (z @ z) * z / (1 + STEP * x @ x) + dw

    assert_follows(sample(equation, "own", schemes={"own": {"step": text}}), step)


@pytest.mark.slow
def test_a_domain_holds_every_member():
    equation = system("x[i+1] - x[i]", {"diagonal": "3 sqrt(x[i])"}, boundary="periodic")
    equation |= {"initial": "1/20", "domain": "x[i] >= 0"}
    paths = sample(equation, "truncated_euler", paths=200)
    assert paths.Y.min() >= 0
    assert (paths.Y.min((0, 1, 2)) < 1e-3).all()


@pytest.mark.slow
def test_a_member_that_jumps_a_pole_is_warned():
    equation = system("1/x[i]", {"diagonal": 1}, initial="if(i == 5, 1/4, 3)")
    paths = sample(equation, "euler", paths=400)
    assert (paths.Y < 0).any()
    assert "pole_crossed" in codes(paths)


MIDDLE = {"N": N, "w": [int(k == 5) for k in INDEX]}


@pytest.mark.parametrize(
    "drift", ["-w[i] x[i]^5", "-if(i == 5, x[i]^5, x[i])", "-x[i]^(1 + 4 w[i])"]
)
def test_one_member_that_grows_brings_the_barrier(drift):
    equation = system(drift, {"diagonal": 1}, parameters=MIDDLE)
    assert problem_of(tm.load({"sde": equation}).equation).barrier_is_box


@pytest.mark.parametrize("entry", ["w[i] x[i]", "1 + w[i] x[i]"])
def test_one_member_makes_the_noise_general(entry):
    equation = system(0, [[1, entry]], parameters=MIDDLE)
    assert problem_of(tm.load({"sde": equation}).equation).noise.name == "general"


@pytest.mark.parametrize("gap", ["x[i] - x[i+4]", "x[i+2] - x[i+3]", "if(i != 5, x[i] - x[5], 1)"])
def test_different_members_are_not_taken_for_one(gap):
    equation = system(f"1/({gap})", {"diagonal": 1}, boundary="periodic", initial="i")
    assert tm.load({"sde": equation}).equation.families == (N,)


@pytest.mark.slow
def test_thousands_of_members_share_a_short_kernel():
    def equation(size):
        return system(f"{BEND} - x[i]^3", {"diagonal": 1}, size, boundary="periodic")

    def length(size):
        job = plan_sample(tm.load({"sde": equation(size), "methods": ["euler"]}), STEP, None)[1]
        return len(pickle.dumps(job.tracks[0].kernel))

    assert length(2000) < 1.1 * length(20)
    assert_follows(
        sample(equation(2000), "euler"), lambda x, t, dw: x + STEP * (ring(x) - x**3) + dw
    )


@pytest.mark.slow
def test_loops_stay_within_their_memory():
    names = ("test_sums_lists_and_moving_limits", "test_implicit_steps_of_two_coupled_families")
    script = f"import {__name__} as tests; " + "; ".join(f"tests.{name}()" for name in names)
    environment = os.environ | {"TRUNCMIL_CHECKED": "1"}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True, cwd=ROOT)


@pytest.mark.slow
def test_an_implicit_step_from_a_singular_edge_finds_its_root():
    """With y = 2√x, dx = (1 - x)dt + √x dW is dy = (3/(2y) - y/2)dt + dW. So backward Euler solves
    (1 + Δ/2)z² - (y + ΔW)z - 3Δ/2 = 0, at first from the pole y = 0."""

    def step(x, t, dw):
        a, b = 1 + STEP / 2, 2 * np.sqrt(x) + dw
        return ((b + np.sqrt(b**2 + 6 * a * STEP)) / (4 * a)) ** 2

    equation = sde("1 - x", "sqrt(x)", 0, END, domain="x >= 0")
    method = {"scheme": "backward_euler", "transform": "lamperti"}
    assert_follows(sample(equation, method, paths=8), step)
