"""The ordinary equation that stands for one with delays, wherever that is examined.

Over a short time, a delayed value is just one more input to the coefficients. So each lag becomes a
further copy of the state, which has no drift and no noise. With y for x(t - 1),

    dx = (x y - x³) dt + x y dW,    dy = 0.

Growth, poles, edges and the class of the noise are then found as for any system, and so allow for
the delayed terms. The widened equation is never simulated.
"""

from dataclasses import replace

import numpy as np

from ...config.equation import identity
from ...config.names import NOTHING
from ...config.study import Equation, Formula
from ...maths.algebra import TIME, Expr
from ...maths.evaluate import Array, evaluate
from ...maths.families import INDEX
from ...maths.past import lagged_entries
from ..sde import Sde


def widened(equation: Equation, drift_factor: int = 0) -> Equation:
    """The equation with a copy of the state for each lag, and no delays.

    A copy starts where the state does. Its drift is the state's own, times `drift_factor`.
    """
    assert equation.delays
    lags = equation.delays.lags
    copies = 1 + len(lags)
    followed = tuple(
        Formula("", drift_factor * each.symbolic, drift_factor * each.valued)
        for each in equation.drift
    )

    def for_every_copy(drift: tuple[Expr, ...]) -> tuple[Expr, ...]:
        return drift + tuple(drift_factor * each for each in drift) * len(lags)

    particles = equation.particles
    diffusion = list(equation.diffusion)
    correlation = equation.correlation
    if equation.diagonal:  # which has a column for each entry
        diffusion = [row + (NOTHING,) * (len(row) * len(lags)) for row in diffusion]
        correlation = correlation and identity(copies * len(equation.state))
    diffusion += [(NOTHING,) * len(diffusion[0])] * (len(diffusion) * len(lags))
    resting = [x for lag in range(len(lags)) for x in lagged_entries(equation.sizes, lag)]
    jumps = tuple(
        replace(
            jump,
            after=(*jump.after, *resting),
            compensator=for_every_copy(jump.compensator),
        )
        for jump in equation.jumps
    )
    return replace(
        equation,
        state=(*equation.state, *(f"{x}({lag.text})" for lag in lags for x in equation.state)),
        drift=equation.drift + followed * len(lags),
        diffusion=tuple(diffusion),
        correlation=correlation,
        initial=equation.initial * copies,
        random_start=equation.random_start * copies,
        domain=equation.domain * copies,
        families=equation.families * copies,
        written_from=equation.written_from and widened(equation.written_from, drift_factor),
        jumps=jumps,
        particles=particles and replace(particles, drift=for_every_copy(particles.drift)),
        delays=None,
    )


def widened_paths(sde: Sde, times: Array, paths: Array) -> Array:
    """Paths (d, times, paths), and below them their values at each lag.

    A lag takes the nearest of the given times, or the history.
    """
    assert sde.equation.delays
    copies = [paths]
    for lag in sde.equation.delays.lags:
        (earlier,) = evaluate([lag.valued], {TIME: times})
        nearest = np.interp(earlier, times, np.arange(len(times))).round().astype(int)
        history = _history_at(sde, np.minimum(earlier, 0))[..., None]
        copies.append(np.where(earlier[:, None] < 0, history, paths[:, nearest]))
    return np.concatenate(copies)


def _history_at(sde: Sde, times: Array) -> Array:
    """Shape (d, times)."""
    equation = sde.equation
    known: dict[Expr, Array | float] = {TIME: times, **sde.values}
    assert equation.delays
    return np.vstack(
        [
            evaluate([formula.valued], known | {INDEX: np.arange(size)[:, None]})[0]
            for formula, size in zip(equation.delays.history, equation.sizes, strict=True)
        ]
    )
