"""Elementary functions in interval arithmetic, for the entries of `functions`.

Each takes an mpmath interval context, which sets the precision, and then intervals. It returns an
interval that holds the value for every point of its arguments, or None if the function is defined
at none of them. mpmath's own routines are not enough: some are missing, some raise an error or turn
complex outside their domain, and some take seconds over a huge argument.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import mpmath

Real: TypeAlias = Any
"""An `mpmath.mpf`, whose exponent has no limit."""
Interval: TypeAlias = Any
Context: TypeAlias = Any

_PLAIN_EXP = 100  # up to this size, an argument of exp goes to mpmath as it is
_MULTIPLIED_POWER = 1e6  # whole and half powers below this are taken by repeated squaring
_EXACT_WHOLE = 1e15  # below this, a double holds every whole number


def ends(x: Interval) -> tuple[Real, Real]:
    """The lower and the upper end, unrounded. An interval with a NaN end is the whole line."""
    low, high = map(mpmath.mp.make_mpf, x._mpi_)
    return (low, high) if low <= high else (mpmath.ninf, mpmath.inf)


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
