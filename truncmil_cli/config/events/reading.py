"""Adds an `sde` section's jumps and switching to the equation that its other keys gave."""

from dataclasses import replace
from functools import partial

from ...maths.algebra import Expr, name_of, nodes
from ...maths.marks import draws_of
from ...maths.regimes import regimes_in
from ..combinations import refusal
from ..features import feature
from ..fields import Field, Section
from ..names import Names
from ..study import Equation
from .jumps import read_jumps, with_jumps
from .switching import read_switching, with_switching
from .values import uses_the_state


def with_events(
    equation: Equation, names: Names, initial: tuple[Expr, ...], section: Section, field: Field
) -> Equation:
    """`initial` has an expression for each entry of the state."""
    if "switching" in section and "particles" in section:
        place = section.fields["switching"].place  # refused before a generator can use a mean
        field.problems.extend(refusal(feature("particles"), feature("switching"), place).problems)
        return equation
    chains = section.read("switching", partial(read_switching, names, equation), ())
    jumps = section.read("jumps", partial(read_jumps, names, equation), ())
    if field.problems:  # the coefficients may be stand-ins
        return replace(equation, jumps=jumps)
    if chains:
        equation = with_switching(equation, chains)
    if any(chain.has_random_start for chain in chains):  # each path then has a start of its own
        equation = replace(equation, random_start=initial)
    return with_jumps(equation, jumps)


def rates_of(equation: Equation) -> list[Expr]:
    """Of every jump that has one, and of every switch."""
    of_jumps = [jump.rate for jump in equation.jumps if jump.rate is not None]
    return [*of_jumps, *(rate for chain in equation.switching for rate in chain.rates)]


def has_resets(equation: Equation) -> bool:
    return any(jump.when is not None for jump in equation.jumps)


def require_events_without_state(equation: Equation, field: Field) -> None:
    """An exact solution is computed from the events, so they cannot be computed from it."""
    if has_resets(equation) or any(map(uses_the_state, rates_of(equation))):
        raise field.place.error(
            "an exact solution cannot have jumps or switches whose times depend on the state",
            "Use reference.method.",
        )


def has_random_events(equation: Equation) -> bool:
    """A reset with no marks is not random of itself."""
    return bool(rates_of(equation)) or any(
        draws_of(e) for jump in equation.jumps for e in jump.after
    )


def counts_events(functional: Expr, equation: Equation, noisy: set[Expr]) -> bool:
    """Whether it is random through a regime or a sum over jumps, whatever the state does.

    `noisy` are the symbols that noise reaches. A clock's resets are the same on every path.
    """
    has_sum = any(name_of(node) == "jumps" for node in nodes(functional))
    conditions = (jump.when for jump in equation.jumps if jump.when is not None)
    is_random = has_random_events(equation) or any(noisy & c.free_symbols for c in conditions)
    return bool(regimes_in(functional)) or (has_sum and is_random)
