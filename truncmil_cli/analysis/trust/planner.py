"""From an equation and its methods to the tracks and the noise of a job."""

import contextlib
import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy

from ... import limits
from ...config.methods import plain_method
from ...config.schemes import built_in
from ...config.study import Adaptation
from ...config.study import Equation
from ...config.study import Formula
from ...config.study import Method
from ...config.study import Transform
from ...engine.jobs.job import Job
from ...engine.jobs.job import Noise
from ...engine.jobs.job import Series
from ...engine.jobs.job import Track
from ...engine.machine.clock import TICKS
from ...errors import InputError
from ...maths.algebra import TIME
from ...maths.algebra import Expr
from ...maths.algebra import nodes
from ...maths.algebra import observed
from ...maths.evaluate import Array
from ...maths.families import IndexedError
from ...maths.symbols import is_state
from ...model.edges import singular_edges
from ...model.edges import strict_edges
from ...model.families import Unrolling
from ...model.families import model_of
from ...model.families import pooled
from ...model.families import without_sums
from ...model.frame import Frame
from ...model.growth import Growth
from ...model.noise import NoiseClass
from ...model.noise import classify
from ...model.poles import loop_poles
from ...model.poles import poles
from ...model.resolution import Limit
from ...model.resolution import stability
from ...model.resolution import variation
from ...model.sde import Sde
from ...model.transform import Change
from ...model.transform import transformed
from ...model.truncation import Barriers
from ...schemes.loops import step_for
from ...schemes.step_sizes import PACE
from ...schemes.step_sizes import rate
from ...schemes.step_sizes import typical_units
from ...schemes.settings import Settings
from ...schemes.step import edge
from ...theory.expansion import Expansion
from ...theory.expansion import expand
from ...compile.stepper import exact_solution
from ...compile.methods import Plan
from ...calibrate.pilot import Pilot
from ...calibrate.pilot import own_limit
from ...calibrate.pilot import survey
from ...compile.templates import Template

_PILOT_STREAM = (0,)
_UNHURRIED = 0.5  # the share of the pilot's time in which the automatic rule takes whole steps


class Planner:
    """`system` is the equation as kernels have it, and `sde` as it is examined. They differ only
    for a large indexed system, which is examined in miniature."""

    def __init__(self, equation: Equation, seed: int) -> None:
        self.equation, self.end_time, self.seed = equation, equation.end_time, seed
        self.system = self.sde = model_of(equation)
        self.members = [(g, 0) for g in range(len(equation.sizes))]
        self.rows = list(range(len(self.members)))
        """The components that `sde` has."""
        if equation.families:
            miniature = Unrolling(equation, miniature=True)
            self.sde, self.members, self.rows = (
                Sde(miniature.equation),
                miniature.members,
                miniature.rows,
            )
        self.entry_of = [g for g, _ in self.members]
        self.firsts = [self.entry_of.index(g) for g in range(len(equation.sizes))]
        crowd = 1.0 if self.boxed else math.sqrt(self.system.dimension / self.sde.dimension)
        self.unfitted = Barriers(self.sde, crowd)
        self.expansion = functools.cache(self._expansion)
        self.transformed = functools.cache(self._transformed)
        self.settings = functools.cache(self._settings)
        self.plan = functools.cache(lambda method: Plan(self, method))
        self.limit = functools.cache(self._limit)
        self.default_method = functools.cache(self._default_method)
        self._exact = functools.cache(self._exact_template)

    @cached_property
    def boxed(self) -> bool:
        """Whether the automatic barrier holds each member of a family by itself. It is a ball
        only if all the growth comes through sums, since a ball in many dimensions is crowded."""
        if not self.equation.families:
            return False
        alone = Sde(Unrolling(without_sums(self.equation), miniature=True).equation)
        return Growth(alone, Frame.ball(alone.dimension)).degree > 1

    @cached_property
    def barriers(self) -> Barriers:
        try:
            return self.unfitted.fitted_to(self._fitted_to())
        except InputError:
            return self.unfitted

    def _expansion(self, method: Method) -> Expansion:
        inner = self.transformed(method.transform)[0]
        try:
            paths = inner._fitted_to()
        except InputError:
            paths = np.tile(inner.sde.initial[:, None, None], (1, 2, 1))
        return expand(self.settings(method), paths)

    def _fitted_to(self) -> Array:
        paths = self.pilot.paths
        return pooled(paths, self.equation, self.members) if self.equation.families else paths

    def _transformed(self, transform: Transform | None) -> tuple["Planner", Change | None]:
        if transform is None:
            return self, None
        old = self.equation
        change = transformed(old, transform.kind, transform.to, transform.back, transform.place)
        starts = dict(zip(self.sde.state, old.random_start, strict=False))
        new = replace(
            change.equation,
            parameters=old.parameters,
            random_start=tuple(
                y.xreplace(starts | {TIME: sympy.S.Zero}) for y in change.to if starts
            ),
            names=tuple(
                (n, v)
                for n, v in old.names
                if isinstance(v, list) or v.is_Atom or not any(map(is_state, nodes(v)))
            ),
        )
        return Planner(new, self.seed), change

    def _settings(self, method: Method) -> Settings:
        inner = self.transformed(method.transform)[0]
        return Settings(method, inner.barriers, inner.noise_class)

    @cached_property
    def pilot(self) -> Pilot:
        """It depends on the equation alone, and so does the automatic barrier."""
        plan = Plan(self, self.default_method(), pilot=True)

        def job_at(step: Fraction) -> Job:
            tracks = tuple(plan.track(k, float(k * step), float(step)) for k in (1, 2))
            return self._job(replace(self._noise(step, _PILOT_STREAM), seed=0), tracks)

        return survey(self.system, self.rows, variation(self.sde), job_at)

    def _default_method(self, *, areas: bool = False, milstein: bool = True) -> Method:
        """The best truncated scheme that the noise allows, with the automatic barrier."""
        best, euler = (
            plain_method(built_in(f"truncated_{name}"), self.equation.place)
            for name in ("milstein", "euler")
        )
        with contextlib.suppress(InputError, IndexedError):  # Euler needs no derivatives
            if milstein and (areas or self.noise_class.name != "general"):
                Plan(self, best, pilot=True).track(1, self.sde.end_time, self.sde.end_time)
                return best
        return euler

    def _limit(self, method: Method) -> Limit | None:
        """The longest step at which the method can follow the equation, if there is one."""
        if method.transform:
            return self.transformed(method.transform)[0].limit(replace(method, transform=None))
        pilot = self.pilot
        stable, fixed = pilot.stability, replace(method, adapt=None)
        if stable and (self.settings(method).implicit or not method.scheme.built_in):
            stable = own_limit(
                pilot,
                self.end_time,
                lambda step: self.job(step, [(fixed, step)], stream=_PILOT_STREAM),
            )
        if stable and method.adapt:
            times = np.linspace(0, self.sde.end_time, pilot.paths.shape[1])
            shares = self.shares(method, Fraction(stable.step))
            varied = stability(self.system, times[1:], pilot.paths[:, 1:], shares[1:])
            stable = varied and max(stable, varied, key=lambda limit: limit.step)
        return min(filter(None, [self._variation, stable]), key=lambda e: e.step, default=None)

    def shares(self, method: Method, step: Fraction) -> Array:
        """How much of the ladder's step a method takes at each point of the pilot's paths."""
        plan, paths = self.plan(method), self.transformed(method.transform)[0].pilot.paths
        system = plan.planner.system
        values = plan.rule_values(float(step))
        wanted = system.at([plan.rule(step_for(system))[0]], paths, _times(system, paths), values)[
            0
        ]
        return np.asarray(np.fmax(wanted, plan.least(float(step))) / float(step))

    @cached_property
    def walls(self) -> tuple[tuple[int, int], ...]:
        """The open edges at which the coefficients are singular, by entry and side."""
        domain = self.sde.equation.domain
        found = singular_edges(self.sde) if domain else []
        return tuple(
            sorted({(self.entry_of[i], side) for i, side in found if not domain[i].closed[side]})
        )

    @cached_property
    def pacing(self) -> dict[Expr, float]:
        """The constants of the automatic rule, read off the pilot's paths."""
        paths, system = self.pilot.paths, self.system
        values = typical_units(paths, self.equation.sizes)
        strict = strict_edges(self.sde.equation.domain)
        values |= {edge(g, s, "strict"): float(strict[s][self.firsts[g]]) for g, s in self.walls}
        above, below = rate(step_for(system), self.walls)
        rates = system.at([above / below], paths, _times(system, paths), values)
        usual = float(np.quantile(np.nan_to_num(rates, posinf=np.inf), _UNHURRIED, method="lower"))
        return values | {PACE: max(usual, 1 / system.end_time)}

    def order(self, method: Method) -> float:
        """The strong order, where the scheme converges."""
        claimed = self.settings(method).claimed_order
        return (self.expansion(method).order or 0.5) if claimed is None else claimed

    def resolves(self, method: Method, step: Fraction) -> bool:
        limit = self.limit(method)
        return limit is None or float(step) <= limit.step

    @cached_property
    def _variation(self) -> Limit | None:
        return variation(self.sde, self.pilot.states)

    def second_method(self, method: Method, step: Fraction) -> Method:
        """What checks a method at this step: the default one, unless that is unstable there."""
        default = self.default_method(areas=self.needs_areas(method))
        default = replace(default, adapt=method.adapt and Adaptation())
        return default if self.pilot.settled and self.resolves(default, 2 * step) else method

    def finer(self, step: Fraction, most: Fraction) -> Fraction:
        """A step for checking this one, at most `most` and the pilot's. It is a prime number of
        times shorter, so that the two grids share no resonance."""
        most = min(most, self.pilot.step) if self.pilot.settled else most
        return Fraction(step / int(sympy.nextprime(max(2, math.ceil(step / most) - 1))))

    @cached_property
    def poles(self) -> Sequence[tuple[Expr, Sequence[tuple[Expr, int, int]]]]:
        found = [(pole, ()) for pole in poles(self.sde)]
        return loop_poles(self.system) if found and self.equation.families else found

    @cached_property
    def noise_class(self) -> NoiseClass:
        return classify(self.sde)

    def needs_areas(self, method: Method) -> bool:
        needed = self.plan(method).areas
        if needed and self.system.motions > limits.AREA_MOTIONS:
            raise method.place.error(
                f"the noise is not commutative, and its {self.system.motions} Brownian motions are "
                f"past the limit of {limits.AREA_MOTIONS} for Lévy areas",
                "Use an Euler scheme, such as truncated_euler.",
            )
        return needed

    def job(
        self,
        grid: Fraction,
        tracks: Iterable[tuple[Method | tuple[Formula, ...], Fraction]],
        series: Sequence[Series] = (),
        stream: tuple[int, ...] = (),
        *,
        on_grid: bool = False,
    ) -> Job:
        """Each method, or exact solution, at its step size, on a Brownian path of step `grid`.

        One or two methods that both choose their steps need no grid, and get none unless asked.
        """
        entries = list(tracks)
        methods = [each for each, _ in entries if isinstance(each, Method)]
        noise = replace(self._noise(grid, stream), areas=any(map(self.needs_areas, methods)))
        if not on_grid and sum(bool(method.adapt) for method in methods) == len(entries) <= 2:
            noise = replace(noise, step=float(self.end_time), steps=1, own_clock=True)
        tick = float(self.end_time / TICKS if noise.own_clock else grid)
        watched = observed([each.functional for each in series if each.functional is not None])
        built = tuple(
            self.plan(each).track(int(step / grid), float(step), tick, watched)
            if isinstance(each, Method)
            else self._exact(each, watched).track(
                self.equation, 1, float(step), None, self.sde.values
            )
            for each, step in entries
        )
        return replace(self._job(noise, built), series=tuple(series), observed=watched)

    def _exact_template(self, solution: tuple[Formula, ...], watched: tuple[Expr, ...]) -> Template:
        draft = exact_solution(self.sde, [each.symbolic for each in solution], watched)
        return Template.of(draft, "The exact solution of")

    def _job(self, noise: Noise, tracks: tuple[Track, ...]) -> Job:
        equation = self.equation
        return Job(
            noise,
            len(equation.state),
            tracks,
            families=equation.families,
            random_start=equation.random_start,
        )

    def _noise(self, grid: Fraction, stream: tuple[int, ...]) -> Noise:
        matrix = self.equation.correlation
        correlated = any(any(row[:j]) for j, row in enumerate(matrix))
        correlation = tuple(tuple(map(float, row)) for row in matrix if correlated)
        steps = int(self.end_time / grid)
        return Noise(self.seed, stream, float(grid), steps, self.system.motions, correlation)


def _times(sde: Sde, paths: Array) -> Array:
    return np.linspace(0, sde.end_time, paths.shape[1])[:, None]
