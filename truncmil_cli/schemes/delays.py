"""`DelayedStep`: a step of an equation with delays. No scheme has to know of them.

A scheme is read into expressions by calling the methods of a `Step`. Here those expressions also
hold symbols for the delayed values, one set for each lag and `Reading`. `compile.delays` later has
the kernel load them. Three methods do a little more than usual:

- `at`, behind f(Z, s) and the like, gives the coefficients the delayed values of the time s. Those
  lie on the line between the readings at the step's two ends;
- `project` projects the delayed values as well, for any coefficient that is taken at its result.
  So Z = project(Y, R) followed by f(Z) truncates every argument of f;
- `correction` adds Milstein's term for a delay in the noise, which `model.delays.terms` derives.
"""

from collections.abc import Iterable
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import sympy

from ..config.study import Delays
from ..engine.machine.sources.delayed import DELAYED_AREAS, DELAYED_INCREMENTS
from ..maths.algebra import HALF, STEP, TIME, ZERO, Expr, choose, nodes
from ..maths.calculus import guarded
from ..maths.families import entries, placed, with_values
from ..maths.past import lagged_entries, renaming
from ..maths.symbols import State, is_state, symbols
from ..model.delays.terms import DelayedIntegral, DelayedTerm, delayed_terms, integrals_in
from .barrier_shape import BarrierShape
from .roots import root_bases
from .step import ELAPSED, Definition, NoiseSymbols, Point, Step, variable_of
from .values import MisfitError

GRID_START, GRID_END, GRID_STEP = sympy.symbols("grid_start grid_end grid_step")
"""The step of the grid on which the past is kept. TIME and ELAPSED may cover only a part of it,
as up to a jump or an output time."""


class Reading(Enum):
    """The occasions on which a step reads a lag. The value is the stem of that reading's symbols.

    A step's end is also the next one's start, yet three readings there may differ. A lag such as
    floor(t) breaks at it. And with a delay shorter than the step, the state that the lag asks for
    is not yet known to this step, but is to the next.
    """

    START = "x"
    """Just after the step starts. These are the symbols that the equation itself has."""
    END = "xend"
    """Just before the step ends."""
    NEUTRAL_NEW = "xnew"
    """Just after it ends, from the states that are known so far."""
    NEUTRAL_OLD = "xold"
    """Exactly what NEUTRAL_NEW was in the step before."""


class NoiseEntry(NamedTuple):
    """An entry of the diffusion matrix: its row and its column."""

    entry: int
    motion: int


class _Projection(NamedTuple):
    """How a point was projected, so that the delayed values that go with it can be too."""

    radius: Expr
    shape: BarrierShape
    starts: dict[int, Point]
    """Each lag's values at the step's start, projected."""


class DelayedStep(Step):
    """A `Step` whose coefficients read earlier states."""

    def __post_init__(self) -> None:
        super().__post_init__()
        assert self.sde.equation.delays
        self.delays: Delays = self.sde.equation.delays
        self.kept_noise: dict[NoiseEntry, Expr] = {}
        """The entries of g in this step that the step one delay later will need."""
        self._projections: dict[tuple[Expr, ...], _Projection] = {}
        """By the point that `project` gave."""

    def delayed(self, lag: int, reading: Reading = Reading.START) -> Point:
        """The symbols of the state at a lag."""
        return lagged_entries(self.state_axis, lag, reading.value)

    def delayed_noise(self, lag: int, of_g: NoiseEntry) -> Expr:
        """The symbol of an entry of g one delay ago. It is 0 where the term is left out."""
        number = 1 + (lag * len(self.y) + of_g.entry) * len(self.noise_axis) + of_g.motion
        return entries([State(f"gpast{number}")], [self.state_axis[of_g.entry]])[0]

    def _lags_in(self, exprs: Iterable[Expr]) -> list[int]:
        """The lags whose symbols stand in any of them."""
        used = set(nodes(*exprs))
        lags = range(len(self.delays.lags))
        return [lag for lag in lags if not used.isdisjoint(map(variable_of, self.delayed(lag)))]

    # The coefficients

    def at(self, entries: Iterable[Expr], z: Point, t: Expr) -> list[Expr]:
        """Coefficients at the state z and the time t, with the delayed values of that time."""
        given = list(entries)
        change: dict[Expr, Expr] = {}
        for lag in self._lags_in(given):
            values = self._delayed_at(lag, t, self._projections.get(tuple(z)))
            change |= renaming(self.delayed(lag), values)
        return super().at((entry.xreplace(change) for entry in given), z, t)

    def _delayed_at(self, lag: int, t: Expr, projection: _Projection | None) -> Point:
        """A lag's values at a time within the step, projected if the present state was."""
        if t == TIME:
            return projection.starts[lag] if projection else self.delayed(lag)
        share = (t - GRID_START) / GRID_STEP
        ends = zip(self.delayed(lag), self.delayed(lag, Reading.END), strict=True)
        values = self.define(
            (start + share * (end - start) for start, end in ends), self.state_axis
        )
        return (
            super().project(values, projection.radius, projection.shape) if projection else values
        )

    def project(self, point: Point, radius: Expr, shape: BarrierShape) -> list[Expr]:
        """The projected point. `at` knows it again, and then projects the delayed values too."""
        projected = super().project(point, radius, shape)
        unwatched = replace(shape, watched=())  # a state was counted at the edge when it was made
        starts: dict[int, Point] = {}
        columns = (entry for column in self.coefficients.columns for entry in column.values())
        for lag in self._lags_in([*self.coefficients.given_drift, *columns]):
            starts[lag] = super().project(self.delayed(lag), radius, unwatched)
        self._projections[tuple(projected)] = _Projection(radius, unwatched, starts)
        return projected

    def is_of_the_state(self, exprs: Point) -> bool:
        """Whether they hold no point but the present state."""
        return set(filter(is_state, nodes(*exprs))) <= set(map(variable_of, self.y))

    def earlier(self, exprs: Point, time: Expr) -> list[Expr]:
        """Expressions in the state and t at an earlier time, as a scheme's own x(t - 1) asks.

        That must be one of the equation's lags, at the step's start or at its end. Raises
        MisfitError.
        """
        if not self.is_of_the_state(exprs):
            raise MisfitError(
                "only the state has a past", "Write Y(t - 1), or put * for a product."
            )
        values = {symbol: sympy.Rational(value) for symbol, value in self.sde.parameters.items()}
        wanted = sympy.expand_mul(with_values(time, values))
        if wanted == TIME:
            return list(exprs)
        for lag, own in enumerate(self.delays.lags):
            for t in (TIME, TIME + ELAPSED, TIME + STEP):
                if sympy.expand_mul(own.valued.xreplace({TIME: t})) == wanted:
                    change = renaming(self.y, self._delayed_at(lag, t, None)) | {TIME: time}
                    return [expr.xreplace(change) for expr in exprs]
        raise MisfitError(
            "the equation does not read the state at this time",
            "Name that value in sde.definitions. For a product, put * before the bracket.",
        )

    def neutral_change(self) -> list[Expr]:
        """What the neutral term adds to the state: its own change over the time elapsed.

        Each step starts from the very value that the last one ended with, so the changes telescope.
        """

        def term(reading: Reading, time: Expr) -> list[Expr]:
            change = {TIME: time}
            for lag in range(len(self.delays.lags)):
                change |= renaming(self.delayed(lag), self.delayed(lag, reading))
            return [formula.symbolic.xreplace(change) for formula in self.delays.neutral]

        news, olds = term(Reading.NEUTRAL_NEW, GRID_END), term(Reading.NEUTRAL_OLD, GRID_START)
        return [(new - old) * (ELAPSED / GRID_STEP) for new, old in zip(news, olds, strict=True)]

    # Milstein's correction

    def correction(self, z: Point, t: Expr) -> list[Expr]:
        """Milstein's usual correction, plus Σ ∂g_ij/∂y_c · g_ck(t - τ) · J_kj."""
        z = self.define(z, self.state_axis)
        usual, terms = super().correction(z, t), delayed_terms(self.sde)
        if not terms:
            return usual
        self._keep_noise(terms, z, t)
        integrals = self._integrals(integrals_in(terms))
        parts: list[list[Expr]] = [[] for _ in self.y]
        for term in terms:
            parts[term.entry].append(self._coefficient(term) * integrals[term.integral])
        delayed = self.at((sympy.Add(*each) for each in parts), z, t)
        return [one + other for one, other in zip(usual, delayed, strict=True)]

    def _coefficient(self, term: DelayedTerm) -> Expr:
        """∂g_ij/∂y_c · g_ck(t - τ).

        Beside a root, as in sqrt(y), the slope is unbounded and the term would outgrow the noise
        that it corrects. It is then left out, by the rule of `roots`.
        """
        lag, earlier_motion, motion = term.integral
        earlier = placed(
            self.delayed_noise(lag, NoiseEntry(term.source, earlier_motion)), term.place
        )
        coefficient = guarded(term.slope * earlier)
        entry = self.coefficients.columns[motion][term.entry]
        if root_bases(entry, self.sde):
            return choose(entry**2 - coefficient**2 * STEP, coefficient, ZERO)
        return coefficient

    def _keep_noise(self, terms: list[DelayedTerm], z: Point, t: Expr) -> None:
        """Name the entries of g that the step one delay later will need, as `kept_noise`.

        They are taken at the point of the scheme's first correction. If that point is an unknown of
        an implicit line, they are taken at Y, which makes no difference to the order.
        """
        defined = {each.symbol for each in self.statements if isinstance(each, Definition)}
        if self.kept_noise and defined.issuperset(self.kept_noise.values()):
            return
        if not self.unknowns.isdisjoint(nodes(*z)):
            z, t = self.y, TIME
        needed = sorted({NoiseEntry(term.source, term.integral.earlier_motion) for term in terms})
        values = self.at((self.coefficients.columns[k][c] for c, k in needed), z, t)
        for of_g, value in zip(needed, values, strict=True):
            size = self.state_axis[of_g.entry]
            (self.kept_noise[of_g],) = self.point((size,))
            self.statements.append(Definition(self.kept_noise[of_g], value, size))

    def _integrals(self, wanted: list[DelayedIntegral]) -> dict[DelayedIntegral, Expr]:
        """Each J_kj, as ΔW_k(t - τ)·ΔW_j/2 plus an area. This asks for those sources of noise."""
        axis, count = tuple(self.noise_axis[each.motion] for each in wanted), len(wanted)
        for source, own_axis in ((DELAYED_INCREMENTS, axis + axis), (DELAYED_AREAS, axis)):
            names = symbols(source.stem, len(own_axis))
            self.noise_symbols[source.name] = NoiseSymbols(entries(names, own_axis), own_axis)
        earlier = self.noise_symbols[DELAYED_INCREMENTS.name].entries[:count]
        areas = self.noise_symbols[DELAYED_AREAS.name].entries
        return {
            integral: HALF * increment * self.increments[integral.motion] + area
            for integral, increment, area in zip(wanted, earlier, areas, strict=True)
        }
