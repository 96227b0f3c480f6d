"""Coefficients that switch at some time, and functionals that name one. Truths are closed forms."""

from math import exp

from ..problems import REQUIRED, Expectation, sde

PULSE = sde("-x + 1000*(0.5 < t < 0.501)", 0.01, 0)
AFTER_PULSE = 1000 * (exp(-0.499) - exp(-0.5))
NEURON = sde("(-65 - V)/20 + 10*(500 <= t < 501)", 0.1, -65, 1000, state="V")
STAGGERED = sde("-x[i] + (t > i/13)", {"diagonal": 0.1}, 0, state="x[1..12]")


def dated(name, equation, functional, rmse, truth, method="truncated_milstein"):
    settings = {"methods": [method]}
    return Expectation(
        f"dates: {name}", equation, functional, rmse, truth=truth, kind=REQUIRED, settings=settings
    )


ROWS = [
    dated("a pulse", PULSE, "x", 1e-3, AFTER_PULSE),
    dated("a pulse, implicitly", PULSE, "x", 1e-3, AFTER_PULSE, "backward_euler"),
    dated(
        "a pulse, with variable steps",
        PULSE,
        "x",
        3e-3,
        AFTER_PULSE,
        {"scheme": "truncated_euler", "adapt": "auto"},
    ),
    dated("a date off every grid", sde(100, 0.01, 0), "at(0.499, x)", 1e-3, 49.9),
    dated("a current, late", NEURON, "at(510, V) + 65", 0.02, 200 * (exp(-0.45) - exp(-0.5))),
    dated("a burst of noise", sde(0, "30*(0.2 < t < 0.2001)", 0), "x^2", 1e-3, 0.09),
    dated("a family's own dates", STAGGERED, "x[7]", 2e-3, 1 - exp(7 / 13 - 1)),
    dated(
        "a monthly rate, in logarithms",
        sde("floor(12*t)*x/10", "x/5", 1, domain="x > 0"),
        "x",
        2e-3,
        exp(0.55),
        {"scheme": "truncated_euler", "transform": "log"},
    ),
]
