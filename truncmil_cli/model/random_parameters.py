"""Values of the random parameters at which an equation is examined.

A kernel reads each path's own draws. Algebra needs numbers instead. So an `Sde` has its draws fixed
at ordinary values, and its `variants` have them in their tails. Whatever must suit nearly every
path, such as a stable step, is taken at the worst of those.

A regime is fixed in the same way: at the first one, and in the variants at each of the others.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from statistics import NormalDist
from typing import TypeAlias

from ..config.path_draws import PathDraw, PathNormal, path_draws_in
from ..config.study import Equation, Formula
from ..maths.algebra import Expr, constant
from ..maths.families import with_values
from ..maths.regimes import regimes_in
from ..maths.symbols import parameter_symbols

Draws: TypeAlias = Mapping[Expr, Fraction]

_TAIL = 1e-3
"""The chance beyond a tail. A sample of the usual size, a thousand paths, goes about this far."""

_GOLDEN = (math.sqrt(5) - 1) / 2
_DIGITS = 6  # short fractions keep exact arithmetic quick, and these still differ from draw to draw


def ordinary_draws(draws: Sequence[PathDraw]) -> Draws:
    """Values near the medians. At the medians themselves, a term such as normal(0, 1)·x would
    vanish, and two parameters with one law would cancel."""
    return {draw: _quantile(draw, 0.5 + 0.1 * _offset(draw)) for draw in draws}


def tail_draws(draws: Sequence[PathDraw]) -> list[Draws]:
    """A few cases with every draw in a tail, in which any two draws meet in all four ways.

    The first two cases have all low and all high. Then each binary digit of a draw's position says
    which tail it takes, both ways round. So n draws have about 2 + 2·log₂ n cases, and not 2ⁿ.
    """
    if not draws:
        return []
    patterns = [[0] * len(draws)]
    for digit in range((len(draws) - 1).bit_length()):
        patterns.append([position >> digit & 1 for position in range(len(draws))])
    return [
        {draw: _tail(draw, high=bit == high) for draw, bit in zip(draws, pattern, strict=True)}
        for pattern in patterns
        for high in (1, 0)
    ]


def _tail(draw: PathDraw, *, high: bool) -> Fraction:
    beyond = _TAIL * (1 - _offset(draw) / 2)
    return _quantile(draw, 1 - beyond if high else beyond)


def _offset(draw: PathDraw) -> float:
    """Between 0 and 1, and different for each draw."""
    return draw.number * _GOLDEN % 1


def _quantile(draw: PathDraw, chance: float) -> Fraction:
    value = NormalDist().inv_cdf(chance) if isinstance(draw, PathNormal) else chance
    return round(Fraction(value), _DIGITS)


def at_draws(equation: Equation, draws: Draws) -> Equation:
    """The equation with these numbers in its `valued` coefficients. `symbolic` keeps the draws.

    Raises UndefinedError if a constant is then not real, as the root of a negative draw is not.
    """
    if not (equation.random_parameters or equation.switching):
        return equation
    values = [parameter.value for parameter in equation.parameters]
    known = {**dict(zip(parameter_symbols(len(values)), values, strict=True)), **draws}
    numbers = {symbol: constant(value) for symbol, value in known.items()}

    def formula(given: Formula) -> Formula:
        if not (path_draws_in(given.symbolic) or regimes_in(given.symbolic)):
            return given
        return replace(given, valued=with_values(given.symbolic, numbers))

    diffusion = tuple(tuple(map(formula, row)) for row in equation.diffusion)
    return replace(equation, drift=tuple(map(formula, equation.drift)), diffusion=diffusion)
