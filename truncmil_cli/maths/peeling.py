"""Inverses in closed form, by undoing the outermost operation until the variable is bare.

For y = log(2x + 1) that gives e^y = 2x + 1, then e^y - 1 = 2x, and so x. Where x stands in several
places, two forms can still be undone: a sum of logarithms, and a Möbius map.
"""

from collections.abc import Callable

import sympy

from .calculus import Differentiator
from .functions import apply, discontinuities, entry_of, power
from .trees import ZERO, Expr, name_of, nodes

_MOST_NODES = 60  # the search for a Möbius form tries each node, so its work is quadratic


def inverse(expr: Expr, x: Expr, value: Callable[[Expr], float]) -> Expr | None:
    """A candidate for the inverse of x ↦ expr, written in the same symbol, or None.

    `value` evaluates an expression at a point of the domain, which picks the sign of a root. Other
    functions are undone on their principal branch, so the caller must check the candidate.
    """
    result = x  # throughout, the equation to solve is expr = result
    while expr != x:
        inner = [part for part in expr.args if part.has(x)]
        rest = [part for part in expr.args if not part.has(x)]
        if rest and (expr.is_Add or expr.is_Mul):
            result = result - sympy.Add(*rest) if expr.is_Add else result / sympy.Mul(*rest)
            expr = expr.func(*inner)
        elif expr.is_Pow:
            negative = value(expr.base) < 0 and expr.exp != -1
            root = power(-result if negative and expr.exp % 2 else result, 1 / expr.exp)
            expr, result = expr.base, -root if negative else root
        elif undoing := entry_of(expr).inverse:
            expr, result = inner[0], apply(undoing, result)
        elif name_of(expr) == "power" and rest:
            if inner[0] == expr.args[0]:
                expr, result = inner[0], power(result, 1 / rest[0])
            else:
                expr, result = inner[0], apply("log", result) / apply("log", rest[0])
        elif found := _logarithms(expr, result) or _moebius(expr, x, result):
            expr, result = found
        else:
            return None
    return result


def _logarithms(expr: Expr, result: Expr) -> tuple[Expr, Expr] | None:
    """Both sides of a log u + b log v = result, rewritten as u v^(b/a) = e^(result/a)."""
    terms = [term.as_coeff_Mul() for term in sympy.Add.make_args(expr)]
    if not all(name_of(term) == "log" for _, term in terms):
        return None
    unit = max(factor for factor, _ in terms)
    product = sympy.Mul(*(power(term.args[0], factor / unit) for factor, term in terms))
    return product, apply("exp", result / unit)


def _moebius(expr: Expr, x: Expr, result: Expr) -> tuple[Expr, Expr] | None:
    """Both sides of (a u + b)/(c u + d) = result, solved for a part u that holds every x."""
    parts, u, slope = list(nodes(expr)), sympy.Dummy(), Differentiator()
    if len(parts) > _MOST_NODES:
        return None
    for part in parts[1:]:
        outer = expr.xreplace({part: u}) if part.has(x) else expr
        if outer.has(x) or not outer.has(u):
            continue
        if any(call.has(u) for call in discontinuities(outer)):  # its slope of 0 would mislead
            continue
        above, below = outer.as_numer_denom()
        a, c = slope(above, u), slope(below, u)
        if not a.has(u) and not c.has(u):
            b, d = (side.xreplace({u: ZERO}) for side in (above, below))
            return part, (d * result - b) / (a - c * result)
    return None
