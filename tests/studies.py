"""Equations that many tests share, and the statistics that they are judged by."""

import re
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "truncmil_cli"]

Z95 = 1.959964
SIGMAS = 4
"""Standard errors allowed: a sound test then fails for one seed in 16,000."""


def sde(drift, diffusion, initial=1, end_time=1, **more):
    return {
        "drift": drift,
        "diffusion": diffusion,
        "initial": initial,
        "end_time": end_time,
        **more,
    }


PAPER = sde("x - x^5", "x^2", end_time=2)
PRINTED = {"mu": "u^5", "epsilon": 0.1}
LOTKA = sde(
    ["x (1 - x - y/2)", "y (-1/2 + x - y)"],
    [["0.4 x", "0.1 x"], ["0.2 y", "0.5 y"]],
    [1, 0.5],
    state=["x", "y"],
)
AREA = sde([0, 0], {"diagonal": [1, "x"]}, [0, 0], state=["x", "y"])
"""y(t) is the iterated integral I_12."""
EVENTFUL = {
    "sde": {
        "drift": "x - r x^3",
        "diffusion": "x/2",
        "initial": 1,
        "end_time": 1,
        "jumps": [
            {"rate": "1 + x^2", "size": "normal(0, 1/4)"},
            {"when": "x >= 3/2", "to": {"x": "uniform(0, 1)"}},
        ],
        "switching": {"r": {"generator": [[-1, 1], [2, -2]], "initial": [0.5, 0.5]}},
    },
    "steps": "2^-6 .. 2^-4",
    "reference": {"step": "2^-10"},
    "functionals": {"count": "jumps(1)"},
    "paths": 2000,
}
"""It has a jump, a reset and a chain, each with draws of its own."""

SMALL = {"sde": PAPER, "steps": "2^-10 .. 2^-8", "reference": {"step": "2^-13"}, "paths": 600}


def study(equation, steps, reference, paths=1000, **more):
    reference = reference if isinstance(reference, dict) else {"step": reference}
    return {"sde": equation, "steps": steps, "reference": reference, "paths": paths, **more}


def codes(result):
    return {warning.code for warning in result.warnings}


def message(result, code):
    return next(warning.message for warning in result.warnings if warning.code == code)


def advice(result, code, pattern):
    return re.search(pattern, message(result, code))[1]


def standard_error(row):
    return (row.ci_high - row.ci_low) / (2 * Z95)


def has_order(result, fit, order):
    """Is the fit within its standard errors of `order`, as a reference of step δ shows it?

    The reference takes away the error made below δ, so errors go like (Δ - δ)^order.
    """
    steps = np.array(sorted({row.step for row in result.errors}))
    own = result.reference.step if result.reference.method else 0
    seen = np.polyfit(np.log(steps), order * np.log(steps - own), 1)[0]
    return abs(fit.order - seen) <= SIGMAS * standard_error(fit)


def assert_published(row, value, last_digit):
    """`value` is another Monte Carlo figure, taken to be as noisy as ours, and rounded."""
    assert abs(row.error - value) <= SIGMAS * np.sqrt(2) * standard_error(row) + last_digit / 2


def assert_mean(samples, expected, bias=0.0):
    assert abs(samples.mean() - expected) <= SIGMAS * samples.std() / np.sqrt(samples.size) + bias


WITH_A_PAST = {
    "sde": {"history": 1, "drift": "x(t - 0.3) - x^3", "diffusion": "x(t - 1/2)/2", "end_time": 1},
    "steps": "2^-6 .. 2^-4",
    "reference": {"step": "2^-10"},
    "functionals": {"square": "x^2"},
    "paths": 2000,
}
"""It keeps rings of states, of g and of increments."""

WITH_PARTICLES = WITH_A_PAST | {
    "sde": sde("E[x(t - 1/2)] - x^3", "x/2", "normal(1, 1/4)", history=1, particles=70),
    "paths": 40,
}
"""Its systems have two tiles, a random start, and a mean with a ring of its own."""
