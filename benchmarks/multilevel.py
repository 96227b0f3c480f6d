"""Multilevel Monte Carlo for E x(2)² on the paper's equation: its cost, and its true error."""

import functools
import math
from contextlib import closing

import numpy as np

import truncmil_cli
from truncmil_cli.analysis.multilevel import Ladder
from truncmil_cli.calibrate.calibration import calibrate
from truncmil_cli.engine.running.runner import Request, Runner
from truncmil_cli.engine.running.threads import Threads
from truncmil_cli.model.problem import problem_of

from .measuring import medians, seconds

CONFIG = {
    "sde": {"drift": "x - x^5", "diffusion": "x^2", "initial": 1, "end_time": 2},
    "functionals": {"square": "x^2"},
}
TRUTH = 0.668433  # from the backward Kolmogorov equation, by finite differences
TARGET = 2e-4


def multilevel(rmse, seed=0):
    return truncmil_cli.estimate(CONFIG | {"seed": seed}, rmse).estimates[0]


def best_single_level(pilot):
    """The step count and paths that reach TARGET most cheaply, with bias and variance known."""
    choices, variance = [], pilot.levels[0].variance
    for k, level in enumerate(pilot.levels):
        bias = abs(sum(finer.mean for finer in pilot.levels[k + 1 :])) + pilot.bias
        if bias < TARGET:
            choices.append((round(2 / level.step), math.ceil(variance / (TARGET**2 - bias**2))))
    return min(choices, key=math.prod)


def single_level(steps, paths):
    study = truncmil_cli.load(CONFIG)
    ladder = Ladder(
        calibrate(problem_of(study.equation), study.methods),
        study.methods[0],
        [study.functionals[0][1].valued],
        0,
    )
    with closing(Threads(None)) as threads:
        (sums,) = Runner(threads).sums(
            [Request(ladder.job(steps.bit_length() - 1, base=True), paths)]
        )
    return (sums.mean * sums.top).item()


if __name__ == "__main__":
    errors = [multilevel(1e-3, seed).value - TRUTH for seed in range(50)]
    print(f"E = 1e-3, 50 seeds: true RMS error {np.sqrt(np.mean(np.square(errors))) / 1e-3:.2f} E")
    targets = (1e-3, 5e-4, TARGET, 1e-4)
    found = medians(
        {e: functools.partial(seconds, functools.partial(multilevel, e)) for e in targets}, 3
    )
    for rmse, each in found.items():
        print(f"E = {rmse:.0e}: {each:.2f} s")
    print(
        f"time grows like E^{np.polyfit(np.log(targets), np.log(list(found.values())), 1)[0]:.2f}"
    )
    for count in (1, 16, 256):
        each = seconds(functools.partial(single_level, count, 10**7)) / 10**7
        print(f"a path of {count} steps: {each * 1e9:.0f} ns")
    steps, paths = best_single_level(multilevel(1e-4))
    plain = seconds(lambda: print(f"single level: {single_level(steps, paths):.6f}, true {TRUTH}"))
    print(f"{paths:,} paths of {steps} steps took {plain:.0f} s: {plain / found[TARGET]:.1f} ×")
