"""Limits in time from one side, of expressions such as floor(t) that break at a grid point."""

import functools

from .families import rebuilt
from .functions import discontinuities, entry_of
from .trees import TIME, Expr


def on_branch(expr: Expr, time: Expr, nearby: Expr) -> Expr:
    """An expression in t at `time`, with each discontinuous call on the branch of a `nearby` time.

    That is its limit from the side on which `nearby` lies. At time 1, floor(t) + t is 1 from just
    before and 2 from just after, with no trace of the distance between the two times.
    """

    @functools.cache
    def limit(node: Expr) -> Expr:
        if not (node.has(TIME) and discontinuities(node)):
            return node.xreplace({TIME: time})
        parts = [limit(part) for part in node.args]
        if not entry_of(node).discontinuous:
            return rebuilt(node, parts)
        # Each branch is linear, so its tangent leads back exactly. Only mod's has any slope.
        near = [part.xreplace({TIME: nearby}) for part in node.args]
        tangent = zip(entry_of(node).slopes(*near), parts, near, strict=True)
        return rebuilt(node, near) + sum(slope * (part - at) for slope, part, at in tangent)

    return limit(expr)
