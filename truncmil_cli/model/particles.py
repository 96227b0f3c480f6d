"""`ParticleSde`: one particle of a system, whose stability depends on all the others.

Its `valued` coefficients see two stand-ins at rest (see `config.particles`). That serves algebra.
But how long a step may be depends on the true means, and on a motion that no one particle has: with
the drift -100·E[x], each particle's own Jacobian is 0, and yet a step of 1/32 blows them all up.
"""

import numpy as np

from ..maths.algebra import Expr
from ..maths.evaluate import Array
from .sde import Sde

_NUDGE = 1e-6
"""The step of a difference quotient, as a share of the component's size. Rounding and curvature
then each spoil a slope by far less than the two digits to which a limit is given."""


class ParticleSde(Sde):
    """An equation with particles. The paths that it is given are the particles of one system."""

    @np.errstate(all="ignore")
    def drift_jacobians(self, times: Array, states: Array, paths: int) -> list[Array]:
        """That of each particle by itself, and that of all of them moving as one.

        For the first, every other particle is nudged the opposite way, which leaves the means
        nearly as they were.
        """
        count = states.shape[2]
        singly = self._responses(times, states, np.resize([1.0, -1.0], count))[:, :paths]
        together = self._responses(times, states, np.ones(count)).mean(1, keepdims=True)
        return [singly, np.broadcast_to(together, singly.shape)]

    def _responses(self, times: Array, states: Array, signs: Array) -> Array:
        """The drift's slopes as each particle moves by its sign: shape (times, paths, d, d).

        A drift such as E[x' < x] is discontinuous wherever two particles meet, and a difference
        across that would pass for a huge slope. So the slope is measured on both sides of the
        point, a little away from it, and the gentler is taken, as by a minmod limiter.
        """
        drift, columns = self._drift_with_means(), []
        for component in range(self.dimension):
            nudge = np.zeros_like(states)
            nudge[component] = _NUDGE * (np.median(abs(states[component])) or 1.0) * signs
            far_below, below, above, far_above = (
                self.at(drift, states + count * nudge, times[:, None]) for count in (-2, -1, 1, 2)
            )
            rises = [below - far_below, far_above - above, np.zeros_like(above)]
            columns.append(np.median(rises, axis=0) / nudge[component])
        return np.moveaxis(np.array(columns), (0, 1), (3, 2))

    def _drift_with_means(self) -> list[Expr]:
        """What `valued.drift` would be with its means over the particles, and no stand-ins."""
        assert self.equation.particles
        parts = zip(self.equation.particles.drift, self.valued.ito_shift, strict=True)
        compensators = [jump.compensator for jump in self.equation.jumps if jump.compensator]
        return [
            given + shift - sum(each[entry] for each in compensators)
            for entry, (given, shift) in enumerate(parts)
        ]
