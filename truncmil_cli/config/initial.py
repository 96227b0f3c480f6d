"""`sde.initial`: numbers, expressions in an index, or random values."""

import itertools
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np
import sympy

from .. import limits
from ..maths.algebra import ONE, ZERO, Expr, constant, fraction
from ..maths.evaluate import Array, evaluate
from ..maths.families import INDEX, element
from ..maths.symbols import Draw, NormalDraw, UniformDraw
from .fields import Field
from .names import Family, Names
from .tree import Items, Text

_DRAWS = ("normal", "uniform")
_DRAW = re.compile(rf"({'|'.join(_DRAWS)})\s*\(")
_EXTREMES = {NormalDraw: (0.0, -8.0, 8.0), UniformDraw: (0.5, 1e-12, 1 - 1e-12)}


def read_initial(field: Field, names: Names) -> tuple[Expr, ...]:
    """One expression for each entry of the state."""
    families = names.families
    if isinstance(field.node, Text) and _DRAW.search(field.node.value):
        fields = [field] * len(families)
    elif isinstance(field.node, Items) and len(families) != len(field.node.items) == sum(
        f.size for f in families
    ):
        items = iter(field.items(len(field.node.items)))
        return tuple(_listed(list(itertools.islice(items, f.size)), names) for f in families)
    elif isinstance(field.node, Items) and len(families) == 1 < min(
        len(field.node.items), families[0].size
    ):
        fields = [field]
    else:
        fields = names.per_entry(field)
    pairs = zip(fields, families, strict=True)
    return tuple(f.read(partial(_entry, names, family), ZERO) for f, family in pairs)


def _entry(names: Names, family: Family, field: Field) -> Expr:
    if isinstance(field.node, Items) and family.letter:
        return _listed(field.vector(family.size, f"{family.name} has {family.size}"), names)
    scope = names.reader({}, family, _DRAWS).valued
    return _checked(field, field.expression(scope), family.size)


def _listed(fields: Sequence[Field], names: Names) -> Expr:
    """A table, with any random members set apart from it."""
    scope = names.reader({}, None, _DRAWS).valued
    values = [_checked(field, field.expression(scope), 1) for field in fields]
    if not values[1:]:
        return values[0]
    places: dict[Expr, list[int]] = {}
    for k, value in enumerate(values):
        if draws_in(value):
            places.setdefault(value, []).append(k)
    if len(places) > limits.DIMENSION:
        cause = f"the list has more than the limit of {limits.DIMENSION} different random values"
        raise fields[0].place.error(cause, "Write one for all, such as normal(m[i], s[i]).")

    def table(entries: Iterable[Expr]) -> Expr:
        return element(sympy.Function("table")(*entries), INDEX)

    fixed = (ZERO if value in places else _number(value) for value in values)
    return table(fixed) + sum(
        value * table(ONE if k in own else ZERO for k in range(len(values)))
        for value, own in places.items()
    )


def _number(expr: Expr) -> Expr:
    return expr if expr.is_Rational else constant(typical(expr, 1)[0])


def _checked(field: Field, expr: Expr, size: int) -> Expr:
    if not (expr.is_Rational or np.isfinite(extremes(expr, size)).all()):
        raise field.place.error(
            "this is not always a finite, real number", "Define it for every index and every draw."
        )
    return expr


def draws_in(expr: Expr) -> list[Expr]:
    return sorted((s for s in expr.free_symbols if isinstance(s, Draw)), key=str)


def extremes(expr: Expr, size: int) -> Array:
    """Shape (cases, size): with the draws at their medians, and then at their far ends."""
    draws = draws_in(expr)
    cases = list(itertools.islice(itertools.product(*(_EXTREMES[type(d)] for d in draws)), 729))
    values = {
        draw: np.array(column) for draw, column in zip(draws, zip(*cases, strict=True), strict=True)
    }
    return np.asarray(evaluate([expr], values | {INDEX: np.arange(size)[:, None]})[0].T)


def examples(expr: Expr, size: int) -> Array:
    """Shape (size, cases): values that it may well take, different for each member and draw."""
    random = np.random.default_rng(0)
    draws = {draw: random.uniform(0.1, 0.9, (size, 4)) for draw in draws_in(expr)}
    values = evaluate([expr], draws | {INDEX: np.arange(size)[:, None]})[0]
    return np.broadcast_to(values, (size, 4))


def typical(expr: Expr, size: int) -> list[Fraction]:
    return (
        [fraction(expr)] * size
        if expr.is_Rational
        else list(map(Fraction, extremes(expr, size)[0]))
    )
