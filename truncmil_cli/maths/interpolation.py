"""interp(x, times, values): the polyline through given points, constant past its ends.

The points are no part of a tree. Each `Polyline` is a function of one argument, with an entry of
its own like those in the table of `functions`, so a call is one node however long the lists are.
Two more functions belong to it: its slope, and the offset from its nearest kink.

The n times cut the line into n + 1 *pieces*. Piece k holds the x that have k times at or below
them, so the first and the last are the flat ones outside.
"""

import bisect
import enum
import hashlib
import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
import sympy
from numpy.typing import NDArray

from . import intervals
from .function_entry import End, Function, GrowthKind, Range
from .intervals import Context, Interval, Real
from .trees import ONE, ZERO, Expr, constant

_BUCKETS_PER_TIME = 2  # so that evenly spaced times never share a bucket, however they round
_MOST_CROSSINGS = 2**20  # of an argument that goes through the times again and again
_NAME_DIGITS = 16  # of a digest of the points
_LARGEST = 10**307  # with room for rounding below the largest double
_FARTHEST = mpmath.ldexp(1, 1100)  # past every double
_NEAREST = 1 / _FARTHEST**8
"""Far below any double. An interval's end that is nearer to 0 has too many digits as a ratio."""


class Role(enum.Enum):
    """The functions that a polyline has. The values begin their names."""

    VALUE = "interp"
    SLOPE = "interp_slope"
    """At a kink it is the slope on the right."""
    OFFSET = "interp_offset"
    """x less the nearest kink, which has a simple zero at each. It also changes sign half way
    between two, by a discontinuity. Kernels never need it."""


class Polyline:
    """The points (times[k], values[k]), joined by straight lines. The times must increase."""

    def __init__(self, times: Sequence[Fraction], values: Sequence[Fraction]) -> None:
        self.times, self.values = tuple(times), tuple(values)
        self._digest = hashlib.sha256(repr((self.times, self.values)).encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polyline) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the points are pickled, since the entries hold lambdas."""
        return Polyline, (self.times, self.values)

    def __call__(self, x: Expr, role: Role = Role.VALUE) -> Expr:
        """A call of one of its functions, or the exact value if that is a number."""
        if x.is_Rational:
            return constant(Fraction(self._exactly(role, Fraction(x.p, x.q))))
        if not self._kinks:  # all the values are equal
            return constant(self.values[0]) if role is Role.VALUE else ZERO
        name = f"{role.value}_{self._digest[:_NAME_DIGITS]}"
        return sympy.Function(name, polyline=self, role=role)(x)

    @cached_property
    def entries(self) -> dict[Role, Function]:
        """What the walkers know about each of its functions."""
        return {
            Role.VALUE: Function(
                lambda x: np.interp(x, self.knots, self._doubles["values"]),
                lambda x: (self(x, Role.SLOPE),),
                exact_range=self._value_range,
                growth=GrowthKind.BOUNDED,
                interval=self._value_interval,
                series=self._value_series,
                kernel="polyline_value({table}, {0})",
                costly=True,
                kinks=lambda x: self(x, Role.OFFSET),
            ),
            Role.SLOPE: Function(
                lambda x: np.where(np.isnan(x), x, self._doubles["slopes"][self._pieces(x)]),
                lambda _: (ZERO,),
                exact_range=self._slope_range,
                growth=GrowthKind.BOUNDED,
                interval=lambda c, x: _interval(c, self._slope_range(_range(x))),
                series=lambda e, x: e.constant(self._doubles["slopes"][self._piece_entered(e, x)]),
                kernel="polyline_slope({table}, {0})",
                costly=True,
                kinks=lambda x: self(x, Role.OFFSET),
                discontinuous=True,
            ),
            Role.OFFSET: Function(
                lambda x: x - _nearest(self._doubles["kinks"], x),
                lambda _: (ONE,),
                interval=self._offset_interval,
            ),
        }

    # In exact arithmetic.

    @cached_property
    def slopes(self) -> list[Fraction]:
        """Of each piece."""
        points = itertools.pairwise(zip(self.times, self.values, strict=True))
        inner = [(v1 - v0) / (t1 - t0) for (t0, v0), (t1, v1) in points]
        return [Fraction(0), *inner, Fraction(0)]

    @cached_property
    def _kinks(self) -> list[Fraction]:
        """The times at which the slope changes."""
        sides = itertools.pairwise(self.slopes)
        return [t for t, (left, right) in zip(self.times, sides, strict=True) if left != right]

    def _piece(self, x: End) -> int:
        return bisect.bisect_right(self.times, x)

    def _exactly(self, role: Role, x: End) -> End:
        piece = self._piece(x)
        if role is Role.OFFSET:
            return x - self._nearest_kink(x)
        if role is Role.SLOPE:
            return self.slopes[piece]
        if not 0 < piece < len(self.times):
            return self.values[-1 if piece else 0]
        return self.values[piece - 1] + self.slopes[piece] * (x - self.times[piece - 1])

    def _nearest_kink(self, x: End) -> Fraction:
        above = bisect.bisect_right(self._kinks, x)
        neighbours = self._kinks[max(0, above - 1) : above + 1]
        return neighbours[0] if 2 * x <= neighbours[0] + neighbours[-1] else neighbours[-1]

    def _value_range(self, x: Range) -> Range:
        """The extremes lie at the ends of the range, or at the points between."""
        first, last = map(self._piece, x)
        candidates = [*(self._exactly(Role.VALUE, end) for end in x), *self.values[first:last]]
        return min(candidates), max(candidates)

    def _slope_range(self, x: Range) -> Range:
        first, last = map(self._piece, x)
        return min(self.slopes[first : last + 1]), max(self.slopes[first : last + 1])

    def _value_interval(self, context: Context, x: Interval) -> Interval:
        return _interval(context, self._value_range(_range(x)))

    def _offset_interval(self, context: Context, x: Interval) -> Interval:
        first, last = map(self._nearest_kink, _range(x))
        return x - _interval(context, (first, last))

    # In doubles.

    @property
    def fits_doubles(self) -> bool:
        """Is every number that a kernel computes from it finite?"""
        if len(self.times) == 1:
            return True
        span = self.times[-1] - self.times[0]
        sizes = [span, _BUCKETS_PER_TIME * len(self.times) / span, *map(abs, self.slopes)]
        return max(sizes) <= _LARGEST

    @cached_property
    def _doubles(self) -> dict[str, NDArray[np.float64]]:
        exact = {"values": self.values, "slopes": self.slopes, "kinks": self._kinks}
        return {name: np.array(numbers, float) for name, numbers in exact.items()}

    @cached_property
    def knots(self) -> NDArray[np.float64]:
        """The times, as doubles."""
        return np.array(self.times, float)

    def crossings(
        self, places: NDArray[np.float64], arguments: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Where an argument passes the times, from its values at some places, joined by lines."""
        pieces = self._pieces(arguments)
        counts = np.where(np.isfinite(np.diff(arguments)), abs(np.diff(pieces)), 0)
        counts[np.cumsum(counts) > _MOST_CROSSINGS] = 0
        cells = np.repeat(np.arange(len(counts)), counts)
        within_cell = np.arange(len(cells)) - np.searchsorted(cells, cells)
        passed = self.knots[np.minimum(pieces[cells], pieces[cells + 1]) + within_cell]
        shares = (passed - arguments[cells]) / np.diff(arguments)[cells]
        return np.asarray(places[cells] + shares * np.diff(places)[cells])

    def _pieces(self, x: Any) -> Any:
        return np.searchsorted(self.knots, x, side="right")

    def _piece_entered(self, expander: Any, x: Any) -> Any:
        """For each sample, the piece in which the series x lies as h → 0."""
        knot = _nearest(self.knots, expander.limit(x))
        is_before = expander.exceeds(expander.constant(knot), x)
        return self._pieces(knot) - is_before

    def _value_series(self, expander: Any, x: Any) -> Any:
        piece = self._piece_entered(expander, x)
        start = np.maximum(piece - 1, 0)
        run = expander.add(x, expander.constant(-self.knots[start]))
        rise = expander.multiply(expander.constant(self._doubles["slopes"][piece]), run)
        return expander.add(expander.constant(self._doubles["values"][start]), rise)

    @cached_property
    def table(self) -> list[float]:
        """The numbers that a kernel reads, laid out as `engine.machine.simd.polylines` says."""
        knots, values = self.knots, self._doubles["values"]
        buckets = _BUCKETS_PER_TIME * len(knots)
        density = buckets / (knots[-1] - knots[0])
        # A kernel finds a bucket by the same two operations, so the two agree even in rounding.
        own_buckets = np.floor((knots - knots[0]) * density)
        times_before = np.searchsorted(own_buckets, np.arange(buckets + 2))
        starts = np.maximum(np.arange(len(knots) + 1) - 1, 0)
        pieces = [knots[starts], values[starts], self._doubles["slopes"]]
        header = [knots[0], knots[-1], density, len(knots) + 1]
        return list(np.concatenate([header, *pieces, times_before]).tolist())


def polyline_of(node: Expr) -> Polyline | None:
    """The polyline, if the node calls one of its functions."""
    return getattr(node.func, "polyline", None)


def _nearest(increasing: NDArray[np.float64], x: Any) -> Any:
    """The entry that is nearest to each x."""
    return increasing[np.searchsorted(increasing[:-1] / 2 + increasing[1:] / 2, x)]


def _range(x: Interval) -> Range:
    """Exact ends that hold the interval, as far as a polyline can tell."""
    low, high = intervals.ends(x)
    return _end(low, tiny=-_NEAREST), _end(high, tiny=_NEAREST)


def _end(end: Real, tiny: Real) -> End:
    """As a fraction. One that would be too long becomes `tiny`, or infinite."""
    if not -_FARTHEST < end < _FARTHEST:
        return math.inf if end > 0 else -math.inf
    return intervals.exact(tiny if end and abs(end) < _NEAREST else end)


def _interval(context: Context, ends: Range) -> Interval:
    """The narrowest interval that holds a finite range."""
    exact = (Fraction(end) for end in ends)
    low, high = (context.mpf(end.numerator) / end.denominator for end in exact)
    return context.mpf([intervals.ends(low)[0], intervals.ends(high)[1]])
