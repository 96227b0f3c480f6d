"""Delays, alone and with other features.

The truths are by the method of steps: on each stretch of one delay, the moments obey linear
equations that are driven by those of the stretch before.
"""

from math import cos, exp, factorial, pi, sin, sqrt

from ..problems import HARD, ORDINARY, Expectation, Order, powers


def delayed(drift, diffusion, history, end_time=2, **keys):
    return {"drift": drift, "diffusion": diffusion, "history": history, "end_time": end_time} | keys


def mean(name, equation, functional, rmse, truth, kind=ORDINARY):
    return Expectation(f"delays: {name}", equation, functional, rmse, truth=truth, kind=kind)


def noise_alone(delay):
    """E x(2)² for dx = x(t - delay) dW from the history 1. Its slope is E x(t - delay)²."""
    return sum(max(2 - (n - 1) * delay, 0) ** n / factorial(n) for n in range(40))


LINEAR = delayed("-2*x + x(t - 1)", "(x + x(t - 1))/2", "1 + t")
CUBIC = delayed("x*x(t - 1) - x^3", "x*x(t - 1)/2", 1)
NEUTRAL = delayed("-x", "x/2", "1 + t", neutral="x(t - 1)/2")
PANTOGRAPH = sum(1 / (factorial(n) * 2 ** (n * (n - 1) // 2)) for n in range(20))
RING = delayed(
    "-x[i+1](t - 1)", {"diagonal": "x[i](t - 1)/2"}, 1, state="x[1..12]", boundary="periodic"
)
RANDOM_RATE = delayed("-a*x(t - 1)", 0.1, 1, parameters={"a": "uniform(0, 1)"})
# The jumps give back what the drift takes, so the mean stays 1.
JUMPING = delayed("-x(t - 1)", 0.1, 1, jumps=[{"rate": 1, "size": "x(t - 1)"}])
# Until t = 1 the drift is -a[r], whose mean is -(1 + e^(-2t))/2.
SWITCHING = delayed(
    "-a[r]*x(t - 1)",
    0.1,
    1,
    1,
    parameters={"a": [1, 0]},
    switching={"r": {"generator": [[-1, 1], [1, -1]], "initial": 1}},
)

ROWS = [
    mean("linear, mean", LINEAR, "x", 2e-3, 0.259731),
    mean("linear, square", LINEAR, "x^2", 2e-3, 0.124248),
    mean("noise alone", delayed(0, "x(t - 1)", 1), "x^2", 2e-2, noise_alone(1)),
    mean("a third", delayed(0, "x(t - 1/3)", 1), "x^2", 5e-2, noise_alone(1 / 3)),
    mean("off every grid", delayed(0, "x(t - pi/4)", 1), "x^2", 3e-2, noise_alone(pi / 4)),
    mean("cubic", CUBIC, "x^-2", 1e-2, 1.621690, HARD),
    mean("neutral, mean", NEUTRAL, "x", 2e-3, 0.159638),
    mean("neutral, square", NEUTRAL, "x^2", 2e-3, 0.077507),
    mean("proportional", delayed(0, "x(t/2)", 1, 1), "x^2", 1e-2, PANTOGRAPH),
    # Each unit of time multiplies E x² by 1/4 + 1, and the last half by 9/16 + 1/2.
    mean("piecewise", delayed("-x(floor(t))/2", "x(floor(t))", 1, 2.5), "x^2", 2e-2, 425 / 256),
    mean("shorter than a step", delayed("-x(t - 1e-4)", 0.1, 1, 1), "x", 2e-3, exp(-1.0001)),
    # E x is 1 - t until t = 1, and then gains (t - 1)²/2.
    mean("a ring", RING, "x[5]", 5e-3, -0.5),
    mean("a date", delayed("-x(t - 1)", 0.1, 1), "at(1.3, x)", 2e-3, -0.255),
    mean("a random rate", RANDOM_RATE, "x", 5e-3, 1 / 6),
    # Until t = 1 this is Brownian motion, whose maximum has the law of |W|.
    mean("a maximum", delayed(0, "x(t - 1)", 1, 1), "sup(x)", 5e-3, 1 + sqrt(2 / pi)),
    mean("stationary", delayed("-x(t - 1)", 1, 0, 40), "x^2", 3e-2, (1 + sin(1)) / (2 * cos(1))),
    mean("jumps", JUMPING, "x", 1e-2, 1),
    mean("switching", SWITCHING, "x", 3e-3, (1 + exp(-2)) / 4),
    Order("delays: order 1 in the noise", CUBIC, powers(-10, -6), "2^-14", truth=1, kind=ORDINARY),
]
