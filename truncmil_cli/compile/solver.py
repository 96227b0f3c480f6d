"""`Solver`: a method that is ready to solve one problem, at any step size.

It joins the method's scheme to its variables, its way through time, its barrier and the rules after
the step. Its kernel is written once. A track at some step size is that kernel and some numbers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import limits
from ..activity import doing
from ..config.events.jumps import with_typed_drift
from ..config.study import Method
from ..engine.jobs.job import Track
from ..maths.algebra import Expr
from ..maths.evaluate import Array
from ..maths.symbols import symbols
from ..model.frame import Frame
from ..model.likeness import rows_of
from ..model.problem import Problem
from ..schemes.barrier_shape import BarrierShape
from ..schemes.language import translate
from ..schemes.loops import step_for
from ..schemes.member_constants import assigned
from ..schemes.settings import Settings
from ..schemes.step import Step
from .between.directions import directions_for
from .delays import past_constants, with_past, with_ring
from .events.processes import event_work
from .events.summed import require_whole_steps, summed_jumps
from .observation import Observation
from .particles import TermsKernel, terms_kernels, with_means
from .rules import RULES
from .rules.domain import edges_of, passive_edges, uneven_edges, watched_edges
from .rules.rule import Rule
from .stepper import Recipe, SchemeMap
from .templates import Template
from .timing.timing import Timing
from .tuning import Tuning
from .variables import Variables

_OPTIONS, _BACKSTOP_OPTIONS = "o", "ob"
"""The stems of the symbols for the two schemes' options, which share one kernel."""


@dataclass(frozen=True, eq=False)
class Solver:
    """`methods.solver_for` makes one."""

    method: Method
    variables: Variables
    timing: Timing
    tuning: Tuning
    """Of the problem in those variables."""
    _templates: dict[Observation, Template] = field(default_factory=dict, repr=False)

    @property
    def problem(self) -> Problem:
        """In the user's variables."""
        return self.variables.problem

    @cached_property
    def settings(self) -> Settings:
        """Of the method's own scheme."""
        return self._settings_of(self.method)

    @property
    def has_variable_steps(self) -> bool:
        return self.timing.is_variable

    @property
    def can_stop(self) -> bool:
        """Whether its paths can stop early, once nothing more is asked of them."""
        return self._stoppable is not None

    @property
    def confines(self) -> bool:
        """Whether the states that it reports stay in the domain."""
        return self.settings.projects

    @property
    def sums_jumps(self) -> bool:
        """Whether the equation has jumps, and a scheme adds them itself by `jump(Z)`."""
        uses_jump = any(each.uses_jump for each in self._schemes.values())
        return uses_jump and bool(self.problem.equation.jumps)

    @cached_property
    def _event_work(self) -> int:
        return event_work(self.problem.system)

    @property
    def needs_areas(self) -> bool:
        return any(each.areas for each in self._schemes.values())

    @property
    def barrier_is_one_sided(self) -> bool:
        return bool(self._steep_side)

    @property
    def barrier_is_ball(self) -> bool:
        """Whether its barrier is one on |x|, in the user's own variables."""
        shape = self._shape(self._barrier_owner)
        return self.variables.stepped is self.problem and shape.plain and not shape.box

    def barrier(self, step: float, tick: float = 0.0) -> float | None:
        """None if the scheme has none, and infinite if this equation needs none.

        `tick` is the step of the noise, below which no variable step can go.
        """
        return self._barrier_owner.barrier(self.timing.barrier_step(step, tick, self._constants))

    def wanted_steps(self, step: float) -> Array:
        """The step that it wants at each point of the typical paths. NaN where it has none."""
        return self.timing.step_sizes(step, self._constants, self.tuning.paths)

    def step_shares(self, step: float) -> Array:
        """How much of the ladder's step it takes at each point of the typical paths."""
        least = self.timing.least_step(step, 0.0, self._constants)
        return np.asarray(np.fmax(self.wanted_steps(step), least) / step)

    def track(
        self, ratio: int, step: float, tick: float, observation: Observation | None = None
    ) -> Track:
        """The method at a step of `ratio` fine steps. By default, only its state is kept."""
        observation = observation or Observation(directions_for(self.problem, ()))
        timing = self._stoppable if observation.enough and self._stoppable else self.timing
        if observation not in self._templates:
            with doing("deriving the step"):
                recipe = self._recipe(observation)
                draft = with_past(timing.draft(recipe), recipe.step)
                self._templates[observation] = Template.of(draft, "A step for the equation")
        values = {**self._constants, **self._frame_constants}
        for rule in self._rules:
            values |= rule.constants(self.timing.barrier_step(step, tick, self._constants))
        values |= timing.own_constants(step, tick)
        values |= past_constants(self.problem.equation, step)
        barrier = self.barrier(step, tick)
        equation = self.problem.equation
        track = self._templates[observation].track(equation, ratio, step, barrier, values)
        track = replace(track, event_work=self._event_work)
        return with_means(with_ring(track, values), equation, self._terms_kernels, values)

    @cached_property
    def _terms_kernels(self) -> list[TermsKernel]:
        """Those of the means over the particles, if there are any."""
        system = self.variables.stepped.system
        if system.equation.particles is None:
            return []
        scheme = self._translated(_OPTIONS, step_for(system, areas=self.needs_areas))
        return terms_kernels(system, self._shape(self.settings), scheme.radius, self._constants)

    @cached_property
    def _stoppable(self) -> Timing | None:
        return self.timing.stoppable(self.variables.stepped, self.method)

    # The schemes

    def _settings_of(self, method: Method) -> Settings:
        problem = self.variables.stepped
        return Settings(method, self.tuning.barriers, problem.noise, problem.for_schemes)

    @cached_property
    def _schemes(self) -> dict[str, Settings]:
        """Its own scheme and any backstop, by the stem of their options."""
        schemes = {_OPTIONS: self.settings}
        if self.timing.backstop:
            schemes[_BACKSTOP_OPTIONS] = self._settings_of(self.timing.backstop)
        return schemes

    @cached_property
    def _constants(self) -> Mapping[Expr, float]:
        """The equation's parameters and the schemes' options."""
        values = dict(self.variables.stepped.system.values)
        for stem, settings in self._schemes.items():
            options = list(settings.options.values())
            values |= zip(symbols(stem, len(options)), options, strict=True)
        return values

    @cached_property
    def _rules(self) -> list[Rule]:
        return [kind(self.variables.stepped, self._barrier_owner) for kind in RULES]

    def _recipe(self, observation: Observation) -> Recipe:
        """The scheme, any backstop and the rules, for one kernel.

        They all write into one mutable `Step`, so that they share its noise and no two make the
        same symbol. Each in turn gives it its own barrier shape and an empty list of statements.
        """
        system = self.variables.stepped.system
        if self.needs_areas and system.motions > limits.AREA_MOTIONS:
            raise self.method.place.error(
                f"the noise is not commutative, and its {system.motions} Brownian motions are "
                f"past the limit of {limits.AREA_MOTIONS} for Lévy areas",
                "Use an Euler scheme, such as truncated_euler.",
            )
        summed = None
        if self.sums_jumps:
            require_whole_steps(self.method, system, bridges=bool(observation.directions.vectors))
            system = type(system)(with_typed_drift(system.equation))
            summed = summed_jumps(system)
        step = step_for(system, areas=self.needs_areas)
        if summed:
            step.jump = summed.value
        maps = {stem: self._translated(stem, step) for stem in self._schemes}
        step.shape, step.statements = self._shape(self._barrier_owner), []
        held_at = passive_edges(self.variables.stepped) if self.confines else ()
        inside = replace(step.shape, edges=held_at).confined(step.y)
        return Recipe(
            sde=system,
            step=step,
            scheme=maps[_OPTIONS],
            backstop=maps.get(_BACKSTOP_OPTIONS),
            rules=self._rules,
            observation=observation,
            forward=self.variables.forward(),
            reported=self.variables.back(inside),
            constants=self._constants,
            regular_grid=self.method.grid == "regular",
            summed_jumps=summed,
        )

    def _translated(self, stem: str, step: Step) -> SchemeMap:
        """The statements of one scheme. It replaces the shape and the statements of `step`."""
        settings = self._schemes[stem]
        step.shape, step.statements = self._shape(settings), []
        form = translate(settings.scheme, self.variables.stepped.system, step, stem)
        return SchemeMap(step.statements, form.result, form.radius)

    # The barrier

    @cached_property
    def _barrier_owner(self) -> Settings:
        """The scheme whose barrier the track has, since a track has only one.

        A scheme that projects comes before one that does not. Among equals the order is: a
        truncated backstop, which takes the steps that start far out; the method's own scheme if it
        is truncated; and then the others, the method's own first.
        """
        own_first = list(self._schemes.values())
        truncated = [each for each in reversed(own_first) if each.scheme.truncated]
        ranked = [*truncated, *own_first]
        return next((each for each in ranked if each.projects), ranked[0])

    @cached_property
    def _steep_side(self) -> int:
        """1 if the automatic barrier holds only from above, -1 if only from below, and else 0.

        After a transform such as log, the coefficients may grow fast on just one side.
        """
        owner = self._barrier_owner
        return self.variables.only_steep_side(owner.frame) if owner.has_automatic_barrier else 0

    def _shape(self, settings: Settings) -> BarrierShape:
        problem, frame = self.variables.stepped, settings.frame
        held = tuple(sorted({problem.members[component].entry for component in frame.held}))
        if self._steep_side and settings.has_automatic_barrier:
            return BarrierShape(held, plain=False, one_sided=True)
        whole = self._whole_frame(settings)
        return BarrierShape(
            held,
            whole.plain,
            box=settings.has_automatic_barrier and problem.barrier_is_box,
            edges=edges_of(problem),
            watched=watched_edges(problem, confined=self.confines),
            uneven=tuple(entry for entry in held if self._is_uneven(whole, entry)),
            uneven_edges=uneven_edges(problem),
        )

    def _whole_frame(self, settings: Settings) -> Frame:
        """The barrier's frame, with a centre and a unit for every member of every family."""
        if settings.has_automatic_barrier:
            return self.tuning.barriers.whole_frame
        return Frame.ball(self.variables.stepped.system.dimension)

    def _is_uneven(self, whole: Frame, entry: int) -> bool:
        rows = rows_of(self.variables.stepped.equation.sizes, entry)
        return len(set(zip(whole.centre[rows], whole.scales[rows], strict=True))) > 1

    @cached_property
    def _frame_constants(self) -> Mapping[Expr, Any]:
        """The barrier's centre and weights."""
        shape, frame = self._shape(self._barrier_owner), self._whole_frame(self._barrier_owner)
        if shape.plain:
            return {}
        values: dict[Expr, Any] = {}
        for entry, centre, weight in zip(shape.held, shape.centres, shape.weights, strict=True):
            rows = rows_of(self.variables.stepped.equation.sizes, entry)
            values |= assigned(centre, np.array(frame.centre[rows]))
            values |= assigned(weight, (self._steep_side or 1) / np.array(frame.scales[rows]))
        return values
