"""The strong order that events leave a scheme.

On the adapted grid they take nothing, as long as all step sizes agree on which events occur. There
are two ways to lose order.

- On a regular grid, an event is moved to the end of its step, past some noise of size √Δ. That
  leaves order ½, unless the event commutes with the noise, as a jump c·x does with σ·x dW.
- Where the state decides whether an event occurs, an error of size Δ^q changes the decision with a
  chance of that size. Such a path is wrong by a whole jump, which leaves the order q/p in Lp.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..config.events.kinds import Jump
from ..config.events.reading import has_resets, rates_of
from ..config.events.values import uses_the_state
from ..config.study import Equation
from ..maths.algebra import ZERO
from ..maths.evaluate import Array
from ..maths.marks import draws_of
from ..maths.regimes import regimes_in
from ..maths.symbols import NormalDraw
from .sde import Sde

_NUDGE, _AGREEMENT = 1e-6, 1e-4
"""Of the noise, for a difference quotient; and of its size, by which two ways may then differ."""

_MOST_POINTS = 512
"""At which a jump is tried, each with its own marks and time. A fault that none of them shows
concerns too few jumps to change a fitted order."""


def order_on_a_regular_grid(sde: Sde, states: Array, *, summed: bool) -> float:
    """`states` are typical ones, (d, ...). `summed` says that the scheme uses `jump(Z)`."""
    equation = sde.equation
    if not rates_of(equation):
        return math.inf
    noise = [entry.symbolic for row in equation.diffusion for entry in row]
    if not any(entry != ZERO for entry in noise):
        return 1.0
    if regimes_in(*noise) or any(map(uses_the_state, rates_of(equation))):
        return 0.5
    jumps = [jump for jump in equation.jumps if jump.rate is not None]
    flat = states.reshape(len(states), -1)
    points = flat[:, np.linspace(0, flat.shape[1] - 1, _MOST_POINTS).astype(int)]
    cases = itertools.product(sde.regimes, jumps)
    return 1.0 if all(_commutes(*case, points, summed=summed) for case in cases) else 0.5


@np.errstate(all="ignore")
def _commutes(sde: Sde, jump: Jump, points: Array, *, summed: bool) -> bool:
    """Does the jump J take each column of the noise to itself: J′(x)·g(x) = g(J(x))?

    A scheme that only adds the sizes needs more: that J′(x)·g(x) is g(x) too.
    """
    random, count = np.random.default_rng(0), points.shape[1]
    times = random.uniform(0, sde.end_time, count)
    marks = {
        draw: random.normal(size=count) if isinstance(draw, NormalDraw) else random.random(count)
        for entry in jump.after
        for draw in draws_of(entry)
    }

    def at(entries: Sequence[object], states: Array) -> Array:
        return sde.at(entries, states, times, marks)

    for column in sde.valued.columns:
        entries = [column.get(i, ZERO) for i in range(sde.dimension)]
        noise = at(entries, points)
        ahead, behind = (at(jump.after, points + side * _NUDGE * noise) for side in (1, -1))
        carried = (ahead - behind) / (2 * _NUDGE)
        others = [at(entries, at(jump.after, points))]
        if summed:
            others.append(noise)
        if any((abs(carried - other) > _AGREEMENT * abs(noise).max()).any() for other in others):
            return False
    return True


def least_order(
    equation: Equation, order: float, power: float, *, sup: bool, summed: bool
) -> float:
    """What may be left in Lp of an order that holds where all step sizes have the same events.

    A reset is late by up to a step, in which the noise moves by √Δ. A sup norm sees the whole jump
    between a path that has been reset and one that has not. With `jump(Z)`, the second of two jumps
    in a step takes its size at the wrong state, which happens with a chance like Δ.
    """
    if has_resets(equation):
        return 0.0 if sup else min(order, 0.5) / power
    if any(map(uses_the_state, rates_of(equation))):
        return min(order, 1.0) / power
    return min(order, 1 / power) if summed and equation.jumps else order
