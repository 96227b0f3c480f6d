"""From a method to its tracks: its scheme, with its barrier, its domain and its variable steps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..config.study import Method
from ..engine.jobs.job import Track
from ..maths.algebra import ZERO, Expr, apply, constant
from ..maths.evaluate import evaluate
from ..maths.symbols import symbols
from ..model.edges import inner_edges, strict_edges
from ..model.frame import Frame
from ..model.transform import steep_side
from ..schemes.language import translate, words_in
from ..schemes.loops import step_for
from ..schemes.rules import LADDER, automatic_rule, typed_rule
from ..schemes.settings import Settings
from ..schemes.step import Point, Shape, Step, edge
from .codegen.kernels import Map, Recipe, fixed_steps
from .codegen.variable import TICK, TICKS, variable_steps
from .tracks import Template

if TYPE_CHECKING:
    from .planner import Planner


class _OneSided(Shape):
    """A radius that counts only what lies past the centre, on the side of the weights' sign."""

    def squares(self, v: Point) -> list[Expr]:
        parts = zip(self.held, self.arguments, self.arguments[len(self.held) :], strict=False)
        return [apply("at_least", w * (v[i] - centre), ZERO) ** 2 for i, centre, w in parts]


class Plan:
    """`outer` plans the user's equation, and `planner` the one that the scheme is applied to."""

    def __init__(self, outer: "Planner", method: Method, *, pilot: bool = False) -> None:
        self.outer, self.method, self._pilot = outer, method, pilot
        self.planner, self._change = outer.transformed(method.transform)
        self._settings = (
            self.planner.settings
            if not pilot
            else lambda m: Settings(m, outer.unfitted, outer.noise_class)
        )
        self.settings = outer.settings(method) if not pilot else self._settings(method)
        self._templates: dict[tuple[Expr, ...], Template] = {}

    @cached_property
    def backstop(self) -> Method | None:
        """The automatic rule has a truncated scheme take its least steps."""
        adapt = self.method.adapt
        if adapt and not (adapt.step or self.method.scheme.truncated):
            milstein = "correction" in words_in(self.method.scheme)
            return self.planner.default_method(areas=self.settings.areas, milstein=milstein)
        return adapt.backstop if adapt else None

    @cached_property
    def _schemes(self) -> list[Method]:
        """The method in the scheme's own variables, and its backstop."""
        return [replace(self.method, transform=None, adapt=None), *filter(None, [self.backstop])]

    @cached_property
    def _holder(self) -> Method:
        """The one whose barrier the tracks have."""
        ranked = [m for m in self._schemes[::-1] if m.scheme.truncated] + self._schemes
        return next((m for m in ranked if self._settings(m).projects), ranked[0])

    @property
    def areas(self) -> bool:
        return any(self._settings(method).areas for method in self._schemes)

    @property
    def confines(self) -> bool:
        return self.settings.projects

    @cached_property
    def _edges(self) -> tuple[tuple[int, int], ...]:
        domain, firsts = self.planner.sde.equation.domain, self.planner.firsts
        return tuple((g, side) for g, i in enumerate(firsts) if domain for side in domain[i].sides)

    def _frame(self, method: Method) -> Frame:
        if self._pilot:
            return Frame.ball(self.planner.sde.dimension, self.planner.unfitted.held)
        return self._settings(method).frame

    @cached_property
    def side(self) -> int:
        """After a change of variable, the only side that the automatic barrier holds; or 0."""
        method = self._holder
        if not (self._change and method.scheme.truncated) or method.truncation:
            return 0
        return steep_side(self.planner.sde, self._frame(method))

    @property
    def has_ball(self) -> bool:
        """Is the barrier one on |x|, in the user's own variables?"""
        return not self._change and self._frame(self._holder).plain

    def _shape(self, method: Method) -> Shape:
        frame, planner = self._frame(method), self.planner
        held = tuple(sorted({planner.entry_of[i] for i in frame.held}))
        if self.side and method.scheme.truncated and not method.truncation:
            return _OneSided(held, plain=False)
        box = planner.boxed and method.scheme.truncated and not method.truncation
        closed = [each.closed for each in planner.sde.equation.domain]
        watched = (
            e for e in self._edges if not (self.confines and closed[planner.firsts[e[0]]][e[1]])
        )
        return Shape(held, frame.plain, box, self._edges, tuple(watched))

    def rule(self, step: Step) -> tuple[Expr, Expr]:
        if self.method.adapt and self.method.adapt.step:
            return typed_rule(self.method, self.planner.system, step)
        wanted, least = automatic_rule(step, self.planner.walls)
        return wanted, apply("at_least", least, TICK)

    @cached_property
    def _least(self) -> Expr:
        return self.rule(step_for(self.planner.system))[1]

    def _template(self, observed: tuple[Expr, ...]) -> Template:
        system, maps = self.planner.system, []
        step = step_for(system, areas=self.areas)
        for method, stem in zip(self._schemes, ("o", "ob"), strict=False):
            step.shape, step.statements = self._shape(method), []
            form = translate(method.scheme, system, step, stem)
            maps.append(Map(step.statements, form.result, form.radius))
        step.shape, step.statements = self._shape(self._holder), []
        recipe = Recipe(
            sde=system,
            step=step,
            values=self._constants,
            poles=self.planner.poles,
            to=self._change.to if self._change else step.y,
            reported=self._reported(step.shape.confined(step.y) if self.confines else step.y),
            observed=observed,
        )
        if self.method.adapt:
            draft = variable_steps(recipe, *self.rule(step), maps[0], maps[1] if maps[1:] else None)
        else:
            draft = fixed_steps(recipe, maps[0])
        return Template.of(draft, "A step for the equation")

    def _reported(self, inside: Point) -> Point:
        """The way back can round onto an open edge."""
        if not self._change:
            return inside
        state, domain = self.planner.sde.state, self.outer.equation.domain
        back = [x.xreplace(dict(zip(state, inside, strict=True))) for x in self._change.back]
        for name, ends in zip(("at_least", "at_most"), strict_edges(domain), strict=True):
            for i in np.flatnonzero(np.isfinite(ends)):
                back[i] = apply(name, back[i], constant(float(ends[i])))
        return back

    @cached_property
    def _constants(self) -> dict[Expr, float]:
        values = dict(self.planner.system.values)
        for method, stem in zip(self._schemes, ("o", "ob"), strict=False):
            options = list(self._settings(method).options.values())
            values |= zip(symbols(stem, len(options)), options, strict=True)
        return values

    def rule_values(self, step: float) -> dict[Expr, float]:
        typed = self.method.adapt and self.method.adapt.step
        return self._constants | {LADDER: step} | ({} if typed else self.planner.pacing)

    def least(self, step: float, tick: float = 0.0) -> float:
        """The shortest step that is taken, if `step` is the ladder's."""
        if not self.method.adapt:
            return step
        least = float(evaluate([self._least], self._constants | {LADDER: step, TICK: tick})[0])
        if not 0 < least < np.inf:
            raise self.method.place.error(f"the least step is {least:g}", "Make it positive.")
        return max(least, tick)

    def _guarded_step(self, step: float, tick: float) -> float:
        """The step that the barrier is for. A typed rule without `least` promises no
        shorter one."""
        adapt = self.method.adapt
        return step if adapt and adapt.step and not adapt.least else self.least(step, tick)

    def barrier(self, step: float, tick: float = 0.0) -> float | None:
        """None if the scheme has none; infinite if this equation needs none."""
        return (
            None
            if self._pilot
            else self._settings(self._holder).barrier(self._guarded_step(step, tick))
        )

    def _geometry(self, step: float) -> Mapping[Expr, float]:
        planner, shape, frame = self.planner, self._shape(self._holder), self._frame(self._holder)
        held: Sequence[int] = [planner.firsts[g] for g in shape.held]
        numbers = [
            *(frame.centre[i] for i in held),
            *((self.side or 1) / frame.scales[i] for i in held),
        ]
        values = dict(zip(shape.arguments, numbers, strict=False))
        if self._edges:
            strict = strict_edges(planner.sde.equation.domain)
            inner = (
                inner_edges(planner.sde, step) if self._settings(self._holder).projects else strict
            )
            for g, side in self._edges:
                members = [i for i, entry in enumerate(planner.entry_of) if entry == g]
                values[edge(g, side)] = float((max, min)[side](inner[side][members]))
                values[edge(g, side, "strict")] = float(strict[side][members[0]])
        return values

    def track(self, ratio: int, step: float, tick: float, observed: tuple[Expr, ...] = ()) -> Track:
        if observed not in self._templates:
            self._templates[observed] = self._template(observed)
        barrier = self.barrier(step, tick)
        values = {**self._constants, **self._geometry(self._guarded_step(step, tick))}
        if self.method.adapt:
            ticks = round(self.planner.sde.end_time / tick)
            values |= self.rule_values(step) | {TICK: tick, TICKS: float(ticks)}
        return self._templates[observed].track(self.outer.equation, ratio, step, barrier, values)
