"""The longest step at which an explicit scheme is stable along given paths.

Near a point of a path, the drift is a sum of modes e^(λt), one for each eigenvalue λ of its
Jacobian. An Euler step Δ multiplies a mode by 1 + Δλ, so in unit time its logarithm gains
log|1 + Δλ|/Δ. Whatever that exceeds max(Re λ, 0) by is spurious growth. The spurious growth is
summed over the worst stretch of each path, and a step is unstable if it doubles the median path.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..maths.evaluate import Array
from .sde import Sde
from .step_limit import Limit, LimitKind, shortest

_DOUBLING = math.log(2)
_PRECISION = 1.02  # the ratio to which the limit is found; it is reported to two digits
_TINY = 1e-300  # stands for 0 in a logarithm, and as the start of a search by doubling


def stability_limit(
    sde: Sde, times: Array, states: Array, shares: Array | None = None
) -> Limit | None:
    """The step past which an explicit scheme doubles what the equation damps or keeps.

    It is None if no step within the end time does. `states` has shape (d, times, paths), at times
    that are evenly spaced. With variable steps, `shares` (times, paths) says how much of the step
    is taken at each point.
    """
    return shortest(_limit(each, times, states, shares) for each in sde.variants)


def _limit(sde: Sde, times: Array, states: Array, shares: Array | None) -> Limit | None:
    """At one value of any random parameters."""
    eigenvalues = sde.modes(times, states)
    if not eigenvalues.any():
        return None
    modes = _Modes(eigenvalues, _thinned_like(eigenvalues, shares), sde.end_time)
    step = modes.longest_stable_step()
    if step is None:
        return None
    worst = complex(eigenvalues.flat[int(modes.spurious_rates(_PRECISION * step).argmax())])
    oscillates = abs(worst.imag) > abs(worst.real)
    return Limit(step, LimitKind.OSCILLATION if oscillates else LimitKind.STIFFNESS, worst)


def _thinned_like(eigenvalues: NDArray[Any], shares: Array | None) -> Array | float:
    """The shares at only those times and paths for which `Sde.modes` gave eigenvalues."""
    if shares is None:
        return 1.0
    times, paths, _ = eigenvalues.shape
    return shares[:: len(shares) // times][:times, :paths, None]


@dataclass(frozen=True)
class _Modes:
    """The eigenvalues (times, paths, modes) along paths, and the share of the step at each."""

    eigenvalues: NDArray[Any]
    shares: Array | float
    end_time: float

    @np.errstate(all="ignore")
    def spurious_rates(self, step: float) -> Array:
        """log|1 + Δλ|/Δ - max(Re λ, 0) for each eigenvalue."""
        taken = step * self.shares
        gain = np.log(np.maximum(abs(1 + taken * self.eigenvalues), _TINY)) / taken
        return np.asarray(gain - np.maximum(self.eigenvalues.real, 0))

    def is_unstable(self, step: float) -> bool:
        """Does the spurious growth double the median path over some stretch of time?"""
        spacing = self.end_time / len(self.eigenvalues)
        growth = np.cumsum(self.spurious_rates(step).max(2), 0) * spacing
        lowest_so_far = np.minimum(np.minimum.accumulate(growth), 0)
        return bool(np.median((growth - lowest_so_far).max(0)) > _DOUBLING)

    def longest_stable_step(self) -> float | None:
        """The step just short of the first unstable one, or None if there is none.

        Few, long steps grow less than many do, so the search goes up from a short step. It starts
        at 1/(T|λ|²), where the spurious growth over the whole time, about TΔ|λ|²/2, is still ½.
        """
        fastest = float(abs(self.eigenvalues).max())
        step = max(min(self.end_time, 1 / (self.end_time * fastest) / fastest), _TINY)
        while step < self.end_time and not self.is_unstable(2 * step):
            step *= 2
        if step >= self.end_time:
            return None
        while not self.is_unstable(_PRECISION * step):
            step *= _PRECISION
        return float(step)
