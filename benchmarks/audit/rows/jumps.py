"""Jumps, resets and switching.

The truths of the cubic equations are deterministic solves of their Kolmogorov equations. The others
are closed forms.
"""

from math import erfc, exp, sqrt

from ..problems import ORDINARY, Expectation, Order, powers, sde

HALVING = [{"rate": 2, "size": "-x/2"}]
NORMAL = {"marks": {"z": "normal(0, 1/2)"}, "size": "z"}
CHAIN = {"r": {"generator": [[-1, 1], [2, -2]], "initial": 1}}
LEAVING = {"r": {"generator": [["-4*x^2/(1 + x^2)", "4*x^2/(1 + x^2)"], [2, -2]]}}
MERTON = [{"rate": 1, "marks": {"z": "normal(-0.1, 0.2)"}, "size": "x*(e^z - 1)"}]
PASSING = [{"when": "x >= 1", "size": -1}]
BY_REGIME = {"a": [1, -1], "b": [1, 2], "s": [1, "1/4"]}
ADAPTIVE = {"scheme": "truncated_milstein", "adapt": "auto"}
REGULAR = {"scheme": "truncated_milstein", "grid": "regular"}


def cubic(jumps, **keys):
    return sde("x - x^3", "x/2", 1, jumps=jumps, **keys)


def switching(chain, **keys):
    return sde("a[r]*x - b[r]*x^3", "s[r]*x", 1, parameters=BY_REGIME, switching=chain, **keys)


def reaches(level):
    """The chance that t + W reaches the level by time 1."""
    return (erfc((level - 1) / sqrt(2)) + exp(2 * level) * erfc((level + 1) / sqrt(2))) / 2


PASSAGES = sum(map(reaches, range(1, 10)))
"""The mean number of whole numbers that t + W reaches."""


def highest_up_to(cap, points=1000):
    """E min(sup(t + W), cap), by the midpoint rule."""
    return cap * sum(reaches(cap * (k + 0.5) / points) for k in range(points)) / points


def mean(name, equation, functional, truth, method="truncated_milstein", rmse=3e-3):
    settings = {"methods": [method]}
    return Expectation(
        f"jumps: {name}", equation, functional, rmse, truth=truth, kind=ORDINARY, settings=settings
    )


ROWS = [
    mean(
        "Merton's call",
        sde("0.05*x", "0.2*x", 1, jumps=[MERTON[0] | {"compensated": True}]),
        "max(x - 1, 0)",
        0.143905,
    ),
    mean("halving", cubic(HALVING), "x", 0.460678),
    mean("halving, on a regular grid", cubic(HALVING), "x^2", 0.312562, REGULAR),
    mean("halving, in a domain", cubic(HALVING, domain="x > 0"), "x", 0.460678),
    mean("normal sizes", cubic([NORMAL | {"rate": 2}]), "x^2", 0.904317),
    mean("normal sizes, variable steps", cubic([NORMAL | {"rate": 2}]), "x", 0.784539, ADAPTIVE),
    mean("a rate in the state", cubic([NORMAL | {"rate": "4/(1 + x^2)"}]), "x", 0.771823),
    mean(
        "a rate with no bound",
        sde(0, 0, 1, jumps=[{"rate": "2*x", "size": 1}]),
        "x",
        exp(2),
        rmse=0.03,
    ),
    mean(
        "a pulse in the rate",
        sde(0, 0, 0, jumps=[{"rate": "100*(0.5 < t < 0.51)", "size": 1}]),
        "x",
        1.0,
        rmse=0.01,
    ),
    Expectation(
        "jumps: rare and large",
        sde(0, 0.01, 0, jumps=[{"rate": 1e-4, "size": 1000}]),
        "x",
        0.02,
        truth=0.1,
    ),
    Expectation(
        "jumps: rare, and felt only later",
        sde(
            ["v", 0],
            [[0.01], [0]],
            [0, 0],
            state=["x", "v"],
            jumps=[{"rate": 1e-4, "size": {"v": 2000}}],
        ),
        "x",
        0.02,
        truth=0.1,
    ),
    Expectation(
        "jumps: rare, and only in a sum",
        sde(0, 0.01, 0, jumps=[{"rate": 1e-4, "marks": {"z": "exponential(1000)"}, "size": 0}]),
        "x + jumps(z)",
        0.02,
        truth=0.1,
    ),
    Expectation(
        "jumps: a rare switch",
        sde("2000*(r - 1)", 0.01, 0, switching={"r": {"generator": [[-1e-4, 1e-4], [0, 0]]}}),
        "x",
        0.02,
        truth=0.1,
    ),
    Expectation(
        "jumps: a rare first regime",
        sde(
            "1000*(r - 1)",
            0.01,
            0,
            switching={"r": {"generator": [[0, 0], [0, 0]], "initial": [0.9999, 0.0001]}},
        ),
        "x",
        0.02,
        truth=0.1,
    ),
    mean(
        "a family",
        sde(
            "x[i] - x[i]^3",
            {"diagonal": "x[i]/2"},
            1,
            state="x[1..12]",
            jumps=[{"rate": 2, "size": "-x[i]/2"}],
        ),
        "x[5]",
        0.460678,
    ),
    mean("resets, counted", sde(1, 1, 0, jumps=PASSING), "jumps(1)", PASSAGES),
    mean("resets, the highest point", sde(1, 1, 0, jumps=PASSING), "sup(x)", highest_up_to(1)),
    mean("resets, variable steps", sde(1, 1, 0, jumps=PASSING), "jumps(1)", PASSAGES, ADAPTIVE),
    mean(
        "resets, in a domain",
        sde(
            "1.5*x",
            "x",
            1,
            domain="x > 0",
            jumps=[{"when": "log(x) >= 1", "to": {"x": "x/exp(1)"}}],
        ),
        "jumps(1)",
        PASSAGES,
    ),
    mean(
        "resets, in a family",
        sde(
            1,
            {"diagonal": 1},
            0,
            state="x[1..12]",
            jumps=[{"when": "x[5] >= 1", "size": -1}],
        ),
        "jumps(1)",
        PASSAGES,
        rmse=0.01,
    ),
    mean("switching, in a domain", switching(CHAIN, domain="x > 0"), "x", 0.599927),
    mean(
        "switching, in a family",
        sde(
            "a[r]*x[i] - b[r]*x[i]^3",
            {"diagonal": "s[r]*x[i]"},
            1,
            state="x[1..12]",
            parameters=BY_REGIME,
            switching=CHAIN,
        ),
        "x[5]",
        0.599927,
    ),
    mean(
        "switching, with a root in the second regime only",
        sde("1 - x", "(r - 1)*sqrt(x)", 0.1, domain="x >= 0", switching=CHAIN),
        "x",
        1 - 0.9 * exp(-1),
    ),
    mean("switching", switching(CHAIN), "x", 0.599927),
    mean("switching, variable steps", switching(CHAIN), "x^2", 0.498232, ADAPTIVE),
    mean(
        "switching, in logarithms",
        switching(CHAIN, domain="x > 0"),
        "x",
        0.599927,
        {"scheme": "truncated_milstein", "transform": "log"},
    ),
    mean("switching by the state", switching(LEAVING), "x", 0.533985),
    mean("the time in a regime", switching(CHAIN), "integral(r == 2)", (2 + exp(-3)) / 9),
    Order(
        "jumps: Milstein's order",
        cubic([NORMAL | {"rate": 2}]),
        powers(-9, -6),
        "2^-13",
        truth=1.0,
        kind=ORDINARY,
    ),
]
