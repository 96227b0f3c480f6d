"""interp, mod, ceil, erf and matrices, each where the answer has a closed form."""

from math import erf, erfc, exp, pi, sin, sqrt

import numpy as np

from ..problems import ORDINARY, Expectation, Order, powers, sde

BROWNIAN = sde(0, 1, 0)
DAYS = np.arange(366)
INFLOW = (1 + np.sin(2 * pi * DAYS / 365) ** 2).round(6)


def spike(width):
    """A drift that is 0 all year, but for a triangle of area 1."""
    times = [0, 200.3 - width, 200.3, 200.3 + width, 365]
    return sde(f"interp(t, {times}, [0, 0, {1 / width}, 0, 0])", 0.01, 0, 365)


ROWS = [
    Expectation(
        "a year of daily data",
        sde(
            "interp(t, days, inflow)/365",
            0.01,
            0,
            365,
            parameters={"days": DAYS.tolist(), "inflow": INFLOW.tolist()},
        ),
        "x",
        1e-2,
        truth=np.trapezoid(INFLOW) / 365,
        kind=ORDINARY,
    ),
    Expectation("a spike of one day in a year", spike(1), "x", 2e-2, truth=1.0),
    Expectation(
        "a small spike among seasons",
        sde(
            "interp(t, days, inflow)",
            0.01,
            0,
            365,
            parameters={"days": DAYS.tolist(), "inflow": (INFLOW + (DAYS == 200) / 4).tolist()},
        ),
        "x",
        3e-2,
        truth=np.trapezoid(INFLOW) + 1 / 4,
    ),
    Expectation("a spike of one second in a year", spike(1e-5), "x", 2e-2, truth=1.0),
    Expectation(
        "a linear drift from a table of the state",
        sde("interp(x, [-20, 0.3, 20], [20, -0.3, -20])", 1, 1),
        "x",
        1e-2,
        truth=exp(-1),
        kind=ORDINARY,
    ),
    Expectation(
        "a narrow payoff from a table",
        BROWNIAN,
        "interp(x, [2.999, 3, 3.001], [0, 1e5, 0])",
        5e-2,
        truth=100 * exp(-4.5) / sqrt(2 * pi),  # its area times the density
    ),
    Expectation(
        "a sawtooth in time", sde("mod(t, 0.3)", 0.1, 0), "x", 2e-3, truth=3 * 0.045 + 0.005
    ),
    Expectation(
        "brief pulses from mod",
        sde("1e5*(mod(t - 0.1, 0.25) < 1e-5)", 0.1, 0),
        "x",
        2e-2,
        truth=4.0,
    ),
    Expectation(
        "a rare wrap of mod",
        BROWNIAN,
        "mod(x + 996.3, 1000) - x - 996.3",
        3e-2,
        truth=-1000 * erfc(3.7 / sqrt(2)) / 2,
    ),
    Expectation("ceil of W", BROWNIAN, "ceil(x)", 1e-2, truth=0.5, kind=ORDINARY),  # by symmetry
    Expectation(
        "erf of W", BROWNIAN, "erf(x + 1)", 5e-3, truth=erf(1 / sqrt(3)), kind=ORDINARY
    ),  # E erf(m + Z) = erf(m/√3)
    Order(
        "erf in both coefficients",
        sde("-erf(x)", "erfc(x)/2", 0.5),
        powers(-8, -4),
        "2^-12",
        truth=1.0,
        kind=ORDINARY,
    ),
    Expectation(
        "a damped rotation in matrices",
        sde(
            "A x",
            "B",
            [1, 0],
            state="x[1..2]",
            parameters={"A": [[-1, -2], [2, -1]], "B": [[0.5, 0], [0.25, 0.25]]},
        ),
        "x[2]",
        1e-2,
        truth=exp(-1) * sin(2),
        kind=ORDINARY,
    ),
]
