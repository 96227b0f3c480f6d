"""The states and times at which a step is compared with the solution.

They come from sample paths, so that a scheme is judged where it will be used. Some are typical.
Others are extreme, so that each branch of a function such as max(x, 0) has its turn.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...config.domains import Interval
from ...maths.algebra import Expr, nodes
from ...maths.evaluate import Array
from ...maths.functions import kinks
from ...model.sde import Sde

_TYPICAL_STATES = 6
_QUANTILES = np.roll(np.linspace(0.04, 0.96, _TYPICAL_STATES), _TYPICAL_STATES // 2)
"""Of the size of the state. One near the median is first, since it will be the one to be quoted."""
_MOST_EXTREMES = 3  # kinks or components, each of which gives its two farthest states

# Times avoid round numbers, at which a factor such as sin(πt) might hide a term.
_FIRST_TIME = 0.37  # as a share of T
_TIME_STRIDE = 0.618034  # the golden ratio, whose multiples spread evenly modulo 1
_WITHIN_INTERVAL = 0.63


def states_to_compare(sde: Sde, paths: Array) -> Iterator[tuple[Array, float]]:
    """States from paths (d, times, paths), each with a time, in the domain and on no kink."""
    kink_margins = [margin for node in nodes(*sde.valued.entries) for margin in kinks(node)]
    extremes = _extreme(sde, paths, [*kink_margins, *sde.state][:_MOST_EXTREMES])
    for state, share in [*_typical(paths), *extremes]:
        time = share * sde.end_time
        inside = all(map(Interval.holds, sde.equation.domain, state))
        if inside and sde.at(kink_margins, state, time).all():
            yield state, time


def _typical(paths: Array) -> Iterator[tuple[Array, float]]:
    """A state at each quantile of size, each at another time, which is given as a share of T."""
    _, times, count = paths.shape
    for k, quantile in enumerate(_QUANTILES):
        share = (_FIRST_TIME + _TIME_STRIDE * k) % 1
        states = paths[:, 1 + int(share * (times - 1))]
        by_size = np.argsort(abs(states).max(0))
        yield states[:, by_size[int(quantile * count)]], share


def _extreme(sde: Sde, paths: Array, exprs: Sequence[Expr]) -> Iterator[tuple[Array, float]]:
    """The states after time 0 where each expression is least and greatest, with shares of T."""
    _, times, count = paths.shape
    states = paths[:, 1:].reshape(sde.dimension, -1)
    for values in sde.at(exprs, states, sde.end_time / 2):
        for k in (values.argmin(), values.argmax()):
            yield states[:, k], (k // count + _WITHIN_INTERVAL) / times
