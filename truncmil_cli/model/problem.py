"""`Problem`: what an equation is, as far as algebra alone can tell.

Nothing here draws a path, or depends on a method or a seed. What paths show is a `Calibration`.

A problem has two views of its equation. `system` is what kernels compute. `examined` is written out
component by component, so that it can be differentiated and searched. They are the same `Sde`
except for a large indexed system, whose families stay loops in `system`, and which is examined on a
reduced model with every kind of member that a family has. `IndexedProblem` is that case.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..activity import doing
from ..config.domains import Edge
from ..config.study import Equation, IndexLetter, Transform
from ..maths.algebra import ONE, TIME, ZERO, Expr, apply, choose, constant, nodes
from ..maths.evaluate import Array
from ..maths.symbols import is_state
from .delays.modes import DelayedLoops, DelayedSde
from .delays.widening import widened
from .edges import singular_edges
from .frame import Frame
from .growth import Growth
from .likeness import coefficient_profiles, likest
from .loop_barriers import LoopBarriers
from .loops import Loops
from .noise import NoiseClass, classify, classify_loops
from .particles import ParticleSde
from .poles import Pole, loop_poles, poles
from .random_parameters import Draws
from .reduced_model import reduced_model, without_sums
from .sde import Sde
from .transform import change_variables
from .truncation import Barriers
from .unrolling import Member, Unrolling

_USUAL_STEP = 2.0**-10
"""Of the time span. Barriers are compared at this step."""


@dataclass(frozen=True, eq=False)
class Problem:
    """An equation whose components are all written out. `problem_of` makes one."""

    system: Sde
    examined: Sde
    members: tuple[Member, ...]
    """Which component of `system` each one of `examined` is."""
    _by_transform: "dict[Transform, Transformed]" = field(default_factory=dict, repr=False)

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

    def likest_components(self, entry: int) -> NDArray[np.intp]:
        """For each member of an entry, the examined component whose coefficients are most alike."""
        return np.array(self.components_of(entry))

    @cached_property
    def noise(self) -> NoiseClass:
        return classify(self.examined)

    @cached_property
    def poles(self) -> Sequence[Pole]:
        """That of one regime is watched only in that regime."""
        found = []
        for sde in self.examined.regimes:
            chains = self.equation.switching
            gaps = (apply("absolute", r.symbol - constant(sde.draws[r.symbol])) for r in chains)
            elsewhere = sum(gaps, ZERO)
            found += [Pole(choose(elsewhere, ONE, denominator)) for denominator in poles(sde)]
        return found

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
        """With an automatic barrier that is a ball about 0, until it is fitted to paths.

        One barrier serves all paths, so it is for the random parameters and the regime that need
        the narrowest.
        """
        first, *others = (self._barriers_at(each.draws) for each in self.system.variants)
        if not others:
            return first
        step = _USUAL_STEP * self.system.end_time
        narrowest = min(first, *others, key=lambda barriers: barriers.at(None, step))
        if self.equation.switching:  # another regime may grow fast in other components
            steep = [each for each in (first, *others) if each.growth.degree > 1] or [narrowest]
            narrowest.held = tuple(sorted({k for each in steep for k in each.held}))
        return narrowest

    def _barriers_at(self, draws: Draws) -> Barriers:
        return Barriers(self.examined.with_draws(draws), box=self.barrier_is_box)

    @cached_property
    def barrier_is_box(self) -> bool:
        """Whether the automatic barrier holds each component by itself, not their length.

        A ball is too tight for many members together, or lets one of them go very far. So families
        get a box, in loops or written out, unless all their growth comes through sums.
        """
        indexed = self.equation.written_from or self.equation
        if not indexed.families:
            return False
        alone = Sde(reduced_model(Loops(without_sums(indexed))).equation)
        return Growth(alone, Frame.ball(alone.dimension)).degree > 1

    def as_examined(self, paths: Array) -> Array:
        """Paths of the whole system, shape (d, times, paths), as paths of `examined`."""
        return paths[self.examined_rows]

    def barriers_fitted_to(self, paths: Array) -> Barriers:
        """With the centre and units of paths of the whole system."""
        return self.barriers.fitted_to(paths)

    @property
    def for_schemes(self) -> Sde:
        """The equation for which a scheme is read, where the scheme itself is examined."""
        return self.examined

    def transformed(self, transform: Transform) -> "Transformed":
        """The problem in new variables, by Itô's formula. Raises InputError for an unsound map."""
        if transform not in self._by_transform:
            self._by_transform[transform] = _in_new_variables(self, transform)
        return self._by_transform[transform]


@dataclass(frozen=True, eq=False, kw_only=True)
class IndexedProblem(Problem):
    """A system whose families stay loops, and which is examined on a reduced model."""

    system: Loops
    model: Unrolling
    """Of which `examined` is the equation."""

    def likest_components(self, entry: int) -> NDArray[np.intp]:
        components = np.array(self.components_of(entry))
        places = [self.members[component].place for component in components]
        profiles = coefficient_profiles(self.system, entry)
        return components[likest(profiles, places, self.equation.sizes[entry])]

    @cached_property
    def noise(self) -> NoiseClass:
        return classify_loops(self.system, self.examined)

    @cached_property
    def poles(self) -> Sequence[Pole]:
        """If the reduced model has any, every denominator of the loops is watched."""
        return loop_poles(self.system) if any(map(poles, self.examined.regimes)) else []

    def _barriers_at(self, draws: Draws) -> Barriers:
        system, examined = self.system.with_draws(draws), self.examined.with_draws(draws)
        return LoopBarriers(system, examined, self.model, box=self.barrier_is_box)


@dataclass(frozen=True, eq=False, kw_only=True)
class DelayProblem(Problem):
    """An equation with delays, which is examined as its widened one. See `delays.widening`.

    Several components of `examined` are then the same member, at different times.
    """

    wide: Problem

    def likest_components(self, entry: int) -> NDArray[np.intp]:
        return self.wide.likest_components(entry)

    @cached_property
    def noise(self) -> NoiseClass:
        return self.wide.noise

    @cached_property
    def poles(self) -> Sequence[Pole]:
        return self.wide.poles

    @cached_property
    def barriers(self) -> Barriers:
        return self.wide.barriers

    @cached_property
    def barrier_is_box(self) -> bool:
        return self.wide.barrier_is_box

    def barriers_fitted_to(self, paths: Array) -> Barriers:
        """Every copy of the state gets the same paths, and so the same centre and units."""
        copies = self.wide.system.dimension // self.system.dimension
        return self.barriers.fitted_to(np.tile(paths, (copies, 1, 1)))

    @property
    def for_schemes(self) -> Sde:
        return self.system


@dataclass(frozen=True)
class Transformed:
    """A problem in the variables y = to(x, t)."""

    problem: Problem
    to: tuple[Expr, ...]
    back: tuple[Expr, ...]
    """x in terms of y, for which the state's own symbols stand here."""


@doing("examining the equation")
def problem_of(equation: Equation) -> Problem:
    """The problem of an equation: an `IndexedProblem` if its families stay loops."""
    if equation.delays:
        return _delay_problem(equation)
    if not equation.families:
        sde = ParticleSde(equation) if equation.particles else Sde(equation)
        return Problem(sde, sde, tuple(Member(k, 0) for k in range(sde.dimension)))
    system = Loops(equation)
    model = reduced_model(system)
    examined, members = Sde(model.equation), tuple(model.members)
    return IndexedProblem(system=system, examined=examined, members=members, model=model)


def _delay_problem(equation: Equation) -> DelayProblem:
    wide, count = problem_of(widened(equation)), len(equation.sizes)
    system = DelayedLoops(equation) if equation.families else DelayedSde(equation)
    members = tuple(Member(entry % count, place) for entry, place in wide.members)
    return DelayProblem(system=system, examined=wide.examined, members=members, wide=wide)


@doing("changing the variables")
def _in_new_variables(problem: Problem, transform: Transform) -> Transformed:
    """The transformed equation, with its random start and the names that still hold."""
    old = problem.equation
    change = change_variables(old, transform.kind, transform.to, transform.back, transform.place)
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


def _outlasts_transform(meaning: Expr | IndexLetter | list[Any]) -> bool:
    """May a scheme still use this name? A definition in the old variables would now be wrong.

    The meaning is one of `Equation.names`: an expression, an index, or the nested lists of a vector
    or a matrix. A bare symbol stays, even one of the state, which now stands for the new variable.
    """
    if isinstance(meaning, list):
        return all(map(_outlasts_transform, meaning))
    if isinstance(meaning, IndexLetter):
        return True
    return meaning.is_Atom or not any(map(is_state, nodes(meaning)))
