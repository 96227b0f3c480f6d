"""Is every answer right, or warned? Problems with an independent truth, over many seeds.

`problems` has the kinds of problem and the error that each may make, `truths` the solvers, `rows`
the named problems, and `verdicts` the counting. The rest are generated: `families` draws an
equation's numbers, `combinations` its features, and `relations` asks one question in two ways.
"""

from . import combinations, families, relations, rows
from .verdicts import Record, judge, limits

__all__ = ["audit", "limits", "select"]


def select(only="", held_out=False):
    """The problems whose command or name contains `only`."""
    every = rows.named() + families.generated(held_out)
    every += combinations.combined(held_out) + relations.related()
    return [each for each in every if only.lower() in f"{each.command} {each.name}".lower()]


def audit(problems, seeds=1):
    """A `Record` for each problem, as in `limits(audit(select("digital"), seeds=2))`."""
    return [Record(each, tuple(judge(each, seed) for seed in range(seeds))) for each in problems]
