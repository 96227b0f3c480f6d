"""Reads `sde.initial`, and finds the values that a random one can take.

Each entry of the state gets one expression. A family's is in INDEX, so a list of numbers becomes a
table that is read at INDEX. `normal(m, s)` is parsed as m + s·N1 and `uniform(a, b)` as
a + (b - a)·U1, where N1 and U1 are *draws*: symbols that each path gives a random value.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from .. import limits
from ..maths.algebra import ONE, TIME, ZERO, Expr, UndefinedError, constant, fraction
from ..maths.evaluate import Array, evaluate
from ..maths.families import INDEX, element, with_values
from ..maths.number_table import NumberTable
from ..maths.parser import Scope
from ..maths.symbols import Draw, NormalDraw, UniformDraw
from .fields import Field
from .names import Family, Names
from .path_draws import path_draws_in
from .tree import Items, Text

DISTRIBUTIONS = ("normal", "uniform")
_RANDOM = re.compile(rf"({'|'.join(DISTRIBUTIONS)})\s*\(")

_MEDIAN_AND_TAILS = {NormalDraw: (0.0, -8.0, 8.0), UniformDraw: (0.5, 1e-12, 1 - 1e-12)}
"""A draw passes either tail with a chance of at most 1e-12: once in the most paths allowed."""
_MOST_CASES = 3**6  # every combination for up to six draws, and a bound on the work for more
_SAMPLES = 4


def read_initial(names: Names, field: Field) -> tuple[Expr, ...]:
    """One expression for each entry of the state. The user may give any of these:

    - one random value, which every component draws for itself;
    - a flat list with a value for each component;
    - an item for each entry, which for a family is an expression in its index, or a list.
    """
    families = names.families
    listed = len(field.node.items) if isinstance(field.node, Items) else 0
    if isinstance(field.node, Text) and _RANDOM.search(field.node.value):
        fields = [field] * len(families)
    elif names.looped and listed == sum(names.sizes):
        items = iter(field.items(listed))
        return tuple(_members(names, list(itertools.islice(items, size))) for size in names.sizes)
    elif names.looped and len(families) == 1 and listed > 1:
        fields = [field]  # the family's own list, of the wrong length, which `_entry` will say
    else:
        fields = names.per_entry(field)
    return tuple(
        each.read(partial(_entry, names, family), ZERO)
        for each, family in zip(fields, families, strict=True)
    )


def _entry(names: Names, family: Family, field: Field) -> Expr:
    if isinstance(field.node, Items) and family.letter:
        return _members(names, field.vector(family.size, f"{family.name} has {family.size}"))
    return _at_the_start(field, _scope(names, family), family.size)


def _scope(names: Names, family: Family | None) -> Scope:
    """It has the draws, t, and the definitions that do not use the state."""
    time = {} if "t" in names.declared else {"t": names.time}
    return names.reader(time, family, DISTRIBUTIONS).valued


def _members(names: Names, fields: Sequence[Field]) -> Expr:
    """One expression in INDEX for a family whose members are listed.

    A table holds only numbers. So each different random value is a term of its own, times a table
    of 0s and 1s that picks its members: [5, N1, 7] is table(5, 0, 7) + N1·table(0, 1, 0).
    """
    scope = _scope(names, None)
    values = [_at_the_start(field, scope, 1) for field in fields]
    if len(values) == 1:
        return values[0]
    random = dict.fromkeys(value for value in values if draws_in(value))
    if len(random) > limits.DIMENSION:
        cause = f"the list has more than the limit of {limits.DIMENSION} different random values"
        raise fields[0].place.error(cause, "Write one for all, such as normal(m[i], s[i]).")

    def table(entries: Iterable[Expr]) -> Expr:
        return element(NumberTable(entries), INDEX)

    fixed = table(ZERO if value in random else _as_number(value) for value in values)
    return fixed + sum(
        each * table(ONE if value == each else ZERO for value in values) for each in random
    )


def _as_number(expr: Expr) -> Expr:
    return expr if expr.is_Rational else constant(median_values(expr, 1)[0])


def _at_the_start(field: Field, scope: Scope, size: int) -> Expr:
    """The field at the start time, once it is seen to be finite for every member and draw."""
    try:
        expr = with_values(field.expression(scope), {TIME: ZERO})
    except UndefinedError as error:
        cause = f"at the start time, a constant here is {error}"
        raise field.place.error(cause, "Give a value that is defined there.") from None
    if not (expr.is_Rational or np.isfinite(extreme_values(expr, size)).all()):
        raise field.place.error(
            "this is not always a finite, real number", "Define it for every index and every draw."
        )
    return expr


def draws_in(expr: Expr) -> list[Expr]:
    """The draws that an expression uses, sorted by name."""
    return sorted((symbol for symbol in expr.free_symbols if isinstance(symbol, Draw)), key=str)


def _kind(draw: Expr) -> type[Draw]:
    return NormalDraw if isinstance(draw, NormalDraw) else UniformDraw


def extreme_values(expr: Expr, size: int) -> Array:
    """An entry's values with each draw at its median or far in a tail, in shape (cases, size).

    In the first case every draw is at its median. Without draws, that is the only one.
    """
    draws = draws_in(expr)
    combinations = itertools.product(*(_MEDIAN_AND_TAILS[_kind(draw)] for draw in draws))
    cases = np.array(list(itertools.islice(combinations, _MOST_CASES)))
    values = dict(zip(draws, cases.T, strict=True))
    return np.asarray(evaluate([expr], values | {INDEX: np.arange(size)[:, None]})[0].T)


def median_values(expr: Expr, size: int) -> list[Fraction]:
    """The value of each of an entry's components, with every draw at its median."""
    if expr.is_Rational:
        return [fraction(expr)] * size
    return [Fraction(value) for value in extreme_values(expr, size)[0]]


def sample_values(expr: Expr, size: int) -> Array:
    """A few ordinary values of an entry, in shape (size, cases), the same at every call.

    They differ from member to member, but do not follow the law: every draw is taken well inside
    (0, 1), where both kinds can fall.
    """
    random = np.random.default_rng(0)
    draws = {draw: random.uniform(0.1, 0.9, (size, _SAMPLES)) for draw in draws_in(expr)}
    draws |= sample_path_draws(expr)
    values = evaluate([expr], draws | {INDEX: np.arange(size)[:, None]})[0]
    return np.broadcast_to(values, (size, _SAMPLES))


def sample_path_draws(*exprs: Expr) -> dict[Expr, Array]:
    """The values of the path draws in the cases of `sample_values`, which all entries share."""
    return {
        draw: np.random.default_rng(draw.number).uniform(0.1, 0.9, _SAMPLES)
        for draw in path_draws_in(*exprs)
    }
