"""What an entry in the table of functions can say. The table itself is in `functions`.

Only the value and the derivative are required. Where an entry is silent on bounds, intervals or
growth, the walkers take them as unknown. Smoothness is the exception: a function is taken to be
defined and smooth everywhere, apart from its `kinks`, `poles` and `domain`.
"""

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from .intervals import Interval
from .trees import Expr

End: TypeAlias = Fraction | float
"""An end of a range. It is exact, or else infinite."""
Range: TypeAlias = tuple[End, End]

WHOLE_LINE: Range = (-math.inf, math.inf)


class Monotony(enum.Enum):
    """How a function of one argument varies, so that its values at two ends bound it."""

    INCREASING = enum.auto()
    DECREASING = enum.auto()
    INCREASING_IN_SIZE = enum.auto()
    """It is even, and increases with |x|."""


class GrowthKind(enum.Enum):
    """How fast a function can grow with its arguments, away from its poles."""

    BOUNDED = enum.auto()
    LOGARITHMIC = enum.auto()
    """Slower than every power, and within the bound of LINEAR."""
    LINEAR = enum.auto()
    """Its size is at most that of its largest argument, plus the entry's `overshoot`."""
    UNKNOWN = enum.auto()


@dataclass(frozen=True)
class ArgumentDomain:
    """The interval in which a function's first argument must lie."""

    operation: str
    """What a message calls the function, such as "logarithm"."""
    low: float
    high: float = math.inf
    excludes_low: bool = False

    def holds(self, low: float, high: float) -> bool:
        """Does it hold all of [low, high]?"""
        above = low > self.low if self.excludes_low else low >= self.low
        return above and high <= self.high


class Pythagoras(NamedTuple):
    """The identity 1 + sign·f(x)² = partner(x)^exponent."""

    sign: int
    partner: str
    exponent: int


@dataclass(frozen=True)
class Function:
    """Everything that the program knows about one function."""

    numeric: Callable[..., Any]
    """Its value, on NumPy arrays."""
    slopes: Callable[..., tuple[Expr, ...]]
    """Its derivative by each argument, as expressions."""

    # How it is typed.
    typed: tuple[str, ...] = ()
    """The names by which users call it."""
    arguments: int = 1
    associative: bool = False
    """Whether a user may give more than two arguments, which are then taken in pairs."""
    example: str = "x"
    """Arguments for an error message to show."""
    internal: bool = False
    """Whether it is a device of the program's, rather than a function of ordinary maths."""

    # Its range, for `bounds`.
    limits: Range = WHOLE_LINE
    """A range that holds all its values."""
    monotony: Monotony | None = None
    exact_range: Callable[..., Range] | None = None
    """Its range from those of its arguments, where that needs no rounding."""
    positive_on: tuple[float, float] | None = None
    """For a wave, an interval on which it is never negative."""
    growth: GrowthKind = GrowthKind.UNKNOWN
    overshoot: float = 0.0
    """See `GrowthKind.LINEAR`."""

    # Other arithmetics.
    interval: Callable[..., Interval] | None = None
    """Its value from an mpmath context and intervals, as in `intervals`."""
    series: Callable[..., Any] | None = None
    """Its power series, from a `series.Expander` and those of its arguments. A function of one
    argument needs none: Taylor's formula serves wherever it is not at a kink."""

    # In a kernel.
    kernel: str = ""
    """Source in the routines of `engine.machine.simd.lanes`, with {0}, {1}, ... for the arguments.
    Left empty, it is a call of the routine that has the function's own name. For a polyline,
    {table} is a view of its numbers."""
    index_kernel: str = ""
    """The same on whole numbers, for a function that can stand in an index."""
    costly: bool = False
    """Whether to count it as several plain steps when a kernel's work is estimated."""

    # Where it is not smooth. Each callable gives an expression that vanishes there.
    kinks: Callable[..., Expr] | None = None
    """Where it changes from one smooth branch to another."""
    discontinuous: bool = False
    """Whether the branches fail to meet at the kinks."""
    gap: Callable[..., Expr] | None = None
    """By how much they fail to, if it has many branches and that is not 1."""
    poles: Callable[..., Expr] | None = None
    """Where it is unbounded, and a step might cross."""
    domain: ArgumentDomain | None = None
    domain_edges: Callable[..., Expr] | None = None
    divides: bool = False
    """Whether it is undefined where its second argument is 0."""

    # Its zeros and its shape, for the searches in `model`.
    zero_only_at_zero: bool = False
    never_zero: bool = False
    peaked: bool = False
    """Whether it can make a narrow bump or a steep front where its argument is least in size."""

    # Identities, for changes of variable and for sums over families.
    inverse: str = ""
    """The function that undoes it, on one branch at least."""
    cancels_inverse: bool = False
    """Whether to rewrite f(inverse(x)) as x."""
    pythagoras: Pythagoras | None = None
    addition: Callable[[Expr, Expr], tuple[Expr, ...]] | None = None
    """Terms that add up to f(a + b), each a function of a times a function of b."""
