"""Problems on which a check is easily misled, into silence or into a false alarm."""

from math import exp, log, sqrt

import numpy as np
from scipy.stats import norm

from ..equations import DOUBLE_WELL_LAW
from ..problems import ORDINARY, CorrectedMean, Expectation, Order, Sample, powers, sde
from ..truths import Truth, kolmogorov
from .roots import fixation


def down_and_out_call(start, strike, barrier, rate, volatility):
    """E max(x - strike, 0)·(inf x > barrier) at time 1, by an image of the start in the barrier."""

    def call(spot):
        upper = (log(spot / strike) + rate) / volatility + volatility / 2
        return spot * exp(rate) * norm.cdf(upper) - strike * norm.cdf(upper - volatility)

    weight = (barrier / start) ** (2 * rate / volatility**2 - 1)
    return call(start) - weight * call(barrier**2 / start)


def stratonovich_mean(*_):
    """Itô's form of the drift has x/8 more."""
    return kolmogorov(0.01, 8)(sde("9*x/8 - x^3", "x/2", 0.5), "x")


def front_mass(*_):
    """The mean over the sites of `FRONT` at T, by a plain Euler loop with 2,048 steps."""
    random, paths, step = np.random.default_rng(0), 200, 4 / 2048
    padded = np.zeros((SITES + 2, paths))
    padded[:11] = 1
    for _ in range(2048):
        u = padded[1:-1]
        drift = 4 * (padded[:-2] - 2 * u + padded[2:]) + u * (1 - u)
        u += step * drift + u * (1 - u) / 10 * random.normal(0, sqrt(step), u.shape)
    masses = padded[1:-1].mean(axis=0)
    return Truth(masses.mean(), 3 * masses.std() / sqrt(paths))


WELL = sde("x - x^3", 1, 0)
RATE = sde("0.5*(0.03 - x)", 0.01, 0.03, 5, domain="x >= 0")
NEGATIVE_RATE = norm.cdf(-0.03 / (0.01 * sqrt(1 - exp(-5))))
STOCK = sde("0.05*x", "0.2*x", 100)
KNOCK_OUT, KNOCK_OUT_VALUE = (
    "max(x - 100, 0) (inf(x) > 99)",
    down_and_out_call(100, 100, 99, 0.05, 0.2),
)
GUARDED_ROOT = sde("x*(1 - x)", "sqrt(max(x*(1 - x), 0)/4)", 0.1, 20)
STRATONOVICH = sde("x - x^3", "x/2", 0.5, calculus="stratonovich", domain="x > 0")
HEUN = """
Z = Y + Δ typed_drift(Y) + noise(Y)
next = Y + Δ (typed_drift(Y) + typed_drift(Z))/2 + (noise(Y) + noise(Z))/2
"""
REACTION = sde(
    ["B - 2*A", "2*A - B"],
    [["-sqrt(2*A)", "sqrt(B)"], ["sqrt(2*A)", "-sqrt(B)"]],
    [100, 0],
    state=["A", "B"],
    domain=["A >= 0", "B >= 0"],
)
SITES = 120
FRONT = sde(
    "4*(u[i-1] - 2*u[i] + u[i+1]) + u[i]*(1 - u[i])",
    {"diagonal": "u[i]*(1 - u[i])/10"},
    "i <= 10",
    4,
    state=f"u[1..{SITES}]",
    boundary=[1, 0],
)

ROWS = [
    Expectation(
        "a rule whose steps do not shrink at the start",
        WELL,
        "x^2",
        5e-3,
        truth=DOUBLE_WELL_LAW,
        settings={"methods": [{"scheme": "euler", "adapt": {"step": "Δ/x^2"}}]},
    ),
    Expectation(
        "an event beyond a wrongly declared edge", RATE, "x < 0", 1e-4, truth=NEGATIVE_RATE
    ),
    *(
        CorrectedMean(
            f"a near barrier, at step {step}", STOCK, KNOCK_OUT, step, 20_000, truth=KNOCK_OUT_VALUE
        )
        for step in ("1/252", "1/2016")
    ),
    Expectation("a near barrier", STOCK, KNOCK_OUT, 2e-2, truth=KNOCK_OUT_VALUE, kind=ORDINARY),
    Order(
        "a reference of lower order than the method",
        sde("x - x^3", "0.4*x", 0.5, 0.5),
        powers(-9, -7),
        "2^-13",
        truth=1.5,
        settings={
            "methods": ["truncated_roessler"],
            "reference": {"step": "2^-13", "method": "truncated_milstein"},
        },
    ),
    Sample(
        "a guarded root with no domain", GUARDED_ROOT, "0.01", of="x", truth=fixation(1, 4, 0.1)
    ),
    Expectation(
        "Heun's scheme on the root of a Stratonovich equation",
        STRATONOVICH,
        "x",
        2e-3,
        truth=stratonovich_mean,
        kind=ORDINARY,
        settings={
            "schemes": {"heun": {"step": HEUN}},
            "methods": [{"scheme": "heun", "transform": "sqrt(x)"}],
        },
    ),
    # log|x| has the drift -1 - x²/2, and the integral of x²/2 is about 1/400.
    CorrectedMean(
        "a Lyapunov exponent, past underflow",
        sde("-x", "x^2", 0.1, 1000),
        "log(|x|)/1000",
        "0.04",
        200,
        truth=Truth(-1 + log(0.1) / 1000, 1e-5),
    ),
    Order("forty paths", sde("-x", 1, 1), powers(-7, -4), "2^-11", 40, truth=1, kind=ORDINARY),
    CorrectedMean(
        "forty paths' mean", sde("-x", 1, 1), "x", "2^-6", 40, truth=exp(-1), kind=ORDINARY
    ),
    # The drift is linear, so the mean solves B' = 200 - 3B.
    CorrectedMean(
        "a species that starts at 0",
        REACTION,
        "B",
        "2^-8",
        truth=200 / 3 * (1 - exp(-3)),
        kind=ORDINARY,
    ),
    CorrectedMean(
        "a front, with members near 0 ahead of it",
        FRONT,
        f"mean(u[j], j = 1..{SITES})",
        "2^-6",
        200,
        truth=front_mass,
        kind=ORDINARY,
    ),
]
