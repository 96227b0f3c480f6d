"""What a kernel does for each vector of paths, as a list of operations on expressions.

Besides those here there are `Definition`, which names a value, and `Solve`, which finds a root.
Where an operation has an `axis`, an entry with a size above 1 stands for a whole family.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ...maths.algebra import Expr
from ...schemes.step import Definition, Root, expressions
from ...schemes.values import Axis
from .solve import Solve

ONCE, PER_STEP, PER_LANE = range(3)
"""The depths of a kernel's loops: outside them, over the chunk's steps, and over vectors."""


@dataclass(frozen=True)
class Given:
    """A symbol whose value is a piece of source."""

    symbol: Expr
    text: str
    depth: int = PER_LANE


@dataclass(frozen=True)
class GivenFamily:
    """An array's member, whose value is a piece of source in its place `n_i`."""

    symbol: Expr
    text: str
    size: int


@dataclass(frozen=True)
class GivenIndex:
    """An index, for a table, whose value is the source of a whole number."""

    symbol: Expr
    text: str
    depth: int
    value: Expr | None = None
    """If there is one, its source takes the place of {} in the text."""


@dataclass(frozen=True)
class Load:
    """Gives symbols the values of consecutive rows."""

    entries: Sequence[Expr]
    row: int | str
    """The first, as a number or as source."""
    axis: Axis = ()
    view: str = "rows"
    """Source for the rows to read: by default, the track's own."""


@dataclass(frozen=True)
class Store:
    """Writes values into consecutive rows."""

    values: Sequence[Expr]
    row: int | str
    axis: Axis = ()
    mask: Expr | None = None
    """If there is one, only on the paths where it is positive."""
    view: str = "rows"
    """As for `Load`."""


@dataclass(frozen=True)
class KeepLargest:
    """The row keeps the largest value that it is ever given."""

    value: Expr
    row: int


@dataclass(frozen=True)
class When:
    """Skips operations that no path of the vector needs. It does not mask them."""

    condition: Expr | str
    """Source, or an expression that must be positive on some path."""
    operations: Sequence["Operation"]


@dataclass(frozen=True)
class While:
    """Repeats `first`, and then the operations, as long as some path of the vector needs them."""

    first: Sequence["Operation"]
    condition: Expr
    operations: Sequence["Operation"]


@dataclass(frozen=True)
class Call:
    """A call of a compiled routine, as source with a {} for each argument."""

    text: str
    arguments: Sequence[Expr]


Operation: TypeAlias = (
    Given
    | GivenFamily
    | GivenIndex
    | Load
    | Store
    | KeepLargest
    | When
    | While
    | Call
    | Definition
    | Solve
)


def flattened(operations: Sequence[Operation]) -> Iterator[Operation]:
    """With those inside each `When` and `While`."""
    for operation in operations:
        yield operation
        if isinstance(operation, When):
            yield from flattened(operation.operations)
        elif isinstance(operation, While):
            yield from flattened([*operation.first, *operation.operations])


def computed_by(operation: Operation) -> Sequence[Expr]:
    """The expressions that it prints, each as often as it does."""
    match operation:
        case Store(values, _, _, None):
            return values
        case Store(values, _, _, mask):
            return [*values, *(mask for _ in values)]
        case KeepLargest(value) | Definition(_, value):
            return [value]
        case GivenIndex(value=value) if value is not None:
            return [value]
        case When(condition) if not isinstance(condition, str):
            return [condition]
        case While(_, condition):
            return [condition]
        case Call(_, arguments):
            return arguments
        case Solve():
            return [*expressions(operation.root), *operation.extras]
    return ()


def assigned_by(operation: Operation) -> Sequence[Expr]:
    """The symbols that it gives a value."""
    match operation:
        case Given(symbol) | GivenFamily(symbol) | GivenIndex(symbol) | Definition(symbol):
            return [symbol]
        case Load(entries):
            return entries
        case Solve(Root(solution, trial)):
            return [*solution, *trial]
    return ()
