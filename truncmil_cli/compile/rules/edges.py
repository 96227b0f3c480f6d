"""Edges that reflect or absorb, by the Brownian bridge of each component over the step.

A path is absorbed if its bridge met the edge. It is reflected by Lépingle's step, which pushes its
end inward by as much as its bridge went past the edge. Both have weak order 1 with any scheme.
Reflection is along the component's own axis, which is the normal of that side of the box.
"""

from collections.abc import Mapping

from ...config.domains import EdgeAction, Interval, Side
from ...maths.algebra import ZERO, Expr, apply, choose, constant
from ...model.spread import is_at, spread_of
from ...schemes.barrier_shape import at_most_to
from ...schemes.step import Point, Step
from ..between.directions import component_spread
from ..between.draws import extremes_at
from .rule import Move, Rule

_MOST_VARIANCE = 4
"""Times the variance on the edge itself. No scheme truncates or tames the bridge, so without this a
path far out, where the noise is huge, would be thrown against the edge. Near the edge the two
variances differ by O(√Δ), so any factor above 1 keeps the order."""


class ActingEdges(Rule):
    def apply(self, step: Step, move: Move) -> Point:
        domain, state = self.problem.equation.domain, list(move.after)
        for component, draw in move.bridges.for_edges(move.before).items():
            before, after, interval = (
                move.before[component],
                move.after[component],
                domain[component],
            )
            beyond = {}
            for side in Side:
                if interval.actions[side]:
                    edge = constant(interval.ends[side])
                    farthest = extremes_at(before, after, self._variance(component, edge), draw)[
                        side
                    ]
                    beyond[side] = side.inward * (edge - farthest)
            state[component] = _acted_on(interval, before, after, beyond)
        return state

    def _variance(self, component: int, edge: Expr) -> Expr:
        """The rate for the component's bridge toward this edge."""
        sde, own = self.problem.system, self.problem.system.state[component]
        here = component_spread(sde, component).variance
        on_the_edge = spread_of(sde, own, with_absorption=False)
        assert on_the_edge
        return apply("at_most", here, _MOST_VARIANCE * on_the_edge.variance.xreplace({own: edge}))


def _acted_on(interval: Interval, before: Expr, after: Expr, beyond: Mapping[Side, Expr]) -> Expr:
    """One component's new value. `beyond` is how far its bridge went past each side that acts."""
    edges = {side: constant(interval.ends[side]) for side in beyond}
    absorbing = [side for side in beyond if interval.actions[side] is EdgeAction.ABSORBING]
    value = after
    for side in beyond:  # reflect
        if side not in absorbing:
            value += side.inward * apply("at_least", beyond[side], ZERO)
    for side in beyond:  # a step that is long enough to meet both edges may still end outside
        value = at_most_to(value, edges[side], side)
    for side in absorbing:  # absorb
        value = choose(beyond[side], edges[side], value)
    for side in absorbing:  # and stay absorbed
        value = choose(is_at(before, interval.ends[side]), edges[side], value)
    return value
