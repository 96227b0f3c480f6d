"""A method, or an exact solution, as a kernel and the constants that go with it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..config.study import Equation
from ..engine.jobs.job import Kernel, Track
from ..engine.jobs.starts import with_carried
from ..maths.algebra import Expr, as_float, name_of
from ..maths.families import IndexedError
from .codegen.kernels import END
from .codegen.operations import Draft
from .codegen.printer import KernelTooLargeError


@dataclass(frozen=True)
class Template:
    """What the tracks of one method share, whatever their step size."""

    kernel: Kernel
    arguments: tuple[Expr, ...]
    carried: tuple[tuple[Expr, int], ...]
    variable: bool

    @classmethod
    def of(cls, draft: Draft, title: str) -> "Template":
        try:
            return cls(*draft.kernel(title), tuple(draft.carried), draft.gaps is not None)
        except KernelTooLargeError:
            cause = f"one step takes more than the limit of {limits.KERNEL_OPERATIONS:,} operations"
        except IndexedError as error:
            cause = f"an indexed system cannot have {error}"
        remedy = "Simplify the coefficients, or use an explicit Euler scheme."
        raise draft.sde.equation.place.error(cause, remedy)

    def track(
        self,
        equation: Equation,
        ratio: int,
        step: float,
        barrier: float | None,
        values: Mapping[Expr, float],
    ) -> Track:
        values = {**values, END: float(equation.end_time)}
        start = with_carried(
            np.array(equation.initial, float)[:, None], equation.sizes, self.carried, values
        )
        parameters = [
            number
            for each in self.arguments
            for number in (map(as_float, each.args) if name_of(each) == "table" else [values[each]])
        ]
        again = (self.carried, tuple(values.items())) if equation.random_start else ((), ())
        return Track(
            self.kernel,
            ratio,
            step,
            barrier,
            tuple(parameters),
            tuple(start[:, 0].tolist()),
            *again,
            self.variable,
        )
