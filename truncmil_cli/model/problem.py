"""`Problem`: what an equation is, as far as algebra alone can tell.

Nothing here draws a path, or depends on a method or a seed. What paths show is a `Calibration`.

A problem has two views of its equation. `system` is what kernels compute. `examined` is written out
component by component, so that it can be differentiated and searched. They are the same `Sde`
except for a large indexed system, whose families stay loops in `system`, and which is examined on a
reduced model with a few members of each family. `IndexedProblem` is that case.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..config.domains import Edge
from ..config.study import Equation, Transform
from ..maths.algebra import TIME, ZERO, Expr, nodes
from ..maths.evaluate import Array
from ..maths.symbols import is_state
from .edges import singular_edges
from .frame import Frame
from .growth import Growth
from .loops import model_of
from .noise import NoiseClass, classify
from .poles import Pole, loop_poles, poles
from .reduced_model import pooled, reduced_model, without_sums
from .sde import Sde
from .transform import transformed
from .truncation import Barriers
from .unrolling import Member


@dataclass(frozen=True, eq=False)
class Problem:
    """An equation whose components are all written out. `problem_of` makes one."""

    system: Sde
    examined: Sde
    members: tuple[Member, ...]
    """Which component of `system` each one of `examined` is."""
    _transformed: "dict[Transform, Transformed]" = field(default_factory=dict, repr=False)

    @property
    def equation(self) -> Equation:
        return self.system.equation

    @cached_property
    def examined_rows(self) -> list[int]:
        """Where the examined components lie in the whole state."""
        sizes = self.equation.sizes
        return [sum(sizes[: member.entry]) + member.place for member in self.members]

    def components_of(self, entry: int) -> list[int]:
        """The examined components that belong to an entry."""
        return [k for k, member in enumerate(self.members) if member.entry == entry]

    @cached_property
    def noise(self) -> NoiseClass:
        return classify(self.examined)

    @cached_property
    def poles(self) -> Sequence[Pole]:
        return [Pole(denominator) for denominator in poles(self.examined)]

    @cached_property
    def open_singular_edges(self) -> tuple[Edge, ...]:
        """The edges, by entry, that the domain leaves out and where a coefficient is singular."""
        domain = self.examined.equation.domain
        if not domain:
            return ()
        found = {
            Edge(self.members[component].entry, side)
            for component, side in singular_edges(self.examined)
            if not domain[component].closed[side]
        }
        return tuple(sorted(found))

    @cached_property
    def barriers(self) -> Barriers:
        """With an automatic barrier that is a ball about 0, until it is fitted to paths."""
        return Barriers(self.examined)

    @property
    def barrier_is_box(self) -> bool:
        """Whether the automatic barrier holds each component by itself, not their length."""
        return False

    def as_examined(self, paths: Array) -> Array:
        """Paths of the whole system, shape (d, times, paths), as paths of `examined`."""
        return paths

    def transformed(self, transform: Transform) -> "Transformed":
        """The problem in new variables, by Itô's formula. Raises InputError for an unsound map."""
        if transform not in self._transformed:
            self._transformed[transform] = _transformed(self, transform)
        return self._transformed[transform]


class IndexedProblem(Problem):
    """A system whose families stay loops, and which is examined on a reduced model."""

    @cached_property
    def poles(self) -> Sequence[Pole]:
        """If the reduced model has any, every denominator of the loops is watched."""
        return loop_poles(self.system) if poles(self.examined) else []

    @cached_property
    def barriers(self) -> Barriers:
        """A ball that holds all the members is wider than one for a few, by the root of their
        ratio."""
        ratio = self.system.dimension / self.examined.dimension
        return Barriers(self.examined, 1.0 if self.barrier_is_box else math.sqrt(ratio))

    @cached_property
    def barrier_is_box(self) -> bool:
        """In many dimensions a ball lets one member go very far. So the barrier is a box, unless
        all the growth comes through sums over the members."""
        alone = Sde(reduced_model(without_sums(self.equation)).equation)
        return Growth(alone, Frame.ball(alone.dimension)).degree > 1

    def as_examined(self, paths: Array) -> Array:
        """Each examined member gets paths from all over its family."""
        return pooled(paths, self.equation, self.members)


@dataclass(frozen=True)
class Transformed:
    """A problem in the variables y = to(x, t)."""

    problem: Problem
    to: tuple[Expr, ...]
    back: tuple[Expr, ...]
    """x in terms of y, for which the state's own symbols stand here."""


def problem_of(equation: Equation) -> Problem:
    """The problem of an equation: an `IndexedProblem` if its families stay loops."""
    system = model_of(equation)
    if not equation.families:
        return Problem(system, system, tuple(Member(k, 0) for k in range(system.dimension)))
    reduced = reduced_model(equation)
    return IndexedProblem(system, Sde(reduced.equation), tuple(reduced.members))


def _transformed(problem: Problem, transform: Transform) -> Transformed:
    """The transformed equation, with its random start and the names that still hold."""
    old = problem.equation
    change = transformed(old, transform.kind, transform.to, transform.back, transform.place)
    random_start: tuple[Expr, ...] = ()
    if old.random_start:
        at_start = dict(zip(problem.examined.state, old.random_start, strict=True)) | {TIME: ZERO}
        random_start = tuple(new.xreplace(at_start) for new in change.to)
    equation = replace(
        change.equation,
        parameters=old.parameters,
        random_start=random_start,
        names=tuple((name, value) for name, value in old.names if _outlasts_transform(value)),
    )
    return Transformed(problem_of(equation), change.to, change.back)


def _outlasts_transform(meaning: Expr) -> bool:
    """May a scheme still use this name? A definition in the old variables would now be wrong."""
    return isinstance(meaning, list) or meaning.is_Atom or not any(map(is_state, nodes(meaning)))
