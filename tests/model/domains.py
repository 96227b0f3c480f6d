"""Equations that live on a domain."""

import truncmil_cli as tm
from tests.studies import sde
from truncmil_cli.model.sde import Sde

AIT_SAHALIA = sde("1.5/x - 2 + x - x^2", "x^1.5", domain="x > 0")
BESSEL = sde("1/x", 1, 0.1, domain="x > 0")
CIR = sde("2 (0.04 - x)", "0.3 sqrt(x)", 0.02, domain="x >= 0")
CIR_AT_ZERO = sde("0.1 (0.042 - x)", "0.3 sqrt(x)", 0.02, domain="x >= 0")
SIS = sde("x (5 - 0.5 x)", "0.03 x (100 - x)", 90, domain="0 < x < 100")


def model(equation):
    return Sde(tm.load({"sde": equation}).equation)


def without_domain(equation):
    return {key: value for key, value in equation.items() if key != "domain"}


def equation_of(config):
    return tm.load({"sde": config}).equation


def pair(drift, diffusion, initial=(1, 1), **more):
    """An equation in x and y."""
    return sde(drift, diffusion, list(initial), state=["x", "y"], **more)


def family(drift, diffusion="1", size=20, **more):
    """An equation in x[1..size], each member with a motion of its own."""
    return sde(drift, {"diagonal": diffusion}, state=f"x[1..{size}]", **more)
