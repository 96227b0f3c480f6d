"""The modes e^(λt) of an equation with delays, which an explicit step may amplify.

Near a point of a path, a disturbance u obeys

    d(u(t) - Σ C_k u(t - τ_k)) = (A u(t) + Σ B_k u(t - τ_k)) dt,

where A, B_k and C_k are Jacobians. That has infinitely many modes, of which two kinds matter.

*Fast decay.* A step that is too long makes u change sign at every step. A delayed value then has
the sign of the present one, or the opposite. So the rates are the eigenvalues of A ± ΣB_k, and of A
while the lags are in the history. The widened equation has just those, if its copies have ± the
state's drift, or none.

*Slow oscillations,* which the delay itself makes. They are found by collocation: u on [-τ, 0] is a
polynomial, and the modes are the eigenvalues of the matrix that gives its rate of change.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...config.study import Equation
from ...maths.algebra import TIME, Expr
from ...maths.evaluate import Array, evaluate
from ...maths.past import lagged_entries, renaming
from ..loops import Loops
from ..sde import Sde, eigenvalues
from .widening import widened, widened_paths

_DEGREE = 8
"""Of the polynomial."""

_RESOLVED = _DEGREE / 2
"""The largest |λτ| that such a polynomial follows closely. Eigenvalues beyond it are its own."""

_SLOW = 1.0
"""The most that -Re λ·τ may be. Modes that die out faster are no danger, and a short delay has
many of them."""

_MOST_COMPONENTS = 6
"""For collocation, whose matrices have 1 + _DEGREE rows for each."""

_TIMES, _PATHS = 16, 4
"""About how many of each are examined."""


class DelayedSde(Sde):
    """An equation with delays, as kernels compute it."""

    def at(
        self,
        exprs: Sequence[Expr],
        points: Array,
        time: Array | float = 0.0,
        more: Mapping[Expr, Array | float] | None = None,
    ) -> Array:
        """A point has no past, so the state is taken to have rested there."""
        assert self.equation.delays
        sizes = self.equation.sizes
        resting: dict[Expr, Expr] = {}
        present = lagged_entries(sizes, -1)
        for lag in range(len(self.equation.delays.lags)):
            resting |= renaming(lagged_entries(sizes, lag), present)
        return super().at([expr.xreplace(resting) for expr in exprs], points, time, more)

    def modes(self, times: Array, states: Array) -> NDArray[Any]:
        return _modes(self, times, states)


class DelayedLoops(DelayedSde, Loops):
    """The same, with families that stay loops."""


def _modes(sde: Sde, times: Array, states: Array) -> NDArray[Any]:
    """Shape (times, paths, modes), for some of the times and the first few paths."""
    equation, stride = sde.equation, max(1, len(times) // _TIMES)
    points = widened_paths(sde, times, states[..., :_PATHS])[:, ::stride]
    times = times[::stride]
    kind = Loops if equation.families else Sde
    wide = kind(widened(equation), sde.draws)
    found = [wide.modes(times, points)]
    for sign in (1, -1):
        rates = kind(widened(equation, sign), sde.draws).modes(times, points)
        found.append(np.where(abs(rates.real) > abs(rates.imag), rates, 0))
    if len(equation.state) <= _MOST_COMPONENTS and not equation.families:
        time_count, path_count, _ = found[0].shape  # which a wide system has thinned further
        kept = slice(None, None, len(times) // time_count)
        slow = _slow_modes(equation, wide, times[kept], points[:, kept, :path_count])
        found.append(slow[:time_count])
    return np.concatenate(found, axis=2)


def _slow_modes(equation: Equation, wide: Sde, times: Array, points: Array) -> NDArray[Any]:
    """By collocation, with each delay held at its value at that time. Other modes are given as 0.

    The unknowns are u at Chebyshev's points from 0 back to -τ, for the longest delay τ. At 0 its
    rate is the equation's, and elsewhere it is the polynomial's slope.
    """
    assert equation.delays
    d = len(equation.state)
    lags = [TIME, *(lag.valued for lag in equation.delays.lags)]
    delays = times - evaluate(lags, {TIME: times})  # shape (copies, times)
    longest = np.maximum(delays.max(0), np.finfo(float).eps * wide.end_time)
    nodes = np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
    to_series = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, _DEGREE))
    slopes = np.polynomial.chebyshev.chebval(nodes, np.polynomial.chebyshev.chebder(to_series)).T
    slopes = slopes * (2 / longest)[:, None, None]
    values = np.polynomial.chebyshev.chebvander(1 - 2 * delays / longest, _DEGREE) @ to_series

    drift = _jacobians(wide, wide.valued.drift[:d], times, points, d)
    neutral = _jacobians(wide, [each.valued for each in equation.delays.neutral], times, points, d)
    first_rows = np.einsum("tpikj,ktn->tpinj", drift, values)
    first_rows += np.einsum("tpikj,ktm,tmn->tpinj", neutral, values, slopes)
    matrices = np.repeat(np.kron(slopes, np.eye(d))[:, None], points.shape[2], axis=1)
    matrices[:, :, :d] = first_rows.reshape(*first_rows.shape[:3], -1)

    rates = eigenvalues(matrices)
    scaled = rates * longest[:, None, None]
    return np.where((abs(scaled) < _RESOLVED) & (scaled.real > -_SLOW), rates, 0)


def _jacobians(wide: Sde, vector: Sequence[Expr], times: Array, points: Array, d: int) -> Array:
    """A vector's derivatives by each copy of the state: shape (times, paths, d, copies, d)."""
    jacobians = np.zeros((*points.shape[1:], d, wide.dimension))
    for i, entry in enumerate(vector):
        slopes = wide.valued.gradient(entry)
        values = wide.at(list(slopes.values()), points, times[:, None])
        jacobians[..., i, list(slopes)] = np.moveaxis(values, 0, -1)
    return jacobians.reshape(*jacobians.shape[:3], -1, d)
