"""The draws behind random parameters, each of which is made once for a whole path.

With `a: normal(1, 1/4)` under `sde.parameters`, the name a stands for 1 + PN1/4 wherever it is
used. PN1 is a *path draw*. Every formula and every component sees the same value of it, whereas
each component has its own value of a draw that is written in `sde.initial`.
"""

from ..maths.algebra import Expr, nodes
from ..maths.symbols import Draw, NormalDraw, UniformDraw


class PathDraw(Draw):
    """A random number that everything on one path shares."""


class PathNormal(PathDraw, NormalDraw):
    """A standard normal one."""


class PathUniform(PathDraw, UniformDraw):
    """One that is uniform on (0, 1)."""


def path_draws_in(*exprs: Expr) -> tuple[PathDraw, ...]:
    """Those that the expressions use, in the order of their numbers."""
    found = {node for node in nodes(*exprs) if isinstance(node, PathDraw)}
    return tuple(sorted(found, key=lambda draw: draw.number))


def with_path_draws(expr: Expr, taken: int) -> Expr:
    """The expression with its other draws made path draws, numbered on from `taken`."""
    own = {node for node in nodes(expr) if isinstance(node, Draw)} - set(path_draws_in(expr))
    shared = {}
    for number, draw in enumerate(sorted(own, key=lambda each: each.number), start=taken + 1):
        is_normal = isinstance(draw, NormalDraw)
        shared[draw] = PathNormal(f"PN{number}") if is_normal else PathUniform(f"PU{number}")
    return expr.xreplace(shared)


def not_fixed(name: str) -> tuple[str, str]:
    """The cause and the remedy, where a random parameter is used for what no path can vary."""
    return (
        f"{name} is random, but this must be the same on every path",
        "Give a fixed value here. To compare several, use a `sweep`.",
    )
