"""What a jump that a sample may never meet would do to a functional."""

import numpy as np

from ..maths.algebra import Expr, constant
from ..maths.evaluate import Array
from ..maths.marks import draws_of
from ..maths.symbols import NormalDraw
from ..model.sde import Sde

_RARE = 0.02
"""Jumps on a path. A level's first thousand paths would have twenty of them."""

_TAILS = ((-2.0, 0.02), (2.0, 0.98))
"""A normal and a uniform draw, in the low tail and in the high one."""

_LARGEST_CHANGE = 1e140
"""A larger one is passed over, since sums of its square would overflow."""


@np.errstate(all="ignore")
def change_by_a_rare_jump(sde: Sde, paths: Array, functional: Expr) -> float:
    """The most that it changes if paths (d, times, paths) have one more jump at their end."""
    times, largest = np.linspace(0, sde.end_time, paths.shape[1])[:, None], 0.0
    for jump in sde.equation.jumps:
        if jump.rate is None:
            continue
        count = sde.at([jump.rate], paths, times).mean() * sde.end_time
        if not 0 < count < _RARE:
            continue
        for normal, uniform in _TAILS:
            draws = (draw for entry in jump.after for draw in draws_of(entry))
            marks = {z: constant(normal if isinstance(z, NormalDraw) else uniform) for z in draws}
            after = dict(enumerate(entry.xreplace(marks) for entry in jump.after))
            jumped = paths.copy()
            jumped[:, -1] = sde.rows_at(after, paths[:, -1], sde.end_time)
            changes = abs(sde.along([functional], jumped) - sde.along([functional], paths))
            largest = max(largest, float(changes.max(where=changes < _LARGEST_CHANGE, initial=0)))
    return largest
