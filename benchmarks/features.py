"""Each feature against a NumPy script and a per-path Numba loop, at one step size.

Each contender finds one mean with its own noise, and they must agree within their standard errors.
"""

import contextlib
import functools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

import truncmil_cli
from truncmil_cli.analysis.multilevel import Ladder
from truncmil_cli.calibrate.calibration import calibrate
from truncmil_cli.engine.running.runner import Request, Runner
from truncmil_cli.engine.running.threads import Threads, usable_cores
from truncmil_cli.model.problem import problem_of

from .measuring import medians, seconds
from .rivals import by_hand
from .rivals.by_hand import MARK, PARTICLES, RATE, STEPS, THRESHOLD, N


class Case(NamedTuple):
    config: dict
    with_numpy: Callable
    with_numba: Callable
    paths: int = 2**16
    functional: str = "x^2"


def config(method="milstein", **sde):
    well = {"drift": "x - x^3", "diffusion": "x/2", "initial": 1, "end_time": 1}
    return {"sde": well | sde, "methods": method}


RING = {"state": f"x[1..{N}]", "boundary": "periodic", "diffusion": {"diagonal": 1}}
RING["drift"] = "(x[i-1] + x[i+1])/2 - x[i]^3"
OWN = {"own": {"step": "F = f(Y); next = Y + Δ F / (1 + sqrt(Δ) |F|) + noise(Y)"}}
RULE = {"scheme": "milstein", "adapt": {"step": "Δ / max(1, |Y|)"}}
JUMPS = [{"rate": RATE, "marks": {"z": f"normal(0, {MARK})"}, "size": "z"}]
CASES = {
    "a user's tamed scheme": Case(
        config("own") | {"schemes": OWN}, by_hand.tamed_numpy, by_hand.tamed_numba
    ),
    f"a ring of {N}": Case(
        config("euler", **RING),
        by_hand.ring_numpy,
        by_hand.ring_numba,
        paths=512,
        functional=f"sum(x[j]^2, j = 1..{N})",
    ),
    "variable steps": Case(config(RULE), by_hand.variable_numpy, by_hand.variable_numba),
    "jumps": Case(config(jumps=JUMPS), by_hand.jumps_numpy, by_hand.jumps_numba),
    "a delay": Case(
        config(drift="x(t - 1/4) - x^3", history=1), by_hand.delay_numpy, by_hand.delay_numba
    ),
    f"{PARTICLES:,} particles": Case(
        config(drift="E[x] - x^3", particles=PARTICLES),
        by_hand.particles_numpy,
        by_hand.particles_numba,
        paths=64,
    ),
    "a passage time": Case(
        config(),
        by_hand.passage_numpy,
        by_hand.passage_numba,
        functional=f"first_time(x >= {THRESHOLD})",
    ),
}


def generator(seed):
    return np.random.Generator(np.random.SFC64(seed))


def threaded(function, paths):
    cores = usable_cores()
    with ThreadPoolExecutor(cores) as pool:
        parts = pool.map(lambda k: function(generator(k), paths // cores), range(cores))
        return np.concatenate(list(parts))


def job_of(case):
    """The paths that `estimate` would run for its coarsest level, if that had this step."""
    study = truncmil_cli.load(case.config | {"functionals": {"value": case.functional}})
    functionals = [study.functionals[0][1].valued]
    calibration = calibrate(problem_of(study.equation), study.methods, enough=functionals)
    ladder = Ladder(calibration, study.methods[0], functionals, seed=0)
    return ladder.job(round(math.log2(STEPS)), base=True)


def compare(name, case):
    request = Request(job_of(case), case.paths)
    with contextlib.closing(Threads(None)) as threads:
        contenders = {
            "truncmil": lambda: Runner(threads).sums([request])[0],
            "NumPy": lambda: case.with_numpy(generator(0), case.paths),
            "Numba": lambda: threaded(case.with_numba, case.paths),
        }
        sums, *rivals = (contender() for contender in contenders.values())
        for values in rivals:
            error = values.std() * math.sqrt(2 / len(values))
            assert abs(values.mean() - (sums.mean * sums.top).item()) < 4 * error, name
        found = medians({k: functools.partial(seconds, f) for k, f in contenders.items()}, 3)
    ratios = "".join(f"{found[rival] / found['truncmil']:8.1f}" for rival in ("NumPy", "Numba"))
    print(f"{name:24}{1e9 * found['truncmil'] / STEPS / case.paths:9.2f}{ratios}", flush=True)


if __name__ == "__main__":
    print(f"{'':24}{'ns/step':>9}{'NumPy':>8}{'Numba':>8}")
    for title, case in CASES.items():
        compare(title, case)
