"""Reads `reference.exact`: the solution as a formula in t, the Brownian motions and the start.

The user writes W or W1, W2, ..., and x0 for the initial value of x. Families are written out,
member by member. Nothing here shows that the formula solves the equation, but it is checked to
begin at the initial value.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import limits
from ..maths.algebra import TIME, Expr, name_of, nodes
from ..maths.evaluate import evaluate
from ..maths.families import INDEX, Writer, offsets
from ..maths.symbols import symbols
from .events.jumps import with_marks, with_sums_over_jumps
from .events.reading import require_events_without_state
from .fields import Field
from .initial import sample_path_draws, sample_values
from .names import Family, Meaning, Names
from .study import Equation, Formula

_START_TOLERANCE = 1e-6  # relative: it allows for rounding, and a constant typed to seven digits


def read_exact(field: Field, equation: Equation, names: Names) -> tuple[Formula, ...] | None:
    """One formula for each component, in W1, W2, ... and the initial values s1, s2, ..."""
    if not (equation.diffusion and equation.initial):  # their mistakes have been reported
        return None
    if len(equation.state) > limits.DIMENSION:
        cause = f"an exact solution can have at most {limits.DIMENSION} components"
        raise field.place.error(cause, "Use reference.method.")
    require_events_without_state(equation, field)
    variables = _variables(equation, names) | {
        each.name: each.symbol for each in equation.switching
    }
    found = with_marks(names, equation).formulas(field, variables, ("integral", "jumps"))
    found = tuple(with_sums_over_jumps(each, equation, field) for each in found)
    if field.problems:
        return found
    write = Writer(lambda source, k: source.member(k))
    with field.defined():
        formulas = tuple(
            replace(
                each,
                symbolic=write(each.symbolic, {INDEX: k}),
                valued=write(each.valued, {INDEX: k}),
            )
            for each, size in zip(found, equation.sizes, strict=True)
            for k in range(size)
        )
    _check_start(field, equation, [formula.valued for formula in formulas])
    return formulas


def _variables(equation: Equation, names: Names) -> dict[str, Meaning]:
    """What the solution may use in place of the state."""
    motions, starts = symbols("W", equation.motions), symbols("s", len(equation.state))
    variables = {"t": names.time} | {str(motion): motion for motion in motions}
    if len(motions) == 1:
        variables["W"] = _single_motion(motions[0], names)
    elif equation.families:
        # With a motion for each member, W[i] drives x[i], wherever that family's numbers begin.
        first = names.families[0].first if equation.diagonal else 1
        variables["W"] = Family("W", "i", first, len(motions)).meaning(motions[0])
    for family, row in zip(names.families, offsets(equation.sizes), strict=True):
        variables[f"{family.name}0"] = family.meaning(starts[row])
    return variables


def _single_motion(motion: Expr, names: Names) -> Meaning:
    """The meaning of W where m = 1. A family of one may also write W[i], as a larger one would."""
    family = names.families[0]
    if names.looped or not family.letter:
        return motion
    return replace(family.meaning(motion), bare=motion)


def _check_start(field: Field, equation: Equation, exprs: Sequence[Expr]) -> None:
    """Reports a solution that does not begin at the initial value, whatever is drawn."""
    given = np.array(equation.initial, float)[:, None]
    if equation.random_start:
        given = np.vstack(list(map(sample_values, equation.random_start, equation.sizes)))
    starts = symbols("s", len(exprs))
    integrals = [node for node in nodes(*exprs) if name_of(node) in ("integral", "jumps")]
    origin = dict.fromkeys([TIME, *symbols("W", equation.motions), *integrals], 0.0)
    origin |= {chain.symbol: chain.likeliest_start for chain in equation.switching}
    drawn = sample_path_draws(*exprs)
    found = evaluate(exprs, origin | drawn | dict(zip(starts, given, strict=True)))
    for expr, symbol, values, wanted in zip(exprs, starts, found, given, strict=True):
        misses = abs(values - wanted) > _START_TOLERANCE * (abs(wanted).max() or 1)
        is_random = np.ptp(wanted) > 0
        if is_random and not expr.has(symbol, *drawn):
            field.report(
                "the initial value is random, but this does not use it",
                "Write it as the state's name and a 0: x0.",
            )
            return
        if misses.any():
            field.report(
                f"at t = {float(equation.start_time):g} this is {values[misses][0]:.8g}, but "
                f"sde.initial gives {wanted[misses][0]:.8g}",
                "Make them agree; a parameter can serve in both.",
            )
            return
