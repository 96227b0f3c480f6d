"""Components whose moves are lost to rounding.

At x = 1e16 a double cannot change by less than 2. If a step moves x by less, a scheme leaves it
where it is, however far the solution goes in the end.
"""

import numpy as np

from ..maths.evaluate import Array
from .interior import typical_points
from .sde import Sde

_FEWEST_ULPS = 16  # a move of fewer units in the last place can be rounded by 3 % or more


@np.errstate(all="ignore")
def rounded_away(sde: Sde, states: Array, step: float) -> int | None:
    """The first component that moves, but by too little in one step for a double to follow.

    In a time s, a component typically moves by √((|f|s)² + |g|²s), with f and g averaged over the
    paths `states` (d, times, paths).
    """
    points, times = typical_points(sde, states)
    speeds = abs(sde.at(sde.valued.drift, points, times)).mean(1)
    variances = np.zeros(sde.dimension)
    for column in sde.valued.columns:
        values = sde.at(list(column.values()), points, times)
        variances[list(column)] += (values**2).mean(1)

    def move_in(duration: float) -> Array:
        return np.asarray(np.hypot(speeds * duration, np.sqrt(variances * duration)))

    least_move = _FEWEST_ULPS * np.spacing(abs(points).max(1))
    lost = np.flatnonzero((move_in(step) < least_move) & (move_in(sde.end_time) > least_move))
    return int(lost[0]) if lost.size else None
