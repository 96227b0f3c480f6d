"""Reads `sde.jumps`, and checks the calls of `jumps(e)` that add something up over them.

A size and a `to` are both kept as the state just after. A compensator goes into the drift here, so
that every later step, from the barrier to a transform, sees the drift that holds between jumps.
"""

import copy
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import sympy

from ... import limits
from ...errors import quote, suggest
from ...maths.algebra import TIME, ZERO, Expr, as_float, constant, name_of, nodes
from ...maths.comparisons import condition, equalities
from ...maths.families import entries
from ...maths.marks import Mark, MarkError, draws_of, mean, separated
from ...maths.regimes import by_regime, regimes_in
from ...maths.tokens import plain_name
from ..declarations import declared_names, dependency_order, split_name
from ..fields import Field, Section
from ..names import Names, ParametersAs
from ..study import Equation, Formula
from ..tree import Entries
from .kinds import Jump, MarkLaw
from .switching import require_few_events
from .values import uses_the_state, with_parameter_values

_LAWS = ("normal", "uniform", "exponential")


def read_jumps(names: Names, equation: Equation, field: Field) -> tuple[Jump, ...]:
    if field.is_blank or field.as_typed() == []:
        return ()
    symbols: dict[str, Expr] = {}
    found = [
        item.read(_JumpReader(names, equation, symbols), None)
        for item in field.items(limits.LIST_LENGTH)
    ]
    return tuple(filter(None, found))


class _JumpReader:
    """Reads one item. `symbols` has the symbol of each name of a mark, in any item so far."""

    def __init__(self, names: Names, equation: Equation, symbols: dict[str, Expr]) -> None:
        self._names, self._equation, self._symbols = names, equation, symbols
        self._before = entries(names.state, names.sizes)
        self._marks: list[MarkLaw] = []
        self._draw_numbers = itertools.count(1)

    def __call__(self, field: Field) -> Jump | None:
        section = field.section("jump")
        _require_one_of(section, field, "rate", "when", "`rate: 2`, or `when: x >= 1`")
        _require_one_of(section, field, "size", "to", "`size: -x/2`, or `to: {x: 0}`")
        rate = section.read("rate", self._rate, None)
        when = section.read("when", self._condition, None)
        section.read("marks", self._read_marks, None)
        after = section.read("size", self._added, None) or section.read("to", self._set, None)
        is_compensated = section.read("compensated", _is_true, False)
        if field.problems or after is None:
            return None
        jump = Jump(rate, when, after, tuple(self._marks), field.place)
        if not is_compensated:
            return jump
        return replace(jump, compensator=self._compensator(jump, section.fields["compensated"]))

    def _rate(self, field: Field) -> Expr:
        formula = self._names.reader()(field)
        if formula.valued.is_Rational:
            if formula.valued < 0:
                cause = f"the rate is negative: {as_float(formula.valued):g}"
                raise field.place.error(cause, "Give the mean number of jumps in unit time.")
            require_few_events(formula.valued, self._equation, field)
        return formula.symbolic

    def _condition(self, field: Field) -> Expr:
        holds = self._names.reader()(field).symbolic
        if not any(name_of(node) == "sign" for node in nodes(holds)):
            raise field.place.error("this is not a condition", "Write, say, x >= 20.")
        if not uses_the_state(holds):
            raise field.place.error(
                "this does not depend on the state, so it would still hold after its jump, and "
                "jumps would pile up without end",
                "For a dose at set times, add a clock: a component c with drift 1, "
                "`when: c >= 1`, and `c: c - 1` under `to`.",
            )
        moving = _moving(self._equation, self._names.state)
        if any(difference.has(*moving) for difference in equalities(holds)):
            cause = "a path on a grid steps over the moment at which two things are equal"
            raise field.place.error(cause, "Compare with >= or <=.")
        return condition(holds)

    def _read_marks(self, field: Field) -> None:
        names = self._names
        taken = [*names.declared, *names.scalars, *names.lists]
        fields = declared_names(field, plain_name, taken, "something else in the equation")
        for name in fields:
            self._symbols.setdefault(name, Mark(f"mark{len(self._symbols) + 1}"))
        self._names = _with_names(names, {name: self._symbols[name] for name in fields})
        for name in dependency_order(fields):
            (law,) = self._names.reader(calls=_LAWS).each([fields[name]])
            self._marks.append(MarkLaw(name, self._symbols[name], self._in_draws(law.symbolic)))

    def _in_draws(self, expr: Expr) -> Expr:
        """A parsed formula in terms of this jump's standard draws, with each mark's law put in.

        The parser numbers the draws of every text from 1. They get new numbers here, or else
        `normal(0, 1)` in two marks would be one and the same draw.
        """
        renumbered = {
            draw: type(draw)(f"{draw.stem}{next(self._draw_numbers)}") for draw in draws_of(expr)
        }
        laws = {mark.symbol: mark.law for mark in self._marks}
        return expr.xreplace(renumbered | laws)

    @property
    def _laws(self) -> tuple[str, ...]:
        """In a family's formula, a draw would leave open whether the members share it."""
        return () if self._names.looped else _LAWS

    def _added(self, field: Field) -> tuple[Expr, ...]:
        if isinstance(field.node, Entries):
            sizes = self._by_name(field, are_sizes=True)
        else:
            formulas = self._names.formulas(field, calls=self._laws)
            sizes = {k: self._in_draws(each.symbolic) for k, each in enumerate(formulas)}
        return tuple(x + sizes.get(k, ZERO) for k, x in enumerate(self._before))

    def _set(self, field: Field) -> tuple[Expr, ...]:
        if not isinstance(field.node, Entries):
            formulas = self._names.formulas(field, calls=self._laws)
            return tuple(self._in_draws(each.symbolic) for each in formulas)
        targets = self._by_name(field, are_sizes=False)
        return tuple(targets.get(k, x) for k, x in enumerate(self._before))

    def _by_name(self, field: Field, *, are_sizes: bool) -> dict[int, Expr]:
        """Entry → its formula, for those that the mapping names."""
        families, found = self._names.families, {}
        known = [family.name for family in families]
        for key, each in field.entries().items():
            name, brackets = split_name(key)
            if name not in known:
                cause = f"{quote(name)} is not part of the state"
                raise each.place.error(cause, suggest(name, known, "The state"))
            family = families[known.index(name)]
            if brackets not in (None, family.letter):
                others = "0" if are_sizes else f"{name}[{family.letter}]"
                remedy = f"For one member, write {name}: if({family.letter} == 3, 1, {others})."
                raise each.place.error("a key names a whole family", remedy)
            formula = self._names.reader(family=family, calls=self._laws)(each)
            found[known.index(name)] = self._in_draws(formula.symbolic)
        return found

    def _compensator(self, jump: Jump, field: Field) -> tuple[Expr, ...]:
        if jump.rate is None:
            raise field.place.error("a jump with `when` has no compensator", "Remove this key.")
        sizes = (after - before for after, before in zip(jump.after, self._before, strict=True))
        try:
            with field.defined():
                return tuple(jump.rate * self._mean(size) for size in sizes)
        except MarkError as error:
            raise field.place.error(
                f"no compensator can be found, since the size {error}",
                "Remove this key, and subtract the rate times the mean size in the drift.",
            ) from None

    def _mean(self, size: Expr) -> Expr:
        def mean_in(random: Expr, regimes: Mapping[Expr, Expr]) -> Expr:
            return constant(mean(with_parameter_values(self._equation, random, regimes)))

        return sympy.Add(
            *(
                plain * by_regime(regimes_in(random), partial(mean_in, random))
                for plain, random in separated(size)
            )
        )


def _moving(equation: Equation, state: Sequence[Expr]) -> list[Expr]:
    """t, and the entries that move between events. A count or a flag that only jumps is not one."""
    entries = zip(state, equation.drift, equation.diffusion, strict=True)
    return [TIME, *(x for x, f, g in entries if any(each.valued != ZERO for each in (f, *g)))]


def _require_one_of(section: Section, field: Field, one: str, other: str, example: str) -> None:
    if one in section and other in section:
        section.fields[other].report(f"`{one}` is also given", "Keep one of them.")
    elif one not in section and other not in section:
        field.report(f"a jump needs `{one}` or `{other}`", f"Add, say, {example}.")


def _is_true(field: Field) -> bool:
    return field.choice(("true", "false"), "value") == "true"


def _with_names(names: Names, meanings: Mapping[str, Expr]) -> Names:
    """A copy that has these as definitions too."""
    wider = copy.copy(names)
    wider.definitions = {way: {**names.definitions[way], **meanings} for way in ParametersAs}
    return wider


def with_jumps(equation: Equation, jumps: tuple[Jump, ...]) -> Equation:
    """The equation with these jumps, and with their compensators taken from its drift."""
    return replace(_with_compensators(equation, jumps, -1), jumps=jumps)


def with_typed_drift(equation: Equation) -> Equation:
    """The equation with its compensators given back, for a scheme that subtracts them itself."""
    return _with_compensators(equation, equation.jumps, 1)


def _with_compensators(equation: Equation, jumps: Sequence[Jump], sign: int) -> Equation:
    drift = list(equation.drift)
    for jump in jumps:
        for k, term in enumerate(jump.compensator):
            symbolic = drift[k].symbolic + sign * term
            with_values = drift[k].valued + sign * with_parameter_values(equation, term)
            drift[k] = replace(drift[k], symbolic=symbolic, valued=with_values)
    return replace(equation, drift=tuple(drift))


# `jumps(e)`, in functionals and in an exact solution.


def with_marks(names: Names, equation: Equation) -> Names:
    """The names that such a formula may use."""
    marks = (mark for jump in equation.jumps for mark in jump.marks)
    return _with_names(names, {mark.name: mark.symbol for mark in marks})


def with_sums_over_jumps(formula: Formula, equation: Equation, field: Field) -> Formula:
    """The formula with each jumps(e) as jumps(0, e), once its marks are seen to be in place.

    A path functional's first argument is what it watches at every step, and this one watches
    nothing.
    """
    calls = list(_sums_in(formula.valued))
    has_jumps = all(any(has_marks_of(jump, call) for jump in equation.jumps) for call in calls)
    if _marks_in(formula.valued.xreplace(dict.fromkeys(calls, sympy.Dummy()))):
        field.report("a mark has a value only at a jump", "Add it up, as in jumps(z).")
    elif not (has_jumps or field.problems):  # a jump with a mistake has been left out
        if equation.jumps:
            field.report("no jump has all these marks", "Give each kind its own jumps(...).")
        else:
            field.report("this adds up over jumps, but the equation has none", "Add sde.jumps.")

    def rewritten(expr: Expr) -> Expr:
        return expr.xreplace({call: call.func(ZERO, *call.args) for call in _sums_in(expr)})

    return replace(formula, symbolic=rewritten(formula.symbolic), valued=rewritten(formula.valued))


def has_marks_of(jump: Jump, expr: Expr) -> bool:
    """A sum in some marks runs over the jumps that have them all."""
    return _marks_in(expr) <= {mark.symbol for mark in jump.marks}


def _sums_in(expr: Expr) -> Iterator[Expr]:
    return (node for node in nodes(expr) if name_of(node) == "jumps")


def _marks_in(expr: Expr) -> set[Expr]:
    return {node for node in nodes(expr) if isinstance(node, Mark)}
