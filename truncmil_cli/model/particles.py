"""`ParticleSde`: one particle of a system, whose stability depends on all the others.

Its `valued` coefficients see two stand-ins at rest (see `config.particles`). That serves algebra.
But how long a step may be depends on the true means, and on a motion that no one particle has: with
the drift -100·E[x], each particle's own Jacobian is 0, and yet a step of 1/32 blows them all up.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..maths.evaluate import Array
from .sde import Sde, eigenvalues

_NUDGE = 1e-6
"""Of a component's size, for a central difference."""

_LARGEST_SLOPE = 0.01 / _NUDGE
"""A difference in the drift of over a hundredth of its size is a discontinuity, and no slope."""


class ParticleSde(Sde):
    @np.errstate(all="ignore")
    def modes(self, times: Array, states: Array) -> NDArray[Any]:
        """Each particle's own eigenvalues, and then those of all of them moving as one.

        The paths are the particles of one system. Every other one is nudged the opposite way for
        the first kind, which leaves the means nearly as they were.
        """
        count = states.shape[2]
        own = self._jacobians(times, states, np.resize([1.0, -1.0], count))
        together = self._jacobians(times, states, np.ones(count)).mean(1, keepdims=True)
        found = np.broadcast_arrays(eigenvalues(own), eigenvalues(together))
        return np.concatenate(found, axis=2)

    def _jacobians(self, times: Array, states: Array, signs: Array) -> Array:
        """Of the drift, as each particle moves by its sign: shape (times, paths, d, d)."""
        assert self.equation.particles
        parts = zip(self.equation.particles.drift, self.valued.ito_shift, strict=True)
        drift = [given + shift for given, shift in parts]
        columns = []
        for component in range(self.dimension):
            size = np.median(abs(states[component])) or 1.0
            nudge = np.zeros_like(states)
            nudge[component] = _NUDGE * size * signs
            above = self.at(drift, states + nudge, times[:, None])
            below = self.at(drift, states - nudge, times[:, None])
            slopes = (above - below) / (2 * nudge[component])
            largest = abs(above).max((1, 2), keepdims=True, where=np.isfinite(above), initial=0.0)
            is_smooth = abs(slopes) * size <= _LARGEST_SLOPE * largest
            columns.append(np.where(is_smooth, slopes, 0.0))
        return np.moveaxis(np.array(columns), (0, 1), (3, 2))
