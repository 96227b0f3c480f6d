"""Reads `sde.particles` and `reference.particles`, and gives the coefficients' means their places.

The parser leaves a mean as a node of its own (see `maths.particles`). Nothing after this module has
to know of those, because each of a formula's two forms is made an ordinary expression here.

`symbolic`, from which kernels are made, reads its means from the table LAW, which the engine fills
as each step begins. For the drift E[x²] + E[tanh(x' - x)], it is

    LAW[1] + Σ_j tanh(LAW[2 + j] - x)/(LAW[0] + 1),    with LAW = (N - 1, E x², x_0, x_1, ...).

The *terms* are what the engine computes on each particle for that table: x², which it averages, and
x, which it keeps as a *column*. A term that itself holds a mean, as |x - E[x]| does, is computed in
a later *round*.

`valued`, which is only examined, takes each mean over two *stand-ins*: particles that rest near the
initial value. That leaves an ordinary equation, with the growth and the singularities that one
particle meets. There are two so that a variance is not 0.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import sympy

from .. import limits
from ..errors import quote
from ..maths.algebra import ZERO, Expr, UndefinedError, constant, name_of, nodes
from ..maths.families import element
from ..maths.particles import EXPECTATION, INTERACTION, OTHER, among
from ..maths.symbols import LAW, Index, is_state
from .combinations import require_built
from .features import equation_features, feature
from .fields import Field
from .names import Names
from .study import Equation, Formula, Particles

SYSTEMS = 32
"""The default of `paths`. Each system averages many particles, and 32 give a usable interval."""

_OTHER_PLACE = Index("j1")
"""The index of the other particle, in a sum over pairs."""

_LAST_PARTICLE = element(LAW, 0)

_STAND_IN_OFFSETS = ((0.37, -0.23), (-0.037, -0.023), (0.037, 0.023), (0.0, 0.0))
"""The two stand-ins' distances from the initial value, as shares of its size.

The first pair at which the coefficients are defined is taken: one on each side, or else both a
little to one side, or else both at the value itself. The numbers mean nothing, but are uneven so
that no mean and no variance vanishes by accident."""


def read_count(names: Names, field: Field) -> int:
    """`sde.particles`."""
    count = field.number(names.constants)
    if count.denominator != 1 or not 1 <= count <= limits.PARTICLES:
        raise field.place.error(
            f"{quote(field.text())} is not a whole number of particles within the limit",
            f"Give one from 1 to {limits.PARTICLES:,}.",
        )
    return int(count)


def read_reference_count(names: Names, field: Field) -> int:
    """`reference.particles`. The reference's first particles are those of the system itself."""
    if not names.particles:
        raise field.place.error("the equation has no particles", "Add sde.particles.")
    count = read_count(names, field)
    if count < names.particles:
        raise field.place.error(
            f"the reference has fewer particles than the {names.particles:,} of sde.particles",
            "Give it many times more.",
        )
    return count


def with_particles(equation: Equation, count: int) -> Equation:
    """The equation of one particle among so many. Its formulas come with their means as parsed."""
    require_built((feature("particles"), *equation_features(equation)), equation.place)
    formulas = [*equation.drift, *(entry for row in equation.diffusion for entry in row)]
    parts = list(nodes(*(formula.symbolic for formula in formulas)))
    means, columns = (
        sorted((node for node in parts if name_of(node) == name), key=sympy.default_sort_key)
        for name in (EXPECTATION, OTHER)
    )
    read = _reader_of_the_law(means, columns)
    stand_ins = _stand_ins(equation, [*(formula.valued for formula in formulas), *means])

    def placed(formula: Formula) -> Formula:
        return replace(
            formula, symbolic=read(formula.symbolic), valued=among(formula.valued, stand_ins)
        )

    # `Sde.at` may be asked for a kernel's expression too, and then has no table to read.
    at_rest = {read(node): among(node, stand_ins) for node in means}
    at_rest[_LAST_PARTICLE] = ZERO  # so that an interaction's sum is also its mean
    for node in (each for each in parts if name_of(each) == INTERACTION):
        at_rest[read(node) * (_LAST_PARTICLE + 1)] = among(node, stand_ins)
    particles = Particles(
        count,
        terms=tuple(read(node.args[0]) for node in (*means, *columns)),
        rounds=tuple(_round_of(node) for node in (*means, *columns)),
        means=len(means),
        drift=tuple(formula.valued for formula in equation.drift),
        at_rest=tuple(at_rest.items()),
    )
    return replace(
        equation,
        particles=particles,
        drift=tuple(map(placed, equation.drift)),
        diffusion=tuple(tuple(map(placed, row)) for row in equation.diffusion),
    )


def _reader_of_the_law(means: list[Expr], columns: list[Expr]) -> Callable[[Expr], Expr]:
    """A function that puts entries of LAW in place of an expression's means."""
    first_column = 1 + len(means)
    entries = {node: element(LAW, 1 + k) for k, node in enumerate(means)}
    for k, node in enumerate(columns):
        entries[node] = element(LAW, first_column + _OTHER_PLACE * len(columns) + k)

    def read(expr: Expr) -> Expr:
        expr = expr.xreplace(entries)
        return expr.replace(lambda node: name_of(node) == INTERACTION, summed)

    def summed(interaction: Expr) -> Expr:
        total = sympy.Function("total")(interaction.args[0], _OTHER_PLACE, 0, _LAST_PARTICLE)
        return total / (_LAST_PARTICLE + 1)

    return read


def _round_of(node: Expr) -> int:
    """When a term is computed: in round 0, or else just after all the means that it holds."""
    inner = (each for each in nodes(*node.args) if name_of(each) in (EXPECTATION, OTHER))
    return max((1 + _round_of(each) for each in inner), default=0)


def _stand_ins(equation: Equation, exprs: list[Expr]) -> list[dict[Expr, Expr]]:
    """Two particles among which the expressions are defined, each as a value for every symbol.

    They have always rested, so a delayed state has the value of the present one.
    """
    symbols = [node for node in nodes(*exprs) if is_state(node)]
    for offsets in _STAND_IN_OFFSETS:
        points = [list(_near_the_start(equation, offset)) for offset in offsets]
        found = [{x: point[(x.number - 1) % len(point)] for x in symbols} for point in points]
        try:
            for expr in exprs:
                among(expr, found)
        except UndefinedError:
            continue
        return found
    raise equation.place.error(
        "a mean over the particles is undefined near the initial value",
        "E[...] includes the particle itself. Leave that term out with if(x == x', 0, ...), or "
        "smooth the singularity.",
    )


def _near_the_start(equation: Equation, offset: float) -> Iterator[Expr]:
    """A point near x(0), and inside the domain.

    Each component moves by a different share, so that no difference of two stays 0. The move has
    three digits, which keeps the exact arithmetic short.
    """
    for k, start in enumerate(map(float, equation.initial)):
        low, high = equation.domain[k].ends if equation.domain else (-math.inf, math.inf)
        room = high - start if offset > 0 else start - low
        move = offset / math.sqrt(1 + k) * min(abs(start) or 1.0, room)
        yield constant(equation.initial[k] + Fraction(f"{move:.3g}"))
