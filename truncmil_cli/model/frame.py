"""The shape of a barrier: which components it holds, about which centre and in which units.

The paper's barrier is a ball about 0. That serves badly for a state that stays near 1000, or whose
components differ greatly in size. So the automatic barrier is a ball in a `Frame`. Algebra says
which components it must hold, and pilot paths give its centre and its units.
"""

import math
from dataclasses import dataclass

import numpy as np
import sympy

from ..maths.algebra import Expr, as_float
from ..maths.evaluate import Array, length
from ..maths.functions import GrowthKind, growth_of
from .family_units import shared_units
from .sde import Sde

_BULK = (0.05, 0.5, 0.95)  # the quantiles that place a component, whatever its outliers do
_FAR_FROM_ZERO = 4  # half-widths of the bulk: a ball about 0 would be mostly empty beyond that
_LEAST_WIDTH = 1e-9  # of a component's median, so that a constant one has a centre too
_AT_REST = 10 * _LEAST_WIDTH  # of its centre: a smaller distance may be that centre's rounding
_UNLIKE_SIZES = 10  # the ratio past which one radius cannot suit all the components
_MOST_VALUES = 2**22  # whose quantiles are taken, to bound the work on a large system
_MOST_OCTAVES = 1000  # so that a unit and its reciprocal are doubles

_LOGARITHM = 1e-3
"""The degree that stands for a logarithm: above 0, and below any power that is likely to be met."""
_BOUNDED = _LOGARITHM**2
"""That of a bounded function of the state. It is not 0, which would mean no dependence at all."""
_LINEAR = 1 + _LOGARITHM / 2
"""The highest degree that counts as linear. That of x·sin(x) is below it, and of x·log(x) above."""


@dataclass(frozen=True)
class Frame:
    """A state's radius is the length of (x - centre)/scales, over the held components."""

    held: tuple[int, ...]
    centre: tuple[float, ...]
    scales: tuple[float, ...]
    box: bool = False
    """Whether the radius is the largest of those components, rather than their length."""

    @classmethod
    def ball(cls, dimension: int, held: tuple[int, ...] | None = None) -> "Frame":
        """The round frame about 0, which holds every component unless some are named."""
        return cls(held or tuple(range(dimension)), (0.0,) * dimension, (1.0,) * dimension)

    @property
    def plain(self) -> bool:
        """Is it round, and about 0, in the components that it holds?"""
        return all(self.centre[i] == 0 and self.scales[i] == 1 for i in self.held)

    def to_states(self, points: Array) -> Array:
        """States from the frame's coordinates. Both have shape (d, ...)."""
        return np.asarray((points.T * self.scales + self.centre).T)

    def from_states(self, states: Array) -> Array:
        """The frame's coordinates of states. Both have shape (d, ...)."""
        return np.asarray(((states.T - self.centre) / self.scales).T)

    def radius_of(self, states: Array) -> Array:
        """The radius of each state (d, ...), which is what a barrier bounds."""
        held = self.from_states(states)[list(self.held)]
        return np.asarray(abs(held).max(0)) if self.box else length(held)


def fitted_frame(held: tuple[int, ...], states: Array, sde: Sde | None = None) -> Frame:
    """The frame that suits paths of shape (d, times, paths). It is a ball about 0 if that does.

    Its numbers are rounded, so that the last digits of the paths do not reach the results. Given
    the equation, members of its families share a unit where they can.
    """
    values = states.reshape(len(states), -1)
    centre = _centre(sample_of(values))
    sizes = np.maximum(values.max(1) - centre, centre - values.min(1))
    sizes[sizes <= _AT_REST * abs(centre)] = 0
    if sde:
        sizes = shared_units(sde, centre, sizes)
    return Frame(held, tuple(centre.tolist()), tuple(_scales(sizes, held).tolist()))


def sample_of(values: Array) -> Array:
    """Each component's values (d, n), or an even sample of them if they are too many to sort."""
    stride = values.size // _MOST_VALUES | 1  # odd, so that it meets each of a tile's paths
    return values[:, ::stride]


@np.errstate(all="ignore")
def _centre(values: Array) -> Array:
    """The median of each component that stays far from 0, to the leading digit of its spread."""
    low, median, high = np.quantile(values, _BULK, axis=1)
    digit = 10.0 ** np.floor(np.log10(np.maximum(high - low, _LEAST_WIDTH * abs(median)) / 2))
    is_far = (abs(median) > _FAR_FROM_ZERO * (high - low) / 2) & (digit > 0)
    return np.where(is_far, np.round(median / digit) * digit, 0.0)


def _scales(sizes: Array, held: tuple[int, ...]) -> Array:
    """Each component's size against the largest held one, as a power of 2. Alike ones get 1."""
    moving = sizes > 0
    largest_held = max((sizes[i] for i in held if moving[i]), default=0.0)
    scales = np.ones(len(sizes))
    if largest_held and sizes[moving].max() > _UNLIKE_SIZES * sizes[moving].min():
        octaves = np.round(np.log2(sizes[moving]) - np.log2(largest_held))
        scales[moving] = 2 ** octaves.clip(-_MOST_OCTAVES, _MOST_OCTAVES)
    return scales


def held_components(sde: Sde) -> tuple[int, ...]:
    """Components that, once bounded, leave the coefficients growing linearly in all the others.

    First, any component is held in which some term is super-linear. Then each term that is still
    too fast gives up its slowest component: √v·S is linear once v is bounded. If that finds none,
    all are held.
    """
    degree, state = _Degrees(sde), frozenset(sde.state)
    terms = [term for entry in sde.valued.entries for term in sympy.Add.make_args(entry)]
    used = {term: state & term.free_symbols for term in terms}
    held = {x for term in used for x in used[term] if degree(term, frozenset([x])) > _LINEAR}
    while too_fast := [term for term in used if degree(term, used[term] - held) > _LINEAR]:
        held = held.union(*(degree.slowest(term, used[term] - held) for term in too_fast))
    if not held:
        return tuple(range(len(sde.state)))
    return tuple(i for i, x in enumerate(sde.state) if x in held)


class _Degrees:
    """Upper bounds on the power at which expressions grow, away from their poles."""

    def __init__(self, sde: Sde) -> None:
        self._range = sde.bounds.range
        self._known: dict[tuple[Expr, frozenset[Expr]], float] = {}

    def __call__(self, expr: Expr, free: frozenset[Expr]) -> float:
        """The degree as the `free` components grow together, and the others stay bounded."""
        if (expr, free) not in self._known:
            self._known[expr, free] = self._degree(expr, free)
        return self._known[expr, free]

    def slowest(self, term: Expr, free: frozenset[Expr]) -> set[Expr]:
        """The free components in which a term grows least, up to a logarithm."""
        alone = {x: self(term, frozenset([x])) for x in free}
        return {x for x in free if alone[x] <= min(alone.values()) + _LOGARITHM}

    def _degree(self, expr: Expr, free: frozenset[Expr]) -> float:
        parts = [self(argument, free) for argument in expr.args]
        if not any(parts):
            return 1.0 if expr in free else 0.0
        growth = growth_of(expr)
        if growth is GrowthKind.BOUNDED or all(map(math.isfinite, self._range(expr))):
            return _BOUNDED
        if expr.is_Add or growth is GrowthKind.LINEAR:
            return max(parts)
        if expr.is_Mul:
            return sum(parts)
        if expr.is_Pow:
            return max(parts[0] * as_float(expr.exp), _BOUNDED)
        if growth is GrowthKind.LOGARITHMIC and max(parts) < math.inf:
            return _LOGARITHM
        return math.inf
