"""The running values of path functionals, such as the integral so far."""

from dataclasses import dataclass
from fractions import Fraction

import sympy

from ...maths.algebra import HALF, TIME, Expr, apply, choose, constant
from ...maths.path_functionals import Stretch, kind_of
from ...schemes.step import ELAPSED, Point
from .carried import Carried, Ends

END_TIME = sympy.Symbol("end_time")


@dataclass(frozen=True)
class RunningValues(Carried):
    """Its rows are the running values, and then the last value of what each functional watches."""

    calls: tuple[Expr, ...]
    period: Fraction | None = None
    """With one, `sup`, `inf` and `first_time` see only the steps that end at its multiples."""

    @property
    def starts(self) -> Point:
        return [*(kind_of(call).start(call, END_TIME) for call in self.calls), *self._watched]

    @property
    def at_end(self) -> Point:
        return self._watched

    def updated(self, old: Point, ends: Ends) -> list[Expr]:
        running, before = old[: len(self.calls)], old[len(self.calls) :]
        after = [ends.end[expr] for expr in self._watched]
        new = []
        for call, value, start, end in zip(self.calls, running, before, after, strict=True):
            kind = kind_of(call)
            updated = kind.update(call, value, Stretch(TIME, ELAPSED, start, end))
            if self.period and kind.looks_between_steps:
                updated = choose(_ends_a_period(self.period), updated, value)
            new.append(updated)
        return [*new, *after]

    @property
    def _watched(self) -> Point:
        return [call.args[0] for call in self.calls]


def _ends_a_period(period: Fraction) -> Expr:
    """Positive if this is the step that ends nearest to a multiple of the period."""
    end, length = TIME + ELAPSED, constant(period)
    nearest = length * apply("floor", end / length + HALF)
    return ELAPSED / 2 - apply("absolute", end - nearest)
