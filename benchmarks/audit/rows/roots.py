"""Roots of the diffusion that paths reach, where Milstein's correction must not bring them back."""

from math import exp, expm1, sqrt

from ..problems import HARD, REQUIRED, Expectation, Sample, sde
from ..truths import Truth


def fixation(selection, size, start):
    """Kimura's chance that dp = s·p(1 - p)dt + √(p(1 - p)/N)dW ends at 1.

    e^(-2Nsp) is a martingale. By the end times below, nearly every path is at 0 or 1.
    """
    chance = expm1(-2 * size * selection * start) / expm1(-2 * size * selection)
    return Truth(chance, deviation=sqrt(chance * (1 - chance)))


def bond(rate, mean, volatility, start, end_time):
    """Cox, Ingersoll and Ross's closed form for E exp(-∫r dt)."""
    gamma = sqrt(rate**2 + 2 * volatility**2)
    denominator = (gamma + rate) * expm1(gamma * end_time) + 2 * gamma
    base = 2 * gamma * exp((gamma + rate) * end_time / 2) / denominator
    slope = 2 * expm1(gamma * end_time) / denominator
    return base ** (2 * rate * mean / volatility**2) * exp(-slope * start)


UNIT = {"domain": "0 <= x <= 1"}
MUTANT = sde("0.02*x*(1 - x)", "sqrt(x*(1 - x)/2000)", 0.0005, 2000, **UNIT)
SMALL_POPULATION = sde("x*(1 - x)", "sqrt(x*(1 - x)/4)", 0.1, 20, **UNIT)
LOST = sde(0, "sqrt(x*(1 - x))", 0, 10, **UNIT)
RATE = sde("0.1*(0.1 - x)", "0.5*sqrt(x)", 0.05, 10, domain="x >= 0")
BRANCHING = sde(0, "sqrt(max(x, 0))", 0.1)  # a martingale, whose variance is x(0)·t

ROWS = [
    Sample("fixation of a mutant", MUTANT, "0.1", of="x", truth=fixation(0.02, 2000, 0.0005)),
    Sample("fixation among four", SMALL_POPULATION, "0.01", of="x", truth=fixation(1, 4, 0.1)),
    Sample("an allele that is lost", LOST, "0.0025", of="x", truth=Truth(0, deviation=0)),
    Sample("branching", BRANCHING, "2^-8", of="x", truth=Truth(0.1, deviation=sqrt(0.1))),
    Expectation(
        "chance of fixation", SMALL_POPULATION, "x", 1e-2, truth=fixation(1, 4, 0.1), kind=HARD
    ),
    Expectation(
        "a bond whose rate reaches 0",
        RATE,
        "exp(-integral(x))",
        3e-3,
        truth=bond(0.1, 0.1, 0.5, 0.05, 10),
        kind=REQUIRED,
    ),
]
