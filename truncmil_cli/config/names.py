"""What the user's names stand for, and the scopes in which a config's formulas are parsed.

`Names` is filled in as the `sde` section is read: parameters, state, definitions and boundary. It
then gives a `FormulaReader` for any later formula. Reading one has two passes:

1. The parser replaces each name by its meaning. A definition is put in whole, and an index such as
   the one in x[i + 1] is only marked, because its range is not yet known.
2. `Names._resolve_indices` checks each marked index against its range, applies the boundary where
   it passes an end, and counts it from 0.

Every formula is read with the parameters as symbols and with their values (see `Formula`), so
whatever can hold a parameter is kept in both ways, under a `ParametersAs`.
"""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy
from numpy.typing import NDArray

from ..maths.algebra import ONE, TIME, ZERO, Expr, as_float, nodes
from ..maths.families import INDEX, Writer, element, free_indices, substituted, too_long_to_write
from ..maths.indexing import Ends, Indexed, IndexScope, RangeError, within
from ..maths.number_table import NumberTable
from ..maths.parser import Scope, delays, plain_number
from ..maths.particles import means_in
from ..maths.past import Lags
from ..maths.symbols import (
    Index,
    Parameter,
    is_state,
    members_of,
    parameter_symbols,
    state_symbols,
    symbols,
)
from ..maths.ties import with_exact_ties
from .fields import Field
from .members import joined
from .path_draws import not_fixed, path_draws_in
from .study import Formula, IndexLetter, OverFamily
from .tree import Items, Text

NOTHING = Formula("0", ZERO, ZERO)
"""The formula 0. It also stands in for one whose mistake has been reported."""

Meaning: TypeAlias = Expr | Indexed
"""What a name stands for: an expression, or something that takes indices."""

ListParameter: TypeAlias = NDArray[np.object_]
"""A vector or a matrix of exact constants."""

_NO_STATE = "This key cannot depend on the state, even through a definition. Use a parameter."
_ENTRIES_SHOWN = 8  # in a message, so that it stays one line


class ParametersAs(Enum):
    """How the parameters appear in a parsed expression."""

    SYMBOLS = auto()
    VALUES = auto()


@dataclass(frozen=True)
class Family:
    """An entry of the state, such as x[i = 1..N]. A plain name has size 1 and no `letter`."""

    name: str
    letter: str = ""
    first: int = 1
    size: int = 1

    @property
    def indices(self) -> range:
        return range(self.first, self.first + self.size)

    @property
    def members(self) -> list[str]:
        """The names of its components."""
        if not self.letter:
            return [self.name]
        return [f"{self.name}[{k}]" for k in self.indices]

    @property
    def text(self) -> str:
        """As a formula has it: x[i], or x."""
        return f"{self.name}[{self.letter}]" if self.letter else self.name

    def meaning(self, symbol: Expr) -> Meaning:
        """What its name stands for in a formula, given the symbol of its entry."""
        if not self.letter:
            return symbol

        def member(index: Expr) -> Expr:
            return element(members_of(symbol), within(index, self.first, self.size))

        return Indexed(1, member, ranges=(self.indices,))


@dataclass(frozen=True)
class FormulaReader:
    """Reads a field as a `Formula`, by parsing it in two scopes that differ in the parameters."""

    symbolic: Scope
    valued: Scope

    def __call__(self, field: Field) -> Formula:
        symbolic = field.expression(self.symbolic)
        if plain_number(field.text()) is not None:
            return Formula(field.text(), symbolic, symbolic)
        has_parameters = any(isinstance(node, Parameter) for node in nodes(symbolic))
        valued = field.expression(self.valued) if has_parameters else symbolic
        return Formula(field.text(), symbolic, valued, self._possible_delays(field.text()))

    def each(self, fields: list[Field]) -> tuple[Formula, ...]:
        """A formula for each field. A bad one is reported, and read as 0."""
        return tuple(field.read(self, NOTHING) for field in fields)

    def _possible_delays(self, text: str) -> tuple[str, ...]:
        """The products such as x(t - 1). A name that takes indices cannot begin one."""
        scalars = {
            name: ONE if isinstance(meaning, Indexed) else meaning
            for name, meaning in self.symbolic.names.items()
        }
        found = delays(text, Scope(scalars))
        if self.symbolic.has_history:  # only x{t - 1} is then a product
            return tuple(typed for typed in found if typed.endswith("}"))
        return tuple(found)


class Names:
    """The names that an `sde` section has declared so far."""

    def __init__(self) -> None:
        self.scalars: dict[str, Expr] = {}
        """The value of each parameter that is one number. The k-th has the symbol pk."""
        self.random: dict[str, Expr] = {}
        """Each random parameter, as an expression in path draws."""
        self.lists: dict[str, ListParameter] = {}
        """The other parameters. They have no symbols: a formula holds their values as a table."""
        self._lists: dict[str, _List] = {}
        self.families: tuple[Family, ...] = (Family("x"),)
        self.particles = 0
        """How many there are, or 0 for an equation without them."""
        self._means_may_stand = False
        self.time = TIME
        """What the user's t stands for: TIME + start_time."""
        self.definitions: dict[ParametersAs, dict[str, Meaning]] = {way: {} for way in ParametersAs}
        self.boundaries: dict[ParametersAs, dict[Any, Any]] = {way: {} for way in ParametersAs}
        """What lies past the ends of each family, as `Ends` takes it."""
        self.lags: Lags | None = None
        """The earlier times that the formulas read. None without `sde.history`."""

    def allow_delays(self) -> None:
        """From now on, x(s) is the state at the time s."""
        self.lags = Lags(len(self.families), self.time - TIME, self._parameter_values)

    @property
    def state(self) -> tuple[Expr, ...]:
        """The symbol of each entry."""
        return state_symbols(len(self.families))

    @property
    def entries(self) -> list[tuple[Family, Expr]]:
        """Each entry of the state, with its symbol."""
        return list(zip(self.families, self.state, strict=True))

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of components in each entry."""
        return tuple(family.size for family in self.families)

    @property
    def looped(self) -> bool:
        """Whether some entry has several components, so that its formulas stand for loops."""
        return any(size > 1 for size in self.sizes)

    @property
    def declared(self) -> list[str]:
        """The names of the state and of the definitions."""
        return [*(family.name for family in self.families), *self.definitions[ParametersAs.SYMBOLS]]

    @property
    def constants(self) -> Scope:
        """The scope of a number: only the parameters, with any sum written out."""
        return self.scope(ParametersAs.VALUES, {}, lambda expr: self.fixed(self.written_out(expr)))

    def written_out(self, expr: Expr) -> Expr:
        """An expression in the parameters alone, with no sum or index left."""
        expr = self._ends(ParametersAs.VALUES)(expr, {})
        _check_terms(expr)
        return Writer()(expr, {})

    def fixed(self, expr: Expr) -> Expr:
        """The expression, unless it uses a random parameter. That raises RangeError."""
        for name, law in self.random.items():
            if expr.has(*path_draws_in(law)):
                raise RangeError(*not_fixed(name))
        return expr

    def variables(self, way: ParametersAs) -> dict[str, Meaning]:
        """t, the state and the definitions. The user may take the name t for one of the others."""
        state = {family.name: family.meaning(symbol) for family, symbol in self.entries}
        return {"t": self.time} | state | self.definitions[way]

    def scope(
        self,
        way: ParametersAs,
        variables: Mapping[str, Meaning],
        finish: Callable[[Expr], Expr],
        calls: Iterable[str] = (),
        indices: Mapping[str, Expr] | None = None,
        family: Family | None = None,
    ) -> Scope:
        """A scope of `variables`, the parameters and `indices`. The later hide the earlier.

        `finish` is applied to each whole expression, and `calls` are functions beyond the usual.
        `family` is the one whose formula is to be read, if that is known.
        """
        scalars = self.scalars if way is ParametersAs.VALUES else self._parameter_symbols
        lists = {name: self._list(name).meaning for name in self.lists}
        meanings = {**variables, **scalars, **self.random, **lists, **(indices or {})}
        families = [each.indices for each in self.families if each.letter]
        members = families
        if family:
            members = [family.indices] if family.letter else []
        scope = IndexScope(
            meanings, self._parameter_values, finish, calls, families=families, members=members
        )
        scope.has_history = self.lags is not None
        scope.has_particles = self.particles > 0
        return scope

    @contextlib.contextmanager
    def allowing_means(self) -> Iterator[None]:
        """The formulas that are read meanwhile may have means over the particles."""
        self._means_may_stand = True
        try:
            yield
        finally:
            self._means_may_stand = False

    def reader(
        self,
        variables: Mapping[str, Meaning] | None = None,
        family: Family | None = None,
        calls: Iterable[str] = (),
        member: int | None = None,
    ) -> FormulaReader:
        """A reader of formulas in t and the state, or else in the given `variables`.

        The index of `family` may be left free, as i is in the drift of x[i]. Without a family, the
        letters are still known, so that a stray one is told that it has no value here.
        With `member`, the formula is for the one member of the family that has this index.
        """
        families = [family] if family else self.families
        covered = family
        if family and member is not None:
            covered = replace(family, first=member, size=1)
        letters = {each.letter: INDEX for each in families if each.letter}

        def scope(way: ParametersAs) -> Scope:
            if variables is None:
                known = self.variables(way)
            else:
                known = {**variables, **self._definitions_without_state(way, "t" in variables)}
            finish = functools.partial(self._resolve_indices, way, covered)
            found = self.scope(way, letters | known, finish, calls, family=family)
            found.withheld = {name: _NO_STATE for name in self.declared if name not in known}
            return found

        return FormulaReader(scope(ParametersAs.SYMBOLS), scope(ParametersAs.VALUES))

    def per_entry(self, field: Field) -> list[Field]:
        """A field for each entry of the state. If all are families, one text may serve them all."""
        count = len(self.families)
        if isinstance(field.node, Text) and all(family.letter for family in self.families):
            return [field] * count
        listed = ", ".join(family.text for family in self.families[:_ENTRIES_SHOWN])
        because = f"sde.state has {count} ({listed})"
        if self.looped and isinstance(field.node, Items) and len(field.node.items) != count:
            raise field.place.error(
                f"has {len(field.node.items)} entries, but {because}",
                f"Give one for each of those, or one for each of the {sum(self.sizes)} components.",
            )
        return field.vector(count, because)

    def formulas(
        self,
        field: Field,
        variables: Mapping[str, Meaning] | None = None,
        calls: Iterable[str] = (),
    ) -> tuple[Formula, ...]:
        """A formula for each entry of the state, as the drift has. See `reader`."""
        if self.lists_members(field):
            return self.by_member(field.items(sum(self.sizes)), variables, calls)
        return tuple(
            entry.read(self.reader(variables, family, calls), NOTHING)
            for entry, family in zip(self.per_entry(field), self.families, strict=True)
        )

    def lists_members(self, field: Field) -> bool:
        """Whether the field has an item for each component, rather than one for each family."""
        is_list = isinstance(field.node, Items)
        return self.looped and is_list and len(field.as_typed()) == sum(self.sizes)

    def by_member(
        self,
        fields: Sequence[Field],
        variables: Mapping[str, Meaning] | None = None,
        calls: Iterable[str] = (),
    ) -> tuple[Formula, ...]:
        """A formula for each entry of the state, from a field for each component."""
        remaining, found = iter(fields), []
        for family in self.families:
            own = list(itertools.islice(remaining, family.size))
            formulas = [
                each.read(self.reader(variables, family, calls, member=index), NOTHING)
                for each, index in zip(own, family.indices, strict=True)
            ]
            found.append(joined(formulas, own[0], sum(self.sizes)))
        return tuple(found)

    def for_schemes(self) -> tuple[tuple[str, Any], ...]:
        """The names that a scheme may use, each with its meaning.

        A list parameter is a Python list, and a scalar is an expression. A scheme takes a family
        whole, so a name with one index is a vector `OverFamily`.
        """
        found: dict[str, Any] = {
            each.letter: IndexLetter() for each in self.families if each.letter
        }
        found |= {name: values.tolist() for name, values in self.lists.items()}
        found |= self._parameter_symbols | self.random
        variables = self.variables(ParametersAs.SYMBOLS)
        if "t" not in self.declared:
            del variables["t"]  # a scheme has its own word for the time
        for name, meaning in variables.items():
            if not isinstance(meaning, Indexed):
                with contextlib.suppress(RangeError, ArithmeticError):
                    found[name] = self._resolve_indices(ParametersAs.SYMBOLS, None, meaning)
            elif meaning.rank == 1 and (vector := self._over_its_family(meaning)):
                found[name] = vector if self.looped else vector.member
        return tuple(found.items())

    def _over_its_family(self, meaning: Indexed) -> OverFamily | None:
        """A name with one index, over the families that it uses, or else over any.

        None if it is defined over none of them, or over several with different ranges.
        """
        by_range: dict[range, OverFamily] = {}
        with contextlib.suppress(RangeError, ArithmeticError):
            expr = meaning.at(INDEX)
            moving = [node for node in nodes(expr) if node.args and INDEX in free_indices(node)]
            arrays = {node.args[0] for node in moving}
            used = [k for k, symbol in enumerate(self.state) if members_of(symbol) in arrays]
            for entry in used or range(len(self.families)):
                family = self.families[entry]
                with contextlib.suppress(RangeError, ArithmeticError):
                    member = self._resolve_indices(ParametersAs.SYMBOLS, family, expr)
                    if family.letter:
                        by_range[family.indices] = OverFamily(entry, member)
        return by_range.popitem()[1] if len(by_range) == 1 else None

    @property
    def _parameter_symbols(self) -> dict[str, Expr]:
        return dict(zip(self.scalars, parameter_symbols(len(self.scalars)), strict=True))

    @property
    def _parameter_values(self) -> dict[Expr, Expr]:
        return {symbol: self.scalars[name] for name, symbol in self._parameter_symbols.items()}

    def _definitions_without_state(self, way: ParametersAs, with_time: bool) -> dict[str, Meaning]:
        """The definitions that do not use the state, nor t unless `with_time`."""

        def usable(meaning: Meaning) -> bool:
            if isinstance(meaning, Indexed):
                meaning = meaning.at(*symbols("j_of", meaning.rank, Index))
            return not any(
                is_state(node) or (node == TIME and not with_time) for node in nodes(meaning)
            )

        # Judged with symbols, since a parameter of 0 could hide the state from one way alone.
        symbolic = self.definitions[ParametersAs.SYMBOLS]
        return {name: self.definitions[way][name] for name in symbolic if usable(symbolic[name])}

    def _list(self, name: str) -> "_List":
        """A list parameter as formulas have it. It is made once, since the list may be long."""
        values = self.lists[name]
        if name not in self._lists or self._lists[name].values is not values:
            self._lists[name] = _list_of(values)
        return self._lists[name]

    def _ends(self, way: ParametersAs) -> Ends:
        arrays = {members_of(symbol): family.name for family, symbol in self.entries}
        # Lists with equal entries are one table, which is then called by all their names.
        called: dict[Expr, list[str]] = {}
        for name in self.lists:
            called.setdefault(self._list(name).table, []).append(name)
        tables = {table: " or ".join(names) for table, names in called.items()}
        return Ends(arrays | tables, self.boundaries[way])

    def _resolve_indices(self, way: ParametersAs, family: Family | None, expr: Expr) -> Expr:
        """The expression with its indices checked over all of `family`, and counted from 0.

        Before this, INDEX is the user's i, which runs from `family.first`. If no entry has several
        components, no index is left at all: each x[1] becomes the plain symbol of its entry.
        """
        if self.particles and not self._means_may_stand and means_in(expr):
            remedy = "It may stand in the drift, the diffusion, functionals and norms."
            raise RangeError("a mean over the particles cannot stand here", remedy)
        if free_indices(expr) and not (family and family.letter):
            remedy = "Give a number, as in x[1], or a sum: sum(x[j], j = 1..N)."
            raise RangeError("an index has no value here", remedy)
        first, size = (family.first, family.size) if family else (0, 1)
        known = {p: np.float64(as_float(value)) for p, value in self._parameter_values.items()}
        expr = with_exact_ties(expr, self._parameter_values)
        expr = self._ends(way)(expr, known | {INDEX: np.arange(first, first + size)})
        if not self.looped:
            _check_terms(expr)
            expr = Writer(lambda array, _: array.member(0))(expr, {INDEX: first})
        else:
            users_index = INDEX + first if size > 1 else sympy.Integer(first)
            expr = substituted(self._unwrap_families_of_one(expr), {INDEX: users_index})
        return self.lags.resolved(expr) if self.lags else expr

    def _unwrap_families_of_one(self, expr: Expr) -> Expr:
        """The expression with the only member of each such family as the symbol of its entry."""
        single = {members_of(symbol): symbol for family, symbol in self.entries if family.size == 1}
        elements = [node for node in nodes(expr) if node.args and node.args[0] in single]
        return expr.xreplace({node: single[node.args[0]] for node in elements})


def _check_terms(expr: Expr) -> None:
    """Refuses sums that are too long to write out, before any time is spent on trying."""
    if why := too_long_to_write(expr):
        raise RangeError(why, "Take fewer terms.")


class _List(NamedTuple):
    values: ListParameter
    table: Expr
    meaning: Indexed


def _list_of(values: ListParameter) -> _List:
    """a[i] or A[i, j], counted from 1, is an element of a table that is stored row by row."""
    table = NumberTable(values.flat)

    def at(*indices: Expr) -> Expr:
        places = [within(k, 1, size) for k, size in zip(indices, values.shape, strict=True)]
        if values.ndim == 1:
            return element(table, places[0])
        row, column = places
        return element(table, row * values.shape[1] + column)

    ranges = tuple(range(1, size + 1) for size in values.shape)
    entries = list(values) if values.ndim == 1 else ()
    return _List(values, table, Indexed(values.ndim, at, ranges=ranges, entries=entries))
