"""A kernel before it has its numbers: what the tracks of one method share at every step size."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..config.study import Equation
from ..engine.jobs.job import CarriedRows, Kernel, Track
from ..engine.jobs.starts import with_carried
from ..maths.algebra import Expr
from ..maths.families import IndexedError
from ..maths.tables import is_table, numbers_in
from .carried.path_draws import carry_path_draws
from .carried.path_functionals import END_TIME
from .codegen.draft import Draft
from .codegen.printer import KernelTooLargeError


@dataclass(frozen=True)
class Template:
    kernel: Kernel
    arguments: tuple[Expr, ...]
    """The symbols and tables whose values the kernel reads, in order."""
    carried: tuple[CarriedRows, ...]

    @classmethod
    def of(cls, draft: Draft, title: str) -> "Template":
        """Print the draft. Raises InputError if it cannot be a kernel."""
        carry_path_draws(draft)
        try:
            return cls(*draft.kernel(title), tuple(draft.carried))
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
        """`values` has every symbol that the kernel, or the start of a carried row, may use."""
        values = {**values, END_TIME: float(equation.end_time)}
        initial = np.array(equation.initial, float)[:, None]
        start = with_carried(initial, equation.sizes, self.carried, values)[:, 0].tolist()
        parameters: list[float] = []
        for argument in self.arguments:
            if is_table(argument):
                parameters += numbers_in(argument)
            else:  # one number, or one for each member of a family
                parameters += np.ravel(values[argument]).tolist()
        chains = enumerate(equation.switching)
        drawn = {chain.symbol: chain.start(k) for k, chain in chains if chain.has_random_start}
        return Track(
            self.kernel,
            ratio,
            step,
            barrier,
            tuple(parameters),
            tuple(start),
            carried=self.carried if equation.random_start else (),
            constants=tuple((values | drawn).items()) if equation.random_start else (),
        )
