"""Scalar equations with a closed-form mean from any start and at any time.

`combinations` builds on them. In each formula, `start` is x(0) and `time` is t.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import erf, exp, expm1, log, pi, sqrt


@dataclass(frozen=True)
class Wall:
    """A level below the start, about which the equation is symmetric, so that images solve it."""

    level: float
    survival: Callable
    """The chance that a path has not yet reached the level."""
    reflected_mean: Callable
    """E x, where the level reflects."""


@dataclass(frozen=True)
class Solvable:
    drift: str
    diffusion: str
    start: float
    functional: str
    mean: Callable
    """Of the functional."""
    domain: str | None = None
    """One that the solution keeps by itself."""
    transform: str | None = None
    wall: Wall | None = None


def _normal_below(z):
    return (1 + erf(z / sqrt(2))) / 2


def _reverting_law(start, time):
    """The mean and the deviation of dx = -x dt + dW/2."""
    return start * exp(-time), sqrt(-expm1(-2 * time) / 8)


def _reverting_square(start, time):
    mean, deviation = _reverting_law(start, time)
    return mean**2 + deviation**2


def _reverting_survival(start, time):
    mean, deviation = _reverting_law(start, time)
    return erf(mean / deviation / sqrt(2))


def _reverting_reflected(start, time):
    """The mean of a folded normal law."""
    mean, deviation = _reverting_law(start, time)
    z = mean / deviation
    return deviation * sqrt(2 / pi) * exp(-(z**2) / 2) + mean * erf(z / sqrt(2))


def _geometric_square(start, time):
    """x = x(0)·exp(W/4)."""
    return start**2 * exp(time / 8)


def _geometric_survival(start, time):
    return erf(4 * log(start) / sqrt(2 * time))


def _geometric_reflected(start, time):
    """E exp|log x|, from the two halves of the normal law of log x."""
    deviation = sqrt(time) / 4
    z = log(start) / deviation
    halves = start * _normal_below(deviation + z) + _normal_below(deviation - z) / start
    return exp(deviation**2 / 2) * halves


def _square_root_square(start, time):
    """Cox, Ingersoll and Ross's mean and variance."""
    decay = exp(-2 * time)
    variance = start * (decay - decay**2) / 8 + (1 - decay) ** 2 / 16
    return (1 + (start - 1) * decay) ** 2 + variance


def _heterozygosity(start, time):
    """By Itô's formula, h = x(1 - x) has the drift -h."""
    return start * (1 - start) * exp(-time)


def _inverse_square(start, time):
    """By Itô's formula, y = 1/x² has the drift 2 - 5y/3."""
    return 6 / 5 + (start**-2 - 6 / 5) * exp(-5 * time / 3)


SOLVABLE = {
    "Ornstein-Uhlenbeck": Solvable(
        "-x",
        "1/2",
        0.7,
        "x^2",
        _reverting_square,
        transform="asinh(x)",
        wall=Wall(0, _reverting_survival, _reverting_reflected),
    ),
    "geometric": Solvable(
        "x/32",
        "x/4",
        1.3,
        "x^2",
        _geometric_square,
        domain="x > 0",
        transform="sqrt(x)",
        wall=Wall(1, _geometric_survival, _geometric_reflected),
    ),
    "square root": Solvable(
        "2*(1 - x)", "sqrt(x)/2", 0.5, "x^2", _square_root_square, "x > 0", "sqrt(x)"
    ),
    "Wright-Fisher": Solvable(
        "0",
        "sqrt(x*(1 - x))",
        0.4,
        "4*x*(1 - x)",
        lambda *at: 4 * _heterozygosity(*at),
        "0 <= x <= 1",
    ),
    "Ginzburg-Landau": Solvable("x - x^3", "x/3", 1.5, "1/x^2", _inverse_square, "x > 0", "log"),
}
