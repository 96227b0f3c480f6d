"""`interp` on vectors: the value and the slope of a polyline, from a table among the constants.

The span of the times is cut into equal buckets, twice as many as there are times. One product gives
the bucket of x, and the table says which pieces meet that bucket. They are one or two, unless the
times crowd there, and bisection picks among them. So the work does not grow with the lists.

`maths.interpolation` makes the table. With p pieces, it holds

    the first time, the last time, the buckets in a unit of time, and p
    for each piece, the time at which it starts; then the values there; then the slopes
    for each bucket, the number of times in the buckets before it
"""

from ..memory import Numbers
from .lanes import Doubles, anywhere, floor, gather, read, subroutine, where

_FIRST, _LAST, _DENSITY, _PIECES, _HEADER = range(5)
_STARTS, _VALUES, _SLOPES, _BUCKETS = range(4)


@subroutine
def _column(table: Numbers, column: int) -> Numbers:
    return table + (_HEADER + column * int(read(table, _PIECES)))


@subroutine
def _within_times(table: Numbers, x: Doubles) -> Doubles:
    """x held between the first time and the last. NaN becomes the first, so that it has a place."""
    first, last = read(table, _FIRST), read(table, _LAST)
    return where(x > last, last, where(x > first, x, first))


@subroutine
def _piece(table: Numbers, x: Doubles) -> Doubles:
    """The number of times that are at most x."""
    bucket = floor((_within_times(table, x) - read(table, _FIRST)) * read(table, _DENSITY))
    times_before, starts = _column(table, _BUCKETS), _column(table, _STARTS)
    low, high = gather(times_before, bucket), gather(times_before + 1, bucket)
    while anywhere(low < high):
        middle = floor(0.5 * (low + high + 1.0))
        is_reached = x >= gather(starts, middle)
        low, high = where(is_reached, middle, low), where(is_reached, high, middle - 1.0)
    return low


@subroutine
def polyline_value(table: Numbers, x: Doubles) -> Doubles:
    piece = _piece(table, x)
    run = _within_times(table, x) - gather(_column(table, _STARTS), piece)
    value = gather(_column(table, _VALUES), piece) + gather(_column(table, _SLOPES), piece) * run
    return where(x >= x, value, x)  # only NaN fails the test


@subroutine
def polyline_slope(table: Numbers, x: Doubles) -> Doubles:
    slope = gather(_column(table, _SLOPES), _piece(table, x))
    return where(x >= x, slope, x)
