"""The one table of functions, the safe ways to call them, and questions about a call.

An entry of `FUNCTIONS` holds all that is known about a function: see `function_entry`. The parser,
every walker and the kernels read it, so to add a function is to add an entry. No other module keeps
a list of names. It asks instead:

| to know | ask |
|---|---|
| where a call changes branch | `kinks(node)` |
| where a node may not be smooth, for any reason | `singularities(node)` |
| where a call is unbounded | `poles(node)` |
| which calls are discontinuous | `discontinuities(*exprs)`, `is_unbroken(*exprs)` |
| whether a call may be undefined | `restriction(node, bounds.range)` |
| how fast a call grows | `growth_of(node)` |
| a call's value on the other side of a discontinuity | `across(node)` |
| the same call on other arguments | `reapply(node, *arguments)` |
| a call's source in a kernel or an index | `kernel_code(...)`, `index_code(...)` |
| any other trait | `entry_of(node).costly`, `.peaked`, `.zero_only_at_zero`, `.never_zero` |

Each question may be asked of any node. One that is no call has none of the traits. Ask with the
node, not with its name: each polyline of `interp` brings its own entries, from `interpolation`.

SymPy simplifies as it builds, and some of its rules compute exact numbers of any size: it turns
exp(10^9 log(2x)) into 2^(10^9)·x^(10^9). So every function is opaque to SymPy, and expressions are
built with `apply`, `choose` and `power`, which fold constants before SymPy sees them.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
import sympy

from . import intervals
from .function_entry import ArgumentDomain, End, Function, GrowthKind, Monotony, Pythagoras, Range
from .interpolation import polyline_of
from .trees import (
    EXACT_BITS,
    HALF,
    ONE,
    ZERO,
    Expr,
    UndefinedError,
    bits,
    constant,
    fraction,
    name_of,
    nodes,
)

__all__ = [
    "FUNCTIONS",
    "INTERNAL",
    "SHORTHANDS",
    "Function",
    "GrowthKind",
    "across",
    "apply",
    "choose",
    "discontinuities",
    "entry_of",
    "growth_of",
    "index_code",
    "is_unbroken",
    "kernel_code",
    "kinks",
    "poles",
    "power",
    "reapply",
    "restriction",
    "singularities",
    "size_range",
]

_EXACT_POWER_BITS = 4 * EXACT_BITS  # a constant power that would be longer is taken in doubles

_EXACT_PI = 4 * sympy.Function("atan")(ONE)
"""π to any precision. With a double, the zeros of sin(πx) would miss the integers by enough for a
search in interval arithmetic to close in beside a discontinuity, and find none."""


def apply(name: str, *arguments: Expr) -> Expr:
    """A call, or its value if the function is in the table and all the arguments are numbers."""
    if name in FUNCTIONS and FUNCTIONS[name].divides and arguments[1] == 0:
        raise UndefinedError("a division by zero")
    if name not in FUNCTIONS or not all(argument.is_Rational for argument in arguments):
        return sympy.Function(name)(*arguments)
    with np.errstate(all="ignore"):
        value = float(FUNCTIONS[name].numeric(*map(float, arguments)))
    if value == -math.inf and name == "log":  # log 0 is undefined, and no overflow
        raise UndefinedError("not a real number")
    return constant(value)


def reapply(call: Expr, *arguments: Expr) -> Expr:
    """As `apply`, for the function that `call` calls."""
    if polyline := polyline_of(call):
        return polyline(arguments[0], call.func.role)
    return apply(name_of(call), *arguments)


def choose(condition: Expr, yes: Expr, no: Expr) -> Expr:
    """`yes` where the condition is positive, else `no`. The one not taken need not be defined."""
    if yes == no:
        return yes
    if condition.is_Rational:
        return yes if condition > 0 else no
    return apply("choose", condition, yes, no)


def power(base: Expr, exponent: Expr) -> Expr:
    """base^exponent, with the base's numerical coefficient raised here and not by SymPy."""
    if not exponent.is_Rational:
        return apply("power", base, exponent)
    coefficient, rest = base.as_coeff_Mul()
    value, order = fraction(coefficient), fraction(exponent)
    if value == 0 and order < 0:
        raise UndefinedError("a division by zero")
    if order.denominator == 1 and bits(value) * abs(order) <= _EXACT_POWER_BITS:
        return constant(value**order.numerator) * rest**exponent
    if value < 0 and rest != 1 and order.denominator != 1:  # √(-2x) is √2·√(-x)
        coefficient, rest = -coefficient, -rest
    folded = apply("power", coefficient, exponent)
    if value and not folded:
        raise UndefinedError("too small")
    return folded * rest**exponent


def size_range(x: Range) -> Range:
    """The range of |x|."""
    low, high = x
    return max(low, -high, 0), max(-low, high)


def _whole_range(rounded: Callable[[End], int]) -> Callable[[Range], Range]:
    """The range of a function that rounds to whole numbers."""

    def at(end: End) -> End:
        return end if abs(end) == math.inf else rounded(end)

    return lambda x: (at(x[0]), at(x[1]))


def _on_arrays(function: Callable[[float], float]) -> Callable[[Any], Any]:
    """A function that Python's `math` has and NumPy lacks."""
    each = np.frompyfunc(function, 1, 1)
    return lambda x: np.asarray(each(x), float)


def _erf_slope(x: Expr) -> Expr:
    return constant(2 / math.sqrt(math.pi)) * apply("exp", -(x**2))


def _mod_series(expander: Any, a: Any, b: Any) -> Any:
    turns = expander.call("floor", expander.multiply(a, expander.power(b, -1.0)))
    return expander.add(a, -expander.multiply(b, turns))


def _maximum_slopes(a: Expr, b: Expr) -> tuple[Expr, Expr]:
    """1 for the larger argument and 0 for the smaller, and ½ for each at a tie."""
    return (1 + apply("sign", a - b)) / 2, (1 - apply("sign", a - b)) / 2


def _clamp_slopes(x: Expr, radius: Expr) -> tuple[Expr, Expr]:
    outside = apply("absolute", x) - radius
    return choose(outside, ZERO, ONE), choose(outside, apply("sign", x), ZERO)


def _shrink_slopes(square: Expr, radius: Expr) -> tuple[Expr, ...]:
    outside = -radius * square ** -(3 * HALF) / 2, square**-HALF
    return tuple(choose(square - radius**2, slope, ZERO) for slope in outside)


def _shrink_series(expander: Any, square: Any, radius: Any) -> Any:
    outside = expander.exceeds(square, expander.multiply(radius, radius))
    one = expander.constant(1.0)
    if not outside.any():  # the square may then be 0, which has no inverse root
        return one
    return expander.where(outside, expander.multiply(radius, expander.power(square, -0.5)), one)


def _power_series(expander: Any, x: Any, y: Any) -> Any:
    if y.is_number:
        return expander.power(x, float(y[0].value))
    return expander.call("exp", expander.multiply(y, expander.call("log", x)))


# In the lambdas, `c` is an interval context and `e` is a `series.Expander`.
FUNCTIONS: dict[str, Function] = {
    "exp": Function(
        np.exp,
        lambda x: (apply("exp", x),),
        typed=("exp",),
        limits=(0, math.inf),
        monotony=Monotony.INCREASING,
        interval=intervals.exp,
        costly=True,
        never_zero=True,
        peaked=True,
        inverse="log",
    ),
    "log": Function(
        np.log,
        lambda x: (1 / x,),
        typed=("log", "ln"),
        monotony=Monotony.INCREASING,
        growth=GrowthKind.LOGARITHMIC,
        interval=intervals.log,
        costly=True,
        poles=lambda x: x,
        domain=ArgumentDomain("logarithm", 0, excludes_low=True),
        inverse="exp",
    ),
    "sin": Function(
        np.sin,
        lambda x: (apply("cos", x),),
        typed=("sin",),
        limits=(-1, 1),
        positive_on=(0, math.pi),
        growth=GrowthKind.BOUNDED,
        interval=intervals.sin,
        costly=True,
        inverse="asin",
        pythagoras=Pythagoras(-1, "cos", 2),
        addition=lambda a, b: (
            apply("sin", a) * apply("cos", b),
            apply("cos", a) * apply("sin", b),
        ),
    ),
    "cos": Function(
        np.cos,
        lambda x: (-apply("sin", x),),
        typed=("cos",),
        limits=(-1, 1),
        positive_on=(-math.pi / 2, math.pi / 2),
        growth=GrowthKind.BOUNDED,
        interval=intervals.cos,
        costly=True,
        inverse="acos",
        pythagoras=Pythagoras(-1, "sin", 2),
        addition=lambda a, b: (
            apply("cos", a) * apply("cos", b),
            -apply("sin", a) * apply("sin", b),
        ),
    ),
    "tan": Function(
        np.tan,
        lambda x: (1 + apply("tan", x) ** 2,),
        typed=("tan",),
        interval=lambda c, x: intervals.sin(c, x) / intervals.cos(c, x),
        costly=True,
        poles=lambda x: apply("cos", x),
        inverse="atan",
        cancels_inverse=True,
        pythagoras=Pythagoras(1, "cos", -2),
    ),
    "sinh": Function(
        np.sinh,
        lambda x: (apply("cosh", x),),
        typed=("sinh",),
        monotony=Monotony.INCREASING,
        interval=lambda c, x: (intervals.exp(c, x) - intervals.exp(c, -x)) / 2,
        costly=True,
        zero_only_at_zero=True,
        inverse="asinh",
        cancels_inverse=True,
        pythagoras=Pythagoras(1, "cosh", 2),
    ),
    "cosh": Function(
        np.cosh,
        lambda x: (apply("sinh", x),),
        typed=("cosh",),
        limits=(1, math.inf),
        monotony=Monotony.INCREASING_IN_SIZE,
        interval=lambda c, x: (intervals.exp(c, x) + intervals.exp(c, -x)) / 2,
        costly=True,
        never_zero=True,
        peaked=True,
    ),
    "tanh": Function(
        np.tanh,
        lambda x: (1 - apply("tanh", x) ** 2,),
        typed=("tanh",),
        limits=(-1, 1),
        monotony=Monotony.INCREASING,
        growth=GrowthKind.BOUNDED,
        interval=lambda c, x: 1 - 2 / (1 + intervals.exp(c, 2 * x)),
        costly=True,
        zero_only_at_zero=True,
        peaked=True,
        inverse="atanh",
        cancels_inverse=True,
        pythagoras=Pythagoras(-1, "cosh", -2),
    ),
    "asin": Function(
        np.arcsin,
        lambda x: ((1 - x**2) ** -HALF,),
        typed=("asin",),
        monotony=Monotony.INCREASING,
        growth=GrowthKind.BOUNDED,
        interval=intervals.asin,
        domain=ArgumentDomain("asin", -1, 1),
        domain_edges=lambda x: 1 - x**2,
        zero_only_at_zero=True,
        inverse="sin",
    ),
    "acos": Function(
        np.arccos,
        lambda x: (-((1 - x**2) ** -HALF),),
        typed=("acos",),
        limits=(0, Fraction(math.nextafter(math.pi, math.inf))),
        growth=GrowthKind.BOUNDED,
        interval=intervals.acos,
        domain=ArgumentDomain("acos", -1, 1),
        domain_edges=lambda x: 1 - x**2,
        inverse="cos",
    ),
    "atan": Function(
        np.arctan,
        lambda x: (1 / (1 + x**2),),
        typed=("atan",),
        monotony=Monotony.INCREASING,
        growth=GrowthKind.BOUNDED,
        interval=intervals.atan,
        costly=True,
        zero_only_at_zero=True,
        peaked=True,
        inverse="tan",
    ),
    "asinh": Function(
        np.arcsinh,
        lambda x: ((1 + x**2) ** -HALF,),
        typed=("asinh",),
        monotony=Monotony.INCREASING,
        growth=GrowthKind.LOGARITHMIC,
        interval=intervals.asinh,
        zero_only_at_zero=True,
        inverse="sinh",
        cancels_inverse=True,
    ),
    "atanh": Function(
        np.arctanh,
        lambda x: (1 / (1 - x**2),),
        typed=("atanh",),
        monotony=Monotony.INCREASING,
        interval=intervals.atanh,
        domain=ArgumentDomain("atanh", -1, 1),
        domain_edges=lambda x: 1 - x**2,
        zero_only_at_zero=True,
        inverse="tanh",
        cancels_inverse=True,
    ),
    "erf": Function(
        _on_arrays(math.erf),
        lambda x: (_erf_slope(x),),
        typed=("erf",),
        limits=(-1, 1),
        monotony=Monotony.INCREASING,
        growth=GrowthKind.BOUNDED,
        interval=intervals.erf,
        costly=True,
        zero_only_at_zero=True,
        peaked=True,
    ),
    "erfc": Function(
        _on_arrays(math.erfc),
        lambda x: (-_erf_slope(x),),
        typed=("erfc",),
        limits=(0, 2),
        monotony=Monotony.DECREASING,
        growth=GrowthKind.BOUNDED,
        interval=intervals.erfc,
        costly=True,
        never_zero=True,
        peaked=True,
    ),
    "sign": Function(
        np.sign,
        lambda _: (ZERO,),
        typed=("sign",),
        limits=(-1, 1),
        monotony=Monotony.INCREASING,
        growth=GrowthKind.BOUNDED,
        interval=intervals.nondecreasing(mpmath.sign),
        series=lambda e, x: e.constant(e.signs(x)),
        kinks=lambda x: x,
        discontinuous=True,
        zero_only_at_zero=True,
    ),
    "floor": Function(
        np.floor,
        lambda _: (ZERO,),
        typed=("floor",),
        exact_range=_whole_range(math.floor),
        growth=GrowthKind.LINEAR,
        overshoot=1.0,
        interval=intervals.floor,
        kinks=lambda x: apply("sin", _EXACT_PI * x),
        discontinuous=True,
    ),
    "ceil": Function(
        np.ceil,
        lambda _: (ZERO,),
        typed=("ceil",),
        exact_range=_whole_range(math.ceil),
        growth=GrowthKind.LINEAR,
        overshoot=1.0,
        interval=lambda c, x: -intervals.floor(c, -x),
        kinks=lambda x: apply("sin", _EXACT_PI * x),
        discontinuous=True,
    ),
    # a - b·floor(a/b), which has the sign of b. It also wraps an index round a ring.
    "mod": Function(
        np.mod,
        lambda a, b: (ONE, -apply("floor", a / b)),
        typed=("mod",),
        arguments=2,
        example="x, 1",
        exact_range=lambda _, b: (min(b[0], 0), max(b[1], 0)),
        growth=GrowthKind.LINEAR,
        interval=intervals.mod,
        series=_mod_series,
        index_kernel="({0} % {1})",
        kinks=lambda a, b: apply("sin", _EXACT_PI * a / b),
        discontinuous=True,
        gap=lambda _, b: b,
        divides=True,
    ),
    "absolute": Function(
        np.abs,
        lambda x: (apply("sign", x),),
        typed=("abs",),
        exact_range=size_range,
        growth=GrowthKind.LINEAR,
        interval=lambda _, x: abs(x),
        series=lambda e, x: e.where(e.signs(x, note_rare=False) >= 0, x, -x),
        kinks=lambda x: x,
        zero_only_at_zero=True,
    ),
    "minimum": Function(
        np.minimum,
        lambda a, b: _maximum_slopes(b, a),
        typed=("min",),
        arguments=2,
        associative=True,
        example="x, 0",
        exact_range=lambda a, b: (min(a[0], b[0]), min(a[1], b[1])),
        growth=GrowthKind.LINEAR,
        interval=intervals.nondecreasing(min),
        series=lambda e, a, b: e.where(e.exceeds(a, b), b, a),
        index_kernel="min({0}, {1})",
        kinks=lambda a, b: a - b,
    ),
    "maximum": Function(
        np.maximum,
        _maximum_slopes,
        typed=("max",),
        arguments=2,
        associative=True,
        example="x, 0",
        exact_range=lambda a, b: (max(a[0], b[0]), max(a[1], b[1])),
        growth=GrowthKind.LINEAR,
        interval=intervals.nondecreasing(max),
        series=lambda e, a, b: e.where(e.exceeds(a, b), a, b),
        index_kernel="max({0}, {1})",
        kinks=lambda a, b: a - b,
    ),
    # x^y where y is no number. Any other power is one of SymPy's own.
    "power": Function(
        np.power,
        lambda x, y: (y * power(x, y - 1), power(x, y) * apply("log", x)),
        arguments=2,
        interval=intervals.power,
        series=_power_series,
        costly=True,
        domain=ArgumentDomain("fractional power", 0),
        domain_edges=lambda x, _: x,
    ),
    # x where it is finite, else 0. It guards a derivative against 0·∞.
    "finite": Function(
        lambda x: np.where(np.isfinite(x), x, 0.0),
        lambda _: (ONE,),
        internal=True,
        series=lambda _, x: x,
    ),
    # x itself. It keeps a long sum in one piece, which SymPy would merge into those around it.
    "grouped": Function(
        lambda x: x,
        lambda _: (ONE,),
        internal=True,
        exact_range=lambda x: x,
        growth=GrowthKind.LINEAR,
        interval=lambda _, x: x,
        series=lambda _, x: x,
        kernel="({0})",
        zero_only_at_zero=True,
    ),
    # The branch not taken need not be defined, so the walkers that could trip on it (derivatives,
    # intervals and series) take this function by name, and look at the condition first.
    "choose": Function(
        lambda condition, yes, no: np.where(condition > 0, yes, no),
        lambda *_: (),
        typed=("if",),
        arguments=3,
        example="x > 0, x, 0",
        internal=True,
        exact_range=lambda _, yes, no: (min(yes[0], no[0]), max(yes[1], no[1])),
        growth=GrowthKind.LINEAR,
        kinks=lambda condition, *_: condition,
    ),
    # floor(a/b) of whole numbers, by a true division. In a tree a/b is a·(1/b), and in doubles
    # 49·(1/49) falls short of 1.
    "quotient": Function(
        lambda a, b: np.floor(np.divide(a, b)),
        lambda *_: (ZERO, ZERO),
        arguments=2,
        internal=True,
        kernel="floor({0} / {1})",
        index_kernel="({0} // {1})",
        divides=True,
    ),
    # A maximum and a minimum that keep x if either argument is NaN.
    "at_least": Function(
        lambda x, r: np.where(r > x, r, x),
        lambda x, r: (choose(r - x, ZERO, ONE), choose(r - x, ONE, ZERO)),
        arguments=2,
        internal=True,
        kinks=lambda x, r: x - r,
    ),
    "at_most": Function(
        lambda x, r: np.where(r < x, r, x),
        lambda x, r: (choose(x - r, ZERO, ONE), choose(x - r, ONE, ZERO)),
        arguments=2,
        internal=True,
        kinks=lambda x, r: x - r,
    ),
    # The truncation of a number to [-r, r].
    "clamp": Function(
        lambda x, r: np.clip(x, -r, r),
        _clamp_slopes,
        arguments=2,
        internal=True,
        series=lambda e, x, r: e.call("minimum", e.call("maximum", x, -r), r),
        kinks=lambda x, r: x**2 - r**2,
    ),
    # The factor that truncates a vector to the ball of radius r, from its squared length.
    "shrink": Function(
        lambda square, r: np.where(square > r * r, r / np.sqrt(square), 1.0),
        _shrink_slopes,
        arguments=2,
        internal=True,
        series=_shrink_series,
        kinks=lambda square, r: square - r**2,
    ),
}

SHORTHANDS: dict[str, Callable[[Expr], Expr]] = {
    "sqrt": lambda x: power(x, HALF),
    "heaviside": lambda x: (1 + apply("sign", x)) / 2,
}
"""Functions of one argument that users can call, and that are at once written in other terms."""

INTERNAL = tuple(name for name, function in FUNCTIONS.items() if function.internal)


def _no_such_function(*_: Any) -> Any:
    raise LookupError("the node calls no function of the table")


_NO_CALL = Function(_no_such_function, _no_such_function)


def entry_of(node: Expr) -> Function:
    """The entry of the function that the node calls. Any other node gets one with no traits."""
    if polyline := polyline_of(node):
        return polyline.entries[node.func.role]
    return FUNCTIONS.get(name_of(node), _NO_CALL)


def is_call(node: Expr) -> bool:
    """Is it a call that does something to its arguments? One of "grouped" does not."""
    return name_of(node) not in ("", "grouped")


def growth_of(node: Expr) -> GrowthKind:
    """How fast the call grows with its arguments."""
    return entry_of(node).growth


def kinks(node: Expr) -> list[Expr]:
    """Expressions that vanish where the call changes branch, continuously or not.

    They are a - b for max(a, b), sin(πx) for floor(x), and none for a smooth function.
    """
    return _loci(node, entry_of(node).kinks)


def poles(node: Expr) -> list[Expr]:
    """Expressions that vanish where the call is unbounded, such as cos x for tan x.

    A power gives none. Its base is one if its exponent is negative, which may depend on parameters.
    """
    return _loci(node, entry_of(node).poles)


def singularities(node: Expr) -> list[Expr]:
    """Expressions whose zeros hold every point where the node's own operation is not smooth.

    They are its kinks, its poles and the edges of its domain, or the base of a root or a
    reciprocal. `choose` gives none: its condition is made of calls of `sign`, which give them.
    """
    if node.is_Pow:
        return [] if node.exp.is_Integer and node.exp > 0 else [node.base]
    if name_of(node) == "choose":
        return []
    return [*kinks(node), *poles(node), *_loci(node, entry_of(node).domain_edges)]


def _loci(node: Expr, locus: Callable[..., Expr] | None) -> list[Expr]:
    return [] if locus is None else [locus(*node.args)]


def discontinuities(*exprs: Expr) -> list[Expr]:
    """The calls in the expressions that are discontinuous at their `kinks`.

    Comparisons and `if` are among them, since they are written with `sign`. Poles are not.
    """
    return [node for node in nodes(*exprs) if entry_of(node).discontinuous]


def across(call: Expr) -> Expr:
    """A discontinuous call's value on another branch: the other of two, or else the next one up."""
    function = entry_of(call)
    low, high = function.limits
    if math.isfinite(high - low):
        return low + high - call
    return call + (function.gap(*call.args) if function.gap else 1)


def is_unbroken(*exprs: Expr) -> bool:
    """Is every call in them continuous throughout its domain, with no pole inside it?

    Whether the arguments stay in that domain is a matter for `restriction`.
    """
    return not any(
        function.discontinuous or (function.poles and not function.domain)
        for function in map(entry_of, nodes(*exprs))
    )


def restriction(node: Expr, range_of: Callable[[Expr], tuple[float, float]]) -> str | None:
    """What a message calls the node's operation, if its argument may leave its domain.

    `range_of` bounds an expression. Roots and divisions count, as well as calls.
    """
    if node.is_Pow:
        low, high = range_of(node.base)
        if not node.exp.is_Integer and low < 0:
            return "square root" if node.exp.q == 2 else "fractional power"
        return "division" if node.exp < 0 and low <= 0 <= high else None
    if entry_of(node).divides:
        low, high = range_of(node.args[1])
        return "division" if low <= 0 <= high else None
    domain = entry_of(node).domain
    if domain and not domain.holds(*range_of(node.args[0])):
        return domain.operation
    return None


def kernel_code(
    node: Expr, operands: Sequence[str], store: Callable[[str], str], table: str = ""
) -> str:
    """Source for the call in a kernel, from that of its arguments. It needs no more brackets.

    `store` assigns source to a new variable and gives its name. A template's arguments go through
    it, since a template may use one twice, or beside an operator. `table` is source for a view of
    the call's own numbers, if it has any.
    """
    if template := entry_of(node).kernel:
        return f"({template.format(*map(store, operands), table=table)})"
    return f"{name_of(node)}({', '.join(operands)})"


def index_code(node: Expr, operands: Sequence[str]) -> str:
    """Source for the call in an index, from that of its arguments, which are whole numbers."""
    return entry_of(node).index_kernel.format(*operands)
