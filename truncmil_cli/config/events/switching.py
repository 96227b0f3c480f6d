"""Reads `sde.switching`: Markov chains, whose regimes any coefficient may use by name.

It is read twice. The names are declared first, since a definition may use a regime, and the
generators last, since a rate may use a definition.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ... import limits
from ...errors import quote
from ...maths.algebra import TIME, Expr, UndefinedError, as_float, constant
from ...maths.evaluate import Array, evaluate
from ...maths.families import named, with_values
from ...maths.past import lags_in
from ...maths.regimes import Regime, combinations, regimes_in, with_fixed_exponents
from ...maths.tokens import plain_name
from ..declarations import declared_names, split_name
from ..fields import Field, Section
from ..names import Names, ParametersAs
from ..path_draws import path_draws_in
from ..study import Equation, Formula
from ..tree import Text
from .kinds import Chain
from .values import with_parameter_values

_ROUNDING = 1e-9
"""Of the sizes of the terms of a sum that should be 0 or 1, as three times 0.333333333333 is."""

_TRIAL_POINTS = 64
"""At which a row's sum is tried. A wrong sum is seldom 0 anywhere, so a few would do."""


def declare_regimes(names: Names, sde: Section, field: Field) -> None:
    """Gives each chain's name its symbol, as if by a definition."""
    definitions = sde.fields["definitions"].silenced() if "definitions" in sde else None
    defined = definitions.read(Field.entries, {}) if definitions else {}
    taken = [*names.declared, *names.scalars, *names.lists, *(split_name(k).name for k in defined)]
    chains = declared_names(field, plain_name, taken, "a state variable, parameter or definition")
    counts = [each.silenced().read(partial(_count, names), 1) for each in chains.values()]
    for number, (name, count) in enumerate(zip(chains, counts, strict=True), start=1):
        for way in ParametersAs:
            names.definitions[way][name] = Regime.of_chain(number, count)
    if math.prod(counts) > limits.REGIMES:
        cause = (
            f"there are {math.prod(counts):,} regimes in all, past the limit of {limits.REGIMES}"
        )
        raise field.place.error(cause, "Take fewer.")


def _count(names: Names, field: Field) -> int:
    return field.section("chain").read("generator", lambda each: len(_rows(names, each)), 1)


def _rows(names: Names, field: Field) -> list[Field]:
    """The rows of a generator, which may be given as the name of a matrix parameter."""
    if not isinstance(field.node, Text):
        return field.items(limits.REGIMES)
    matrix = names.lists.get(plain_name(field.text()))
    if matrix is None or matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        remedy = "Write its rows, as in [[-1, 1], [2, -2]], or the name of such a parameter."
        raise field.place.error(f"{quote(field.text())} is not a square matrix", remedy)
    return [field] * len(matrix)


def read_switching(names: Names, equation: Equation, field: Field) -> tuple[Chain, ...]:
    found = [
        each.read(partial(_chain, names, equation, name), None)
        for name, each in field.entries(plain_name).items()
    ]
    return tuple(filter(None, found))


def _chain(names: Names, equation: Equation, name: str, field: Field) -> Chain | None:
    section, symbol = field.section("chain"), names.definitions[ParametersAs.SYMBOLS].get(name)
    generator = section.read("generator", partial(_generator, names, equation), None)
    if generator is None or not isinstance(symbol, Regime):
        return None
    chances = section.read("initial", partial(_chances, names, len(generator)), None)
    return Chain(name, symbol, generator, chances, field.place) if chances else None


def _generator(names: Names, equation: Equation, field: Field) -> tuple[tuple[Expr, ...], ...]:
    rows, generator = _rows(names, field), []
    for i, row in enumerate(rows):
        if isinstance(field.node, Text):
            rates = tuple(names.lists[plain_name(field.text())][i])
        else:
            cells = row.vector(len(rows), f"the generator has {len(rows)} rows")
            rates = tuple(each.symbolic for each in names.reader().each(cells))
        if not field.problems:
            with row.defined():
                _check_row(
                    [with_parameter_values(equation, rate) for rate in rates], i, equation, row
                )
        generator.append(rates)
    return tuple(generator)


def _check_row(rates: Sequence[Expr], i: int, equation: Equation, field: Field) -> None:
    """Refuses row i of a generator if a constant rate is negative, or if its sum is not 0."""
    for j, rate in enumerate(rates):
        if j != i and rate.is_Rational and rate < 0:
            raise field.place.error(
                f"the rate from regime {i + 1} to {j + 1} is negative: {as_float(rate):g}",
                "Only the diagonal of a generator is negative.",
            )
        if j != i and rate.is_Rational:
            require_few_events(rate, equation, field)
    values = evaluate(rates, _trial_values(rates, equation))
    with np.errstate(all="ignore"):
        off = np.flatnonzero(abs(values.sum(0)) > _ROUNDING * abs(values).sum(0))
    if off.size:
        raise field.place.error(
            f"row {i + 1} of the generator sums to {values.sum(0)[off[0]]:.6g}, and not to 0",
            "Each entry on the diagonal is minus the sum of the other rates in its row.",
        )


def _trial_values(rates: Sequence[Expr], equation: Equation) -> dict[Expr, Array]:
    """Some values for all that a rate may use. The first are the initial state and time."""
    copies = 2 + max(lags_in(rates, len(equation.sizes)), default=-1)  # now, and at each lag
    random, start = np.random.default_rng(0), np.array(equation.initial * copies, float)[:, None]
    points = start + (abs(start) + 1) * random.standard_normal((len(start), _TRIAL_POINTS))
    points[:, 0] = start[:, 0]
    known = named(equation.sizes * copies, points)
    known[TIME] = np.linspace(0, float(equation.end_time), _TRIAL_POINTS)
    known |= {each: random.choice(each.regimes, _TRIAL_POINTS) for each in regimes_in(*rates)}
    # Both a uniform and a normal draw can take any value between 0 and 1.
    return known | {draw: random.uniform(size=_TRIAL_POINTS) for draw in path_draws_in(*rates)}


def require_few_events(rate: Expr, equation: Equation, field: Field) -> None:
    """Refuses a constant rate at which a path would take too long."""
    count = as_float(rate) * float(equation.end_time)
    if count > limits.EVENTS_PER_PATH:
        raise field.place.error(
            f"at this rate a path has {count:.3g} events, past the limit of "
            f"{limits.EVENTS_PER_PATH:,}",
            "Take a shorter time, or put their mean in the drift and their spread in the noise.",
        )


def _chances(names: Names, count: int, field: Field) -> tuple[Fraction, ...]:
    if isinstance(field.node, Text):
        regime = field.number(names.constants)
        if regime not in range(1, count + 1):
            remedy = f"Give one from 1 to {count}, or a list of {count} chances."
            raise field.place.error(f"there is no regime {quote(field.text())}", remedy)
        return tuple(Fraction(k == regime) for k in range(1, count + 1))
    cells = field.vector(count, f"there are {count} regimes")
    chances = [cell.number(names.constants) for cell in cells]
    if min(chances) < 0 or abs(float(sum(chances)) - 1) > _ROUNDING:
        cause = "a chance is negative" if min(chances) < 0 else "the chances do not sum to 1"
        raise field.place.error(cause, "Give, say, [1/3, 2/3].")
    return tuple(chance / sum(chances) for chance in chances)


def with_switching(equation: Equation, chains: tuple[Chain, ...]) -> Equation:
    """The equation with these chains. Raises InputError if it is undefined in some regime.

    A power such as x^q[r] is written as a choice between x^q[1] and x^q[2]. A kernel computes a
    power whose exponent varies through log(x), which would lose every path with x < 0.
    """

    def with_powers_by_regime(old: Formula) -> Formula:
        return replace(old, symbolic=with_fixed_exponents(old.symbolic))

    formulas = [*equation.drift, *(entry for row in equation.diffusion for entry in row)]
    for regimes in combinations([chain.symbol for chain in chains]):
        try:
            for each in formulas:
                with_parameter_values(equation, each.symbolic, regimes)
        except UndefinedError as error:
            cause = f"where {regime_text(chains, regimes)}, a constant is {error}"
            raise equation.place.error(cause, "Define the coefficients in every regime.") from None
    diffusion = tuple(tuple(map(with_powers_by_regime, row)) for row in equation.diffusion)
    drift = tuple(map(with_powers_by_regime, equation.drift))
    return replace(equation, drift=drift, diffusion=diffusion, switching=chains)


def in_regime(equation: Equation, regimes: Mapping[Expr, Fraction]) -> Equation:
    """The plain equation that holds between events, while the chains are in these regimes."""
    known = {chain.symbol: constant(regimes[chain.symbol]) for chain in equation.switching}

    def formula(old: Formula) -> Formula:
        symbolic = with_values(old.symbolic, known)
        return replace(old, symbolic=symbolic, valued=with_parameter_values(equation, symbolic))

    return replace(
        equation,
        drift=tuple(map(formula, equation.drift)),
        diffusion=tuple(tuple(map(formula, row)) for row in equation.diffusion),
        written_from=equation.written_from and in_regime(equation.written_from, regimes),
        jumps=(),
        switching=(),
    )


def regime_text(chains: Sequence[Chain], regimes: Mapping[Expr, object]) -> str:
    """As in "r = 1, s = 2"."""
    return ", ".join(f"{chain.name} = {regimes[chain.symbol]}" for chain in chains)
