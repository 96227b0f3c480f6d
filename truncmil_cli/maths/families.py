"""Expressions over indexed families, which stay as short as a paper writes them.

| node | stands for |
|---|---|
| `element(array, k)` | entry k, from 0, of an array such as xs1, or of a `table(values...)` |
| `total(body, j, low, high)` | the sum over j. `largest` is the maximum |
| INDEX | the place, from 0, in the family that the expression belongs to |
"""

import functools
import itertools
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from typing import Any

import sympy

from .. import limits
from .algebra import (
    REDUCTIONS,
    Expr,
    UndefinedError,
    apply,
    balanced,
    choose,
    name_of,
    nodes,
    power,
    tidy,
)
from .symbols import Index, is_array, is_index, members_of, state_symbols

INDEX = Index("i")


def element(source: Expr, index: Expr) -> Expr:
    return sympy.Function("element")(source, index)


def entries(names: Sequence[Expr], sizes: Sequence[int]) -> tuple[Expr, ...]:
    """Each symbol; or for a family, its member at INDEX."""
    return tuple(
        element(members_of(x), INDEX) if n > 1 else x for x, n in zip(names, sizes, strict=True)
    )


def offsets(sizes: Sequence[int]) -> list[int]:
    return [0, *itertools.accumulate(sizes)][:-1]


@functools.lru_cache(maxsize=2**16)
def free_indices(expr: Expr) -> frozenset[Expr]:
    if name_of(expr) in REDUCTIONS:
        return free_indices(expr.args[0]) - {expr.args[1]}
    return frozenset([expr] * is_index(expr)).union(*map(free_indices, expr.args))


def reduced(kind: str, body: Expr, index: Expr, low: int, high: int) -> Expr:
    """The sum or the maximum. A sum is split so that as little as can be depends on
    outer indices."""
    if index not in free_indices(body):
        return body * (high - low + 1) if kind == "total" else body
    if kind != "total":
        return _bound(kind, body, index, low, high)

    def split(terms: Iterator[Expr]) -> Expr:
        groups: dict[Expr, list[Expr]] = {}
        for term in terms:
            factors = sympy.Mul.make_args(term)
            inner = sympy.Mul(*(f for f in factors if index in free_indices(f)))
            outer = sympy.Mul(*(f for f in factors if index not in free_indices(f)))
            groups.setdefault(outer, []).append(inner)
        sums = {outer: sympy.Add(*inners) for outer, inners in groups.items()}
        return sympy.Add(
            *(
                outer
                * (
                    _bound(kind, inner, index, low, high)
                    if index in free_indices(inner)
                    else inner * (high - low + 1)
                )
                for outer, inner in sums.items()
            )
        )

    if len(free_indices(body)) > 1:
        terms = list(itertools.islice(_separated(body, index), 17))
        apart = split(iter(terms))
        if len(terms) < 17 and not any(
            name_of(n) == kind and free_indices(n) for n in nodes(apart)
        ):
            return apart
    return split(iter([body]))


def _bound(kind: str, body: Expr, index: Expr, low: int, high: int) -> Expr:
    """The index is named after those inside it, so that no substitution can capture it."""
    inner = [n.args[1].number for n in nodes(body) if name_of(n) in REDUCTIONS]
    own = Index(f"j{1 + max(inner, default=0)}")
    return sympy.Function(kind)(body.xreplace({index: own}), own, low, high)


def _separated(expr: Expr, index: Expr) -> Iterator[Expr]:
    """Terms that add up to it, with sin(a + b) and the like multiplied out where they
    mix indices."""
    if index not in free_indices(expr) or len(free_indices(expr)) == 1:
        yield expr
    elif expr.is_Add:
        yield from (term for part in expr.args for term in _separated(part, index))
    elif expr.is_Mul:
        parts = (list(itertools.islice(_separated(part, index), 17)) for part in expr.args)
        yield from itertools.starmap(sympy.Mul, itertools.product(*parts))
    elif name_of(expr) in ("sin", "cos"):
        own = [term for term in sympy.Add.make_args(expr.args[0]) if index in free_indices(term)]
        a = sympy.Add(*own)
        sin_a, cos_a, sin_b, cos_b = (
            apply(f, x) for x in (a, expr.args[0] - a) for f in ("sin", "cos")
        )
        is_sine = name_of(expr) == "sin"
        yield from (sin_a * cos_b, cos_a * sin_b) if is_sine else (cos_a * cos_b, -sin_a * sin_b)
    else:
        yield expr


def rebuilt(expr: Expr, parts: Sequence[Expr]) -> Expr:
    """The same operation on other arguments, with constants folded."""
    if expr.is_Add or expr.is_Mul:
        return tidy(expr.func(*parts))
    if expr.is_Pow or name_of(expr) == "power":
        return power(*parts)
    return choose(*parts) if name_of(expr) == "choose" else apply(name_of(expr), *parts)


def substituted(expr: Expr, change: Mapping[Expr, Expr]) -> Expr:
    """With other indices put in, constants folded, and any branch that is ruled out left alone."""

    @functools.cache
    def put(node: Expr) -> Expr:
        if node in change or not free_indices(node) & change.keys():
            return change.get(node, node)
        name = name_of(node)
        if name == "choose" and (condition := put(node.args[0])).is_Rational:
            return put(node.args[1 if condition > 0 else 2])
        parts = list(map(put, node.args))
        if name in REDUCTIONS and parts[1] not in free_indices(parts[0]):
            return reduced(name, *parts)
        return rebuilt(node, parts)

    return put(expr)


class Writer:
    """Writes families out, member by member."""

    def __init__(
        self,
        member: Callable[[Expr, int], Expr] = element,
        sample: Callable[[range], Sequence[int]] = list,
    ) -> None:
        """`member` gives an array's entry, and `sample` the terms that stand for a whole sum."""
        self._member, self._sample = member, sample
        self._known: dict[object, Expr] = {}

    def __call__(self, expr: Expr, at: Mapping[Expr, int]) -> Expr:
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
            return self._member(first, k) if is_array(first) else first.args[k]
        if name in REDUCTIONS:
            index, whole = expr.args[1], range(expr.args[2], expr.args[3] + 1)
            terms = [self(first, {**at, index: k}) for k in self._sample(whole)]
            if name == "largest":
                return balanced("maximum", terms)
            return sympy.Add(*terms) * sympy.Rational(len(whole), len(terms))
        if name == "choose" and (condition := self(first, at)).is_Rational:
            return self(expr.args[1 if condition > 0 else 2], at)
        parts = tuple(self(part, at) for part in expr.args)
        return expr if parts == expr.args else rebuilt(expr, parts)


def work(*exprs: Expr) -> int:
    """Roughly, the terms of the sums that are taken anew for each member."""
    sums = (n for n in nodes(*exprs) if name_of(n) in REDUCTIONS and free_indices(n))
    return sum(int(n.args[3] - n.args[2] + 1) for n in sums)


class IndexedError(Exception):
    """What it names needs each component by itself, which a loop over a family does not give."""


def placed(expr: Expr, place: Expr) -> Expr:
    return expr.xreplace({INDEX: place})


def over_family(kind: str, expr: Expr, size: int) -> Expr:
    index = Index("j_family")
    return reduced(kind, placed(expr, index), index, 0, size - 1)


def named(sizes: Sequence[int], rows: Any, used: Container[Expr] | None = None) -> dict[Expr, Any]:
    """The values of the state's symbols, from its components."""
    return {x: rows[part] for x, part in _parts(tuple(sizes)) if used is None or x in used}


@functools.lru_cache(maxsize=16)
def _parts(sizes: tuple[int, ...]) -> list[tuple[Expr, int | slice]]:
    entries = zip(state_symbols(len(sizes)), offsets(sizes), sizes, strict=True)
    return [(members_of(x), slice(k, k + size)) if size > 1 else (x, k) for x, k, size in entries]
