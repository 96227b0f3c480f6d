"""A coefficient as a function of one variable, and the widest grid that resolves it.

The measure is the total variation Σ|v(k+1) - v(k)|. A grid that steps over a pulse or a ripple sees
less of it than a dense sample does. So grids of 1, 2, 4, ... cells are compared with a dense
sample, and the answer is half the spacing of the finest one that misses something that matters.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sympy import Dummy

from ..maths.algebra import TIME, Expr, nodes
from ..maths.evaluate import Array, evaluate
from ..maths.functions import is_call
from ..maths.interpolation import polyline_of
from .sde import Sde

_FINEST_LEVEL = 20  # no grid has more than 2^20 cells
_QUICK_LEVEL = 14  # a dense sample of 2^14 points is tried first, as it serves most coefficients
_DENSE_ENOUGH = 0.99  # a sample is dense if half of its points see this share of its variation
_SAMPLES_PER_CELL = 4  # the fewest with which the dense sample can judge a grid
_RESOLVED = 0.8  # the share of the variation that a grid must see
_HUGE = 1e150  # larger values are left out, so that sums of them cannot overflow
_MOST_ZEROS = 64  # of each part of the expression, to bound the work
_OCTAVES_TO_ZERO = np.arange(_QUICK_LEVEL, 50, 0.5)  # from the quick spacing to near rounding
_POLE_SAMPLES = 257
_LONG_SUM = 16  # terms, past which those that are held are worth adding up in advance


class _DenseSample(NamedTuple):
    even_count: int
    """How many of the places are spread evenly. The others close in on zeros."""
    places: Array
    values: Array
    integral: Array
    """From the first place to each later one, by the trapezium rule."""


@dataclass(frozen=True)
class Section:
    """`expr` as `variable` runs from `origin` over `extent`, with the rest held at `point`.

    A place is a distance from `origin`. Unless time is the variable, it is held at the end.
    """

    sde: Sde
    expr: Expr
    point: Array
    variable: Expr
    origin: float
    extent: float

    @property
    def finest_spacing(self) -> float:
        return self.extent / (1 << _FINEST_LEVEL)

    @property
    def is_rational_with_pole(self) -> bool:
        """Is it free of calls, with a denominator that changes sign on the way?"""
        if any(map(is_call, nodes(self.expr))):
            return False
        places = np.linspace(0, self.extent, _POLE_SAMPLES)
        bases = [node.base for node in nodes(self.expr) if node.is_Pow and node.exp < 0]
        denominators = (self._at(base, places) for base in bases if base.has(self.variable))
        return any((values > 0).any() and (values < 0).any() for values in denominators)

    def resolving_spacing(self, negligible: float) -> float:
        """The widest spacing that resolves it, as do all finer ones. Infinite if one cell does.

        A grid resolves it if it sees most of the total variation, or else if its Riemann sums are
        within `negligible` of the integral.
        """
        dense = self._dense_sample()
        widest = math.inf
        for level in range(_FINEST_LEVEL + 1):
            spacing = self.extent / 2**level
            grid = np.arange(2**level + 1) * spacing
            if not self._resolves(grid, dense, negligible):
                widest = spacing / 2
            elif 2**level >= dense.even_count // _SAMPLES_PER_CELL:
                break
        return widest

    def _resolves(self, grid: Array, dense: _DenseSample, negligible: float) -> bool:
        spacing = grid[1]
        on_grid = self._at(self.expr, grid)
        # The midpoints are a second grid, in case the first meets a pulse by luck.
        on_midpoints = self._at(self.expr, grid[1:] - spacing / 2)
        seen = min(_total_variation(on_grid), _total_variation(on_midpoints))
        # What happens within a step of either end is the ordinary error of a first-order rule.
        inner = (dense.places >= spacing) & (dense.places <= self.extent - spacing)
        if seen >= _RESOLVED * _total_variation(dense.values[inner]):
            return True
        left_sums = np.nancumsum([0, *on_grid[:-1]]) * spacing
        errors = np.interp(dense.places[1:], grid, left_sums) - dense.integral
        return bool(abs(errors).max() < negligible)

    def _dense_sample(self) -> _DenseSample:
        """Values at one random place in each of many cells, so that no period can hide."""
        for count in (2**_QUICK_LEVEL, 2**_FINEST_LEVEL):
            even = self.extent * (np.arange(count) + np.random.default_rng(0).random(count)) / count
            knots = self._at_knots(even)
            places = np.union1d(even, np.append(self._near_zeros(even), knots))
            values = self._at(self.expr, places)
            seen_by_half = _total_variation(self._at(self.expr, np.union1d(even[::2], knots)))
            if seen_by_half >= _DENSE_ENOUGH * _total_variation(values):
                break
        integral = np.nancumsum(np.diff(places) * (values[1:] + values[:-1]) / 2)
        return _DenseSample(count, places, values, integral)

    @np.errstate(all="ignore")
    def _near_zeros(self, places: Array) -> Array:
        """Places that close in on each zero of a part, where a narrow pulse may sit.

        In exp(-10^12 (t - 0.3)²), the part t - 0.3 shows where to look.
        """
        found = [np.empty(0)]
        distances = self.extent * 2.0**-_OCTAVES_TO_ZERO
        for part in nodes(self.expr):
            if (part.is_Add or part.is_Symbol) and part.has(self.variable):
                values = self._at(part, places)
                k = np.flatnonzero(values[:-1] * values[1:] < 0)[:_MOST_ZEROS]
                zeros = places[k] - values[k] * np.diff(places)[k] / np.diff(values)[k]
                found.append((zeros[:, None] + np.concatenate([-distances, distances])).ravel())
        near = np.concatenate(found)
        return near[(near > 0) & (near < self.extent)]

    def _at_knots(self, places: Array) -> Array:
        """The places at which the argument of an `interp` meets one of its times.

        A spike in the data may be narrower than any sample, but it has its tip at one of these.
        """
        found = [np.empty(0)]
        spanning = np.concatenate([[0.0], places, [self.extent]])
        for call in nodes(self.expr):
            if (polyline := polyline_of(call)) and call.has(self.variable):
                found.append(polyline.crossings(spanning, self._at(call.args[0], spanning)))
        return np.concatenate(found)

    def _at(self, expr: Expr, places: Array) -> Array:
        shorter, held = self._with_long_sums_added
        moving = {self.variable: self.origin + places}
        values = evaluate([shorter.get(expr, expr)], held | moving)[0]
        return np.where(abs(values) < _HUGE, values, np.nan)

    @cached_property
    def _with_long_sums_added(self) -> tuple[dict[Expr, Expr], dict[Expr, float]]:
        """Each part of `expr`, with one symbol for the terms of a long sum that are held.

        With them come the values of all the symbols that they hold. A section is evaluated dozens
        of times, and along one member of a mean, all its other terms stay the same.
        """
        held = dict(zip(self.sde.state, self.point, strict=True)) | {TIME: self.sde.times[-1]}
        shorter: dict[Expr, Expr] = {}

        def moves(term: Expr) -> bool:
            return self.variable in self.sde.valued.symbols_in(term)

        def shortened(part: Expr) -> Expr:
            if part not in shorter:
                is_long = part.is_Add and len(part.args) > _LONG_SUM
                new = [shortened(each) for each in part.args if not is_long or moves(each)]
                if len(new) < len(part.args):
                    new.append(Dummy())
                    still = [each for each in part.args if not moves(each)]
                    with np.errstate(all="ignore"):
                        held[new[-1]] = evaluate(still, held).sum()
                shorter[part] = part if tuple(new) == part.args else part.func(*new)
            return shorter[part]

        shortened(self.expr)
        used = set(nodes(*shorter.values()))
        return shorter, {symbol: value for symbol, value in held.items() if symbol in used}


def _total_variation(values: Array) -> float:
    return float(np.nansum(abs(np.diff(values))))
