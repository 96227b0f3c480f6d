"""The running values of path functionals, such as the integral so far."""

from dataclasses import dataclass

import sympy

from ...maths.algebra import TIME, Expr
from ...maths.path_functionals import Stretch, kind_of
from ...schemes.step import ELAPSED, Point
from .carried import Carried

END_TIME = sympy.Symbol("end_time")


@dataclass(frozen=True)
class RunningValues(Carried):
    """Its rows are the running values, and then the last value of what each functional watches."""

    calls: tuple[Expr, ...]

    @property
    def starts(self) -> Point:
        return [*(kind_of(call).start(call, END_TIME) for call in self.calls), *self.watched]

    @property
    def watched(self) -> Point:
        return [call.args[0] for call in self.calls]

    def updated(self, old: Point, watched: Point) -> list[Expr]:
        running, before = old[: len(self.calls)], old[len(self.calls) :]
        new = [
            kind_of(call).update(call, value, Stretch(TIME, ELAPSED, start, end))
            for call, value, start, end in zip(self.calls, running, before, watched, strict=True)
        ]
        return [*new, *watched]
