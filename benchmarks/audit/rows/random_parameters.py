"""Parameters that are drawn once for each path. Each truth is a closed form, averaged over them."""

from math import exp, sqrt

from scipy import integrate, stats

from ..problems import ORDINARY, Expectation, sde

RATE = {"a": "normal(-1/2, 1/2)"}
GROWTH = sde("a*x", "x/2", 1, parameters=RATE)
MEAN = exp(-1 / 2 + 1 / 8)  # E x(1) = E exp(a)


def over(law, function):
    """The mean of a function of the parameter."""
    return integrate.quad(lambda q: function(law.ppf(q)), 0, 1)[0]


def growth(name, equation=GROWTH, functional="x", truth=MEAN, **method):
    settings = {"methods": [{"scheme": "truncated_milstein", **method}]}
    name = f"Gaussian rate in linear growth{name}"
    return Expectation(
        name, equation, functional, 3e-3, truth=truth, kind=ORDINARY, settings=settings
    )


ROWS = [
    growth(""),
    growth(", with the rate in the functional", functional="a x", truth=-MEAN / 4),
    growth(", in log x", GROWTH | {"domain": "x > 0"}, transform="log"),
    growth(", with variable steps", adapt="auto"),
    growth(
        ", shared by a family",
        sde("a x[i]", {"diagonal": "x[i]/2"}, 1, state="x[1..12]", parameters=RATE),
        "x[1] x[12]",
        exp(-1 + 1 / 2),  # E exp(2a)
    ),
    Expectation(
        "two components that start from one draw",
        sde(["-x", "-y"], {"diagonal": [1, 1]}, ["a", "a"], state=["x", "y"], parameters=RATE),
        "x y",
        3e-3,
        truth=exp(-2) / 2,
        kind=ORDINARY,
    ),
    Expectation(
        "random cubic damping",
        sde("-k x^3", 0, 2, parameters={"k": "uniform(1/2, 8)"}),
        "x",
        3e-3,
        truth=over(stats.uniform(0.5, 7.5), lambda k: 2 / sqrt(1 + 8 * k)),
    ),
    Expectation(
        "lognormal rate that is stiff in its tail",
        sde("-k x", "sqrt(2 k)", 0, parameters={"k": "5 exp(normal())"}),
        "x^2",
        2e-2,
        truth=over(stats.lognorm(1, scale=5), lambda k: 1 - exp(-2 * k)),
    ),
    Expectation(
        "rare value of a parameter",
        GROWTH,
        "1000 (a > 3/2)",
        1e-2,
        truth=1000 * stats.norm.sf(4),
    ),
]
