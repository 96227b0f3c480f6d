"""`sde.domain`: the box in which the solution lives, as one `Interval` for each component.

The user writes inequalities, such as `0 < x < 1` or `[S >= 0, I > 0]`. Each bounds one state
variable by a constant, and several on one variable are intersected.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum
from fractions import Fraction
from typing import NamedTuple

from .. import limits
from ..errors import InputError, Mistake, Place, quote
from ..maths.algebra import TIME, Expr, as_float
from ..maths.parser import Parser, Scope, within_limits
from ..maths.symbols import state_symbols
from ..maths.tokens import ExpressionError, Token
from .fields import Field

_FORM = "Write x > 0 or 0 < x < 1, and several as a list: [S >= 0, 0 < I < N]."
_BOX = "a domain is a box: each bound compares one state variable with a constant"
_OTHER_REGIONS = (
    f"{_FORM} A bound may use parameters. For a region of another shape, take variables in which "
    "it is a box, such as a radius and an angle."
)
_SIGNS = ("<", "<=", ">", ">=")


class Side(IntEnum):
    """One end of an interval. It indexes `Interval.ends` and `Interval.closed`."""

    LOW = 0
    HIGH = 1

    @property
    def inward(self) -> int:
        """The sign of a move from this end into the interval."""
        return 1 if self is Side.LOW else -1


class EdgeAction(Enum):
    """What an edge does to a path that meets it, as `sde.edges` says."""

    REFLECTING = "reflecting"
    ABSORBING = "absorbing"


class Edge(NamedTuple):
    """One face of the domain: an end of the interval of one component of the state."""

    component: int
    side: Side


@dataclass(frozen=True)
class Interval:
    """The values that one component may take. `closed` says whether each end is among them."""

    low: float = -math.inf
    high: float = math.inf
    closed: tuple[bool, bool] = (False, False)
    actions: tuple[EdgeAction | None, EdgeAction | None] = (None, None)
    """None at an end that does nothing, since the solution is said to stay inside by itself."""

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def sides(self) -> list[Side]:
        """The sides on which the interval is bounded."""
        return [side for side in Side if math.isfinite(self.ends[side])]

    def holds(self, value: float) -> bool:
        """Whether the value is inside, or on a closed end."""
        on_closed_end = any(self.closed[side] and value == self.ends[side] for side in Side)
        return on_closed_end or self.low < value < self.high

    def meet(self, other: "Interval") -> "Interval":
        """The intersection. Where two ends are equal, an open one is the tighter."""
        low, low_open = max((each.low, not each.closed[Side.LOW]) for each in (self, other))
        high, high_closed = min((each.high, each.closed[Side.HIGH]) for each in (self, other))
        actions = (
            self.actions[Side.LOW] if low == self.low else other.actions[Side.LOW],
            self.actions[Side.HIGH] if high == self.high else other.actions[Side.HIGH],
        )
        return Interval(low, high, (not low_open, high_closed), actions)

    def text(self, name: str) -> str:
        """The interval as a config would have it: x > 0, x <= 1 or 0 < x <= 1."""
        low, high = map(edge_text, self.ends)
        low_sign, high_sign = ("<=" if closed else "<" for closed in self.closed)
        if self.sides == [Side.LOW]:
            return f"{name} {low_sign.replace('<', '>')} {low}"
        if self.sides == [Side.HIGH]:
            return f"{name} {high_sign} {high}"
        return f"{low} {low_sign} {name} {high_sign} {high}"


def edge_text(value: float) -> str:
    """A number in full, without a needless ".0". Adding 0.0 turns -0.0 into 0."""
    return repr(float(value) + 0.0).removesuffix(".0")


def domain_text(domain: Sequence[Interval], state: Sequence[str]) -> str:
    """The value of `sde.domain` that gives this domain, for a remedy to quote."""
    parts = [each.text(name) for each, name in zip(domain, state, strict=True) if each.sides]
    if len(parts) == 1:
        return parts[0]
    return "[" + ", ".join(f'"{part}"' if "[" in part else part for part in parts) + "]"


def read_domain(
    field: Field, state: Sequence[str], constants: Scope, definitions: Collection[str] = ()
) -> tuple[Interval, ...]:
    """One interval for each name. `x` and `x[i]` both stand for all of a family."""
    domain = [Interval()] * len(state)
    if field.is_blank:
        return tuple(domain)
    for item in field.items(2 * limits.DIMENSION):
        text = item.text()
        try:
            with within_limits(text):
                bounds = list(_Inequalities(text, state, constants, definitions).bounds())
        except ExpressionError as error:
            problem = Mistake(item.place, error.cause, error.remedy, text, error.span)
            raise InputError(problem) from None
        for index, bound in bounds:
            met = domain[index] = domain[index].meet(bound)
            if not met.low < met.high:
                cause = f"{quote(met.text(state[index]))} leaves no room for a solution"
                raise item.place.error(cause, "The lower bound must be below the upper one.")
    return tuple(domain)


def check_inside(
    domain: Sequence[Interval],
    state: Sequence[str],
    initial: Sequence[Fraction | float],
    place: Place,
) -> None:
    """Refuses an initial value that is outside the domain, or on an open edge."""
    for interval, name, value in zip(domain, state, map(float, initial), strict=False):
        if interval.holds(value):
            continue
        if value in interval.ends:
            where, remedy = "on the edge of", "include the edge with >= or <="
        else:
            where, remedy = "outside", "widen sde.domain"
        raise place.error(
            f"the initial value {name} = {edge_text(value)} is {where} the domain "
            f"{interval.text(name)}",
            f"Start inside the domain, or {remedy}.",
        )


class _Inequalities(Parser):
    """Parses one chain of inequalities, such as 0 < x[i] <= N.

    Each name that can be bounded, whether a component or a whole family, gets a symbol of its own.
    `members` has the components that each name covers, and `meant` has each symbol's name.
    """

    def __init__(
        self, text: str, state: Sequence[str], constants: Scope, definitions: Collection[str]
    ) -> None:
        self.definitions = definitions
        self.members: dict[str, list[int]] = {}
        for index, name in enumerate(state):
            for key in {name, name.partition("[")[0]}:
                self.members.setdefault(key, []).append(index)
        self.symbols = dict(zip(self.members, state_symbols(len(self.members)), strict=True))
        self.meant = {symbol: name for name, symbol in self.symbols.items()}
        super().__init__(text, Scope({"t": TIME, **constants.names, **self.symbols}))

    def name(self, token: Token) -> Expr:
        """A name as usual; but x[2] is that member, and x[i] with any free letter is the family."""
        declared = self.scope.find(token.text)
        if declared is None and token.text in ("in", "and"):
            raise token.error(f"a domain is written without '{token.text}'", _FORM)
        if declared is None and token.text in self.definitions:
            raise token.error(f"{token.text} is a definition, but {_BOX}", _OTHER_REGIONS)
        if declared not in self.members or not self.at("["):
            return super().name(token)
        index, closer = self.ahead(1), self.ahead(2)
        member = f"{declared}[{index.text}]"
        every = index.kind == "name" and not self.scope.find(index.text)
        if closer.text != "]" or not (every or member in self.members):
            cause = "this does not name a state variable or a whole family"
            raise index.error(cause, f"Bound all of them at once: {declared}[i] > 0.")
        self.position += 3  # past the index and its two brackets
        return self.symbols[declared if every else member]

    def _operand(self) -> Expr | float:
        """One side of an inequality: a state variable's symbol, or a number, which may be ±inf."""
        start = self.next
        signed = self.at("-", "+")
        word = self.ahead(1) if signed else start
        if word.text in ("inf", "∞") and not self.scope.find(word.text):
            self.position += 2 if signed else 1
            return -math.inf if start.text == "-" else math.inf
        expr = self.sum()
        if expr.is_Rational:
            return as_float(expr)
        if expr in self.meant:
            return expr
        if TIME in expr.free_symbols:
            remedy = "Give a constant, or change the variable so that the edge stands still."
            raise ExpressionError("a domain cannot depend on t", remedy, self.since(start))
        raise self._no_box(start)

    def _no_box(self, start: Token) -> ExpressionError:
        return ExpressionError(_BOX, _OTHER_REGIONS, self.since(start))

    def bounds(self) -> Iterator[tuple[int, Interval]]:
        """Yields each component that an inequality covers, with its half-line."""
        start, left = self.next, self._operand()
        if not self.at(*_SIGNS):
            raise self.next.error("expected one of <, <=, > and >=", _FORM)
        while self.at(*_SIGNS):
            sign, right = self.take().text, self._operand()
            small, large = (left, right) if "<" in sign else (right, left)
            if isinstance(small, float) == isinstance(large, float):
                raise self._no_box(start)
            if isinstance(small, float):
                symbol, bound = large, Interval(low=small)
            else:
                symbol, bound = small, Interval(high=large)
            if "=" in sign:  # an infinite end stays open
                closed = (Side.LOW in bound.sides, Side.HIGH in bound.sides)
                bound = Interval(bound.low, bound.high, closed)
            for index in self.members[self.meant[symbol]]:
                yield index, bound
            left = right
        if self.next.kind != "end":
            raise self.unexpected("<, <=, > or >=")
