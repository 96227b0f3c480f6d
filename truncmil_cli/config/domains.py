"""`sde.domain`: the box in which the solution lives."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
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
_SIGNS = ("<", "<=", ">", ">=")


class Side(IntEnum):
    """One end of an interval. It indexes `Interval.ends` and `Interval.closed`."""

    LOW = 0
    HIGH = 1

    @property
    def inward(self) -> int:
        """The sign of a move from this end into the interval."""
        return 1 if self is Side.LOW else -1


class Edge(NamedTuple):
    """One face of the domain: an end of the interval of one component of the state."""

    component: int
    side: Side


@dataclass(frozen=True)
class Interval:
    low: float = -math.inf
    high: float = math.inf
    closed: tuple[bool, bool] = (False, False)

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def sides(self) -> list[Side]:
        """The sides on which the interval is bounded."""
        return [side for side in Side if math.isfinite(self.ends[side])]

    def holds(self, value: float) -> bool:
        on_edge = any(value == end for end in itertools.compress(self.ends, self.closed))
        return on_edge or self.low < value < self.high

    def meet(self, other: "Interval") -> "Interval":
        low, low_open = max((each.low, not each.closed[0]) for each in (self, other))
        high, high_closed = min((each.high, each.closed[1]) for each in (self, other))
        return Interval(low, high, (not low_open, high_closed))

    def text(self, name: str) -> str:
        """As a config would have it."""
        low, high = map(edge_text, self.ends)
        above, below = ("=" * closed for closed in self.closed)
        if self.sides == [0]:
            return f"{name} >{above} {low}"
        return f"{low} <{above} " * (self.sides != [1]) + f"{name} <{below} {high}"


def edge_text(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def domain_text(domain: Sequence[Interval], state: Sequence[str]) -> str:
    """The value of `sde.domain` that gives it."""
    parts = [each.text(name) for each, name in zip(domain, state, strict=True) if each.sides]
    if len(parts) == 1:
        return parts[0]
    return "[" + ", ".join(f'"{part}"' if "[" in part else part for part in parts) + "]"


def read_domain(field: Field, state: Sequence[str], constants: Scope) -> tuple[Interval, ...]:
    """One interval for each name. `x` and `x[i]` both stand for all of a family."""
    domain = [Interval()] * len(state)
    for item in [] if field.is_blank else field.items(2 * limits.DIMENSION):
        text = item.text()
        try:
            with within_limits(text):
                bounds = list(_Inequalities(text, state, constants).bounds())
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
        if not interval.holds(value):
            on_edge = value in interval.ends
            raise place.error(
                f"the initial value {name} = {edge_text(value)} is "
                f"{'on the edge of' if on_edge else 'outside'} the domain {interval.text(name)}",
                "Start inside the domain, or "
                + ("include the edge with >= or <=." if on_edge else "widen sde.domain."),
            )


class _Inequalities(Parser):
    def __init__(self, text: str, state: Sequence[str], constants: Scope) -> None:
        self.members: dict[str, list[int]] = {}
        for index, name in enumerate(state):
            for key in {name, name.partition("[")[0]}:
                self.members.setdefault(key, []).append(index)
        self.symbols = dict(zip(self.members, state_symbols(len(self.members)), strict=True))
        self.meant = {symbol: name for name, symbol in self.symbols.items()}
        super().__init__(text, Scope({"t": TIME, **constants.names, **self.symbols}))

    def name(self, token: Token) -> Expr:
        declared = self.scope.find(token.text)
        if declared is None and token.text in ("in", "and"):
            raise token.error(f"a domain is written without '{token.text}'", _FORM)
        if declared not in self.members or not self.at("["):
            return super().name(token)
        index, closer = self.ahead(1), self.ahead(2)
        member = f"{declared}[{index.text}]"
        every = index.kind == "name" and not self.scope.find(index.text)
        if closer.text != "]" or not (every or member in self.members):
            cause = "this does not name a state variable or a whole family"
            raise index.error(cause, f"Bound all of them at once: {declared}[i] > 0.")
        self.position += 3
        return self.symbols[declared if every else member]

    def _side(self) -> Expr | float:
        """A state variable, or a number."""
        start = self.next
        word = self.ahead(self.at("-", "+"))
        if word.text in ("inf", "∞") and not self.scope.find(word.text):
            self.position += 1 + (word is not start)
            return -math.inf if start.text == "-" else math.inf
        expr = self.sum()
        if expr.is_Rational or expr in self.meant:
            return as_float(expr) if expr.is_Rational else expr
        if TIME in expr.free_symbols:
            remedy = "Give a constant, or change the variable so that the edge stands still."
            raise ExpressionError("a domain cannot depend on t", remedy, self.since(start))
        raise self._no_box(start)

    def _no_box(self, start: Token) -> ExpressionError:
        cause = "a domain is a box: each bound compares one state variable with a constant"
        return ExpressionError(cause, _FORM, self.since(start))

    def bounds(self) -> Iterator[tuple[int, Interval]]:
        start, left = self.next, self._side()
        if not self.at(*_SIGNS):
            raise self.next.error("expected one of <, <=, > and >=", _FORM)
        while self.at(*_SIGNS):
            sign, right = self.take().text, self._side()
            small, large = (left, right) if "<" in sign else (right, left)
            if isinstance(small, float) == isinstance(large, float):
                raise self._no_box(start)
            if isinstance(small, float):
                symbol, bound = large, Interval(low=small)
            else:
                symbol, bound = small, Interval(high=large)
            closed = ["=" in sign and side in bound.sides for side in (0, 1)]
            for index in self.members[self.meant[symbol]]:
                yield index, Interval(*bound.ends, (closed[0], closed[1]))
            left = right
        if self.next.kind != "end":
            raise self.unexpected("<, <=, > or >=")
