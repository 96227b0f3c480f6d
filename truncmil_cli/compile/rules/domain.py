"""The edges of the domain: where they lie at each step size, and which paths step past them.

The rule only counts. A scheme that projects takes its coefficients at the nearest point inside, and
reports that point, but its own state goes on from where the step left it, as in the paper.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...config.domains import Edge, Interval, Side
from ...maths.algebra import Expr
from ...model.edges import inner_edges, newton_edges, singular_edges, strict_edges
from ...model.problem import Problem
from ...schemes.barrier_shape import BarrierShape, clear_of_edge, inner_edge, strict_edge
from ...schemes.member_constants import assigned
from ...schemes.step import Point, Step
from .rule import Move, Rule


def _all_edges(problem: Problem) -> tuple[Edge, ...]:
    """By entry, since the members of a family share their interval."""
    domain = problem.examined.equation.domain
    if not domain:
        return ()
    entries = range(len(problem.equation.sizes))
    return tuple(
        Edge(entry, side)
        for entry in entries
        for side in domain[problem.components_of(entry)[0]].sides
    )


def passive_edges(problem: Problem) -> tuple[Edge, ...]:
    """Those that neither reflect nor absorb."""
    return tuple(
        edge for edge in _all_edges(problem) if not _interval(problem, edge).actions[edge.side]
    )


def edges_of(problem: Problem) -> tuple[Edge, ...]:
    """Those past which the coefficients are not to be taken.

    A step that is to be reflected or absorbed may pass its edge, unless that is singular.
    """
    kept = set(passive_edges(problem))
    if problem.equation.edges:
        singular = singular_edges(problem.examined)
        kept |= {Edge(problem.members[component].entry, side) for component, side in singular}
    return tuple(edge for edge in _all_edges(problem) if edge in kept)


def _interval(problem: Problem, edge: Edge) -> Interval:
    return problem.examined.equation.domain[problem.components_of(edge.component)[0]]


def watched_edges(problem: Problem, *, confined: bool) -> tuple[Edge, ...]:
    """Those that it is a fault to pass. A confined path may well be held at a closed edge."""
    edges = passive_edges(problem)
    return tuple(e for e in edges if not (confined and _interval(problem, e).closed[e.side]))


def uneven_edges(problem: Problem) -> tuple[Edge, ...]:
    """The singular edges of families whose members differ, and so keep different margins."""
    if not (problem.equation.families and problem.equation.domain):
        return ()
    singular = {
        Edge(problem.members[k].entry, side) for k, side in singular_edges(problem.examined)
    }
    return tuple(
        edge for edge in sorted(singular) if np.ptp(problem.likest_components(edge.component))
    )


class DomainEdges(Rule):
    def apply(self, step: Step, move: Move) -> Point:
        step.count_at_edges(move.after, step.shape)
        return move.after

    def constants(self, step_size: float) -> Mapping[Expr, Any]:
        """Where the members of a family differ, each has the inner edge of the likest one that is
        examined. Else they share the innermost."""
        problem, sde = self.problem, self.problem.examined
        if not (edges := edges_of(problem)):
            return {}
        strict = strict_edges(sde.equation.domain)
        inner = inner_edges(sde, step_size) if self.settings.projects else strict
        clear = newton_edges(sde, step_size) if self.settings.implicit else inner
        values: dict[Expr, Any] = {}
        for edge in edges:
            members = problem.components_of(edge.component)
            innermost = max if edge.side == Side.LOW else min
            values[inner_edge(edge)] = float(innermost(inner[edge.side][members]))
            values[clear_of_edge(edge)] = float(innermost(clear[edge.side][members]))
            values[strict_edge(edge)] = float(strict[edge.side][members[0]])
        shape = BarrierShape((), plain=True, uneven_edges=uneven_edges(problem))
        for edge in shape.uneven_edges:
            likest = problem.likest_components(edge.component)
            values |= assigned(shape.inner(edge), inner[edge.side][likest])
        return values
