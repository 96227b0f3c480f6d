"""The kinds of symbol in an expression. A symbol's kind is its type, never a part of its name.

A user's own names never become symbols, so they cannot reach a kernel. The state is x1, x2, ...,
the parameters are p1, p2, ..., and so on. Two symbols are equal only if both their type and their
name are, so a typed symbol must always be made by its class or by the functions here.
"""

import functools
from typing import Any

import sympy


class Numbered(sympy.Symbol):  # type: ignore[misc]
    """A symbol whose name is a stem and then a number, counted from 1."""

    @property
    def stem(self) -> str:
        return str(self.name.rstrip("0123456789"))

    @property
    def number(self) -> int:
        return int(self.name[len(self.stem) :])


class State(Numbered):
    """An entry of the state, such as x1, or a point such as z1 that a scheme makes from it."""


class Parameter(Numbered):
    """One of `sde.parameters`. A kernel takes it as an argument, and so outlasts its value."""


class Draw(Numbered):
    """A random number that is drawn once for each path."""


class NormalDraw(Draw):
    """A standard normal one."""


class UniformDraw(Draw):
    """One that is uniform on (0, 1)."""


class Index(Numbered):
    """A place in an indexed family, or the variable of a sum."""


class Members(Numbered):
    """All the members of an indexed family at once: xs1 for the entry x1."""

    def member(self, place: int) -> Any:
        """The symbol `place` further on than the entry's own, for a family that is written out."""
        kind = State if isinstance(self, State) else Numbered
        return kind(f"{self.stem.removesuffix('s')}{self.number + place}")


class StateMembers(Members, State):
    """Those of a family that is part of the state."""


LAW = Members("law1")
"""The table from which a particle's kernel reads the means over its system. See `Particles`."""


@functools.lru_cache(maxsize=64)
def symbols(stem: str, count: int, kind: type[Numbered] = Numbered) -> tuple[Any, ...]:
    """stem1, stem2, and so on."""
    return tuple(kind(f"{stem}{index + 1}") for index in range(count))


def state_symbols(count: int) -> tuple[Any, ...]:
    return symbols("x", count, State)


def parameter_symbols(count: int) -> tuple[Any, ...]:
    return symbols("p", count, Parameter)


def members_of(entry: Numbered) -> Members:
    """The symbol for the whole family that an entry stands for."""
    kind = StateMembers if isinstance(entry, State) else Members
    return kind(f"{entry.stem}s{entry.number}")


def is_state(expr: object) -> bool:
    return isinstance(expr, State)


def is_array(expr: object) -> bool:
    """Does it stand for all the members of a family?"""
    return isinstance(expr, Members)


def is_index(expr: object) -> bool:
    return isinstance(expr, Index)
