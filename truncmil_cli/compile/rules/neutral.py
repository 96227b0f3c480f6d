"""The neutral term D of an equation for d(x - D).

The scheme's step is that of x - D. So the state gains the change of D as well, which needs only
earlier states.
"""

from ...schemes.delays import DelayedStep
from ...schemes.step import Point, Step
from .rule import Move, Rule


class NeutralTerm(Rule):
    def apply(self, step: Step, move: Move) -> Point:
        if not (isinstance(step, DelayedStep) and step.delays.neutral):
            return move.after
        changes = step.neutral_change()
        return [value + change for value, change in zip(move.after, changes, strict=True)]
