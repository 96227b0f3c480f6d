"""Roughly how many jumps and switches a path has, from their rates along a few paths.

Each rate is averaged over the paths and over time, in each combination of the chains' regimes. The
combinations then form one chain with constant rates, whose forward equation gives the time in each.
"""

from typing import NamedTuple

import numpy as np

from ..maths.algebra import ZERO, Expr
from ..maths.evaluate import Array
from .sde import Sde

_STEPS = 64
"""Of the implicit Euler method for the forward equation, which is stable at any rate."""

_HIGHEST_COUNT = 1e9
"""To which an average rate is cut, in events on a path, so that the equation can be solved."""


class Counts(NamedTuple):
    jumps: Array
    """The mean number of each kind. It is 0 for a reset."""
    visits: list[Array]
    """For each chain, the mean number of stays in each of its regimes."""


def expected_counts(sde: Sde, paths: Array) -> Counts:
    """`paths` have the shape (d, times, paths), and are evenly spaced in time."""
    equation, shape = sde.equation, [len(chain.chances) for chain in sde.equation.switching]
    of_jumps = _counts(sde, [jump.rate or ZERO for jump in equation.jumps], paths)
    entries = [_counts(sde, chain.rates, paths) for chain in equation.switching]

    combinations = list(np.ndindex(*shape))  # in the order of `sde.regimes`
    generator, chances = np.zeros((len(combinations),) * 2), np.ones(len(combinations))
    for row, regimes in enumerate(combinations):
        for number, chain in enumerate(equation.switching):
            chances[row] *= float(chain.chances[regimes[number]])
            for regime, count in enumerate(entries[number][row]):
                after = (*regimes[:number], regime, *regimes[number + 1 :])
                generator[row, combinations.index(after)] += count
                generator[row, row] -= count
    shares = _shares_of_time(generator, chances)
    starts = (np.array(chain.chances, float) for chain in equation.switching)
    visits = [start + shares @ each for start, each in zip(starts, entries, strict=True)]
    return Counts(shares @ of_jumps, visits)


@np.errstate(all="ignore")
def _counts(sde: Sde, rates: list[Expr], paths: Array) -> Array:
    """Shape (combinations, rates): the events on a path that stayed in that combination."""
    times = np.linspace(0, sde.end_time, paths.shape[1])[:, None]
    counts = np.zeros((len(sde.regimes), len(rates)))
    for row, regime in enumerate(sde.regimes if rates else ()):
        values = np.nan_to_num(regime.at(rates, paths, times) * sde.end_time)
        counts[row] = values.clip(0, _HIGHEST_COUNT).mean((1, 2))
    return counts


def _shares_of_time(generator: Array, chances: Array) -> Array:
    """The mean share of a unit of time in each state of a chain that starts with these chances."""
    step = np.linalg.inv(np.eye(len(chances)) - generator / _STEPS)
    shares = np.zeros(len(chances))
    for _ in range(_STEPS):
        chances = chances @ step
        shares += chances / _STEPS
    return shares
