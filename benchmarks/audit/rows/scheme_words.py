"""Own schemes with draws for each component, a matrix exponential, or only their law to claim."""

from math import exp, sqrt

from ..problems import HARD, ORDINARY, Expectation, Sample, sde
from ..truths import Truth

OU_SQUARE = (1 + exp(-2)) / 2
"""E x(1)² for dx = -x dt + dW from 1."""
OU_MEAN = Truth(exp(-1), deviation=sqrt((1 - exp(-2)) / 2))

OU = sde("-x", 1, 1)
FAMILY = sde("-x[i]", {"diagonal": 1}, 1, state="x[1..12]")
CIR = sde("2*(0.09 - x)", "0.2*sqrt(x)", 0.04, domain="x >= 0")
DAMPED = sde(
    ["y", "-x - 2*y"],
    [[0], [1]],
    [1, 0],
    state=["x", "y"],
    parameters={"A": [[0, 1], [-1, -2]]},
)
"""Critically damped, so E x(t) = (1 + t)·e^-t."""
CHAIN = sde(["v[i]", "-u[i] - 2*v[i]"], {"diagonal": [0, 1]}, [1, 0], state=["u[1..9]", "v[1..9]"])
"""Nine copies of that."""
STRATONOVICH = sde("x - x^3", "x/2", 0.5, calculus="stratonovich", domain="x > 0")

TWO_POINT = "next = Y + Δ f(Y) + g(Y) √Δ sign(dW)"
DRAWN = "next = Y + Δ f(Y) + √Δ normals()"
EVEN = "Z = project(Y); next = Y + Δ f(Z) + g(Z) sqrt(3 Δ) uniforms(-1, 1)"
EXPONENTIAL = "next = expm(Δ A) (Y + noise(Y))"
SYMPLECTIC = "w = v + Δ f(Y)[v] + noise(Y)[v]; next = [u + Δ w, w]"
HEUN = "Z = Y + noise(Y); next = Y + Δ typed_drift(Y) + (noise(Y) + noise(Z))/2"
VARYING = {"step": "Δ/(1 + |Y|)"}


def own(step, kind=ORDINARY, *, weak=False, **method):
    schemes = {"own": {"step": step, "weak": weak}}
    return {
        "kind": kind,
        "settings": {"schemes": schemes, "methods": [{"scheme": "own", **method}]},
    }


def mean(name, equation, functional, rmse, truth, keys):
    return Expectation(f"scheme words: {name}", equation, functional, rmse, truth=truth, **keys)


ROWS = [
    mean("two points", OU, "x^2", 2e-2, OU_SQUARE, own(TWO_POINT, weak=True)),
    mean("normals, a family", FAMILY, "x[3]*x[4]", 3e-2, exp(-2), own(DRAWN, weak=True)),
    mean("normals, varying", OU, "x^2", 3e-2, OU_SQUARE, own(DRAWN, weak=True, adapt=VARYING)),
    mean("uniforms, a domain", CIR, "x", 1e-3, 0.09 - 0.05 * exp(-2), own(EVEN, weak=True)),
    mean(
        "one normal for all",
        FAMILY,
        "x[3]*x[4]",
        5e-2,
        exp(-2),
        own(DRAWN.replace("normals", "normal"), HARD, weak=True),
    ),
    mean("expm", DAMPED, "x", 3e-3, 2 / exp(1), own(EXPONENTIAL)),
    mean("expm, varying", DAMPED, "x", 3e-3, 2 / exp(1), own(EXPONENTIAL, adapt=VARYING)),
    mean("expm, a date", DAMPED, "at(0.3, x)", 3e-3, 1.3 * exp(-0.3), own(EXPONENTIAL)),
    mean("two families", CHAIN, "u[5]", 3e-3, 2 / exp(1), own(SYMPLECTIC)),
    mean(
        "Heun under a transform",
        STRATONOVICH,
        "x^-2",
        1e-2,
        # x^-2 solves the linear dz = (2 - 2z)dt - z∘dW, so its mean solves m′ = 2 - 3m/2.
        4 / 3 + (4 - 4 / 3) * exp(-3 / 2),
        own(HEUN, transform="sqrt(x)"),
    ),
    Sample("scheme words: normals", OU, "2^-6", of="x", truth=OU_MEAN, **own(DRAWN, weak=True)),
]
