"""What lies past the ends of an indexed family, as x[i + 1] does at the last member.

The parser cannot tell whether an index stays in range, because the ranges of the outer indices come
later. So it leaves marks in the tree, and `Ends` removes them by evaluating each index over all of
its values:

| mark | stands for |
|---|---|
| `within(place, size, first)` | a place, from 0, that may pass an end of its array |
| `ranged(term, j, low, high, may_be_empty)` | the term of a sum whose limits use an outer index |
| `ring(index, first, size)` | an index that wraps |
| `agree(plain, wrapped)` | two readings of a definition, which must be equal |
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import sympy

from .. import limits
from .algebra import REDUCTIONS
from .evaluate import evaluate
from .families import INDEX, element, free_indices, rebuilt, reduced
from .functions import apply, choose
from .path_functionals import PATH_FUNCTIONALS
from .symbols import is_array, is_state
from .trees import ZERO, Expr, name_of, nodes

PERIODIC, NEUMANN = "periodic", "neumann"

Grids: TypeAlias = Mapping[Expr, Any]
"""The value of each parameter, and all the values of each index, on an axis of its own."""

_MARKS = ("within", "ranged", "ring", "agree")
_NOT_ON_GRID = ("element", "ring", "agree", *REDUCTIONS, *PATH_FUNCTIONALS)
_MOST_CASES = 2**24  # combinations of indices, each of which takes a double to check
_LARGEST_INDEX = 10**12  # indices are evaluated in doubles, which are exact well beyond this
_LARGEST_INTEGER = 1e18  # makes an infinite limit finite, so that it can be refused by its size
_AGREEMENT = 1e-9  # of the largest value: a smaller difference is put down to rounding
_BELOW_ALL = sympy.Integer(-(10**308))  # a tree cannot hold -∞


class RangeError(Exception):
    """An index or a sum that will not do. The parser adds where it stands."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy


def within(index: Expr, first: int, size: int) -> Expr:
    """The place from 0, marked to be checked once the ranges of its indices are known."""
    return sympy.Function("within")(index - first, size, first)


def ranged(term: Expr, index: Expr, low: Expr, high: Expr, *, may_be_empty: bool) -> Expr:
    """The term of a sum, marked with limits that depend on outer indices."""
    return sympy.Function("ranged")(term, index, low, high, int(may_be_empty))


def on_a_ring(expr: Expr, first: int, size: int, index: Expr) -> Expr:
    """A definition in INDEX, read at another index of a periodic family.

    One that holds the state wraps, as the state does. One that does not may be a coefficient, which
    should wrap, or a coordinate, which should run on. So both readings must then agree.
    """
    plain = expr.xreplace({INDEX: index})
    marks = {n: n.xreplace({INDEX: index}) for n in nodes(expr) if name_of(n) == "within"}
    wrapped = expr.xreplace(marks | {INDEX: sympy.Function("ring")(index, first, size)})
    if index == INDEX or plain == wrapped:
        return plain
    return wrapped if any(map(is_state, nodes(expr))) else sympy.Function("agree")(plain, wrapped)


def checked_span(least: int, most: int) -> tuple[int, int]:
    """The limits of a sum, unless it is empty, too long or too far out."""
    if not 0 <= most - least < limits.SUM_TERMS:
        raise RangeError(
            f"this range has {max(0, most - least + 1):,} terms",
            f"Give from 1 to the limit of {limits.SUM_TERMS:,}.",
        )
    if max(-least, most) > _LARGEST_INDEX:
        raise _too_large()
    return least, most


def _too_large() -> RangeError:
    return RangeError("an index is too large", f"Keep it within {_LARGEST_INDEX:,}.")


class Ends:
    """Removes the marks, by wrapping or mirroring an index, putting in a value, or refusing it."""

    def __init__(self, names: Mapping[Expr, str], rules: Mapping[Expr | None, Any]) -> None:
        """An array's rule is PERIODIC, or for its left and its right a value or NEUMANN.

        The rule under None is that of the lists. `names` are the arrays', for messages.
        """
        self._names, self._rules = names, rules

    def __call__(self, expr: Expr, grids: Grids, live: Any = True) -> Expr:
        """The expression with no marks. Raises RangeError.

        `live` is a mask of the indices at which its value is used. Elsewhere it may pass an end, as
        x[i - 1] does in if(i > 1, x[i - 1], 0).
        """
        if not any(name_of(node) in _MARKS for node in nodes(expr)):
            return expr
        name = name_of(expr)
        if name == "ring":
            return self._ring(expr, grids, live)
        if name == "agree":
            return self._agreed(expr, grids, live)
        if name == "element":
            return self._element(expr.args[0], expr.args[1], grids, live)
        if name in REDUCTIONS:
            return self._reduction(expr, grids, live)
        if name == "choose" and (values := _on_grid(expr.args[0], grids)) is not None:
            condition, yes, no = expr.args
            holds = values > 0
            return choose(condition, self(yes, grids, live & holds), self(no, grids, live & ~holds))
        if expr.is_Mul:  # a factor such as (i > 1) guards the others
            for factor in expr.args:
                if (values := _on_grid(factor, grids)) is not None:
                    live = live & (values != 0)
        return rebuilt(expr, [self(part, grids, live) for part in expr.args])

    def _reduction(self, expr: Expr, grids: Grids, live: Any) -> Expr:
        kind = name_of(expr)
        body, index, low, high = expr.args
        if name_of(body) == "ranged":
            body, low, high = _with_fixed_limits(kind, body, grids, live)
        rank = max(map(np.ndim, grids.values()), default=0)
        values = np.arange(int(low), int(high) + 1).reshape(-1, *[1] * rank)
        body = self(body, {**grids, index: values}, live)
        if index not in free_indices(body):
            return reduced(kind, body, index, int(low), int(high))
        return expr.func(body, index, low, high)

    def _ring(self, mark: Expr, grids: Grids, live: Any) -> Expr:
        index, first, size = mark.args
        index = self(index, grids, live)
        places = _on_grid(index - first, grids)
        inside = ((places >= 0) & (places < int(size))).all()
        return index if inside else first + apply("mod", index - first, size)

    def _agreed(self, mark: Expr, grids: Grids, live: Any) -> Expr:
        plain, wrapped = (self(each, grids, live) for each in mark.args)
        one, other = _on_grid(plain, grids), _on_grid(wrapped, grids)
        if one is None or plain == wrapped:
            return plain
        agree = abs(one - other) <= _AGREEMENT * abs(one).max()
        if (live & ~agree).any():
            raise RangeError(
                "a definition is read past the end of a ring, where it could wrap or run on",
                "Say which: write out its formula, or a guard such as if(i > 1, D[i-1], D[N]).",
            )
        return plain

    def _element(self, source: Expr, place: Expr, grids: Grids, live: Any) -> Expr:
        rule = self._rules.get(source, None if is_array(source) else self._rules.get(None))
        left, right = rule if isinstance(rule, tuple) else (None, None)
        beyond = []  # for each end, what is positive past it, and its rule
        for mark in [node for node in nodes(place) if name_of(node) == "within"]:
            index, size, _ = mark.args
            values = _on_grid(index, grids)
            if not (abs(values) <= _LARGEST_INDEX).all():
                raise _too_large()
            outside = (values < 0) | (values >= int(size))
            if rule is None and (used := outside & live).any():
                raise self._no_rule(source, mark, int(np.broadcast_to(values, used.shape)[used][0]))
            if outside.any():
                beyond = [(-index, left), (index - size + 1, right)]
                index = _brought_inside(index, size, values, left, right)
            place = place.xreplace({mark: index})
        if place.is_Integer and not is_array(source):
            found = source.entries[place]
        else:
            found = element(source, place)
        for is_past, value in beyond:
            if value not in (None, NEUMANN):
                found = choose(is_past, value, found)
        return found

    def _no_rule(self, source: Expr, mark: Expr, place: int) -> RangeError:
        """The error for a place that is past an end, where nothing says what lies there."""
        _, size, first = mark.args
        name = self._names.get(source, "the list")
        return RangeError(
            f"this reads {name}[{place + first}], but {name} runs from {first} to "
            f"{first + size - 1}",
            "Say what lies past the ends: sde.boundary is periodic, neumann, or a value."
            if is_array(source)
            else "Lists are numbered from 1.",
        )


def _brought_inside(place: Expr, size: Expr, values: Any, left: Any, right: Any) -> Expr:
    """The place, mirrored at a Neumann end and otherwise wrapped. `values` are all that it takes.

    A mirror lets higher differences conserve mass too. A place whose entry is not used is wrapped
    as well, since a kernel reads both sides of a branch.
    """
    if left == NEUMANN:
        place = apply("maximum", place, -1 - place)
    if right == NEUMANN:
        place = apply("minimum", place, 2 * size - 1 - place)
    is_near = ((values > 1 - int(size)) & (values < 2 * int(size) - 1)).all()
    return place if left == right == NEUMANN and is_near else apply("mod", place, size)


def _with_fixed_limits(kind: str, mark: Expr, grids: Grids, live: Any) -> tuple[Expr, int, int]:
    """The term and the widest limits of a sum whose own limits move.

    Outside its own limits the term adds nothing: it is 0 in a sum, and below all in a maximum.
    """
    term, index, low, high, may_be_empty = mark.args
    lows, highs, live = np.broadcast_arrays(_on_grid(low, grids), _on_grid(high, grids), live)
    if not may_be_empty and (live & (highs < lows)).any():
        remedy = "Leave that index out, as in if(i > 1, max(x[j], j = 1..i-1), 0)."
        raise RangeError("for one index, the range of a mean, max or min is empty", remedy)
    used = live & (highs >= lows)
    widest = [lows[used].min(), highs[used].max()] if used.any() else [0, 0]
    least, most = map(int, np.clip(widest, -_LARGEST_INTEGER, _LARGEST_INTEGER))
    nothing = ZERO if kind == "total" else _BELOW_ALL
    guarded = choose(index - low + 1, choose(high - index + 1, term, nothing), nothing)
    return guarded, *checked_span(least, most)


def _on_grid(expr: Expr, grids: Grids) -> Any:
    """Its values, if it depends on indices and parameters alone, and otherwise None."""
    if any((n.is_Symbol and n not in grids) or name_of(n) in _NOT_ON_GRID for n in nodes(expr)):
        return None
    used = {symbol: grids[symbol] for symbol in expr.free_symbols}
    if np.prod([grid.size for grid in grids.values()], dtype=float) > _MOST_CASES:
        raise RangeError(f"the nested sums have over {_MOST_CASES:,} terms", "Take a smaller N.")
    return evaluate([expr], used)[0]
