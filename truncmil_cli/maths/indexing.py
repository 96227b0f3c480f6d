"""Reading x[i + 1], sum(x[j], j = 1..N) and normal(0, 1), and what lies past a family's ends."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from .. import limits
from ..errors import quote
from .algebra import (
    ONE,
    PATH_CALLS,
    REDUCTIONS,
    TIME,
    ZERO,
    Expr,
    apply,
    choose,
    extent,
    name_of,
    nodes,
)
from .evaluate import evaluate
from .families import INDEX, element, free_indices, rebuilt, reduced, substituted
from .parser import Parser, Scope
from .symbols import Index, NormalDraw, UniformDraw, is_array, is_index, is_state
from .tokens import ExpressionError, Token

PERIODIC, NEUMANN = "periodic", "neumann"
_OVER_INDEX = ("sum", "mean", "max", "min")
_MOST_CASES = 2**24
_DEEPEST = 150
_STENCIL = 9  # terms of a moving window that are written out, so that its Jacobian is a band
_LARGEST_INDEX = 10**12


@dataclass(frozen=True)
class Indexed:
    """A name that takes indices: a family, a list or a definition."""

    rank: int
    at: Callable[..., Expr]
    bare: Expr | None = None
    """What it stands for without them."""


def within(index: Expr, first: int, size: int) -> Expr:
    """The place from 0, marked to be checked once the ranges of its indices are known."""
    return sympy.Function("within")(index - first, size, first)


def on_a_ring(expr: Expr, first: int, size: int, index: Expr) -> Expr:
    """A definition in INDEX at another index. One in the state wraps, as the state does. One that
    is not may be a coefficient or a coordinate, so both readings must agree."""
    plain = expr.xreplace({INDEX: index})
    marks = {n: n.xreplace({INDEX: index}) for n in nodes(expr) if name_of(n) == "within"}
    wrapped = expr.xreplace(marks | {INDEX: sympy.Function("ring")(index, first, size)})
    if index == INDEX or plain == wrapped:
        return plain
    return wrapped if any(map(is_state, nodes(expr))) else sympy.Function("agree")(plain, wrapped)


class IndexScope(Scope):
    def __init__(
        self,
        names: Mapping[str, Expr | Indexed],
        values: Mapping[Expr, Expr],
        finish: Callable[[Expr], Expr],
        calls: Iterable[str] = (),
    ) -> None:
        """`values` are the parameters', for indices. `finish` gets the whole expression."""
        super().__init__(names, calls=["sum", "mean", *calls])
        self.values, self.finish = values, finish

    def read(self, text: str) -> Expr:
        try:
            expr = _Parser(text, self).whole()
            _check_extent(expr)
            return self.finish(expr)
        except RangeError as error:
            raise ExpressionError(error.args[0], error.args[1], (0, len(text))) from None


def _check_extent(expr: Expr) -> None:
    size, depth = extent(expr)
    if size > limits.DERIVED_TERMS or depth > _DEEPEST:
        raise RangeError(
            "with its definitions put in, this is past the limit of "
            f"{limits.DERIVED_TERMS:,} terms, or too deep",
            "Simplify it.",
        )


class RangeError(Exception):
    """Its arguments are a cause and a remedy."""


class _Parser(Parser):
    scope: IndexScope

    def __init__(self, text: str, scope: IndexScope) -> None:
        super().__init__(text, scope)
        self.bound: dict[str, Expr] = {}
        self.sums = 0
        self.draws = 0

    def name(self, token: Token) -> Expr:
        if token.text in self.bound:
            return self.bound[token.text]
        meaning = self.scope.names.get(self.scope.find(token.text) or "")
        if not isinstance(meaning, Indexed):
            return super().name(token)
        if not self.at("[") and meaning.bare is not None:
            return meaning.bare
        indices: list[Expr] = []
        while self.at("[") and len(indices) < meaning.rank:
            opener = self.take()
            with self.inside("["):
                indices.append(self.index())
                while self.at(",") and self.take():
                    indices.append(self.index())
            self.close(opener)
        if len(indices) != meaning.rank:
            example = f"{token.text}[{', '.join('ijk'[: meaning.rank])}]"
            cause = f"{token.text} takes " + (
                f"{meaning.rank} indices" if meaning.rank > 1 else "an index"
            )
            raise token.error(cause, f"Write {example}, or a sum: sum({token.text}[j], j = 1..N).")
        return meaning.at(*indices)

    def index(self) -> Expr:
        """Whole numbers, whatever its indices are."""
        start, expr = self.next, self.sum().xreplace(self.scope.values)
        if expr.has(TIME):
            raise ExpressionError(
                "delays are not supported", "An index counts components.", self.since(start)
            )
        if not all(map(_keeps_whole, nodes(expr))):
            remedy = "Use indices, whole numbers and parameters, with + - and *."
            raise ExpressionError("this is not a whole number", remedy, self.since(start))
        return expr

    def call(self, function: Token) -> Expr:
        word = function.text
        if word in _OVER_INDEX and (binder := self.binder()):
            return self.over_index(function, binder)
        if word in ("sum", "mean"):
            law = " An expectation over paths (McKean-Vlasov) is not supported." * (word == "mean")
            raise function.error(f"{word} needs its range", f"Write {word}(x[j], j = 1..N).{law}")
        if word not in ("normal", "uniform"):
            found = super().call(function)
            if word in PATH_CALLS and free_indices(found) & set(self.bound.values()):
                raise function.error(f"{word} cannot stand inside a sum", "Put the sum inside it.")
            return found
        bare = self.ahead(1).text == ")"
        a, b = self.arguments(function, *(0, 0) if bare else (2, 2), "0, 1") or (ZERO, ONE)
        width = b if word == "normal" else b - a
        if (width.is_Rational and width < 0) or self.bound:
            cause = "a draw cannot stand inside a sum" if self.bound else "its width is negative"
            raise function.error(cause, "Write normal(mean, deviation) or uniform(low, high).")
        self.draws += 1
        draw = NormalDraw(f"N{self.draws}") if word == "normal" else UniformDraw(f"U{self.draws}")
        return a + width * draw

    def binder(self) -> int:
        """Where `j =` stands in the call that opens here, or 0."""
        depth = 0
        for at in range(self.position, len(self.tokens) - 2):
            text = self.tokens[at].text
            depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
            if depth < 1:
                break
            if depth == 1 and text == "," and self.tokens[at + 2].text == "=":
                return at + 1
        return 0

    def over_index(self, function: Token, binder: int) -> Expr:
        opener, letter = self.take(), self.tokens[binder]
        body, self.position = self.position, binder + 2
        if letter.kind != "name":
            raise letter.error(f"{quote(letter.text)} cannot be an index", "Write j = 1..N.")
        with self.inside("("):
            low = self.index()
            if not self.at(".."):
                raise self.unexpected("'..'")
            self.take()
            high, outer = self.index(), dict(self.bound)
            end, self.position = self.position, body
            self.sums += 1
            index = self.bound[letter.text] = Index(f"j_{self.sums}")
            term = self.value()
            if self.position != binder - 1:
                raise self.unexpected("','")
            self.bound, self.position = outer, end
        self.close(opener)
        try:
            found = _over_range(function.text, term, index, low, high)
            _check_extent(found)
        except RangeError as error:
            raise letter.error(*error.args) from None
        return found


def _keeps_whole(node: Expr) -> bool:
    raised = node.is_Pow and node.exp > 0
    return bool(node.is_Integer or is_index(node) or node.is_Add or node.is_Mul or raised)


def _over_range(word: str, term: Expr, index: Expr, low: Expr, high: Expr) -> Expr:
    kind, sign = "total" if word in ("sum", "mean") else "largest", -1 if word == "min" else 1
    count = high - low + 1
    if not count.is_Integer:
        # Marked, for `Ends` to find how far the limits reach once it knows the outer ranges.
        marked = sympy.Function("ranged")(sign * term, index, low, high, int(word == "sum"))
        found = reduced(kind, marked, index, 0, 0)
    elif count == 0 and word == "sum":
        return ZERO
    elif low.is_Integer:
        found = reduced(kind, sign * term, index, *_span(int(low), int(high)))
    elif kind == "total" and 0 < count <= _STENCIL:
        found = sympy.Add(*(substituted(term, {index: low + k}) for k in range(count)))
    else:
        moved = substituted(term, {index: index + low})
        found = reduced(kind, sign * moved, index, *_span(0, int(count) - 1))
    return sign * found / (count if word == "mean" else 1)


def _span(least: int, most: int) -> tuple[int, int]:
    if not 0 <= most - least < limits.SUM_TERMS:
        raise RangeError(
            f"this range has {max(0, most - least + 1):,} terms",
            f"Give from 1 to the limit of {limits.SUM_TERMS:,}.",
        )
    if max(-least, most) > _LARGEST_INDEX:
        raise RangeError("an index is too large", f"Keep it within {_LARGEST_INDEX:,}.")
    return least, most


class Ends:
    """Resolves each index that may pass the ends of its array."""

    def __init__(self, names: Mapping[Expr, str], rules: Mapping[Expr | None, Any]) -> None:
        """An array's rule is PERIODIC, or for its left and its right a value or NEUMANN."""
        self._names, self._rules = names, rules

    def __call__(self, expr: Expr, grids: Mapping[Expr, Any], live: Any = True) -> Expr:
        """`grids` hold the parameters, and each index's values on an axis of its own.

        `live` is where this counts.
        """
        name = name_of(expr)
        if not any(name_of(node) in ("within", "ranged", "ring", "agree") for node in nodes(expr)):
            return expr
        if name in ("ring", "agree"):
            return self._around(expr, grids, live)
        if name == "element":
            return self._element(expr.args[0], expr.args[1], grids, live)
        if name in REDUCTIONS:
            body, index, low, high = expr.args
            if name_of(body) == "ranged":
                body, low, high = _guarded(name, body, grids, live)
            rank = max(map(np.ndim, grids.values()), default=0)
            values = np.arange(int(low), int(high) + 1).reshape(-1, *[1] * rank)
            body = self(body, {**grids, index: values}, live)
            if index not in free_indices(body):
                return reduced(name, body, index, int(low), int(high))
            return expr.func(body, index, low, high)
        if name == "choose" and (known := _on_grid(expr.args[0], grids)) is not None:
            yes, no = (
                self(expr.args[k], grids, live & side)
                for k, side in ((1, known > 0), (2, ~(known > 0)))
            )
            return choose(expr.args[0], yes, no)
        for factor in expr.args if expr.is_Mul else ():
            if (known := _on_grid(factor, grids)) is not None:
                live = live & (known != 0)
        return rebuilt(expr, [self(part, grids, live) for part in expr.args])

    def _around(self, mark: Expr, grids: Mapping[Expr, Any], live: Any) -> Expr:
        if name_of(mark) == "ring":
            index, (first, size) = self(mark.args[0], grids, live), mark.args[1:]
            values = _on_grid(index - first, grids)
            inside = ((values >= 0) & (values < int(size))).all()
            return index if inside else first + apply("mod", index - first, size)
        plain, wrapped = (self(each, grids, live) for each in mark.args)
        one, other = _on_grid(plain, grids), _on_grid(wrapped, grids)
        if (
            one is not None
            and (live & ~(abs(one - other) <= 1e-9 * abs(one).max())).any()
            and plain != wrapped
        ):
            raise RangeError(
                "a definition is read past the end of a ring, where it could wrap or run on",
                "Say which: write out its formula, or a guard such as if(i > 1, D[i-1], D[N]).",
            )
        return plain

    def _element(self, source: Expr, place: Expr, grids: Mapping[Expr, Any], live: Any) -> Expr:
        rule = self._rules.get(source, None if is_array(source) else self._rules.get(None))
        beyond = []
        for mark in [node for node in nodes(place) if name_of(node) == "within"]:
            index, size, first = mark.args
            values = _on_grid(index, grids)
            if not (abs(values) <= _LARGEST_INDEX).all():
                raise RangeError("an index is too large", f"Keep it within {_LARGEST_INDEX:,}.")
            outside = (values < 0) | (values >= int(size))
            if rule is None and (outside & live).any():
                name = self._names.get(source, "the list")
                worst = int(np.broadcast_to(values, (outside & live).shape)[outside & live][0])
                raise RangeError(
                    f"this reads {name}[{worst + first}], but {name} runs from {first} to "
                    f"{first + size - 1}",
                    "Say what lies past the ends: sde.boundary is periodic, neumann, or a value."
                    if is_array(source)
                    else "Lists are numbered from 1.",
                )
            if outside.any():
                left, right = rule if isinstance(rule, tuple) else (None, None)
                beyond = [(-index, left), (index - size + 1, right)]
                if left == NEUMANN:  # a mirror, so that higher differences conserve mass too
                    index = apply("maximum", index, -1 - index)
                if right == NEUMANN:
                    index = apply("minimum", index, 2 * size - 1 - index)
                near = (
                    left == right == NEUMANN
                    and (abs(values - int(size) / 2) < 1.5 * int(size) - 1).all()
                )
                index = index if near else apply("mod", index, size)
            place = place.xreplace({mark: index})
        found = (
            source.args[place]
            if place.is_Integer and not is_array(source)
            else element(source, place)
        )
        for condition, value in beyond:
            found = found if value in (None, NEUMANN) else choose(condition, value, found)
        return found


def _guarded(
    kind: str, marked: Expr, grids: Mapping[Expr, Any], live: Any
) -> tuple[Expr, int, int]:
    """The term and the fixed limits of a sum whose own limits move."""
    term, index, low, high, may_be_empty = marked.args
    lows, highs, live = np.broadcast_arrays(_on_grid(low, grids), _on_grid(high, grids), live)
    if not may_be_empty and (live & (highs < lows)).any():
        remedy = "Leave that index out, as in if(i > 1, max(x[j], j = 1..i-1), 0)."
        raise RangeError("for one index, the range of a mean, max or min is empty", remedy)
    used = live & (highs >= lows)
    ends = np.clip([lows[used].min(), highs[used].max()], -1e18, 1e18) if used.any() else (0, 0)
    outside = ZERO if kind == "total" else sympy.Integer(-(10**308))
    guarded = choose(index - low + 1, choose(high - index + 1, term, outside), outside)
    return guarded, *_span(*map(int, ends))


def _on_grid(expr: Expr, grids: Mapping[Expr, Any]) -> Any:
    """Its values, if it depends on indices and parameters alone."""
    if any(
        (n.is_Symbol and n not in grids)
        or name_of(n) in ("element", "ring", "agree", *REDUCTIONS, *PATH_CALLS)
        for n in nodes(expr)
    ):
        return None
    used = {symbol: grids[symbol] for symbol in expr.free_symbols}
    if np.prod([grid.size for grid in grids.values()], dtype=float) > _MOST_CASES:
        raise RangeError(f"the nested sums have over {_MOST_CASES:,} terms", "Take a smaller N.")
    return evaluate([expr], used)[0]
