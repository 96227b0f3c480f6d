"""What the names of a config stand for, and the scopes in which its formulas are read."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from ..maths.algebra import ONE, TIME, ZERO, Expr, as_float, nodes
from ..maths.families import INDEX, Writer, element, free_indices, substituted
from ..maths.indexing import Ends, Indexed, IndexScope, RangeError, within
from ..maths.parser import Scope, delays
from ..maths.symbols import (
    Index,
    Parameter,
    is_state,
    members_of,
    parameter_symbols,
    state_symbols,
    symbols,
)
from .fields import Field
from .study import Formula
from .tree import Text

NOTHING = Formula("0", ZERO, ZERO)


@dataclass(frozen=True)
class Family:
    """An entry of the state. A plain name has no `letter`."""

    name: str
    letter: str = ""
    first: int = 1
    size: int = 1

    @property
    def members(self) -> list[str]:
        numbers = range(self.first, self.first + self.size)
        return [f"{self.name}[{k}]" for k in numbers] if self.letter else [self.name]


@dataclass(frozen=True)
class FormulaReader:
    symbolic: Scope
    valued: Scope

    def __call__(self, field: Field) -> Formula:
        expr = field.expression(self.symbolic)
        has_parameters = any(isinstance(node, Parameter) for node in nodes(expr))
        valued = field.expression(self.valued) if has_parameters else expr
        return Formula(field.text(), expr, valued, tuple(delays(field.text(), self.words)))

    @property
    def words(self) -> Scope:
        names = self.symbolic.names
        return Scope({name: ONE if isinstance(v, Indexed) else v for name, v in names.items()})

    def each(self, fields: list[Field]) -> tuple[Formula, ...]:
        return tuple(field.read(self, NOTHING) for field in fields)


class Names:
    """Filled by `declarations`. Pairs hold the symbolic form and the valued one."""

    def __init__(self) -> None:
        self.valued: dict[str, Expr] = {}
        self.lists: dict[str, Any] = {}
        self.families: tuple[Family, ...] = (Family("x"),)
        self.time = TIME
        self.definitions: tuple[dict[str, Any], dict[str, Any]] = ({}, {})
        self.rules: tuple[dict[Any, Any], dict[Any, Any]] = ({}, {})

    @property
    def state(self) -> tuple[Expr, ...]:
        return state_symbols(len(self.families))

    @property
    def _values(self) -> dict[Expr, Expr]:
        return dict(zip(parameter_symbols(len(self.valued)), self.valued.values(), strict=True))

    @property
    def looped(self) -> bool:
        return any(family.size > 1 for family in self.families)

    @property
    def constants(self) -> Scope:
        return self.scope(1, {}, lambda expr: Writer()(self._ends(1)(expr, {}), {}))

    def indexed(self, family: Family, symbol: Expr) -> Any:
        """What a family's name stands for, if `symbol` is its entry."""
        if not family.letter:
            return symbol
        return Indexed(
            1, lambda k: element(members_of(symbol), within(k, family.first, family.size))
        )

    def variables(self, form: int) -> dict[str, Any]:
        state = {f.name: self.indexed(f, x) for f, x in zip(self.families, self.state, strict=True)}
        return {"t": self.time} | state | self.definitions[form]

    def _beside(self, form: int, variables: Mapping[str, Any]) -> dict[str, Any]:
        """Other variables than the state, with the definitions that need no more than those."""

        def fits(value: Any) -> bool:
            expr = (
                value.at(*symbols("j_of", value.rank, Index))
                if isinstance(value, Indexed)
                else value
            )
            return not any(is_state(n) or (n == TIME and "t" not in variables) for n in nodes(expr))

        usable = (name for name, value in self.definitions[0].items() if fits(value))
        return {**variables, **{name: self.definitions[form][name] for name in usable}}

    def _ends(self, form: int) -> Ends:
        names = {members_of(x): f.name for f, x in zip(self.families, self.state, strict=True)}
        return Ends(names | {_table(v): name for name, v in self.lists.items()}, self.rules[form])

    def scope(
        self,
        form: int,
        variables: Mapping[str, Any],
        finish: Callable[[Expr], Expr],
        calls: Iterable[str] = (),
        own: Mapping[str, Expr] | None = None,
    ) -> Scope:
        parameters = dict(zip(self.valued, parameter_symbols(len(self.valued)), strict=True))
        lists = {name: _indexed_list(entries) for name, entries in self.lists.items()}
        names = {**variables, **(self.valued if form else parameters), **lists, **(own or {})}
        return IndexScope(names, self._values, finish, calls)

    def finished(self, form: int, family: Family | None, expr: Expr) -> Expr:
        """With its indices checked, and counted from 0."""
        if free_indices(expr) and not (family and family.letter):
            remedy = "Give a number, as in x[1], or a sum: sum(x[j], j = 1..N)."
            raise RangeError("an index has no value here", remedy)
        first, size = (family.first, family.size) if family else (0, 1)
        known = {p: np.float64(as_float(value)) for p, value in self._values.items()}
        expr = self._ends(form)(expr, known | {INDEX: np.arange(first, first + size)})
        if not self.looped:
            return Writer(lambda source, _: source.member(0))(expr, {INDEX: first})
        singles = {
            members_of(x): x for f, x in zip(self.families, self.state, strict=True) if f.size == 1
        }
        expr = expr.xreplace(
            {n: singles[n.args[0]] for n in nodes(expr) if n.args and n.args[0] in singles}
        )
        return substituted(expr, {INDEX: INDEX + first if size > 1 else sympy.Integer(first)})

    def reader(
        self,
        variables: Mapping[str, Any] | None = None,
        family: Family | None = None,
        calls: Iterable[str] = (),
    ) -> FormulaReader:
        """Of formulas in the state and t, or in other variables. A parameter outranks those."""
        letters = {f.letter: INDEX for f in ([family] if family else self.families) if f.letter}
        return FormulaReader(
            *(
                self.scope(
                    form,
                    letters
                    | (
                        self.variables(form) if variables is None else self._beside(form, variables)
                    ),
                    functools.partial(self.finished, form, family),
                    calls,
                )
                for form in (0, 1)
            )
        )

    def per_entry(self, field: Field) -> list[Field]:
        """One entry may stand for several families."""
        count = len(self.families)
        if isinstance(field.node, Text) and all(family.letter for family in self.families):
            return [field] * count
        listed = ", ".join(f.name + f"[{f.letter}]" * bool(f.letter) for f in self.families[:8])
        return field.vector(count, f"sde.state has {count} ({listed})")

    def entries(
        self, field: Field, variables: Mapping[str, Any] | None = None, calls: Iterable[str] = ()
    ) -> tuple[Formula, ...]:
        pairs = zip(self.per_entry(field), self.families, strict=True)
        return tuple(
            entry.read(self.reader(variables, family, calls), NOTHING) for entry, family in pairs
        )

    def for_schemes(self) -> tuple[tuple[str, Any], ...]:
        """A family's name, or a definition in its index, is a vector where it is the
        only family."""
        only = self.families[0] if len(self.families) == 1 else None
        found: dict[str, Any] = {name: value.tolist() for name, value in self.lists.items()}
        found |= zip(self.valued, parameter_symbols(len(self.valued)), strict=True)
        for name, value in list(self.variables(0).items())["t" not in self.declared :]:
            try:
                if isinstance(value, Indexed) and only and value.rank == 1:
                    found[name] = self.finished(0, only, value.at(INDEX))
                    found[name] = (found[name],) if self.looped else found[name]
                elif not isinstance(value, Indexed):
                    found[name] = self.finished(0, None, value)
            except (RangeError, ArithmeticError):
                continue
        return tuple(found.items())

    @property
    def declared(self) -> list[str]:
        return [*(family.name for family in self.families), *self.definitions[0]]


def _table(values: Any) -> Expr:
    return sympy.Function("table")(*values.flat)


def _indexed_list(values: Any) -> Indexed:
    def at(*indices: Expr) -> Expr:
        places = [within(k, 1, size) for k, size in zip(indices, values.shape, strict=True)]
        return element(
            _table(values), places[-1] + (values.ndim - 1) * values.shape[-1] * places[0]
        )

    return Indexed(values.ndim, at)
