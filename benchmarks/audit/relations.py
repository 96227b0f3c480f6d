"""Two ways to ask one question must give one answer, so these problems need no truth.

The systems are chains in which each member feels only the one before it. The seventh member
therefore has the same law in a chain of any greater length. None has a closed form.
"""

import math
import re
from dataclasses import dataclass, replace

from .problems import HARD, ORDINARY, CorrectedMean, Expectation, Kind, Problem, Reading, sde
from .truths import Truth

ASKED = 7
RMSE = 1e-2  # the means are between 0.1 and 2


@dataclass(frozen=True)
class Relation(Problem):
    """Two problems with one reading each, held to the errors that they state.

    The errors are added as if independent. The two get one seed, so they may share noise, and then
    agree better than that.
    """

    first: Problem
    second: Problem
    command = "relation"
    known = None

    def config(self, seed):
        return self.first.config(seed)

    def answer(self, config):
        (one,), warnings = self.first.answer(config)
        (other,), more = self.second.answer(self.second.config(config["seed"]))
        label = f"{self.first.name}, against {self.second.name}"
        stated = math.hypot(one.stated, other.stated)
        return [Reading(label, one.value, stated, Truth(other.value))], [*warnings, *more]


@dataclass(frozen=True)
class Chain:
    """Formulas in x[i], x[i-1] and i. `keys` are the other keys of the `sde`."""

    drift: str
    diffusion: str
    initial: str
    functional: str
    domain: str | None = None
    transform: str | None = None
    keys: tuple = ()
    kind: Kind = ORDINARY

    def family(self, size):
        keys = {"state": f"x[1..{size}]", "boundary": 1, **dict(self.keys)}
        if self.domain:
            keys["domain"] = self.domain
        return sde(self.drift, {"diagonal": self.diffusion}, self.initial, **keys)

    def written_out(self, size):
        def each(text):
            return [member(text, index) for index in range(1, size + 1)]

        keys = {"state": each("x[i]"), **dict(self.keys)}
        if self.domain:
            keys["domain"] = each(self.domain)
        return sde(each(self.drift), {"diagonal": each(self.diffusion)}, each(self.initial), **keys)


def member(text, index):
    """A formula for one member, in plain names: x[i] - x[i-1] is z3 - z2 for the third."""
    before = f"z{index - 1}" if index > 1 else "1"
    text = text.replace("x[i-1]", before).replace("x[i]", f"z{index}")
    return re.sub(r"\bi\b", str(index), text)


CAPACITY = f"if(i == {ASKED}, 1000, 1)"
CHAINS = {
    "double wells, from a random start": Chain(
        "x[i] - x[i]^3 + (x[i-1] - x[i])/2",
        "sqrt(1 + x[i]^2)/2",
        "normal(sin(i), 1/4)",
        "x[i]^2",
        transform="asinh(x[i])",
    ),
    "populations, one of them large": Chain(
        f"x[i]*(1 - x[i]/{CAPACITY} + 1/(1 + x[i-1]))",
        "x[i]/3",
        f"{CAPACITY}/2",
        "integral(x[i])/1000",
        domain="x[i] > 0",
        transform="log",
    ),
    "a threshold, after a pulse of random size": Chain(
        "x[i-1] - x[i]^3 + push*(0.3 < t < 0.4)",
        "x[i]/3",
        "1",
        "sup(x[i]) > 1.5",
        domain="x[i] > 0",
        transform="log",
        keys=(("parameters", {"push": "uniform(2, 4)"}),),
    ),
    "reflected queues": Chain(
        "x[i-1]/2 - x[i]^2 - 1/2",
        "(1 + x[i])/3",
        "i/10",
        "at(0.7, x[i]) + x[i]",
        domain="x[i] >= 0",
        keys=(("edges", "reflecting"),),
    ),
    "alleles that are lost": Chain(
        "x[i]*(1 - x[i])*x[i-1]",
        "sqrt(x[i]*(1 - x[i]))/2",
        "1/5",
        "x[i]",
        domain="0 <= x[i] <= 1",
        kind=HARD,
    ),
}


def ways(chain):
    """Pairs of problems that ask a chain's question in two ways."""
    question = chain.functional.replace("x[i]", f"x[{ASKED}]")

    def estimated(name, size, **method):
        settings = {"methods": [{"scheme": "truncated_milstein", **method}]}
        return Expectation(name, chain.family(size), question, RMSE, truth=0, settings=settings)

    # Up to 8 members are written out for the kernel, and more become loops.
    short, long = estimated("8 members", 8), estimated("20 members", 20)
    plain = member(chain.functional, ASKED)
    yield replace(short, name="written out", sde=chain.written_out(8), functional=plain), long
    yield short, long
    yield estimated("variable steps", 20, adapt="auto"), long
    yield estimated("Euler", 20, scheme="truncated_euler"), long
    as_estimate_sees = {"monitoring": "continuous"}
    sampled = CorrectedMean("simulate", long.sde, question, "2^-7", truth=0)
    yield replace(sampled, settings=as_estimate_sees), long
    yield replace(long, name="the cheapest method", settings={"methods": "auto"}), long
    if chain.transform:
        yield estimated("transformed", 20, transform=chain.transform), long


def related():
    return [
        Relation(
            f"{title}: {first.name}",
            first.sde,
            first,
            second,
            truth=None,
            kind=chain.kind,
            settings=first.settings,
        )
        for title, chain in CHAINS.items()
        for first, second in ways(chain)
    ]
