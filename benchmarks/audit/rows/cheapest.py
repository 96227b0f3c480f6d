"""`methods: auto`, where the default method is dear, and where a cheap one would be wrong."""

from math import exp, sqrt

from scipy import stats

from ..problems import HARD, ORDINARY, REQUIRED, Expectation, sde
from .roots import RATE, bond

AUTO = {"methods": "auto"}


def three_halves_mean(rate, level, volatility, start, end_time):
    """E x(T) for dx = rate·x(level - x)dt + volatility·x^1.5 dW.

    1/x is a square-root process, and so a multiple of a noncentral chi-squared variable.
    """
    decay = exp(-rate * level * end_time)
    scale = volatility**2 * (1 - decay) / (4 * rate * level)
    law = stats.ncx2(4 * (rate + volatility**2) / volatility**2, decay / start / scale)
    return law.expect(lambda value: 1 / (scale * value))


ROWS = [
    Expectation(
        "cheapest: the 3/2 model",
        sde("22.84*x*(0.218 - x)", "8.56*x^1.5", 0.06, 0.5, domain="x > 0"),
        "x",
        3e-4,
        truth=lambda *_: three_halves_mean(22.84, 0.218, 8.56, 0.06, 0.5),
        kind=REQUIRED,
        settings=AUTO,
    ),
    Expectation(  # a transform must not be taken at an edge that paths reach
        "cheapest: a bond whose rate reaches 0",
        RATE,
        "exp(-integral(x))",
        1e-3,
        truth=bond(0.1, 0.1, 0.5, 0.05, 10),
        kind=REQUIRED,
        settings=AUTO,
    ),
    Expectation(
        "cheapest: geometric growth with jumps",
        sde("x/2", "x/2", 1, domain="x > 0", jumps=[{"rate": 2, "size": "-x/4"}]),
        "x",
        1e-3,
        truth=1,  # the jumps take ½ a unit of time, which the drift gives
        kind=ORDINARY,
        settings=AUTO,
    ),
    Expectation(
        "cheapest: a first passage",
        sde(0, "x", 1, domain="x > 0"),
        "inf(x) < exp(-1)",
        1e-3,
        truth=stats.norm.cdf(-1 / 2) + exp(1) * stats.norm.cdf(-3 / 2),  # by reflection of log x
        kind=ORDINARY,
        settings=AUTO,
    ),
    Expectation(
        "cheapest: despite a barrier that is too low",
        sde("-x", sqrt(2), 3),
        "x^2",
        1e-2,
        truth=1 + 8 * exp(-2),
        kind=HARD,
        settings=AUTO | {"truncation": {"mu": "u", "epsilon": 0.1}},
    ),
    Expectation(  # |x| is the inverse of a Bessel process, and its sign flips at each jump
        "Lamperti, with rare jumps out of a false domain",
        sde(0, "x^2", 1, domain="x > 0", jumps=[{"rate": 0.005, "to": "-x"}]),
        "x",
        4e-3,
        truth=(2 * stats.norm.cdf(1) - 1) * exp(-0.01),
        settings={"methods": {"scheme": "truncated_milstein", "transform": "lamperti"}},
    ),
]
