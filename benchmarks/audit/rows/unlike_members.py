"""Families in which one member, away from the ends, is unlike the others."""

from math import exp

from ..problems import ORDINARY, REQUIRED, Expectation, Order, powers, sde
from ..truths import kolmogorov


def family(size, drift, diffusion, initial, end_time=1, odd=1, **keys):
    """The definition a[i] is `odd` for the seventh member, and else 1."""
    noise = diffusion if isinstance(diffusion, list) else {"diagonal": diffusion}
    keys |= {"state": f"x[1..{size}]", "definitions": {"a[i]": f"if(i == 7, {odd}, 1)"}}
    return sde(drift, noise, initial, end_time, **keys)


def logistic(size, capacity):
    return family(size, "x[i]*(1 - x[i]/a[i])", "0.2*x[i]", "a[i]/2", 5, odd=capacity)


def share_of_capacity(*_):
    """The members are independent, and x/a solves the same scalar equation for each."""
    return kolmogorov(0.02, 4)(sde("x*(1 - x)", "0.2*x", 0.5, 5), "x")


def square_in_a_well(*_):
    return kolmogorov(-4, 4)(sde("x - x^3", 1, 0.5), "x^2")


FAR_WELL = family(20, "(x[i] - a[i]) - (x[i] - a[i])^3", 1, "a[i] + 1/2", odd=1000)
STIFF = family(20, "-a[i]*x[i]", "sqrt(2*a[i])", 0, odd=200)
BESSEL = family(12, "a[i]/x[i]", "sqrt(a[i])", "sqrt(a[i])", odd=1e6, domain="x[i] > 0")
ONE_MORE_NOISE = family(12, "-x[i]", [["x[i]/2", "if(i == 6, 1, 0)"]], "sin(i)", 0.5)
TIES = family(12, "i*h <= 0.3", 0.1, 0, parameters={"h": 0.1})
ROOT = sde("1 - x", "sqrt(x)", 0, domain="x >= 0")
VARIABLE = {"methods": [{"scheme": "truncated_milstein", "adapt": "auto"}]}
LAMPERTI = {"methods": [{"scheme": "backward_euler", "transform": "lamperti"}]}

ROWS = [
    *(
        Expectation(
            f"one capacity of {capacity:g} among {size}",
            logistic(size, capacity),
            f"(x[7]/{capacity} + x[3])/2",
            3e-3,
            truth=share_of_capacity,
            kind=ORDINARY,
        )
        for size, capacity in [(8, 1e4), (20, 1e4), (120, 1e-4)]
    ),
    Expectation(
        "one large capacity with variable steps",
        logistic(20, 1e4),
        "x[7]/1e4",
        3e-3,
        truth=share_of_capacity,
        kind=ORDINARY,
        settings=VARIABLE,
    ),
    Expectation(
        "one far well", FAR_WELL, "(x[7] - 1000)^2", 1e-2, truth=square_in_a_well, kind=REQUIRED
    ),
    # The variance is 1 - exp(-400).
    Expectation("one stiff member", STIFF, "x[7]^2", 3e-2, truth=1),
    # The square of a Bessel process in three dimensions gains 3 in unit time.
    Expectation("one wide margin at an edge", BESSEL, "x[3]^2", 5e-2, truth=4),
    Order("one member's noise does not commute", ONE_MORE_NOISE, powers(-7, -4), "2^-11", truth=1),
    Expectation("a tie between constants", TIES, "x[3] - x[4]", 1e-2, truth=1, kind=ORDINARY),
    Expectation(
        "an implicit step from a closed edge",
        ROOT,
        "x",
        5e-3,
        truth=1 - exp(-1),
        kind=REQUIRED,
        settings=LAMPERTI,
    ),
]
