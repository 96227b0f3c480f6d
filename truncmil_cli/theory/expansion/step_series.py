"""A scheme's step from one state, as a series in h = √Δ.

The step's statements are run on series in place of numbers. Δ is h², and each source of noise is a
power of h times its samples for a step of length 1: dW is h·ξ, an area h²·A, and I10 is h³·I.
"""

import math
from collections.abc import Mapping

import numpy as np

from ...maths.algebra import STEP, Expr
from ...maths.evaluate import Array
from ...maths.series import Expander, NoSeriesError, PowerSeries
from ...schemes.language import SchemeStep
from ...schemes.step import BARRIER, ELAPSED, Definition, Root, Step
from .noise_samples import NoiseSamples

_MOST_NEWTON_STEPS = 40  # for the limit at Δ = 0, and then one for each term of the series


def step_series(
    form: SchemeStep,
    constants: Mapping[Expr, float],
    point: dict[Expr, PowerSeries],
    samples: NoiseSamples,
    expander: Expander,
) -> list[PowerSeries]:
    """Each component of `next`, from the state and time in `point`.

    `constants` holds the equation's parameters and the scheme's options.
    """
    known = point | {name: PowerSeries.of(np.float64(value)) for name, value in constants.items()}
    known[STEP] = known[ELAPSED] = PowerSeries.of(1.0, 2)
    known |= _noise_series(form.step, samples)
    if form.radius in (None, BARRIER) or math.inf in constants.values():
        # A method's barrier grows without bound as Δ shrinks. How fast does not matter here.
        known[BARRIER] = PowerSeries.of(1.0, -1)
    else:
        known[BARRIER] = expander(form.radius, known)
    for statement in form.step.statements:
        if isinstance(statement, Definition):
            known[statement.symbol] = expander(statement.value, known)
        elif isinstance(statement, Root):
            known |= zip(statement.solution, _solve(statement, known, expander), strict=True)
    return [expander(entry, known) for entry in form.result]


def _noise_series(step: Step, samples: NoiseSamples) -> dict[Expr, PowerSeries]:
    """The series for every symbol of the step that stands for something random."""
    series = {symbol: PowerSeries.of(samples.area(*pair), 2) for pair, symbol in step.areas.items()}
    for symbols, rows, power in (
        ([draw.entry for draw in step.draws if not draw.is_normal], samples.draws, 0),
        ([draw.entry for draw in step.draws if draw.is_normal], samples.normals, 0),
        (step.increments, samples.increments, 1),
        (step.integrals, samples.integrals, 3),
    ):
        for symbol, row in zip(symbols, rows, strict=True):
            series[symbol] = PowerSeries.of(row, power)
    return series


def _solve(root: Root, known: dict[Expr, PowerSeries], expander: Expander) -> list[PowerSeries]:
    """The solution of an implicit line, by Newton's method on the residual's leading term.

    While that term is in h⁰, this is Newton's method for the limit at Δ = 0. From then on the
    Jacobian stays as it is there, and each step removes one more power of h from the residual.
    """
    unknowns, inverse = [expander(entry, known) for entry in root.start], None
    for _ in range(_MOST_NEWTON_STEPS):
        trial = known | dict(zip(root.trial, unknowns, strict=True))
        residual = [expander(entry, trial) for entry in root.residual]
        lead = min(series.lead for series in residual)
        if lead < 0:
            break
        if inverse is None or lead == 0:
            inverse = _inverse_jacobian(root, trial, expander)
        if lead >= min(series.known for series in residual):
            remainder = PowerSeries({}, lead)
            return [expander.add(series, remainder) for series in unknowns]
        for i, k in zip(*np.nonzero(inverse.any(axis=2)), strict=True):
            factor = inverse[i, k] if inverse.shape[2] > 1 else inverse[i, k, 0]
            update = residual[k][int(lead)].times(-factor)
            unknowns[i] = expander.add(unknowns[i], PowerSeries({int(lead): update}))
    raise NoSeriesError("an implicit line has no solution that tends to a limit")


def _inverse_jacobian(root: Root, trial: dict[Expr, PowerSeries], expander: Expander) -> Array:
    """The inverse of the Jacobian at Δ = 0: shape (n, n, samples), or (n, n, 1) if not random."""
    slopes = {
        (i, k): expander(entry, trial)
        for i, row in enumerate(root.jacobian)
        for k, entry in row.items()
    }
    if any(slope.lead < 0 for slope in slopes.values()):
        raise NoSeriesError("an implicit line divides its unknown by Δ")
    samples = max((np.size(slope[0].value) for slope in slopes.values()), default=1)
    matrix = np.zeros((samples, len(root.trial), len(root.trial)))
    for (i, k), slope in slopes.items():
        matrix[:, i, k] = slope[0].value
    return np.asarray(np.linalg.inv(matrix), dtype=float).transpose(1, 2, 0)
