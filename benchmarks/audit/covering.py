"""A few combinations of features in which every two features that can meet do meet.

Most faults of a combination need only two of its features. The full product of a dozen factors has
some 10^5 members, but a few dozen of them, well chosen, hold every pair.
"""

import itertools
import random

import numpy as np

CANDIDATES = 2000  # enough to hold the rarest allowed pair of the audit's factors, as a test checks


def pairs(choice):
    """Every two entries of a choice, which maps each factor to one of its levels."""
    return frozenset(itertools.combinations(choice.items(), 2))


def candidates(factors, allowed, seed):
    """Random choices that `allowed` accepts. `factors` maps each factor to a list of its levels."""
    generator, found = random.Random(seed), []
    while len(found) < CANDIDATES:
        choice = {factor: generator.choice(levels) for factor, levels in factors.items()}
        if allowed(choice):
            found.append(choice)
    return found


def covering(factors, allowed, seed):
    """Choices that hold every pair among the candidates: each is the one that adds the most."""
    choices = candidates(factors, allowed, seed)
    columns = {}
    rows = [[columns.setdefault(pair, len(columns)) for pair in pairs(each)] for each in choices]
    held, missing = np.array(rows), np.ones(len(columns), dtype=bool)
    chosen = []
    while missing.any():
        best = missing[held].sum(axis=1).argmax()
        chosen.append(choices[best])
        missing[held[best]] = False
    return chosen
