"""Dates: the times at which a coefficient is discontinuous, or a functional looks at the path.

A grid that misses a date makes an error of up to a step, which does not fall steadily as the step
is halved. Several levels of an estimate can even make the very same error, and so show none.

A discontinuity in time lies at a zero of a kink that depends on t alone. Zeros are found from the
inside of an expression outward: the zeros of its parts are added to the points at which its sign is
looked at. So the pulse |t - 1| < 1e-9 is found, from the zero of t - 1.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import sympy

from ..config.study import Equation, Formula
from ..maths.algebra import TIME, Expr, as_float, constant, name_of, nodes
from ..maths.evaluate import Array, evaluate
from ..maths.families import INDEX, free_indices
from ..maths.functions import discontinuities, entry_of, kinks
from ..maths.path_functionals import path_calls
from ..maths.symbols import is_index

MOST_DATES = 4096
"""Ten years of days. More than this would leave a multilevel estimate no coarse level to use."""

SAME_DATE = 2.0**-40
"""Of the time span. Two times that are closer than this differ only by rounding."""

_SCAN = 4 * MOST_DATES
"""Times at which every part's sign is looked at. They are uneven, so as to alias no period."""

_BISECTIONS = 52


def dates_of(equation: Equation, functionals: Sequence[Expr]) -> tuple[float, ...]:
    """In order, strictly between 0 and T. There are none if there would be too many."""
    span, calls = float(equation.end_time), path_calls(functionals)
    found = [as_float(call.args[1]) for call in calls if name_of(call) == "at"]
    for kink, size in _kinks_in_time(equation, calls):
        for place in range(size if free_indices(kink) else 1):
            found += _zeros(kink.xreplace({INDEX: sympy.Integer(place)}), span).tolist()
            found = _distinct(found, span)
            if len(found) > MOST_DATES:
                return ()
    return tuple(_distinct(found, span))


def between_dates(equation: Equation) -> Equation:
    """An equation with what else its coefficients do in time, but no discontinuity there.

    It is for finding the fine features that are left. So each switch in time is held part way,
    and both branches of a choice are kept. No two get the same share, or (t > 1) - (t > 2) would
    be 0, and hide whatever it multiplies.
    """
    random = np.random.default_rng(0)

    @functools.cache
    def share(switch: Expr) -> Expr:
        return constant(random.uniform(0.25, 0.75))

    def smoothed(expr: Expr) -> Expr:
        if not expr.has(TIME):
            return expr
        parts = list(map(smoothed, expr.args))
        if name_of(expr) == "choose" and _in_time_alone(expr.args[0]):
            return parts[1] + share(expr) * parts[2]
        if entry_of(expr).discontinuous and _in_time_alone(expr) and _is_constant_between(expr):
            return share(expr)
        return expr.func(*parts) if parts else expr

    def formula(given: Formula) -> Formula:
        return replace(given, symbolic=smoothed(given.valued), valued=smoothed(given.valued))

    diffusion = tuple(tuple(map(formula, row)) for row in equation.diffusion)
    return replace(equation, drift=tuple(map(formula, equation.drift)), diffusion=diffusion)


def _is_constant_between(call: Expr) -> bool:
    """As sign and floor are between their kinks, and mod is not."""
    return not any(entry_of(call).slopes(*call.args))


def _in_time_alone(expr: Expr) -> bool:
    return {each for each in expr.free_symbols if not is_index(each)} == {TIME}


def _kinks_in_time(equation: Equation, calls: Sequence[Expr]) -> Iterator[tuple[Expr, int]]:
    """Each with the size of the family that it belongs to."""
    rows = zip(equation.drift, equation.diffusion, equation.sizes, strict=True)
    groups = [([f.valued, *(g.valued for g in row)], size) for f, row, size in rows]
    seen = set()
    for exprs, size in [*groups, (list(calls), 1)]:
        for call in filter(_in_time_alone, discontinuities(*exprs)):
            for kink in kinks(call):
                if (kink, size) not in seen and free_indices(kink) <= {INDEX}:
                    seen.add((kink, size))
                    yield kink, size


def _zeros(expr: Expr, span: float) -> Array:
    """The times at which it changes sign.

    Its parts are taken from the smallest, so it is itself the last. A narrow feature begins where a
    sum cancels or a switch is thrown, so only those parts add to the times that are looked at.
    """
    shares = (np.arange(_SCAN) + np.random.default_rng(0).random(_SCAN)) / _SCAN
    times, near = span * np.array([0, *shares, 1]), SAME_DATE * span
    parts = [part for part in nodes(expr) if part.has(TIME) and not free_indices(part)]
    for part in sorted(parts, key=lambda each: len(list(nodes(each)))):
        if part.is_Add or part == expr:
            zeros = _sign_changes(part, times)
        elif entry_of(part).discontinuous:
            zeros = np.concatenate([_sign_changes(kink, times) for kink in kinks(part)])
        else:
            continue
        beside = zeros[: 2 * MOST_DATES, None] + [-near, 0, near]
        times = np.union1d(times, beside.clip(0, span))
    return zeros


def _sign_changes(expr: Expr, times: Array) -> Array:
    """Where its sign differs between neighbours among the times, to the last digit."""

    def signs_at(points: Array) -> Array:
        return np.asarray(np.nan_to_num(np.sign(evaluate([expr], {TIME: points})[0])))

    signs = signs_at(times)
    changes = np.flatnonzero(signs[:-1] != signs[1:])
    low, high = times[changes], times[changes + 1]
    for _ in range(_BISECTIONS if changes.size else 0):
        middle = (low + high) / 2
        before = signs_at(middle) == signs[changes]
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    return high


def _distinct(times: Sequence[float], span: float) -> list[float]:
    """Sorted, without any that is the same as the one before it, as 0, or as the end.

    A calendar stops SAME_DATE short of each side of a date, so dates must be more than twice that
    apart, with room for rounding.
    """
    ordered, near = np.sort([0.0, *times]), 4 * SAME_DATE * span
    later = ordered[1:]
    return list(later[(np.diff(ordered) > near) & (later < span - near)].tolist())
