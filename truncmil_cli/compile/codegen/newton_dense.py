"""Newton's method, as `newton` describes it, written out with a variable for each component.

The source that is written keeps, for each path:

    z, best_z   the trial point, and the one with the least residual so far
    least       that residual, as a sum of absolute values
    unsolved    whether the path still iterates
"""

from collections.abc import Iterable

from ...engine.machine.banded import ROUNDING, TOLERANCE
from .elimination import write_elimination
from .printer import Printer
from .solve import ITERATIONS, LARGEST_START, Solve

_OPERATIONS_PER_COMPONENT = 25
"""About how many the tests and the damping add to a kernel. The printer does not see them."""


def write_dense(printer: Printer, solve: Solve, wanted: str, depth: int) -> None:
    """Add the iteration to the loop at `depth`, for the paths on which `wanted` is true."""
    lines, root = printer.scopes[depth], solve.root
    start = [printer.assign(printer(entry, depth), depth) for entry in root.start]
    for solution, trial, guess in zip(root.solution, root.trial, start, strict=True):
        lines += [f"{trial} = best_{trial} = {guess}", f"{solution} = spread(nan)"]
        printer.declare(solution, depth)
    lines += ["least = spread(inf)", f"unsolved = {wanted} & ({_norm(start)} < {LARGEST_START})"]
    with printer.loop(f"for _ in range({ITERATIONS}):", depth) as body:
        residual, update = _write_update(printer, solve, depth + 1)
        printer.spend(_OPERATIONS_PER_COMPONENT * len(start))
        body += _convergence_test(solve, start, residual, update)
        body += _damped_move(solve, update)


def _write_update(printer: Printer, solve: Solve, depth: int) -> tuple[list[str], list[str]]:
    """Compute the residual r at the trial point and the update J⁻¹r, and return their variables.

    This also sets `turning`, on the paths where a diagonal entry of J had its sign turned.
    """
    root = solve.root
    for symbol in root.trial:
        printer.declare(symbol, depth)
    residual = [printer.assign(printer(entry, depth), depth) for entry in root.residual]
    jacobian = [
        {column: printer.assign(printer(slope, depth), depth) for column, slope in row.items()}
        for row in root.jacobian
    ]
    bounded = [i for i in solve.bounded_entries if i in jacobian[i]]
    never = "least < 0.0"  # a mask that is false on every path
    turning = " | ".join(f"({jacobian[i][i]} < 0.0)" for i in bounded) or never
    printer.scopes[depth].append(f"turning = {turning}")
    for i in bounded:
        jacobian[i][i] = printer.assign(f"absolute({jacobian[i][i]})", depth)
    return residual, write_elimination(printer, jacobian, residual, depth)


def _convergence_test(
    solve: Solve, start: list[str], residual: list[str], update: list[str]
) -> list[str]:
    """Lines that give their solution to the paths that have converged, and stop once all have.

    A path has converged if each component's residual is small beside that component, or if the
    update is lost in rounding. Its solution takes that last update too.
    """
    root = solve.root
    lines = [
        f"rounding = {ROUNDING} * ({_norm(root.trial)})",
        f"misfit = {_norm(residual)}",
        f"move = {_norm(update)}",
    ]
    for entry in solve.bounded_entries:
        for inside in solve.inside(entry, str(root.trial[entry])):
            lines.append(f"misfit = where({inside}, misfit, inf)")
            lines.append(f"move = where({inside}, move, inf)")
    lines.append("small = move < inf")
    for trial, guess, error in zip(root.trial, start, residual, strict=True):
        bound = f"{TOLERANCE} * ({_norm([guess, trial])}) + rounding"
        lines.append(f"small = small & (absolute({error}) <= {bound})")
    lines.append("solved = unsolved & (small | ((move > 0.0) & (move <= rounding)))")
    for solution, trial, change in zip(root.solution, root.trial, update, strict=True):
        lines.append(f"{solution} = where(solved, {trial} - {change}, {solution})")
    return [*lines, "unsolved = unsolved & ~solved", "if not anywhere(unsolved):", "    break"]


def _damped_move(solve: Solve, update: list[str]) -> list[str]:
    """Lines that take the update from a trial that is the best so far, and else go half back."""
    lines = [
        "better = (misfit < least) | (turning & (misfit < inf))",
        "least = where(better, misfit, least)",
    ]
    for trial, change in zip(solve.root.trial, update, strict=True):
        lines.append(f"best_{trial} = where(better, {trial}, best_{trial})")
        lines.append(f"{trial} = where(better, {trial} - {change}, 0.5 * ({trial} + best_{trial}))")
    return lines


def _norm(variables: Iterable[object]) -> str:
    """Source for the sum of the variables' absolute values."""
    return " + ".join(f"absolute({variable})" for variable in variables)
