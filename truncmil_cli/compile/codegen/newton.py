"""Source for the solve of an implicit line, by a damped Newton's method on every path at once.

To make the residual r(z) zero, a trial point z moves to z - J⁻¹r(z), where J is the Jacobian of r.
The paths of a vector iterate together, under a mask, until all are solved. Three things guard the
iteration:

- A move that does not lower |r| is halved: the trial goes half way back to the best point so far.
- A trial outside the domain counts as having an infinite residual, so its move is halved too.
- For a component with an edge, a negative diagonal entry of J leads to a root outside the domain.
  Its sign is turned, and the move is taken even though it raises |r|.

`newton_dense` writes this out component by component. `newton_banded` writes it as loops, for an
equation with indexed families.
"""

from ...engine.jobs.layout import FAILED
from .newton_banded import write_banded
from .newton_dense import write_dense
from .printer import Printer
from .solve import Solve

__all__ = ["Solve", "write_newton"]


def write_newton(printer: Printer, solve: Solve, depth: int, scratch: int) -> int:
    """Add the solve to the loop at `depth`, and return how many rows it takes from `scratch` on.

    On a path where it fails, the solution is NaN and the row FAILED is set. Both writers leave
    the mask of those paths in the kernel's variable `unsolved`.
    """
    wanted = f"({printer(solve.mask, depth)} > 0.0)"
    if solve.has_families:
        scratch_rows = write_banded(printer, solve, wanted, depth, scratch)
    else:
        write_dense(printer, solve, wanted, depth)
        scratch_rows = 0
    failed = f"where(unsolved, 1.0, load(rows, {FAILED}, lane))"
    printer.scopes[depth].append(f"store(rows, {FAILED}, lane, {failed})")
    return scratch_rows
