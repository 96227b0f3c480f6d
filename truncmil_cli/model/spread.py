"""How the noise moves an expression of the state: de = ... dt + Σ_j σ_j dW_j, by Itô's formula.

The loadings σ_j = Σ_i ∂e/∂x_i·g_ij give the variance that e gains in unit time, and the direction
among the Brownian motions along which it moves.
"""

from dataclasses import dataclass

import numpy as np
import sympy

from ..config.domains import EdgeAction
from ..maths.algebra import ONE, REDUCTIONS, ZERO, Expr, apply, choose, constant, name_of, nodes
from ..maths.evaluate import Array
from ..maths.families import INDEX, IndexedError, element, free_indices, offsets, over_family
from ..maths.number_table import NumberTable
from ..maths.symbols import State, is_state
from .interior import domain_of, inner_point
from .loops import LoopCoefficients
from .sde import Sde

_TRIED_POINTS = 8
"""For a typical direction. More than one is needed only where the first is a zero of the noise."""

_TOUCHING = sympy.Rational(1, 10**300)


@dataclass(frozen=True)
class Spread:
    sde: Sde
    loadings: tuple[Expr, ...]
    """For each column of the diffusion. Where that stands for a family, so does the loading."""

    @property
    def is_zero(self) -> bool:
        return not any(each != 0 for each in self.loadings)

    @property
    def _sizes(self) -> tuple[int, ...]:
        """How many Brownian motions each column stands for."""
        equation = self.sde.equation
        return equation.sizes if equation.diagonal else (1,) * len(self.loadings)

    @property
    def variance(self) -> Expr:
        """Σ_jk ρ_jk σ_j σ_k. It is 0 where it is undefined, as at the tip of √(x² + y²)."""
        terms = [
            over_family("total", rho * self.loadings[j] * self.loadings[k], self._sizes[j])
            for (j, k), rho in self.sde.symbolic.correlation.items()
        ]
        return apply("at_least", apply("finite", sympy.Add(*terms)), ZERO)

    def along(self, weights: Array) -> Expr:
        """Σ_j σ_j·weight_j, with a weight for each Brownian motion."""
        terms = []
        parts = zip(self.loadings, offsets(self._sizes), self._sizes, strict=True)
        for loading, first, size in parts:
            own = list(map(constant, weights[first : first + size].tolist()))
            weight = own[0] if size == 1 else element(NumberTable(own), INDEX)
            terms.append(over_family("total", loading * weight, size))
        return sympy.Add(*terms)

    def typical_loadings(self) -> Array:
        """For each Brownian motion, near x(0). They are all 0 if no point there shows any."""
        sde, random = self.sde, np.random.default_rng(0)
        point = inner_point(domain_of(sde), sde.initial)
        for _ in range(_TRIED_POINTS):
            time = sde.end_time * random.random()
            values = np.concatenate(
                [
                    np.broadcast_to(
                        sde.at([loading], point, time, {INDEX: np.arange(float(n))})[0], n
                    )
                    for loading, n in zip(self.loadings, self._sizes, strict=True)
                ]
            )
            if np.isfinite(values).all() and values.any():
                return np.asarray(values / abs(values).max())
            point = sde.inside(point * random.normal(1, 1, sde.dimension))
        return np.zeros(sde.motions)


def is_at(value: Expr, edge: float) -> Expr:
    """Positive where the value is exactly on the edge, and never where it is NaN."""
    return _TOUCHING - apply("absolute", value - constant(edge))


def spread_of(sde: Sde, expr: Expr, *, with_absorption: bool = True) -> Spread | None:
    """None if the expression has a sum over a family whose derivative is not known.

    `with_absorption` takes away the noise of a component that lies on an absorbing edge.
    """
    coefficients = sde.symbolic
    try:
        slopes = _slopes(sde, expr)
    except IndexedError:
        return None
    loadings = []
    for column in coefficients.columns:
        noises = {
            i: _unless_absorbed(sde, i, g) if with_absorption else g for i, g in column.items()
        }
        terms = {i: slopes[i] * g for i, g in noises.items() if i in slopes}
        if not sde.equation.diagonal:  # all the members share this motion
            terms = {i: over_family("total", t, sde.equation.sizes[i]) for i, t in terms.items()}
        loadings.append(sympy.Add(*terms.values()))
    return Spread(sde, tuple(loadings))


def _unless_absorbed(sde: Sde, entry: int, noise: Expr) -> Expr:
    """A component that has been absorbed has no noise any more."""
    interval = domain_of(sde)[offsets(sde.equation.sizes)[entry]]
    for end, action in zip(interval.ends, interval.actions, strict=True):
        if action is EdgeAction.ABSORBING:
            noise = choose(is_at(sde.state[entry], end), ZERO, noise)
    return noise


def _slopes(sde: Sde, expr: Expr) -> dict[int, Expr]:
    """Entry → the derivative by it. For a family, that is by its member at INDEX."""
    coefficients = sde.symbolic
    if not isinstance(coefficients, LoopCoefficients):
        return coefficients.gradient(expr)
    # The chain rule: by each sum as if it were one variable, and then by the members within it.
    sums = [n for n in nodes(expr) if name_of(n) in REDUCTIONS and any(map(is_state, nodes(n)))]
    if any(map(free_indices, sums)):
        raise IndexedError("the derivative of nested sums")
    hidden = {each: State(f"zsum{k}") for k, each in enumerate(sums)}
    outer, restored = expr.xreplace(hidden), {symbol: each for each, symbol in hidden.items()}
    # `member_slopes` gives (entry, place in its family) → slope. A lone symbol is at (0, 0).
    terms: dict[int, list[Expr]] = {}
    for (entry, place), slope in coefficients.member_slopes(outer, sde.state).items():
        own = slope if sde.equation.sizes[entry] == 1 else _within(place, place, slope)
        terms.setdefault(entry, []).append(own)
    for each, symbol in hidden.items():
        for (entry, place), slope in coefficients.member_slopes(each.args[0], sde.state).items():
            by_the_sum = coefficients.member_slopes(outer, [symbol]).get((0, ZERO), ZERO)
            terms.setdefault(entry, []).append(by_the_sum * _slope_of_sum(each, place, slope))
    return {entry: sympy.Add(*own).xreplace(restored) for entry, own in terms.items()}


def _slope_of_sum(reduction: Expr, place: Expr, slope: Expr) -> Expr:
    """Of a sum or a maximum, by the member at INDEX, given its term's slope by that at `place`."""
    term, index, low, high = reduction.args
    shift = place - index
    if not shift.is_Integer:
        raise IndexedError("the derivative of a sum that mixes its members")
    whole = [reduction]
    if name_of(reduction) == "largest":
        # Members that tie share the slope, or N equal ones would move their maximum N times over.
        is_largest = choose(reduction - term, ZERO, ONE)
        whole.append(sympy.Function("total")(is_largest, index, low, high))
        slope = is_largest * slope / apply("at_least", whole[-1], ONE)
    # The term that has the member, kept in range.
    own_term = apply("minimum", apply("maximum", INDEX - shift, low), high)
    # To replace a reduction by itself keeps `xreplace` out of it, where the index must stay.
    slope = slope.xreplace({each: each for each in whole} | {index: own_term})
    return _within(low + shift, high + shift, slope)


def _within(first: Expr, last: Expr, value: Expr) -> Expr:
    """The value for the members from `first` to `last`, and 0 for the others."""
    return choose(INDEX - first + 1, choose(last - INDEX + 1, value, ZERO), ZERO)
