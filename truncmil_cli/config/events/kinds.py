"""Jumps, resets and Markov chains, as an `Equation` holds them.

Their expressions have the parameters as symbols, and are in the user's own variables.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

import sympy

from ...errors import Place
from ...maths.algebra import ONE, ZERO, Expr, choose, constant
from ...maths.regimes import Regime, chosen_by
from ...maths.symbols import UniformDraw

_FIRST_DRAW = 10**6
"""Far past the numbers of the draws in an initial value, which key their random numbers."""


class MarkLaw(NamedTuple):
    name: str
    symbol: Expr
    """Which stands for it in `jumps(e)`. Marks of one name have the same, whatever their jump."""
    law: Expr
    """An expression in standard draws."""


@dataclass(frozen=True)
class Jump:
    """One item of `sde.jumps`. It has a `rate`, or else is a reset and has `when`."""

    rate: Expr | None
    when: Expr | None
    """A condition, which is 1 where it holds and else 0."""
    after: tuple[Expr, ...]
    """Each entry of the state just after, in terms of the state just before and the draws."""
    marks: tuple[MarkLaw, ...]
    place: Place = field(compare=False)
    compensator: tuple[Expr, ...] = ()
    """rate·E size for each entry, which the equation's drift has lost. Empty if it has not."""

    def written_out(
        self, write: Callable[[Expr, int], Expr], members: Sequence[tuple[int, int]]
    ) -> "Jump":
        """For these (entry, place) of an indexed system. `write` gives an expression at a place."""

        def by_member(entries: tuple[Expr, ...]) -> tuple[Expr, ...]:
            return tuple(write(entries[entry], place) for entry, place in members)

        return replace(
            self,
            rate=None if self.rate is None else write(self.rate, 0),
            when=None if self.when is None else write(self.when, 0),
            after=by_member(self.after),
            marks=tuple(mark._replace(law=write(mark.law, 0)) for mark in self.marks),
            compensator=by_member(self.compensator) if self.compensator else (),
        )


@dataclass(frozen=True)
class Chain:
    """One item of `sde.switching`."""

    name: str
    symbol: Regime
    generator: tuple[tuple[Expr, ...], ...]
    chances: tuple[Fraction, ...]
    """Of starting in each regime."""
    place: Place = field(compare=False)

    @property
    def likeliest_start(self) -> int:
        return 1 + self.chances.index(max(self.chances))

    @property
    def has_random_start(self) -> bool:
        return max(self.chances) < 1

    def start(self, number: int) -> Expr:
        """The first regime, as an expression in a draw that is this chain's own."""
        return regime_at(UniformDraw(f"U{_FIRST_DRAW + number}"), list(map(constant, self.chances)))

    @property
    def rates(self) -> list[Expr]:
        """Of a switch from the current regime into each one. That into itself is 0."""
        rows = [
            [ZERO if i == j else rate for j, rate in enumerate(row)]
            for i, row in enumerate(self.generator)
        ]
        return [chosen_by(self.symbol, column) for column in zip(*rows, strict=True)]

    def with_faster_entry(self, regime: int, extra: Expr) -> "Chain":
        """With this much more rate into a regime, numbered from 0, out of each of the others."""
        rows = [list(row) for row in self.generator]
        for source, row in enumerate(rows):
            row[regime] += extra
            row[source] -= extra
        return replace(self, generator=tuple(map(tuple, rows)))

    def written_out(self, write: Callable[[Expr, int], Expr]) -> "Chain":
        rows = (tuple(write(rate, 0) for rate in row) for row in self.generator)
        return replace(self, generator=tuple(rows))


def regime_at(height: Expr, weights: Sequence[Expr]) -> Expr:
    """The regime whose band holds the height, where bands of these widths are stacked from 0."""
    tops = (sympy.Add(*weights[:count]) for count in range(1, len(weights)))
    return ONE + sympy.Add(*(choose(top - height, ZERO, ONE) for top in tops))
