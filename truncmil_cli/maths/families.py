"""Expressions over indexed families, which stay as short as a paper writes them.

| node | stands for |
|---|---|
| `element(array, k)` | entry k, from 0, of an array such as xs1, or of a `NumberTable` |
| `total(body, j, low, high)` | the sum over j. `largest` is the maximum |
| INDEX | the place, from 0, in the family that the expression belongs to |

The state is a list of entries, each a single component or a family. `sizes` counts the components
of each entry, and the components lie in that order. Most code keeps a family as one expression in
INDEX, and a kernel loops over it. `Writer` writes it out for code that needs each component.
"""

import functools
import itertools
import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from typing import Any

import sympy

from .. import limits
from .algebra import REDUCTIONS, balanced
from .functions import apply, choose, entry_of, power, reapply
from .symbols import Index, is_array, is_index, is_state, members_of, state_symbols
from .trees import TIME, Expr, UndefinedError, name_of, nodes, tidy

INDEX = Index("i")

_MOST_SEPARATED = 16  # a sum that would split into more terms than this is left whole


def element(source: Expr, index: Expr) -> Expr:
    """The entry of an array or a table at a place counted from 0."""
    return sympy.Function("element")(source, index)


def entries(names: Sequence[Expr], sizes: Sequence[int]) -> tuple[Expr, ...]:
    """Each symbol; or for a family, its member at INDEX."""
    return tuple(
        element(members_of(x), INDEX) if n > 1 else x for x, n in zip(names, sizes, strict=True)
    )


def offsets(sizes: Sequence[int]) -> list[int]:
    """The first component of each entry of the state: sizes 1, 3, 2 give 0, 1, 4."""
    return [0, *itertools.accumulate(sizes)][:-1]


@functools.lru_cache(maxsize=2**16)
def free_indices(expr: Expr) -> frozenset[Expr]:
    """The indices in the expression that no sum of its own runs over."""
    if name_of(expr) in REDUCTIONS:
        return free_indices(expr.args[0]) - {expr.args[1]}
    if is_index(expr):
        return frozenset([expr])
    return frozenset[Expr]().union(*map(free_indices, expr.args))


def repeated_parts(reduction: Expr) -> list[Expr]:
    """The costly parts of a sum's term that are the same for every value of the outer indices.

    In Σⱼ Kᵢⱼ tanh(Σₖ Kⱼₖ xₖ), that is the whole tanh. Whoever takes the sum for each i should first
    compute it for each j, and then pays 2N² and not N³.
    """
    body, index, _, _ = reduction.args
    if not free_indices(reduction):
        return []
    found, seen, waiting = [], set(), [body]
    while waiting:
        part = waiting.pop()
        if part in seen or index not in free_indices(part):
            continue
        seen.add(part)
        if free_indices(part) != {index}:
            waiting.extend(part.args[:1] if name_of(part) in REDUCTIONS else part.args)
        elif _is_costly(part):
            found.append(part)
    return found


@functools.lru_cache(maxsize=2**12)
def _is_costly(expr: Expr) -> bool:
    """Does a new value of its index cost a sum, or a call such as exp?"""
    if not free_indices(expr) or name_of(expr) == "element":
        return False
    if name_of(expr) in REDUCTIONS or entry_of(expr).costly:
        return True
    return any(map(_is_costly, expr.args))


def reduced(kind: str, body: Expr, index: Expr, low: int, high: int) -> Expr:
    """The "total" or the "largest" of the body over low ≤ index ≤ high.

    A sum is freed of outer indices where it can be, so that it is taken once and not for each
    member: Σⱼ sin(xⱼ - xᵢ) becomes cos xᵢ Σⱼ sin xⱼ - sin xᵢ Σⱼ cos xⱼ, which costs N and not N².
    """
    if index not in free_indices(body):
        return body * (high - low + 1) if kind == "total" else body
    if kind != "total":
        return _bound(kind, body, index, low, high)
    if len(free_indices(body)) > 1:
        terms = _first_separated(body, index)
        apart = _factored_sum(terms, index, low, high)
        is_free = not any(name_of(node) == kind and free_indices(node) for node in nodes(apart))
        if len(terms) <= _MOST_SEPARATED and is_free:
            return apart
    return _factored_sum([body], index, low, high)


def _factored_sum(terms: Sequence[Expr], index: Expr, low: int, high: int) -> Expr:
    """The terms summed over the index, with the factors that lack it taken outside."""
    groups: dict[Expr, list[Expr]] = {}
    for term in terms:
        factors = sympy.Mul.make_args(term)
        inner = sympy.Mul(*(f for f in factors if index in free_indices(f)))
        outer = sympy.Mul(*(f for f in factors if index not in free_indices(f)))
        groups.setdefault(outer, []).append(inner)
    sums = []
    for outer, inners in groups.items():
        inner = sympy.Add(*inners)
        if index in free_indices(inner):
            sums.append(outer * _bound("total", inner, index, low, high))
        else:
            sums.append(outer * (inner * (high - low + 1)))
    return sympy.Add(*sums)


def _bound(kind: str, body: Expr, index: Expr, low: int, high: int) -> Expr:
    """The node of a reduction.

    Its index is renamed j1, j2, ... by how deeply others nest inside it. So equal sums are equal
    trees, and no substitution can capture an index.
    """
    inner = [n.args[1].number for n in nodes(body) if name_of(n) in REDUCTIONS]
    own = Index(f"j{1 + max(inner, default=0)}")
    return sympy.Function(kind)(body.xreplace({index: own}), own, low, high)


def _first_separated(expr: Expr, index: Expr) -> list[Expr]:
    """The terms of `_separated`, cut short at one too many, since their number can explode."""
    return list(itertools.islice(_separated(expr, index), _MOST_SEPARATED + 1))


def _separated(expr: Expr, index: Expr) -> Iterator[Expr]:
    """Terms that add up to it, multiplied out wherever it mixes this index with another."""
    if index not in free_indices(expr) or len(free_indices(expr)) == 1:
        yield expr
    elif expr.is_Add:
        yield from (term for part in expr.args for term in _separated(part, index))
    elif expr.is_Mul:
        parts = (_first_separated(part, index) for part in expr.args)
        yield from itertools.starmap(sympy.Mul, itertools.product(*parts))
    elif addition := entry_of(expr).addition:
        terms = sympy.Add.make_args(expr.args[0])
        own = sympy.Add(*(term for term in terms if index in free_indices(term)))
        yield from addition(own, expr.args[0] - own)
    else:
        yield expr


def rebuilt(expr: Expr, parts: Sequence[Expr]) -> Expr:
    """The same operation on other arguments, with constants folded."""
    if expr.is_Add or expr.is_Mul:
        return tidy(expr.func(*parts))
    if expr.is_Pow or name_of(expr) == "power":
        return power(*parts)
    return choose(*parts) if name_of(expr) == "choose" else reapply(expr, *parts)


def with_values(expr: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """With numbers for some symbols, constants folded, and any branch ruled out left alone."""

    @functools.cache
    def put(node: Expr) -> Expr:
        if node.is_Atom:
            return values.get(node, node)
        if name_of(node) == "choose" and (condition := put(node.args[0])).is_Rational:
            _, yes, no = node.args
            return put(yes if condition > 0 else no)
        parts = tuple(map(put, node.args))
        return node if parts == node.args else rebuilt(node, parts)

    return put(expr)


def substituted(expr: Expr, change: Mapping[Expr, Expr]) -> Expr:
    """With other indices put in, constants folded, and any branch that is ruled out left alone."""

    @functools.cache
    def put(node: Expr) -> Expr:
        if node in change or not free_indices(node) & change.keys():
            return change.get(node, node)
        name = name_of(node)
        if name == "choose" and (condition := put(node.args[0])).is_Rational:
            _, yes, no = node.args
            return put(yes if condition > 0 else no)
        parts = list(map(put, node.args))
        if name in REDUCTIONS and parts[1] not in free_indices(parts[0]):
            return reduced(name, *parts)
        return rebuilt(node, parts)

    return put(expr)


class Writer:
    """Writes families out, member by member."""

    def __init__(
        self, member: Callable[[Expr, int], Expr] = element, *, grouped: bool = False
    ) -> None:
        """`member` gives an array's entry at a place.

        With `grouped`, a sum that is the same for all members stays one part of their formulas.
        Algebra on d members with a mean then costs d and not d², but cancels no term of that sum.
        """
        self._member, self._grouped = member, grouped
        self._known: dict[object, Expr] = {}

    def __call__(self, expr: Expr, at: Mapping[Expr, int]) -> Expr:
        """The expression with no index or sum left, given the values of its free indices."""
        if expr.is_Atom:
            return sympy.Integer(at[expr]) if expr in at else expr
        key = expr, frozenset((index, at[index]) for index in free_indices(expr))
        if key not in self._known:
            if len(self._known) > limits.DERIVED_TERMS:
                raise UndefinedError("the sum of too many terms to write out")
            self._known[key] = self._written(expr, at)
        return self._known[key]

    def _written(self, expr: Expr, at: Mapping[Expr, int]) -> Expr:
        name, first = name_of(expr), expr.args[0]
        if name == "element":
            k = int(self(expr.args[1], at))
            return self._member(first, k) if is_array(first) else first.entries[k]
        if name in REDUCTIONS:
            index, whole = expr.args[1], _range_of(expr)
            terms = [self(first, {**at, index: k}) for k in whole]
            if name == "largest":
                return balanced("maximum", terms)
            total = sympy.Add(*terms)
            is_shared = self._grouped and total.is_Add and not free_indices(expr)
            return apply("grouped", total) if is_shared else total
        if name == "choose" and (condition := self(first, at)).is_Rational:
            _, yes, no = expr.args
            return self(yes if condition > 0 else no, at)
        parts = tuple(self(part, at) for part in expr.args)
        return expr if parts == expr.args else rebuilt(expr, parts)


def too_long_to_write(*exprs: Expr) -> str | None:
    """Why the sums are too long for `Writer`, if they are. It counts their terms, and writes none.

    Terms that are constants fold into one number, so there may be many more of those.
    """
    terms = {"in all": 0, "that vary": 0}
    seen = set()

    def count(node: Expr, lengths: Mapping[Expr, int]) -> None:
        if node in seen:
            return
        seen.add(node)
        if name_of(node) in REDUCTIONS:
            body, index, _, _ = node.args
            lengths = {**lengths, index: len(_range_of(node))}
            own = math.prod(lengths.get(each, 1) for each in free_indices(body))
            terms["in all"] += own
            if any(part == TIME or is_state(part) for part in nodes(body)):
                terms["that vary"] += own
        for part in node.args:
            count(part, lengths)

    for expr in exprs:
        count(expr, {})
    for kind, limit in (("that vary", limits.WRITTEN_TERMS), ("in all", limits.DERIVED_TERMS)):
        if terms[kind] > limit:
            found = f"{terms[kind]:,} terms {kind}"
            return f"written out, the sums have {found}, past the limit of {limit:,}"
    return None


def work(*exprs: Expr) -> int:
    """Roughly, the terms of the sums that are taken anew for each member."""
    sums = (n for n in nodes(*exprs) if name_of(n) in REDUCTIONS and free_indices(n))
    return sum(len(_range_of(each)) for each in sums)


def _range_of(reduction: Expr) -> range:
    _, _, low, high = reduction.args
    return range(int(low), int(high) + 1)


class IndexedError(Exception):
    """What it names needs each component by itself, which a loop over a family does not give."""


def placed(expr: Expr, place: Expr) -> Expr:
    """A family's expression for the member at `place`."""
    return expr.xreplace({INDEX: place})


def over_family(kind: str, expr: Expr, size: int) -> Expr:
    """The "total" or the "largest" of a family's expression, over all its members."""
    index = Index("j_family")
    return reduced(kind, placed(expr, index), index, 0, size - 1)


def named(sizes: Sequence[int], rows: Any, used: Container[Expr] | None = None) -> dict[Expr, Any]:
    """The values of the state's symbols, or of those `used`, from a row for each component."""
    return {x: rows[part] for x, part in _parts(tuple(sizes)) if used is None or x in used}


@functools.lru_cache(maxsize=16)
def _parts(sizes: tuple[int, ...]) -> list[tuple[Expr, int | slice]]:
    """The symbol of each entry of the state, and the rows that it takes."""
    entries = zip(state_symbols(len(sizes)), offsets(sizes), sizes, strict=True)
    return [(members_of(x), slice(k, k + size)) if size > 1 else (x, k) for x, k, size in entries]
