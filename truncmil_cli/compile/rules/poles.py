"""Counts the paths that step over a pole of the coefficients, which the solution cannot pass.

A step has done so if a denominator has opposite signs at its two ends.
"""

from ...engine.jobs.counters import Counter
from ...maths.algebra import TIME
from ...maths.families import reduced
from ...maths.symbols import Index
from ...schemes.step import ELAPSED, Point, Step
from .rule import Move, Rule

POLE_CROSSED = Counter("pole_crossed")

_MEMBER = Index("j_pole")


class Poles(Rule):
    def apply(self, step: Step, move: Move) -> Point:
        before, after = move.before, move.after
        if move.projects:
            before, after = step.shape.confined(before), step.shape.confined(after)
        for pole in self.problem.poles:
            (start,) = step.at([pole.denominator], before, TIME)
            (end,) = step.at([pole.denominator], after, TIME + ELAPSED)
            crossing = -start * end
            for index, first, last in reversed(pole.ranges):
                of_a_member = crossing.xreplace({index: _MEMBER})
                crossing = reduced("largest", of_a_member, _MEMBER, first, last)
            step.count(POLE_CROSSED, crossing)
        return move.after
