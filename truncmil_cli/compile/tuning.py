"""`Tuning`: all that compilation takes from pilot paths."""

import math
from dataclasses import dataclass

from ..config.study import Truncation
from ..maths.evaluate import Array
from ..model.frame import Frame
from ..model.problem import Problem
from ..model.truncation import Barriers


@dataclass(frozen=True, eq=False)
class Tuning:
    """For one problem. The automatic barrier and the automatic rule get their units from it."""

    barriers: Barriers
    paths: Array
    """Typical ones, shape (d, times, paths), at evenly spaced times from 0 to T."""

    @classmethod
    def fitted(cls, problem: Problem, paths: Array) -> "Tuning":
        return cls(problem.barriers_fitted_to(paths), paths)

    @classmethod
    def untruncated(cls, problem: Problem) -> "Tuning":
        """For the pilot itself, before any path is known: every barrier is infinite."""
        return cls(_Lifted(problem.barriers), problem.system.initial[:, None, None])


class _Lifted(Barriers):
    """Infinite, but holding the usual components, so that the kernel is often the usual one."""

    def __init__(self, barriers: Barriers) -> None:
        super().__init__(barriers.sde)
        self._ball = Frame.ball(barriers.sde.dimension, barriers.held)
        self.whole_frame = barriers.whole_frame

    def frame(self, truncation: Truncation | None) -> Frame:
        return self._ball

    def at(self, truncation: Truncation | None, step: float) -> float:
        return math.inf
