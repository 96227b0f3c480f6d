"""Fixed steps: all paths share one grid, and the engine joins the noise onto it."""

from collections.abc import Mapping

import numpy as np
import sympy

from ...config.study import Method
from ...engine.machine.sources import SOURCES
from ...maths.algebra import HALF, ONE, STEP, TIME, Expr, constant
from ...maths.evaluate import Array
from ...maths.families import element
from ...maths.number_table import NumberTable
from ...maths.symbols import Index
from ...model.problem import Problem
from ...schemes.step import BARRIER, ELAPSED, Definition, NoiseSymbols, Step
from ..codegen.draft import BARRIER_SOURCE, STEP_SOURCE, Draft
from ..codegen.operations import ONCE, PER_STEP, Given, GivenIndex, Load, Operation
from ..events.grids import FineSteps, grid_for
from ..stepper import Recipe, Stepper
from .calendar import Calendar
from .timing import Timing
from .variable import EvenSteps

_CELL = Index("cell")
_EVEN_STEP, _EVEN_TIME, _STRETCH = sympy.symbols("even_step even_time stretch")
_EVEN_SPAN, _FINE_STEP = sympy.symbols("even_span fine_step")


class FixedSteps(Timing):
    """Every step is the ladder's."""

    _stretch: Expr = ONE
    """A step's length over that of an even one."""

    def draft(self, recipe: Recipe) -> Draft:
        stepper, step = Stepper(recipe), recipe.step
        grid, operations = grid_for(stepper), self._clock()
        for name, noise in stepper.noises.items():
            operations += self._noise(step, name, noise)

        def take(mask: Expr | None, position: str) -> list[Operation]:
            taken: list[Operation] = [Load(step.y, stepper.row, stepper.axis)]
            taken += [
                *stepper.draws(position),
                *stepper.begin(),
                *stepper.take(recipe.scheme, mask),
            ]
            if stepper.hidden or stepper.carried:
                new = step.point(stepper.axis)
                taken += [Load(new, stepper.row, stepper.axis), *stepper.report(new, mask)]
            return taken

        # The fine steps of step k that lie in this chunk.
        first = "max((first + k) * self.ratio, start)"
        fine = FineSteps(
            rows=f"self.shared.fine + ({first} - start) * {recipe.sde.motions}",
            number=f"min((first + k + 1) * self.ratio, end) - {first}",
            length=self._stretch * _FINE_STEP,
            scale=self._stretch**HALF,
        )
        operations.append(Given(_FINE_STEP, f"spread({STEP_SOURCE} / self.ratio)", ONCE))
        stepper.draft.operations += [*operations, *grid.around(take, "first + k", fine)]
        return stepper.draft

    def step_sizes(self, step: float, constants: Mapping[Expr, float], paths: Array) -> Array:
        return np.full(paths.shape[1:], step)

    def on_dates(self, calendar: Calendar) -> Timing:
        return DatedSteps(calendar)

    def stoppable(self, problem: Problem, method: Method) -> Timing | None:
        return EvenSteps(problem, method, backstop=None)

    def _clock(self) -> list[Operation]:
        return grid_clock()

    def _noise(self, step: Step, source: str, noise: NoiseSymbols) -> list[Operation]:
        """Give a source's symbols their values over step k of the chunk."""
        return [Load(noise.entries, f"k * {sum(noise.axis)}", noise.axis, f"self.{source}")]


class DatedSteps(FixedSteps):
    """The steps of a calendar. The ladder's step must divide a cell.

    The engine draws and joins the noise on an even grid, as always. A step that is stretched by a
    factor scales it, which gives the noise of the longer step, since W(ct) has the law of √c·W(t).
    """

    _stretch = _STRETCH

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar

    def barrier_step(self, step: float, tick: float, constants: Mapping[Expr, float]) -> float:
        return step * float(self._calendar.stretch_factors.max())

    def stoppable(self, problem: Problem, method: Method) -> Timing | None:
        return EvenSteps(problem, method, backstop=None).on_dates(self._calendar)

    def _clock(self) -> list[Operation]:
        cell_length = self._calendar.span / self._calendar.cells
        start, factor = (
            element(NumberTable(map(constant, column.tolist())), _CELL)
            for column in self._calendar.cell_table()
        )
        # The middle of the step tells its cell, whatever the rounding.
        cell = f"int((first + k + 0.5) * {STEP_SOURCE} * {1 / cell_length!r})"
        return [
            Given(BARRIER, f"spread({BARRIER_SOURCE})", ONCE),
            Given(_EVEN_STEP, f"spread({STEP_SOURCE})", ONCE),
            Given(_EVEN_TIME, f"spread({STEP_SOURCE} * (first + k))", PER_STEP),
            GivenIndex(_CELL, cell, PER_STEP),
            Definition(_STRETCH, factor),
            Definition(STEP, _STRETCH * _EVEN_STEP),
            Given(_EVEN_SPAN, "spread(span)", ONCE),
            Definition(ELAPSED, _STRETCH * _EVEN_SPAN),
            Definition(TIME, start + _STRETCH * (_EVEN_TIME - _CELL * constant(cell_length))),
        ]

    def _noise(self, step: Step, source: str, noise: NoiseSymbols) -> list[Operation]:
        even = NoiseSymbols(step.point(noise.axis), noise.axis)
        scale = _STRETCH ** (HALF * SOURCES[source].scaling)
        parts = zip(noise.entries, even.entries, noise.axis, strict=True)
        scaled = [Definition(entry, scale * drawn, size) for entry, drawn, size in parts]
        return [*super()._noise(step, source, even), *scaled]


def grid_clock() -> list[Operation]:
    """The step, the barrier and the time on an even grid."""
    return [
        Given(STEP, f"spread({STEP_SOURCE})", ONCE),
        Given(BARRIER, f"spread({BARRIER_SOURCE})", ONCE),
        Given(ELAPSED, "spread(span)", ONCE),
        Given(TIME, f"spread({STEP_SOURCE} * (first + k))", PER_STEP),
    ]
