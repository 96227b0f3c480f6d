"""The Lamperti transform y = ∫dx/g, which makes the noise of a scalar equation additive.

SymPy's integrator is not used. Instead g is factored, and looked up in a short table:

    a constant        exp(px)        (ax + b)^p
    ((ax + b)(cx + d))^p  and  (ax² + bx + c)^p,  for p = ½ or 1

Each integral is given up to its sign, which is chosen to make a power positive.
"""

from fractions import Fraction
from typing import NamedTuple

from ..maths.algebra import HALF, ZERO, Expr, apply, constant, fraction, name_of, power
from ..maths.monomials import Powers, Simplifier
from ..maths.polynomials import degree, expand
from .sde import Sde


class _Polynomial(NamedTuple):
    """A factor of g, and its coefficients of 1, x and x²."""

    expr: Expr
    constant: Expr
    linear: Expr
    quadratic: Expr


def lamperti(sde: Sde, simplifier: Simplifier) -> Expr | None:
    """The new variable, whose noise has variance 1. None if the table has no integral.

    With several motions, every g_j must be a multiple c_j of one function. They then act as one
    motion with the factor √(Σ ρ_jk c_j c_k).
    """
    factored = [simplifier.factors(column.get(0, ZERO)) for column in sde.valued.columns]
    multiples = [multiple for multiple, _ in factored]
    shapes = [powers for multiple, powers in factored if multiple]
    variance = Fraction(0)
    for (j, k), rho in sde.valued.correlation.items():
        variance += fraction(rho) * multiples[j] * multiples[k]
    if variance <= 0 or any(shape != shapes[0] for shape in shapes):
        return None
    # For one motion, no root is taken, since that would round.
    size = constant(max(map(abs, multiples))) if len(shapes) == 1 else _root(constant(variance))
    integral = _integral(shapes[0], sde.state[0])
    return None if integral is None else integral / size


def _integral(powers: Powers, x: Expr) -> Expr | None:
    """±∫dx/g, where g is the product of the powers. They must share one exponent p."""
    if not powers:
        return x
    bases = sorted(powers, key=str)
    p, *other_exponents = set(map(constant, powers.values()))
    if bases == [apply("exp", x)]:
        return apply("exp", -p * x) / abs(p)
    if other_exponents or any(map(name_of, bases)):
        return None
    expanded = expand(bases, [x])
    if expanded is None:
        return None
    factors = []
    for base, each in zip(bases, expanded, strict=True):
        numbers = each.ring.domain
        coefficients = [numbers.to_sympy(each.get((k,), numbers.zero)) for k in range(3)]
        factors.append(_Polynomial(base, *coefficients))
    degrees = list(map(degree, expanded))
    if degrees == [1]:
        return _of_linear(factors[0], p)
    if degrees == [1, 1]:
        return _of_two_linear(factors[0], factors[1], p)
    if degrees == [2]:
        return _of_quadratic(factors[0], p, x)
    return None


def _of_linear(u: _Polynomial, p: Expr) -> Expr:
    """±∫dx/u^p for u = ax + b: a logarithm or a power."""
    if p == 1:
        return apply("log", u.expr) / u.linear
    return power(u.expr, 1 - p) / abs(u.linear * (1 - p))


def _of_two_linear(u: _Polynomial, v: _Polynomial, p: Expr) -> Expr | None:
    """±∫dx/(uv)^p for u = ax + b and v = cx + d."""
    a, b, c, d = u.linear, u.constant, v.linear, v.constant
    determinant = a * d - b * c
    if p == 1:  # by partial fractions
        return (apply("log", u.expr / abs(a)) - apply("log", v.expr / abs(c))) / determinant
    if p != HALF:
        return None
    # The angle is measured from the zero of one factor: the lower if the domain lies between the
    # two zeros, and else the one that bounds it, where the other factor is positive.
    between_zeros = a * c < 0
    from_zero_of_u = a > 0 if between_zeros else determinant / a >= 0
    vanishing, other = (u, v) if from_zero_of_u else (v, u)
    sine = _root(vanishing.expr * abs(other.linear / determinant))
    return 2 * apply("asin" if between_zeros else "asinh", sine) / _root(abs(a * c))


def _of_quadratic(u: _Polynomial, p: Expr, x: Expr) -> Expr | None:
    """±∫dx/u^p for u = a·((x - middle)² + gap), if u is positive at the middle."""
    a = u.quadratic
    middle = -u.linear / (2 * a)
    gap = u.constant / a - middle**2
    width = _root(abs(gap))
    if p == 1 and gap > 0:
        return apply("atan", (x - middle) / width) / abs(a * width)
    if p == 1 and gap < 0 and a < 0:
        return apply("atanh", (x - middle) / width) / abs(a * width)
    if p == HALF and gap * a > 0:
        return apply("asinh" if a > 0 else "asin", (x - middle) / width) / _root(abs(a))
    return None


def _root(expr: Expr) -> Expr:
    return power(expr, HALF)
