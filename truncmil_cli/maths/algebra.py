"""The symbols and functions that expressions are made of, and safe ways to combine them.

SymPy simplifies as it builds, and some of its rules compute exact numbers of any size: it turns
exp(10^9 log(2x)) into 2^(10^9)·x^(10^9). So every function here is opaque to SymPy, and constant
powers are folded before it sees them. A tree holds only rationals, symbols, sums, products, powers
with a rational exponent, and these functions.
"""

import functools
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
import sympy

Expr: TypeAlias = Any

ZERO, ONE, HALF = sympy.S.Zero, sympy.S.One, sympy.S.Half
TIME, RADIUS, STEP = sympy.symbols("t u dt")

REDUCTIONS = {"total": np.add, "largest": np.maximum}
PATH_CALLS = ("integral", "sup", "inf", "first_time", "at")

_EXACT_BITS = 1000
_LARGEST = int(sys.float_info.max)


class UndefinedError(ArithmeticError):
    """A constant that is no finite real number."""


@dataclass(frozen=True)
class Function:
    numeric: Callable[..., Any]
    slopes: Callable[..., tuple[Expr, ...]]
    """The derivative by each argument."""


def _pick(a: Expr, b: Expr) -> tuple[Expr, Expr]:
    return (1 + apply("sign", a - b)) / 2, (1 - apply("sign", a - b)) / 2


def _clamp_slopes(x: Expr, radius: Expr) -> tuple[Expr, Expr]:
    outside = apply("absolute", x) - radius
    return choose(outside, ZERO, ONE), choose(outside, apply("sign", x), ZERO)


FUNCTIONS = {
    "exp": Function(np.exp, lambda x: (apply("exp", x),)),
    "log": Function(np.log, lambda x: (1 / x,)),
    "sin": Function(np.sin, lambda x: (apply("cos", x),)),
    "cos": Function(np.cos, lambda x: (-apply("sin", x),)),
    "tan": Function(np.tan, lambda x: (1 + apply("tan", x) ** 2,)),
    "sinh": Function(np.sinh, lambda x: (apply("cosh", x),)),
    "cosh": Function(np.cosh, lambda x: (apply("sinh", x),)),
    "tanh": Function(np.tanh, lambda x: (1 - apply("tanh", x) ** 2,)),
    "asin": Function(np.arcsin, lambda x: ((1 - x**2) ** -HALF,)),
    "acos": Function(np.arccos, lambda x: (-((1 - x**2) ** -HALF),)),
    "atan": Function(np.arctan, lambda x: (1 / (1 + x**2),)),
    "asinh": Function(np.arcsinh, lambda x: ((1 + x**2) ** -HALF,)),
    "atanh": Function(np.arctanh, lambda x: (1 / (1 - x**2),)),
    "absolute": Function(np.abs, lambda x: (apply("sign", x),)),
    "sign": Function(np.sign, lambda _: (ZERO,)),
    "maximum": Function(np.maximum, _pick),
    "minimum": Function(np.minimum, lambda a, b: _pick(b, a)),
    "finite": Function(lambda x: np.where(np.isfinite(x), x, 0.0), lambda _: (ONE,)),
    "choose": Function(lambda c, a, b: np.where(c > 0, a, b), lambda *_: ()),
    "mod": Function(np.mod, lambda *_: (ONE, ZERO)),
    "floor": Function(np.floor, lambda _: (ZERO,)),
    "at_least": Function(
        lambda x, r: np.where(r > x, r, x),
        lambda x, r: (choose(r - x, ZERO, ONE), choose(r - x, ONE, ZERO)),
    ),
    "at_most": Function(
        lambda x, r: np.where(r < x, r, x),
        lambda x, r: (choose(x - r, ZERO, ONE), choose(x - r, ONE, ZERO)),
    ),
    "clamp": Function(lambda x, r: np.clip(x, -r, r), _clamp_slopes),
    "shrink": Function(
        lambda square, r: np.where(square > r * r, r / np.sqrt(square), 1.0),
        lambda square, r: tuple(
            choose(square - r**2, slope, ZERO)
            for slope in (-r * square ** -(3 * HALF) / 2, square**-HALF)
        ),
    ),
    "power": Function(np.power, lambda x, y: (y * power(x, y - 1), power(x, y) * apply("log", x))),
}


INTERNAL = ("finite", "choose", "mod", "floor", "at_least", "at_most", "clamp", "shrink")
"""The functions that no config can call by these names."""


def name_of(expr: Expr) -> str:
    """The function at the top of the tree, or "" if there is none."""
    return str(expr.func.__name__) if expr.is_Function else ""


def fraction(number: Expr) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def constant(value: Fraction | float) -> Expr:
    """The number as a rational: exact while it is short, else rounded to a double."""
    if not -_LARGEST <= value <= _LARGEST:
        raise UndefinedError("too large" if value == value else "not a real number")
    if not isinstance(value, Fraction) or _bits(value) > _EXACT_BITS:
        rounded = Fraction(repr(float(value)))
        if value and not rounded:
            raise UndefinedError("too small")
        value = rounded
    return sympy.Rational(value.numerator, value.denominator)


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def tidy(expr: Expr) -> Expr:
    """The expression with its leading coefficient kept short and finite."""
    coefficient, rest = expr.as_coeff_Mul()
    value = fraction(coefficient)
    return expr if _bits(value) <= _EXACT_BITS else constant(value) * rest


def apply(name: str, *arguments: Expr) -> Expr:
    if name not in FUNCTIONS or not all(argument.is_Rational for argument in arguments):
        return sympy.Function(name)(*arguments)
    with np.errstate(all="ignore"):
        value = float(FUNCTIONS[name].numeric(*map(float, arguments)))
    if value == -math.inf and name == "log":
        raise UndefinedError("not a real number")
    return constant(value)


def choose(condition: Expr, yes: Expr, no: Expr) -> Expr:
    """`yes` where the condition is positive. The other need not be defined there."""
    if condition.is_Rational or yes == no:
        return yes if yes == no or condition > 0 else no
    return apply("choose", condition, yes, no)


def balanced(name: str, arguments: list[Expr]) -> Expr:
    """max(a, b, c, ...) as a shallow tree of pairs."""
    while len(arguments) > 1:
        pairs = [arguments[k : k + 2] for k in range(0, len(arguments), 2)]
        arguments = [functools.reduce(functools.partial(apply, name), pair) for pair in pairs]
    return arguments[0]


def power(base: Expr, exponent: Expr) -> Expr:
    if not exponent.is_Rational:
        return apply("power", base, exponent)
    coefficient, rest = base.as_coeff_Mul()
    value, order = fraction(coefficient), fraction(exponent)
    if value == 0 and order < 0:
        raise UndefinedError("a division by zero")
    if order.denominator == 1 and _bits(value) * abs(order) <= 4 * _EXACT_BITS:
        return constant(value**order.numerator) * rest**exponent
    if value < 0 and rest != 1 and order.denominator != 1:
        coefficient, rest = -coefficient, -rest
    folded = apply("power", coefficient, exponent)
    if value and not folded:
        raise UndefinedError("too small")
    return folded * rest**exponent


def nodes(*exprs: Expr) -> Iterator[Expr]:
    """Every distinct subexpression, each once."""
    seen = set()
    waiting = list(exprs)
    while waiting:
        expr = waiting.pop()
        if expr not in seen:
            seen.add(expr)
            waiting.extend(expr.args)
            yield expr


def observed(exprs: Sequence[Expr]) -> tuple[Expr, ...]:
    """The parts that look at a whole path."""
    return tuple(node for node in nodes(*exprs) if name_of(node) in PATH_CALLS)


def extent(*exprs: Expr) -> tuple[int, int]:
    """The nodes and the depth of the trees, written out. Shared parts can make both vast."""
    known: dict[Expr, tuple[int, int]] = {}

    def measure(parts: Sequence[Expr]) -> tuple[int, int]:
        for part in parts:
            if part not in known:
                size, depth = measure(part.args)
                known[part] = size + 1, depth + 1
        return sum(known[p][0] for p in parts), max((known[p][1] for p in parts), default=0)

    return measure(exprs)


def as_float(number: Expr) -> float:
    """A rational as a double, infinite if it is too large for one."""
    value = fraction(number)
    return float(value) if abs(value) <= _LARGEST else math.inf if value > 0 else -math.inf
