"""Fixed steps: every path takes the ladder's step, and the engine joins the noise onto its grid."""

from collections.abc import Mapping

import numpy as np

from ...maths.algebra import STEP, TIME, Expr
from ...maths.evaluate import Array
from ...schemes.step import BARRIER, ELAPSED
from ..codegen.draft import BARRIER_SOURCE, STEP_SOURCE, Draft
from ..codegen.operations import ONCE, PER_STEP, Given, Load, Operation
from ..stepper import Recipe, Stepper
from .timing import Timing


class FixedSteps(Timing):
    def draft(self, recipe: Recipe) -> Draft:
        stepper, step = Stepper(recipe), recipe.step
        operations = stepper.draft.operations
        operations += [*grid_clock(), Load(step.y, stepper.row, stepper.axis)]
        for name, noise in stepper.noises.items():
            pieces = f"k * {sum(noise.axis)}"
            operations.append(Load(noise.entries, pieces, noise.axis, f"self.{name}"))
        operations += [*stepper.draws("first + k"), *stepper.take(recipe.scheme)]
        if stepper.hidden or stepper.carried:
            new = step.point(stepper.axis)
            operations += [Load(new, stepper.row, stepper.axis), *stepper.report(new)]
        return stepper.draft

    def step_sizes(self, step: float, constants: Mapping[Expr, float], paths: Array) -> Array:
        return np.full(paths.shape[1:], step)


def grid_clock() -> list[Operation]:
    """The step, the barrier and the time, which are the same on every path."""
    return [
        Given(STEP, f"spread({STEP_SOURCE})", ONCE),
        Given(BARRIER, f"spread({BARRIER_SOURCE})", ONCE),
        Given(ELAPSED, "spread(span)", ONCE),
        Given(TIME, f"spread({STEP_SOURCE} * (first + k))", PER_STEP),
    ]
