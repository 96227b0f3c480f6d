"""Conditions that differ from path to path.

A kernel has no Boolean type. A *mask* is any number, and holds on the paths where it is positive.
So `a - b` is the mask for a > b, ONE always holds, and ZERO never does.
"""

from ...maths.algebra import ONE, ZERO, Expr, choose


def exceeds(value: Expr, other: Expr) -> Expr:
    return value - other


def both(one: Expr, other: Expr) -> Expr:
    return choose(one, other, ZERO)


def either(one: Expr, other: Expr) -> Expr:
    return choose(one, ONE, other)


def but_not(mask: Expr, excluded: Expr) -> Expr:
    return choose(excluded, ZERO, mask)
