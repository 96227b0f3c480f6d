"""Elementary functions in interval arithmetic, for the entries of `functions`.

Each takes an mpmath interval context, which sets the precision, and then intervals. It returns an
interval that holds the value for every point of its arguments, or None if the function is defined
at none of them. mpmath's own routines are not enough: some are missing, some raise an error or turn
complex outside their domain, and some take seconds over a huge argument.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath

Real: TypeAlias = Any
"""An `mpmath.mpf`, whose exponent has no limit."""
Interval: TypeAlias = Any
Context: TypeAlias = Any

_PLAIN_EXP = 100  # up to this size, an argument of exp goes to mpmath as it is
_MULTIPLIED_POWER = 1e6  # whole and half powers below this are taken by repeated squaring
_EXACT_WHOLE = 1e15  # below this, a double holds every whole number
_ERF_BITS = 2000  # no more are computed, since mpmath's series then take seconds
_ERF_GUARD_BITS = 30  # beyond those that are relied on, as mpmath does not promise the last few
_ERFC_TAIL = 1e10  # from here, two bounds in closed form are closer than doubles are


def ends(x: Interval) -> tuple[Real, Real]:
    """The lower and the upper end, unrounded. An interval with a NaN end is the whole line."""
    low, high = map(mpmath.mp.make_mpf, x._mpi_)
    return (low, high) if low <= high else (mpmath.ninf, mpmath.inf)


def exact(number: Real) -> Fraction:
    """A finite number as the fraction that it is."""
    is_negative, mantissa, exponent, _ = number._mpf_
    size = int(mantissa) * Fraction(2) ** int(exponent)
    return -size if is_negative else size


def whole_line(context: Context) -> Interval:
    """The interval that says nothing."""
    return context.mpf([mpmath.ninf, mpmath.inf])


def nondecreasing(exact: Callable[..., Real]) -> Callable[..., Interval]:
    """The interval form of a function that never falls in any argument, and needs no rounding."""

    def on_intervals(context: Context, *arguments: Interval) -> Interval:
        return context.mpf(list(map(exact, *map(ends, arguments))))

    return on_intervals


def exp(context: Context, x: Interval) -> Interval:
    """e^x. An end beyond ±2^precision gives 0 or ∞, since reducing it could take for ever."""
    low, high = ends(x)
    most = mpmath.ldexp(1, context.prec)
    lower = 0 if low < -most else _exp_of_point(context, min(low, most))[0]
    upper = mpmath.inf if high > most else _exp_of_point(context, max(high, -most))[1]
    return context.mpf([lower, upper])


def _exp_of_point(context: Context, x: Real) -> list[Real]:
    """Bounds on e^x, as 2^n·e^r, since mpmath takes seconds over a huge whole number."""
    n = int(ends(context.mpf(x) / context.ln2)[0]) if abs(x) > _PLAIN_EXP else 0
    return [mpmath.ldexp(end, n) for end in ends(context.exp(context.mpf(x) - n * context.ln2))]


def log(context: Context, x: Interval) -> Interval:
    low, high = ends(x)
    if high <= 0:
        return None
    return context.log(x) if low >= 0 else whole_line(context)


def power(context: Context, x: Interval, y: Interval) -> Interval:
    """x^y, which for a negative x is defined only where y is whole."""
    (low, high), (least, most) = ends(x), ends(y)
    is_zero = low == high == 0
    is_modest = least == most and abs(most) < _MULTIPLIED_POWER
    if is_zero and most < 0:
        return None
    if is_modest and most == int(most):
        return x ** int(most)
    if is_zero and least > 0:
        return x
    if low < 0:
        never_whole = -_EXACT_WHOLE < least <= most < _EXACT_WHOLE and math.ceil(least) > most
        return None if high < 0 and never_whole else whole_line(context)
    if is_modest and 2 * most == int(2 * most):
        return context.sqrt(x) ** int(2 * most)
    return exp(context, y * context.log(x)) if high > 0 else whole_line(context)


def sin(context: Context, x: Interval) -> Interval:
    return context.sin(x) if _has_phase(context, x) else context.mpf([-1, 1])


def cos(context: Context, x: Interval) -> Interval:
    return context.cos(x) if _has_phase(context, x) else context.mpf([-1, 1])


def _has_phase(context: Context, x: Interval) -> bool:
    """Is x small enough for the precision to say where in a period it lies?"""
    return bool(max(map(abs, ends(x))) < mpmath.ldexp(1, context.prec))


def atan(context: Context, x: Interval) -> Interval:
    return context.make_mpf(mpmath.libmp.mpi_atan(x._mpi_, context.prec))


def asin(context: Context, x: Interval) -> Interval:
    """2 atan(x/(1 + √(1 - x²))), which stays finite at ±1."""
    root = power(context, 1 - x**2, context.mpf(0.5))
    return None if root is None else 2 * atan(context, x / (1 + root))


def acos(context: Context, x: Interval) -> Interval:
    angle = asin(context, x)
    return None if angle is None else context.pi / 2 - angle


def asinh(context: Context, x: Interval) -> Interval:
    """log(x + √(1 + x²)) at each end, by symmetry for a negative one, where that would cancel."""

    def at(end: Real) -> Interval:
        size = abs(context.mpf(end))
        value = context.log(size + context.sqrt(1 + size**2))
        return value if end >= 0 else -value

    low, high = map(at, ends(x))
    return context.mpf([ends(low)[0], ends(high)[1]])


def atanh(context: Context, x: Interval) -> Interval:
    above, below = log(context, 1 + x), log(context, 1 - x)
    return None if above is None or below is None else (above - below) / 2


def floor(context: Context, x: Interval) -> Interval:
    return context.mpf([mpmath.floor(end, prec=0) for end in ends(x)])  # precision 0 is exact


def mod(context: Context, a: Interval, b: Interval) -> Interval:
    """a - b·floor(a/b) where that floor is one number, and else anything from 0 to b."""
    low, high = ends(b)
    if low == high == 0:
        return None
    turns = floor(context, a / b)
    fewest, most = ends(turns)
    return a - b * turns if fewest == most else context.mpf([min(low, 0), max(high, 0)])


def erf(context: Context, x: Interval) -> Interval:
    def at(end: Real) -> Interval:
        if -1 < end < 1:
            return _widened(context, mpmath.libmp.mpf_erf, end)
        return 1 - _erfc_of_point(context, end)

    low, high = map(at, ends(x))
    return context.mpf([ends(low)[0], ends(high)[1]])


def erfc(context: Context, x: Interval) -> Interval:
    high, low = (_erfc_of_point(context, end) for end in ends(x))
    return context.mpf([ends(low)[0], ends(high)[1]])


def _erfc_of_point(context: Context, x: Real) -> Interval:
    """Far out, erfc x lies between 1 - 1/(2x²) and 1 times exp(-x²)/(x√π)."""
    if x < 0:
        return 2 - _erfc_of_point(context, mpmath.fneg(x, exact=True))
    if x < _ERFC_TAIL:
        return _widened(context, mpmath.libmp.mpf_erfc, x)
    if x == mpmath.inf:
        return context.mpf(0)
    point = context.mpf(x)
    leading = exp(context, -(point**2)) / (point * context.sqrt(context.pi))
    return leading * (1 - context.mpf([0, 0.5]) / point**2)


def _widened(context: Context, routine: Callable[..., Any], x: Real) -> Interval:
    """An interval around the value of one of mpmath's routines for points."""
    bits = min(context.prec, _ERF_BITS)
    value = mpmath.mp.make_mpf(routine(x._mpf_, bits + _ERF_GUARD_BITS))
    return context.mpf(value) * (1 + context.mpf([-1, 1]) * mpmath.ldexp(1, -bits))
