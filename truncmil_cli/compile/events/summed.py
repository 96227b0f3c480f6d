"""A scheme's `jump(Z)`: the sum of the step's sizes at Z, less the compensator.

Each size is written as Σ a(x, t)·b(z). The kernel adds up every b over the step's jumps before the
scheme runs, so that `jump(Z)` is Σ a(Z, t)·Σb, and can stand anywhere, even in an implicit line.
"""

from typing import NamedTuple

import sympy

from ...config.events.kinds import Jump
from ...config.study import Method
from ...maths.algebra import ZERO, Expr
from ...maths.marks import MarkError, separated
from ...model.sde import Sde
from ...schemes.step import ELAPSED


class MarkSum(NamedTuple):
    """A sum of `term` over one kind of jump, within a step."""

    symbol: Expr
    jump: Jump
    term: Expr


class SummedJumps(NamedTuple):
    sums: tuple[MarkSum, ...]
    value: list[Expr]
    """jump(x), for each entry of the state."""


def summed_jumps(sde: Sde) -> SummedJumps:
    """Resets are not among them. Raises InputError for a size that cannot be written so."""
    sums: list[MarkSum] = []
    value = [ZERO] * len(sde.state)
    for jump in sde.equation.jumps:
        if jump.rate is None:
            continue
        symbols: dict[Expr, Expr] = {}
        for entry, (after, before) in enumerate(zip(jump.after, sde.state, strict=True)):
            try:
                terms = separated(after - before)
            except MarkError as error:
                cause = f"a scheme cannot use jump(Z) here, since the size {error}"
                remedy = "Leave jump(Z) out of the scheme, and give its method `grid: regular`."
                raise jump.place.error(cause, remedy) from None
            for plain, random in terms:
                if random not in symbols:
                    symbols[random] = sympy.Symbol(f"mark_sum{len(sums) + 1}")
                    sums.append(MarkSum(symbols[random], jump, random))
                value[entry] += plain * symbols[random]
            if jump.compensator:
                value[entry] -= ELAPSED * jump.compensator[entry]
    return SummedJumps(tuple(sums), value)


def require_whole_steps(method: Method, sde: Sde, *, bridges: bool) -> None:
    """Refuses what cannot be combined with a scheme that has its jumps inside its step."""
    refused = {
        "`grid: adapted`": method.grid == "adapted",
        "a transform": method.transform is not None,
        "variable steps": method.adapt is not None,
        "a reset, an edge or a threshold that is watched between the steps": (
            bridges or bool(sde.equation.edges)
        ),
    }
    for what, applies in refused.items():
        if applies:
            raise method.place.error(
                f"a scheme that uses jump(Z) cannot have {what}",
                "Leave jump(Z) out of the scheme. Its jumps are then made for it.",
            )
