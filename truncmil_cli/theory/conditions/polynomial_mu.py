"""(2.7) decided exactly, for a scalar polynomial equation and a polynomial μ.

As μ increases, (2.7) says that |c(x)| ≤ μ(max(|x|, 2)) for c = f, g and g′. With s = |x|, and for
each sign of x and of c, that is two inequalities between polynomials:

    μ(2) ± c(±s) ≥ 0 on [0, 2],        μ(s) ± c(±s) ≥ 0 on [2, ∞).
"""

from collections.abc import Iterator
from typing import NamedTuple

import sympy

from ...maths.algebra import RADIUS, ZERO, Expr, fraction
from ...maths.polynomials import Polynomial, expand, never_negative
from ...model.interior import domain_of
from ...model.truncation import Barriers
from ..search.points import ExactPoint, rounded
from .norms import LEAST_RADIUS

_ROOT_WIDTH = sympy.Rational(1, 10**9)  # of the interval in which each root is isolated
_WITNESS_DIGITS = 300  # generous, since two roots may be very close: a witness is shortened later


class _Inequality(NamedTuple):
    """margin(s) ≥ 0 for low ≤ s ≤ high, where x = sign·s."""

    margin: Polynomial
    sign: int
    low: int
    high: int | None
    """None for infinity."""

    def holds(self) -> bool | None:
        return never_negative(self.margin, self.low, self.high)


def bounds_exactly(barriers: Barriers, mu: Expr) -> bool | None:
    """Does (2.7) hold? None if the case is not polynomial, or could not be decided.

    With a domain, False may come from points outside it.
    """
    answers = [inequality.holds() for inequality in _inequalities(barriers, mu)]
    if False in answers:
        return False
    return True if answers and all(answers) else None


def points_between_roots(barriers: Barriers, mu: Expr) -> Iterator[ExactPoint]:
    """A point between each two roots of every margin that is negative somewhere.

    These find a failure that is too narrow or too far out to sample.
    """
    for inequality in _inequalities(barriers, mu):
        if inequality.holds() is not False:
            continue
        margin, sign, low, high = inequality
        dense = sympy.Poly(margin.as_expr(), *margin.ring.symbols)
        roots = dense.intervals(inf=low, sup=high, eps=_ROOT_WIDTH, fast=True)
        ends = [ZERO + low, *(end for interval, _ in roots for end in interval)]
        ends.append(2 * ends[-1] if high is None else ZERO + high)
        for left, right in zip(ends[::2], ends[1::2], strict=True):
            yield ExactPoint((rounded(sign * fraction((left + right) / 2), _WITNESS_DIGITS),))


def _inequalities(barriers: Barriers, mu: Expr) -> list[_Inequality]:
    """Those whose range the domain reaches. There are none if the case is not polynomial."""
    sde = barriers.sde
    if sde.dimension > 1:
        return []
    (x,), (interval,) = sde.state, domain_of(sde)
    signed = [(sign, vector[0]) for sign in (1, -1) for vector in barriers.bounded]
    in_s = [coefficient.xreplace({x: sign * x}) for sign, coefficient in signed]
    polynomials = expand([mu.xreplace({RADIUS: x}), *in_s], [x])
    if polynomials is None:
        return []
    bound, *coefficients = polynomials
    near_bound = bound.ring(bound(LEAST_RADIUS))
    inequalities = []
    for (sign, _), c in zip(signed, coefficients, strict=True):
        reach = interval.high if sign > 0 else -interval.low
        for limit, low, high in ((near_bound, 0, LEAST_RADIUS), (bound, LEAST_RADIUS, None)):
            if reach > low:
                inequalities += [_Inequality(m, sign, low, high) for m in (limit - c, limit + c)]
    return inequalities
