"""Edges that reflect or absorb, by the Brownian bridge of each component over the step.

A path is absorbed if its bridge met the edge. It is reflected by Lépingle's step, which pushes its
end inward by as much as its bridge went past the edge. Both have weak order 1 with any scheme.
Reflection is along the component's own axis, which is the normal of that side of the box.
"""

from ...config.domains import EdgeAction, Interval, Side
from ...maths.algebra import ZERO, Expr, apply, choose, constant
from ...model.spread import is_at
from ...schemes.barrier_shape import at_most_to
from ...schemes.step import Point, Step
from ..between.directions import component_spread
from ..between.draws import extremes_at
from .rule import Move, Rule


class ActingEdges(Rule):
    def apply(self, step: Step, move: Move) -> Point:
        sde, state = self.problem.system, list(move.after)
        for component, draw in move.bridges.for_edges(move.before).items():
            before, after = move.before[component], move.after[component]
            variance = component_spread(sde, component).variance
            extremes = extremes_at(before, after, variance, draw)
            state[component] = _acted_on(sde.equation.domain[component], before, after, extremes)
        return state


def _acted_on(interval: Interval, before: Expr, after: Expr, extremes: tuple[Expr, Expr]) -> Expr:
    """One component's new value. `extremes` are its bridge's lowest and highest points."""
    acting = [side for side in Side if interval.actions[side]]
    edges = {side: constant(interval.ends[side]) for side in acting}
    beyond = {side: side.inward * (edges[side] - extremes[side]) for side in acting}
    absorbing = [side for side in acting if interval.actions[side] is EdgeAction.ABSORBING]
    value = after
    for side in acting:
        if side not in absorbing:
            value += side.inward * apply("at_least", beyond[side], ZERO)
    for side in acting:  # a step that is long enough to meet both edges may still end outside
        value = at_most_to(value, edges[side], side)
    for side in absorbing:
        value = choose(beyond[side], edges[side], value)
    for side in absorbing:
        value = choose(is_at(before, interval.ends[side]), edges[side], value)
    return value
