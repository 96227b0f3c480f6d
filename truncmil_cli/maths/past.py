"""The state at an earlier time, as in x(t - 1), and the symbols that stand for it.

A *lag* is one such earlier time, as an expression in t: t - 1, t/2 or floor(t). Each lag gets a
further *copy* of the state's symbols. With two entries, and the lags t - 1 and t/2:

| time | lag | copy | symbols |
|---|---|---|---|
| t | `PRESENT` | 0 | x1, x2 |
| t - 1 | 0 | 1 | x3, x4 |
| t/2 | 1 | 2 | x5, x6 |

So a coefficient stays a plain expression, and can be differentiated by a delayed value as by any
other. The parser only marks x(s), because the indices inside it are not yet resolved.
`Lags.resolved` then replaces each mark by those symbols, and numbers the lags as it meets them.
"""

import functools
from collections.abc import Iterable, Mapping, Sequence

import sympy

from .. import limits
from .families import entries, free_indices, rebuilt, with_values
from .family_ends import RangeError
from .regimes import regimes_in
from .symbols import Parameter, State, is_state
from .trees import TIME, Expr, name_of, nodes

PRESENT = -1
"""The number that stands for the time t itself, where that of a lag is asked for."""

_MARK = "past"


def holds_state(*exprs: Expr) -> bool:
    """Does any of them use the state, now or at an earlier time?"""
    return any(map(is_state, nodes(*exprs)))


def marked(expr: Expr, time: Expr) -> Expr:
    """The expression as it was at a time on the user's clock."""
    return sympy.Function(_MARK)(expr, time)


def lagged_entries(sizes: Sequence[int], lag: int, stem: str = "x") -> tuple[Expr, ...]:
    """The symbol of each entry of the state at a lag. That of a family comes with its index."""
    first = 1 + (1 + lag) * len(sizes)
    return entries([State(f"{stem}{first + entry}") for entry in range(len(sizes))], sizes)


def renaming(old: Sequence[Expr], new: Sequence[Expr]) -> dict[Expr, Expr]:
    """A substitution of one point's symbols by another's, for `xreplace`.

    Of a family's x1[i], only the array x1 is replaced, so that x1[i + 1] is renamed too.
    """
    return {
        (one.args[0] if one.args else one): (other.args[0] if one.args else other)
        for one, other in zip(old, new, strict=True)
    }


def to_present(sizes: Sequence[int], lags: Iterable[int]) -> dict[Expr, Expr]:
    """The substitution that puts the present state in place of that at each of these lags."""
    change: dict[Expr, Expr] = {}
    for lag in lags:
        change |= renaming(lagged_entries(sizes, lag), lagged_entries(sizes, PRESENT))
    return change


def lags_in(exprs: Sequence[Expr], entry_count: int) -> list[int]:
    """The lags that a config's expressions read, in order."""
    numbers = (node.number for node in nodes(*exprs) if is_state(node))
    return sorted({(number - 1) // entry_count - 1 for number in numbers if number > entry_count})


def constant_delay(time: Expr) -> Expr | None:
    """τ if the lag is t - τ, and otherwise None. The parameters must have their values."""
    delay = sympy.expand_mul(TIME - time)
    return delay if delay.is_Rational else None


class Lags:
    """The lags that a config has used so far. Their times are on the clock that starts at 0."""

    def __init__(self, entry_count: int, start_time: Expr, values: Mapping[Expr, Expr]) -> None:
        """`values` are the parameters'."""
        self._entry_count, self._start_time, self._values = entry_count, start_time, values
        self.times: dict[Expr, Expr] = {}
        """The lags in order. A key has the parameters' values, and its value has their symbols."""

    def resolved(self, expr: Expr) -> Expr:
        """The expression with symbols in place of its marks. Raises RangeError."""

        @functools.cache
        def resolve(node: Expr) -> Expr:
            if node.is_Atom:
                return node
            parts = tuple(map(resolve, node.args))
            if name_of(node) == _MARK:
                return self._at(parts[0], parts[1] - self._start_time)
            return node if parts == node.args else rebuilt(node, parts)

        return resolve(expr)

    def _at(self, expr: Expr, time: Expr) -> Expr:
        """The expression with t set to an earlier time, and each state moved to the matching copy.

        It may be a definition with lags of its own. At t - 1, its x(t/2) is x((t - 1)/2).
        """
        if free_indices(time):
            raise RangeError("a delay cannot depend on an index", "Write each delay out.")
        if not all(each == TIME or isinstance(each, Parameter) for each in time.free_symbols):
            raise RangeError("a delay must be the same on every path", "Use t and fixed numbers.")
        if regimes_in(expr):
            raise RangeError("a regime's past is not kept", "Delay only the state.")
        change, own_times = {TIME: time}, [TIME, *self.times.values()]
        for symbol in sorted(filter(is_state, nodes(expr)), key=str):
            copy, entry = divmod(symbol.number - 1, self._entry_count)
            new_copy = self._copy_for(own_times[copy].xreplace({TIME: time}))
            number = 1 + new_copy * self._entry_count + entry
            change[symbol] = type(symbol)(f"{symbol.stem}{number}")
        return expr.xreplace(change)

    def _copy_for(self, time: Expr) -> int:
        """Which copy of the state's symbols a time has. The present has copy 0."""
        valued = sympy.expand_mul(with_values(time, self._values))
        if valued == TIME:
            return 0
        if valued not in self.times and len(self.times) == limits.LIST_LENGTH:
            cause = f"there are more than the limit of {limits.LIST_LENGTH} different delays"
            raise RangeError(cause, "Use fewer.")
        self.times.setdefault(valued, time)
        return 1 + list(self.times).index(valued)
