"""The modes e^(λt) of an equation with delays, which an explicit step may amplify.

`model.stability` finds the longest stable step from a list of rates λ. Without delays those are the
eigenvalues of the drift's Jacobian. With them, a small disturbance u of a path obeys

    d(u(t) - Σ C_k u(t - τ_k)) = (A u(t) + Σ B_k u(t - τ_k)) dt,

where A, B_k and C_k are Jacobians. That has infinitely many modes, of which two kinds matter.

*Fast decay.* A step that is too long makes u change sign at every step. A delayed value then has
the sign of the present one, or the opposite. So the rates are the eigenvalues of A ± ΣB_k, and of A
while the lags are in the history. For dx = (-100x + 50x(t - 1))dt they are -50, -150 and -100, and
Euler's step must stay under 2/150. The widened equation has just those eigenvalues, if its copies
are given ± the state's drift, or none. So large families and particles need no code here.

*Slow oscillations,* which the delay itself makes: dx = -(π/2)x(t - 1)dt has the modes ±iπ/2. They
are found by collocation. u on [-τ, 0] is taken to be a polynomial, known by its values at a few
nodes. Those values obey an ordinary linear equation, whose eigenvalues approach the slow modes.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ...config.study import Equation
from ...maths.algebra import TIME, ZERO, Expr
from ...maths.evaluate import Array, evaluate
from ...maths.past import to_present
from ..loops import Loops
from ..particles import ParticleSde
from ..sde import Sde, affordable_sample, eigenvalues
from .widening import widened, widened_paths

_DEGREE = 8
"""Of the collocation's polynomial. It gives the modes ±iπ/2 above to five digits."""

_LARGEST_RESOLVED = _DEGREE / 2
"""The largest |λτ| that such a polynomial follows closely. Eigenvalues beyond it belong to the
collocation, and not to the equation."""

_MOST_DAMPING = 1.0
"""The most that -Re λ·τ may be for an oscillation to count. One that dies out within a delay is no
danger, and a short delay has many such, which would make the limit needlessly short."""

_MOST_COMPONENTS = 6
"""For collocation. Its matrices have 1 + _DEGREE rows for each, and cost the cube of that. A larger
system is examined for fast decay alone."""

_TIMES, _PATHS = 16, 4
"""About how many of each are examined: fewer than without delays, since each point has four
eigenvalue problems, all larger."""


class DelayedSde(Sde):
    """An equation with delays, as kernels compute it."""

    def at(
        self,
        exprs: Sequence[Expr],
        points: Array,
        time: Array | float = 0.0,
        more: Mapping[Expr, Array | float] | None = None,
    ) -> Array:
        """As `Sde.at`. A point has no past, so each delayed value is taken to equal the present."""
        assert self.equation.delays
        resting = to_present(self.equation.sizes, range(len(self.equation.delays.lags)))
        return super().at([expr.xreplace(resting) for expr in exprs], points, time, more)

    def modes(self, times: Array, states: Array) -> NDArray[Any]:
        """Those of fast decay and then the slow ones, at some of the times, on the first paths."""
        equation, stride = self.equation, max(1, len(times) // _TIMES)
        needed = states if equation.particles else states[..., :_PATHS]  # means need them all
        times, points = times[::stride], widened_paths(self, times, needed)[:, ::stride]
        wide = self._widened(drift_factor=0)
        found = [wide.modes(times, points)]
        for sign in (1, -1):
            rates = self._widened(drift_factor=sign).modes(times, points)
            # Signs that alternate from step to step say nothing about an oscillation.
            found.append(np.where(abs(rates.real) > abs(rates.imag), rates, 0))
        if self.dimension <= _MOST_COMPONENTS and not equation.families:
            stride, paths = affordable_sample(len(times), wide.dimension**3)  # as `wide.modes` did
            found += _slow_modes(
                equation, wide, times[::stride], points[:, ::stride], min(paths, _PATHS)
            )
        return np.concatenate([each[:, :_PATHS] for each in found], axis=2)

    def _widened(self, drift_factor: int) -> Sde:
        equation = widened(self.equation, drift_factor)
        if equation.particles:
            return ParticleSde(equation, self.draws)
        return Loops(equation, self.draws) if equation.families else Sde(equation, self.draws)


class DelayedLoops(DelayedSde, Loops):
    """The same, with families that stay loops."""


@np.errstate(all="ignore")
def _slow_modes(
    equation: Equation, wide: Sde, times: Array, points: Array, paths: int
) -> list[NDArray[Any]]:
    """The slow oscillations, (times, paths, modes), for each of `wide.drift_jacobians`.

    The unknowns are u at the nodes from 0 back to -τ, for the longest delay τ. At 0 its rate of
    change is the equation's, and at the others it is the polynomial's slope. A delay that varies is
    held at its value at that time. Eigenvalues that are no slow oscillation are given as 0.
    """
    assert equation.delays
    d = len(equation.state)
    lags = [TIME, *(lag.valued for lag in equation.delays.lags)]
    delays = times - evaluate(lags, {TIME: times})  # shape (copies, times)
    longest = np.maximum(delays.max(0), np.finfo(float).eps * wide.end_time)
    values, slopes = _collocation(delays, longest)

    def by_copy(jacobians: Array) -> Array:
        """The state's own rows, with shape (times, paths, d, copies, d)."""
        own = jacobians[:, :, :d]
        return own.reshape(*own.shape[:3], len(lags), d)

    # The indices are the time t, path p, components i and j, copy k, and nodes m and n.
    neutral = [each.valued for each in equation.delays.neutral] or [ZERO] * d
    of_neutral = by_copy(wide.jacobians(neutral, times, points[..., :paths]))
    from_neutral = np.einsum("tpikj,ktm,tmn->tpinj", of_neutral, values, slopes)
    found = []
    for of_drift in map(by_copy, wide.drift_jacobians(times, points, paths)):
        at_zero = np.einsum("tpikj,ktn->tpinj", of_drift, values) + from_neutral
        matrices = np.repeat(np.kron(slopes, np.eye(d))[:, None], at_zero.shape[1], axis=1)
        matrices[:, :, :d] = at_zero.reshape(*at_zero.shape[:3], -1)
        rates = eigenvalues(matrices)
        per_delay = rates * longest[:, None, None]
        is_slow = (abs(per_delay) < _LARGEST_RESOLVED) & (per_delay.real > -_MOST_DAMPING)
        found.append(np.where(is_slow & _is_driven(rates, of_drift, of_neutral), rates, 0))
    return found


def _is_driven(rates: NDArray[Any], of_drift: Array, of_neutral: Array) -> NDArray[np.bool_]:
    """Whether the drift is strong enough to make each mode.

    A neutral term has modes of its own: u = u(t - τ)/2 decays at the rate log(2)/τ, however weak
    the drift. No step amplifies those, since the term's change is added exactly. A mode that the
    drift makes has |λ|·(1 - |C|) within |A| + Σ|B_k e^(-λτ)|.
    """
    drift, neutral = (abs(each).sum((3, 4)).max(2)[..., None] for each in (of_drift, of_neutral))
    return np.asarray(abs(rates) * (1 - neutral) <= drift * math.exp(_MOST_DAMPING))


def _collocation(delays: Array, longest: Array) -> tuple[Array, Array]:
    """Two linear maps of a polynomial's values at Chebyshev's nodes, from 0 back to -`longest`.

    The first, (copies, times, nodes), gives its value at each delay. The second, (times, nodes,
    nodes), gives its slope at each node.
    """
    nodes = np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)  # 1 is now, and -1 the longest delay
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _DEGREE))
    values = chebyshev.chebvander(1 - 2 * delays / longest, _DEGREE) @ to_series
    slopes = chebyshev.chebval(nodes, chebyshev.chebder(to_series)).T
    return values, slopes * (2 / longest)[:, None, None]
