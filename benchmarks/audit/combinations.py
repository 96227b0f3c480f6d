"""Problems that use many features at once, and still have a closed-form truth.

Each starts from a scalar equation whose mean u(start, time) is known (`truths.solvable`), and adds
features in ways that keep it known:

- Dates, a random parameter and an unlike member each change the *pace* p, in
  dx = p·f dt + √p·g dW. That is the same equation on another clock, so the time becomes ∫p dt.
- A random start is averaged over.
- Jumps put the state back at its start, so only the time since the last one counts.
- A delay multiplies the drift by a factor that is 1 only if the past is read correctly.
- Particles and the other members of a system are independent copies.

To add a feature, give it a level in `FACTORS`, say in `allowed` what it cannot meet, write its keys
in `equation`, and its effect in `true_mean`.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from math import exp
from types import SimpleNamespace

import numpy as np

from .covering import covering
from .problems import HARD, ORDINARY, CorrectedMean, Expectation, Order, powers, sde
from .truths import Truth
from .truths.solvable import SOLVABLE


@dataclass(frozen=True)
class Clock:
    """A pace that is constant between dates."""

    text: str
    pace: Callable
    dates: tuple = ()

    def pieces(self, begin, end):
        return pairwise([begin, *(date for date in self.dates if begin < date < end), end])

    def elapsed(self, begin, end):
        """The integral of the pace."""
        return sum((b - a) * self.pace((a + b) / 2) for a, b in self.pieces(begin, end))

    def integral(self, function, end):
        """From 0, of a function of time that is smooth between the dates."""
        return sum((b - a) * average(function, a, b) for a, b in self.pieces(0, end))


CLOCKS = {
    None: Clock("1", lambda t: 1),
    "quarters": Clock("(1 + floor(4*t))/2", lambda t: (1 + int(4 * t)) / 2, (0.25, 0.5, 0.75)),
    "a burst": Clock("1 + 9*(0.3 < t < 0.33)", lambda t: 10 if 0.3 < t < 0.33 else 1, (0.3, 0.33)),
}
OWN_SCHEME = """
Z = project(Y)
P = project(Y + Δ f(Z))
next = Y + Δ (f(Z) + f(P))/2 + noise(Z) + correction(Z)
"""
FAMILY_SIZES = {"family of 8": 8, "family of 20": 20}
EDGES = ("reflecting", "absorbing")

# None leaves a feature out.
FACTORS = {
    "base": list(SOLVABLE),
    "scheme": ["truncated_milstein", "truncated_euler", "split_step_milstein", "own"],
    "transform": [None, "transformed"],
    "steps": [None, "variable steps"],
    "system": [None, "written out", *FAMILY_SIZES],
    "domain": [None, "domain"],
    "dates": list(CLOCKS),
    "random": [None, "random start", "random parameter"],
    "question": [None, "at a date", "integral", "threshold", *EDGES],
    "kind": [None, "particles", "jumps", "a delay"],
    "command": ["estimate", "simulate", "run"],
}

DATE = 0.7  # on no grid of 2^n steps
ODD_PACE = 1.5  # of the member that is asked about; the others have 1
START_SPREAD = 0.1
RANDOM_PACES = (0.5, 1.5)
JUMP_RATE = 2
RMSE = 1e-2  # the means are between 0.1 and 2.5
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)
QUADRATURE_ERROR = 1e-4  # the integrands have at worst a root at one end


def allowed(choice):
    """Whether a combination has a known truth, and is one that the manual offers."""
    base = SOLVABLE[choice.base]
    if choice.question in ("threshold", *EDGES) and base.wall is None:
        return False
    if choice.question in EDGES:
        if not choice.domain or choice.transform:
            return False
    elif choice.domain and base.domain is None:
        return False
    if choice.transform and base.transform is None:
        return False
    has_root = "sqrt" in base.diffusion or (choice.transform and "sqrt" in base.transform)
    if has_root and not choice.domain:
        return False
    if choice.base == "Wright-Fisher" and choice.scheme == "split_step_milstein":
        return False  # only a scheme that projects keeps an edge that paths reach
    if choice.kind == "particles" and (
        choice.steps
        or choice.transform
        or choice.system in FAMILY_SIZES
        or choice.random == "random parameter"
    ):
        return False
    if choice.kind == "a delay" and (choice.steps or choice.transform):
        return False
    if choice.kind == "jumps" and choice.question in ("threshold", "absorbing"):
        return False  # these depend on the path before the last jump
    return choice.command != "run" or has_known_order(choice)


def has_known_order(choice):
    """Absorption, a root that paths reach and a date off the grid each lower the strong order."""
    smooth = choice.base != "Wright-Fisher" and choice.dates != "a burst"
    return smooth and choice.question in (None, "reflecting")


def members(choice):
    """Each entry of the state, and its pace relative to the clock."""
    if choice.system in FAMILY_SIZES:
        return {"x[i]": f"if(i == 7, {ODD_PACE}, 1)"}
    if choice.system == "written out":
        return {"u": 1, "v": ODD_PACE}
    return {"x": 1}


def watched(choice):
    """The member that is asked about."""
    if choice.system in FAMILY_SIZES:
        return "x[7]"
    return "v" if choice.system else "x"


def renamed(text, name):
    return re.sub(r"\bx\b", name, text)


def equation(choice):
    """The config's `sde`."""
    base, entries = SOLVABLE[choice.base], members(choice)
    keys = {"state": list(entries)}
    if choice.system in FAMILY_SIZES:
        keys["state"] = [f"x[1..{FAMILY_SIZES[choice.system]}]"]

    start, pace = base.start, f"({CLOCKS[choice.dates].text})"
    if choice.random == "random start":
        start = f"uniform({start - START_SPREAD:g}, {start + START_SPREAD:g})"
    if choice.random == "random parameter":
        keys["parameters"] = {"p": f"uniform{RANDOM_PACES}"}
        pace += "*p"

    if choice.question in EDGES:
        keys["domain"] = [f"{name} >= {base.wall.level}" for name in entries]
        keys["edges"] = choice.question
    elif choice.domain:
        keys["domain"] = [renamed(base.domain, name) for name in entries]

    if choice.kind == "particles":
        keys["particles"] = 200
    if choice.kind == "jumps":
        keys["jumps"] = [{"rate": JUMP_RATE, "to": [base.start] * len(entries)}]

    drift, noise = [], []
    for name, own_pace in entries.items():
        drift.append(f"{pace}*{own_pace}*({renamed(base.drift, name)})")
        noise.append(f"sqrt({pace}*{own_pace})*({renamed(base.diffusion, name)})")
    system = sde(drift, {"diagonal": noise}, [start] * len(entries), **keys)
    return delayed(system, base.start) if choice.kind == "a delay" else system


def delayed(system, history):
    """The same law, with one more component s = t, whose past is in the others' drift."""
    return system | {
        "state": [*system["state"], "s"],
        "drift": [*(f"(s(t - 1/4) - t + 5/4)*{each}" for each in system["drift"]), 1],
        "diffusion": {"diagonal": [*system["diffusion"]["diagonal"], 0]},
        "initial": [*system["initial"], 0],
        "history": [*(history for _ in system["state"]), "t"],
    }


def settings(choice):
    """The config's method."""
    method = {"scheme": choice.scheme}
    if choice.transform:
        transform = SOLVABLE[choice.base].transform
        if transform != "log":
            transform = [renamed(transform, name) for name in members(choice)]
        method["transform"] = transform
    if choice.steps:
        method["adapt"] = "auto"
    keys = {"methods": [method]}
    if choice.scheme == "own":
        keys["schemes"] = {"own": {"step": OWN_SCHEME}}
    if choice.question == "threshold":
        keys["monitoring"] = "continuous"
    return keys


def functional(choice):
    base = SOLVABLE[choice.base]
    match choice.question:
        case "at a date":
            text = f"at({DATE}, {base.functional})"
        case "integral":
            text = f"integral({base.functional})"
        case "threshold":
            text = f"inf(x) > {base.wall.level}"
        case "absorbing":
            text = f"x > {base.wall.level}"
        case "reflecting":
            text = "x"
        case _:
            text = base.functional
    return renamed(text, watched(choice))


def average(function, low, high):
    """Over an interval, by Gauss and Legendre's rule."""
    points = (low + high) / 2 + (high - low) / 2 * NODES
    return float(WEIGHTS @ [function(point) for point in points]) / 2


def true_mean(choice):
    """The mean of `functional(choice)`."""
    base, pace = SOLVABLE[choice.base], ODD_PACE if choice.system else 1
    if choice.random == "random start":
        starts = base.start - START_SPREAD, base.start + START_SPREAD
        return average(lambda start: _mean_given(choice, start, pace), *starts)
    if choice.random == "random parameter":
        return average(lambda p: _mean_given(choice, base.start, pace * p), *RANDOM_PACES)
    return _mean_given(choice, base.start, pace)


def _mean_given(choice, start, pace):
    """The same, given the start and the constant part of the pace."""
    base, clock, mean = SOLVABLE[choice.base], CLOCKS[choice.dates], SOLVABLE[choice.base].mean
    if choice.question in ("threshold", "absorbing"):
        mean = base.wall.survival
    if choice.question == "reflecting":
        mean = base.wall.reflected_mean

    def at(time):
        undisturbed = mean(start, pace * clock.elapsed(0, time))
        if choice.kind != "jumps":
            return undisturbed

        def after_last_jump(last):
            density = JUMP_RATE * exp(-JUMP_RATE * (time - last))
            return density * mean(base.start, pace * clock.elapsed(last, time))

        return exp(-JUMP_RATE * time) * undisturbed + clock.integral(after_last_jump, time)

    if choice.question == "integral":
        return clock.integral(at, 1)
    return at(DATE if choice.question == "at a date" else 1)


def _truth(choice, *_):
    return Truth(true_mean(choice), QUADRATURE_ERROR)


def problem(choice, prefix):
    features = [level for factor, level in vars(choice).items() if level and factor != "command"]
    name, system = f"{prefix}: {', '.join(features)}", equation(choice)
    # A fixed step sees only part of the burst, and none resolves a root that paths reach.
    misses_burst = choice.dates == "a burst" and choice.command == "simulate"
    hard = misses_burst or choice.base == "Wright-Fisher"
    keys = {"kind": HARD if hard else ORDINARY, "settings": settings(choice)}
    particles = choice.kind == "particles"  # then `paths` counts whole systems

    if choice.command == "run":
        # Euler's order is ½, but nearer 1 at these steps where the noise is nearly additive.
        order = Truth(0.75, 0.25) if choice.scheme == "truncated_euler" else 1
        if choice.question == "reflecting" and choice.kind == "jumps":
            order = 0.5  # as docs/thresholds.md says: step sizes share no bridges then
        paths = 16 if particles else 1000
        return Order(name, system, powers(-8, -5), "2^-12", paths, truth=order, **keys)
    keys["truth"] = partial(_truth, choice)
    if choice.command == "simulate":
        paths = 32 if particles else 4000
        return CorrectedMean(name, system, functional(choice), "2^-7", paths, **keys)
    return Expectation(name, system, functional(choice), RMSE, **keys)


def is_allowed(levels):
    return allowed(SimpleNamespace(**levels))


@cache
def choices(seed):
    return [SimpleNamespace(**levels) for levels in covering(FACTORS, is_allowed, seed)]


def combined(held_out=False):
    """One covering of the pairs of features, and with `held_out` a second."""
    problems = [problem(choice, "combined") for choice in choices(0)]
    if held_out:
        problems += [problem(choice, "combined, held out") for choice in choices(1)]
    return problems
