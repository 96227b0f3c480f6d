"""McKean-Vlasov equations. The truths are those of the limit of many particles."""

from math import exp, pi, sqrt

from ..problems import HARD, ORDINARY, REQUIRED, Expectation, Order, powers, sde
from ..truths.mean_field import mean_field_moment


def system(drift, diffusion, initial=1, particles=1000, **keys):
    return sde(drift, diffusion, initial, particles=particles, **keys)


def mean(name, equation, functional, truth, kind=ORDINARY, rmse=2e-3, **settings):
    name = f"particles: {name}"
    return Expectation(name, equation, functional, rmse, truth=truth, kind=kind, settings=settings)


def cubic(diffusion, ends, power):
    def drift(x, mean):
        return 1.125 * x - x**3 + mean / 2

    return lambda *_: mean_field_moment(drift, diffusion, 1, ends, power)


LINEAR, CUBIC = "-x + E[x]/2", "1.125*x - x^3 + E[x]/2"
LINEAR_SQUARE = exp(-1) + (1 - exp(-2)) / 8  # the mean is e^(-t/2), and the rest is OU with rate 1

ROWS = [
    mean("linear", system(LINEAR, 0.5), "x^2", LINEAR_SQUARE),
    mean("too few", system(LINEAR, 0.5, particles=4), "x^2", LINEAR_SQUARE, HARD),
    mean("a variance", system(LINEAR, 0.5), "(x - E[x])^2", (1 - exp(-2)) / 8),
    mean("the size of a mean that is 0", system("-E[x]", 1, 0, 100), "|E[x]|", 0, HARD),
    mean("implicit", system(LINEAR, 0.5), "x^2", LINEAR_SQUARE, methods=["backward_euler"]),
    mean("a stiff mean", system("100*(2 - E[x])", 1), "x", 2, REQUIRED, methods=["backward_euler"]),
    mean("cubic", system(CUBIC, "x"), "x", cubic(lambda x, _: x, (0, 5), 1)),
    mean("the mean as noise", system(CUBIC, "E[x]"), "x^2", cubic(lambda _, m: m, (-4, 4), 2)),
    # The mean rank is ½ whatever the law, and the particles tie only at the start.
    mean("ranks", system("E[x' < x]", 1, "normal(0, 1)", 256), "x", 0.5, REQUIRED, 1e-2),
    mean(
        "two components",
        system(["v", "-E[x]"], [[0], [0.5]], [1, 0], state=["x", "v"], end_time="pi/3"),
        "x",
        0.5,  # the means turn on a circle
    ),
    mean(
        "a root, on its domain",
        system("1 - x + E[x]/2", "sqrt(x)/2", domain="x >= 0"),
        "x",
        2 - exp(-0.5),
    ),
    # The noise is √2 on every particle, since |x| is 0 or more.
    mean(
        "reflected",
        system(0, "sqrt(1 + E[x > -1])", 0, domain="x >= 0", edges="reflecting"),
        "x",
        2 / sqrt(pi),
        REQUIRED,
        5e-3,
    ),
    mean("a supremum", system("E[x] - 1", 1, 1, 2000), "sup(x)", 1 + sqrt(2 / pi), REQUIRED, 5e-3),
    # Compensated jumps leave the mean alone, and add rate·size² to the variance's source.
    mean(
        "with jumps",
        system(LINEAR, 0.5, jumps=[{"rate": 2, "size": 0.5, "compensated": True}]),
        "x^2",
        exp(-1) + 3 * (1 - exp(-2)) / 8,
        rmse=5e-3,
    ),
    mean(
        "with jumps that move the mean",
        system(LINEAR, 0.5, jumps=[{"rate": 2, "size": "x/4"}]),
        "x",
        1,
        rmse=5e-3,
    ),
    # The mean is 1 - t up to t = 1, and then (t - 2)²/2 - ½, by the method of steps.
    mean(
        "with a delayed mean",
        system("-E[x(t - 1)]", 1, history=1, end_time=2),
        "x",
        -0.5,
        rmse=5e-3,
    ),
    # The mean is e^t until the history ends, since the delayed term is then 0.
    mean("with a delay", system("E[x] + x(t - 1)", "x/4", history=0), "x", exp(1), rmse=5e-3),
    Order(
        "particles: Milstein's order",
        system(CUBIC, "x", particles=200),
        powers(-8, -5),
        "2^-12",
        32,
        truth=1,
        kind=ORDINARY,
    ),
]
