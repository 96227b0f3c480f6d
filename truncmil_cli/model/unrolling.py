"""An indexed equation, written out component by component.

An *entry* of `sde.state` is a single component or a whole family, and has one formula. Unrolling
puts each place into that formula: x[i]' = x[i+1] - x[i] becomes x1' = x2 - x1, x2' = x3 - x2, and
so on. It keeps all the members. `reduced_model` extends it to keep only some.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from ..config.equation import identity
from ..config.names import NOTHING
from ..config.study import Delays, Equation, Formula, IndexLetter, OverFamily
from ..maths.algebra import Expr, UndefinedError
from ..maths.families import INDEX, Writer, offsets
from ..maths.symbols import state_symbols

_MOST_MERGED = 32
"""Members, past which a sum over them is too long to merge into the formula of each."""


class Member(NamedTuple):
    """A component, by the entry of `sde.state` that it belongs to and its place there, from 0."""

    entry: int
    place: int


class Unrolling:
    """Writes an equation's formulas out in terms of the members that are kept."""

    def __init__(self, equation: Equation, places: Sequence[Sequence[int]] | None = None) -> None:
        """`places` are those to keep of each entry. By default it keeps everything."""
        self._source = equation
        if places is None:
            places = [range(size) for size in equation.sizes]
        self.members = [Member(entry, place) for entry, kept in enumerate(places) for place in kept]
        """What each component of the new equation is."""
        first_rows = offsets(equation.sizes)
        self.rows = [first_rows[entry] + place for entry, place in self.members]
        """Where each lies in the whole state."""
        count = len(places)
        copies = range(1 + len(equation.delays.lags) if equation.delays else 1)  # see `maths.past`
        every = [Member(k * count + entry, place) for k in copies for entry, place in self.members]
        self._symbols = dict(zip(every, state_symbols(len(every)), strict=True))
        self._renumbered = {
            x: self._symbols[Member(entry, 0)]
            for entry, x in enumerate(state_symbols(count * len(copies)))
        }
        self._write = Writer(self.member, grouped=len(self.members) > _MOST_MERGED)

    @cached_property
    def equation(self) -> Equation:
        """The equation of the kept members, which has no families."""
        old = self._source
        diffusion = tuple(map(self._diffusion_row, self.members))
        correlation = old.correlation
        lost_motions = old.diagonal and len(self.members) < len(old.state)
        if lost_motions or not correlation:
            correlation = identity(len(diffusion[0]))
        return replace(
            old,
            state=tuple(old.state[row] for row in self.rows),
            drift=tuple(self.formula(old.drift[entry], place) for entry, place in self.members),
            diffusion=diffusion,
            initial=tuple(old.initial[row] for row in self.rows),
            correlation=correlation,
            domain=tuple(old.domain[row] for row in self.rows) if old.domain else (),
            random_start=self._random_start(),
            names=tuple((name, self._meaning(value)) for name, value in old.names),
            jumps=tuple(jump.written_out(self.expr, self.members) for jump in old.jumps),
            switching=tuple(chain.written_out(self.expr) for chain in old.switching),
            delays=self._delays(),
            families=(),
            diagonal=False,
            written_from=old if len(self.members) == len(old.state) else None,
        )

    def expr(self, expr: Expr, place: int = 0) -> Expr:
        """An expression of the indexed equation, written out for one value of its index."""
        try:
            return self._write(expr.xreplace(self._renumbered), {INDEX: place})
        except UndefinedError as error:
            cause = f"for one index, a constant is {error}"
            remedy = "Leave that term out with if(...), or take a smaller family."
            raise self._source.place.error(cause, remedy) from None

    def formula(self, formula: Formula, place: int = 0) -> Formula:
        """Both forms of a formula, written out for one value of its index."""
        symbolic, valued = self.expr(formula.symbolic, place), self.expr(formula.valued, place)
        return replace(formula, symbolic=symbolic, valued=valued)

    def member(self, family: Expr, place: int) -> Expr:
        """What a family's member is in the new equation."""
        return self._symbols[Member(family.number - 1, place)]

    def _diffusion_row(self, member: Member) -> tuple[Formula, ...]:
        """With diagonal noise, each kept member has a motion of its own."""
        row = self._source.diffusion[member.entry]
        if not self._source.diagonal:
            return tuple(self.formula(formula, member.place) for formula in row)
        own = self.formula(row[member.entry], member.place)
        return tuple(own if other == member else NOTHING for other in self.members)

    def _delays(self) -> Delays | None:
        def by_member(formulas: tuple[Formula, ...]) -> tuple[Formula, ...]:
            return tuple(self.formula(formulas[entry], place) for entry, place in self.members)

        old = self._source.delays
        if old is None:
            return None
        return Delays(by_member(old.history), old.lags, old.neutral and by_member(old.neutral))

    def _random_start(self) -> tuple[Expr, ...]:
        starts = self._source.random_start
        if not starts:
            return ()
        return tuple(self.expr(starts[entry], place) for entry, place in self.members)

    def _meaning(self, value: Any) -> Any:
        """What a name of `Equation.names` means in the new equation.

        A vector over a family becomes a list with a value for each member. A list is written out
        already.
        """
        if isinstance(value, OverFamily):
            places = [place for entry, place in self.members if entry == value.entry]
            return [self.expr(value.member, place) for place in places]
        return value if isinstance(value, list | IndexLetter) else self.expr(value)
