"""A user's scheme, an indexed system and variable steps, against NumPy and per-path Numba.

Each contender finds E|Y(T)|² with its own noise, and they must agree within their standard errors.
"""

import contextlib
import functools
import math
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

import truncmil_cli
from truncmil_cli.calibrate.calibration import calibrate
from truncmil_cli.compile.jobs import build_job
from truncmil_cli.engine.jobs.job import Series
from truncmil_cli.engine.running.runner import Request, Runner
from truncmil_cli.engine.running.threads import Threads, usable_cores
from truncmil_cli.model.problem import problem_of

from .measuring import medians, seconds

DT, N = 2.0**-10, 200
jit = numba.njit(nogil=True, fastmath=True, error_model="numpy")
WELL = {"drift": "x - x^3", "diffusion": "x/2", "initial": 1, "end_time": 1}


def tamed(y, dw):
    f = y - y * y * y
    return y + DT * f / (1 + math.sqrt(DT) * np.abs(f)) + 0.5 * y * dw


def milstein(y, dt, dw):
    return y + dt * (y - y * y * y) + y * (0.5 * dw + 0.125 * (dw * dw - dt))


one_tamed, one_milstein = jit(tamed), jit(milstein)


def tamed_numpy(random, paths):
    y = np.ones(paths)
    for _ in range(round(1 / DT)):
        y = tamed(y, math.sqrt(DT) * random.standard_normal(paths))
    return y * y


@jit
def tamed_numba(random, paths):
    out = np.empty(paths)
    for path in range(paths):
        y = 1.0
        for _ in range(round(1 / DT)):
            y = one_tamed(y, math.sqrt(DT) * random.standard_normal())
        out[path] = y * y
    return out


def ring_numpy(random, paths):
    y = np.ones((N, paths))
    for _ in range(round(1 / DT)):
        drift = 0.5 * (np.roll(y, 1, 0) + np.roll(y, -1, 0)) - y * y * y
        y += DT * drift + math.sqrt(DT) * random.standard_normal(y.shape)
    return (y * y).sum(0)


@jit
def ring_numba(random, paths):
    out, y, old = np.empty(paths), np.empty(N), np.empty(N + 2)
    for path in range(paths):
        y[:] = 1.0
        for _ in range(round(1 / DT)):
            old[0], old[N + 1] = y[N - 1], y[0]
            for i in range(N):
                old[i + 1] = y[i]
            for i in range(N):
                drift = 0.5 * (old[i] + old[i + 2]) - y[i] * y[i] * y[i]
                y[i] += DT * drift + math.sqrt(DT) * random.standard_normal()
        out[path] = (y * y).sum()
    return out


def variable_numpy(random, paths):
    y, left, done = np.ones(paths), np.ones(paths), []
    while len(y):
        dt = np.minimum(DT / np.maximum(1, np.abs(y)), left)
        y, left = milstein(y, dt, np.sqrt(dt) * random.standard_normal(len(y))), left - dt
        if not left.all():
            done.append(y[left == 0])
            y, left = y[left > 0], left[left > 0]
    return np.concatenate(done) ** 2


@jit
def variable_numba(random, paths):
    out = np.empty(paths)
    for path in range(paths):
        y, left = 1.0, 1.0
        while left > 0:
            dt = min(DT / max(1.0, abs(y)), left)
            y, left = one_milstein(y, dt, math.sqrt(dt) * random.standard_normal()), left - dt
        out[path] = y * y
    return out


RING = {"state": f"x[1..{N}]", "boundary": "periodic", "diffusion": {"diagonal": 1}}
RING["drift"] = "(x[i-1] + x[i+1])/2 - x[i]^3"
OWN = {"own": {"step": "F = f(Y); next = Y + Δ F / (1 + sqrt(Δ) |F|) + noise(Y)"}}
RULE = {"scheme": "milstein", "adapt": {"step": "Δ / max(1, |Y|)"}}
CASES = {
    "a user's tamed scheme": (
        {"sde": WELL, "schemes": OWN, "methods": "own"},
        2**16,
        tamed_numpy,
        tamed_numba,
    ),
    f"a ring of {N}": ({"sde": WELL | RING, "methods": "euler"}, 512, ring_numpy, ring_numba),
    "variable steps": ({"sde": WELL, "methods": RULE}, 2**16, variable_numpy, variable_numba),
}


def generator(seed):
    return np.random.Generator(np.random.SFC64(seed))


def threaded(function, paths):
    cores = usable_cores()
    with ThreadPoolExecutor(cores) as pool:
        parts = pool.map(lambda k: function(generator(k), paths // cores), range(cores))
        return np.concatenate(list(parts))


def compare(name, config, paths, with_numpy, with_numba):
    state = f"sum(x[j]^2, j = 1..{N})" if "state" in config["sde"] else "x^2"
    study = truncmil_cli.load(config | {"functionals": {"square": state}})
    step, square = study.equation.end_time / round(1 / DT), study.functionals[0][1].valued
    series = [Series(((0, None),), functional=square)]
    solver = calibrate(problem_of(study.equation), study.methods).of(study.methods[0]).solver
    job = build_job(step, [(solver, step)], series, seed=0)
    with contextlib.closing(Threads(None)) as threads:
        contenders = {
            "truncmil": lambda: Runner(threads).sums([Request(job, paths)])[0],
            "NumPy": lambda: with_numpy(generator(0), paths),
            "Numba": lambda: threaded(with_numba, paths),
        }
        sums, *rivals = (contender() for contender in contenders.values())
        for values in rivals:
            error = values.std() * math.sqrt(2 / len(values))
            assert abs(values.mean() - (sums.mean * sums.top).item()) < 4 * error, name
        found = medians({k: functools.partial(seconds, f) for k, f in contenders.items()}, 3)
    ratios = "".join(f"{found[rival] / found['truncmil']:8.1f}" for rival in ("NumPy", "Numba"))
    print(f"{name:24}{1e9 * found['truncmil'] * DT / paths:9.2f}{ratios}", flush=True)


if __name__ == "__main__":
    print(f"{'':24}{'ns/step':>9}{'NumPy':>8}{'Numba':>8}")
    for title, case in CASES.items():
        compare(title, *case)
