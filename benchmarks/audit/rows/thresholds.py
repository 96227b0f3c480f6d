"""Thresholds, and edges that reflect or absorb. Truths are closed forms, or else `solved`."""

from math import erfc, exp, log, pi, sqrt, tanh

import numpy as np

from ..problems import HARD, REQUIRED, Expectation, Order, Sample, powers, sde
from ..truths import Truth

OWN = {"tamed": {"step": "next = Y + Δ f(Y)/(1 + Δ |f(Y)|) + noise(Y)"}}


def normal_below(z):
    return erfc(-z / sqrt(2)) / 2


def passed(distance, drift, deviation=1.0, time=1.0):
    """The chance that drift·t + deviation·W has risen so far, by the reflection principle."""
    spread = deviation * sqrt(time)
    mirrored = exp(2 * drift * distance / deviation**2)
    return normal_below((drift * time - distance) / spread) + mirrored * normal_below(
        (-drift * time - distance) / spread
    )


def mean_time_to_moving_threshold():
    """In the time s = e^t - 1, the process of MOVING is W(s) + s, and the threshold is at 0.3."""
    times = (np.arange(20_000) + 0.5) / 20_000
    return float(np.mean([1 - passed(0.3, 1, time=exp(t) - 1) for t in times]))


def solved(value):
    """From a deterministic solve, and good to its last digit."""
    return Truth(value, 10.0 ** -len(str(value).partition(".")[2]))


def row(name, equation, functional, rmse, truth, method=None, kind=REQUIRED):
    settings = {"methods": [method], "schemes": OWN} if method else {}
    return Expectation(
        f"thresholds: {name}", equation, functional, rmse, truth=truth, kind=kind, settings=settings
    )


BROWNIAN = sde(0, 1, 0)
DECISION = sde(0.8, 1, 0, 10)
MOVING = sde("1 - x/2", 1, 1.7)
STOCK = sde("0.05*x", "0.2*x", 100, domain="x > 0")
PLANE = sde([0, 0], {"diagonal": [1, 1]}, [0, 0], state=["x", "y"])
CORRELATED = PLANE | {"correlation": [[1, 0.5], [0.5, 1]]}
FAMILY = sde(0, {"diagonal": 1}, 0, state="x[1..12]")
CUBIC = sde("-x^3", "(1 + x)/2", 0.5, domain="x >= 0", edges="reflecting")
WELL = sde("x - x^3", 1, 1, domain="x >= 0", edges="absorbing")
REFLECTED = BROWNIAN | {"domain": "x >= 0", "edges": "reflecting"}
VARIABLE = {"scheme": "truncated_milstein", "adapt": "auto"}
IN_LOGARITHMS = {"scheme": "truncated_euler", "transform": "log"}
HALF_NORMAL = sqrt(2 / pi)
FALLS_TO_80 = passed(log(100 / 80), -0.03, 0.2)

ROWS = [
    row("a decision's time", DECISION, "first_time(|x| >= 1)", 5e-3, tanh(0.8) / 0.8),
    row(
        "a decision's side",
        DECISION,
        "first_time(x >= 1) < first_time(x <= -1)",
        5e-3,
        1 / (1 + exp(-1.6)),
    ),
    row(
        "a decision, with variable steps",
        DECISION,
        "first_time(|x| >= 1)",
        1e-2,
        tanh(0.8) / 0.8,
        VARIABLE,
    ),
    row(
        "a threshold that moves",
        MOVING,
        "first_time(x >= 2*(1 - sinh(t/2)))",
        2e-3,
        mean_time_to_moving_threshold(),
    ),
    row(
        "a spike, before a blow-up",
        sde("x^2 + 0.1", 0.1, -5, 40),
        "first_time(x >= 20)",
        0.03,
        solved(9.6489),
    ),
    row(
        "a rare default", STOCK, "first_time(x <= 55) < 1", 2e-4, passed(log(100 / 55), -0.03, 0.2)
    ),
    row("a very rare passage", BROWNIAN, "sup(x) > 4", 2e-5, passed(4, 0), kind=HARD),
    row("a knock-in, in logarithms", STOCK, "inf(x) < 80", 3e-3, FALLS_TO_80, IN_LOGARITHMS),
    row("a thin band", BROWNIAN, "first_time(|x - 1| < 1e-6) < 1", 3e-3, passed(1, 0)),
    row(
        "two close levels",
        BROWNIAN,
        "first_time(x > 1) < first_time(x > 1.001)",
        1e-2,
        passed(1, 0),
    ),
    row("a range", BROWNIAN, "sup(x) - inf(x)", 3e-3, 2 * HALF_NORMAL),
    row("the largest distance", BROWNIAN, "sup(|x|)", 3e-3, sqrt(pi / 2)),
    row("a spread of correlated prices", CORRELATED, "sup(x - y)", 3e-3, HALF_NORMAL),
    row("either of two", PLANE, "first_time(max(x, y) > 1) < 1", 3e-3, 1 - (1 - passed(1, 0)) ** 2),
    row("the exit from a disc", PLANE | {"end_time": 8}, "first_time(x^2 + y^2 >= 1)", 4e-3, 0.5),
    row("a family's sum", FAMILY, "sup(sum(x[j], j = 1..12))", 1e-2, sqrt(12) * HALF_NORMAL),
    row("after a date", sde(0, "t > 0.3", 0), "sup(x)", 3e-3, sqrt(0.7) * HALF_NORMAL),
    row(
        "with a random deviation",
        sde(0, "s", 0, parameters={"s": "uniform(1, 3)"}),
        "sup(x)",
        6e-3,
        2 * HALF_NORMAL,
    ),
    # sup(x) is then the end of a rising curve, and x has no noise of its own.
    row(
        "no noise of its own",
        sde(["v^2", 0], [[0], [1]], [0, 0], state=["x", "v"]),
        "sup(x)",
        5e-3,
        0.5,
    ),
    row("reflected Brownian motion", REFLECTED, "x", 2e-3, HALF_NORMAL),
    row(
        "a passage after reflection", REFLECTED | {"end_time": 16}, "first_time(x >= 1)", 5e-3, 1.0
    ),
    row("a reflected cubic", CUBIC, "x^2", 1e-3, solved(0.297383)),
    row("a reflected cubic, implicitly", CUBIC, "x", 1e-3, solved(0.423966), "backward_euler"),
    row("a reflected cubic, by an own scheme", CUBIC, "x", 1e-3, solved(0.423966), "tamed"),
    row("a reflected cubic, with variable steps", CUBIC, "x", 2e-3, solved(0.423966), VARIABLE),
    row(
        "between two walls",
        sde(-0.2, "(1 + x)/2", 0.2, domain="0 <= x <= 1", edges="reflecting"),
        "integral(x)",
        1e-3,
        solved(0.270321),
    ),
    row("survival in a well", WELL, "x > 0", 3e-3, solved(0.700178)),
    row("the mean in a well", WELL, "x", 3e-3, solved(0.697544)),
    row(
        "a rare ruin",
        sde(1, 1, 2.5, domain="x >= 0", edges="absorbing"),
        "x <= 0",
        1e-4,
        passed(2.5, -1),
    ),
    row(
        "a reflected family",
        FAMILY | {"domain": "x[i] >= 0", "edges": "reflecting"},
        "x[9]",
        5e-3,
        HALF_NORMAL,
    ),
    Sample(
        "thresholds: reflected paths",
        REFLECTED,
        "1/4",
        truth=Truth(1.0, deviation=sqrt(2)),
        kind=REQUIRED,
    ),
    Order("thresholds: Lépingle's order", CUBIC, powers(-8, -4), "2^-12", truth=1.0, kind=REQUIRED),
]
