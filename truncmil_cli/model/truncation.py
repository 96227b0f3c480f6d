"""The barrier: the radius to which a truncated scheme projects the state before each evaluation.

With a `truncation` in the config, it is the paper's μ⁻¹(h(Δ)). There h grows as the step shrinks,
and μ bounds the coefficients as the paper's (2.7) asks:

    |f(x)|, |g_j(x)| and |G_j^l(x)| are at most μ(u), wherever |x| ≤ u and u ≥ 2.

If the user gives no μ, a power of u is proved to do, or failing that is fitted to samples. Without
a `truncation`, the barrier is the automatic one of `growth`, in a `Frame` that suits the paths.
"""

import copy
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..config.study import Truncation
from ..errors import InputError
from ..maths import bounds
from ..maths.algebra import RADIUS, STEP, Expr, constant
from ..maths.evaluate import Array, evaluate
from ..maths.inverse import at_radius, invert
from ..notation import round_up, step_text
from .frame import Frame, fitted_frame, held_components
from .growth import Growth
from .sde import Sde
from .singularities import blows_up, closing_points

RADII = 2 ** np.arange(1, 40, 1 / 8)
"""The values of u at which (2.7) is sampled."""
_INNER_RADII = np.concatenate([2.0 ** np.arange(-20, -5), np.arange(1, 64) / 32])
"""Radii below 2. No u is so small, but every ball holds these spheres."""
_SAMPLING_MARGIN = 1.25  # on a sampled μ, for what lies between the samples
_HUGE_FACTOR = 1e300  # that can still be rounded up within doubles


class Barriers:
    """The barrier at any step size, for any truncation of one equation."""

    def __init__(self, sde: Sde, *, box: bool = False) -> None:
        """With `box`, the automatic barrier is fitted to hold each component by itself."""
        self.sde, self.box = sde, box
        self.growth = Growth(sde, Frame.ball(sde.dimension))
        """On spheres about 0."""
        self.automatic = self.growth
        """In the frame of the automatic barrier."""
        self.whole_frame = self.growth.frame
        """That frame, for all the components of the system that `sde` stands for."""
        self._limiting = self.growth
        """The growth that sets the automatic barrier's radius."""

    @cached_property
    def held(self) -> tuple[int, ...]:
        """The components that the automatic barrier holds."""
        return self.growth.frame.held if self.growth.degree == 1 else held_components(self.sde)

    def fitted_to(self, paths: Array) -> "Barriers":
        """A copy whose automatic barrier has the centre and units of paths (d, times, paths)."""
        if self.growth.degree == 1:
            return self
        frame, fitted = self._fitted_frame(self.sde, self.held, paths), copy.copy(self)
        if frame != self.growth.frame:
            fitted.automatic = fitted._limiting = Growth(self.sde, frame)
            fitted.whole_frame = frame
        return fitted

    def _fitted_frame(self, system: Sde, held: tuple[int, ...], paths: Array) -> Frame:
        return replace(fitted_frame(held, paths, system), box=self.box)

    def _automatic_radius(self, step: float) -> float:
        return self._limiting.barrier(step)

    def frame(self, truncation: Truncation | None) -> Frame:
        """The frame in which `at` is a radius. The paper's barrier is always a ball about 0."""
        return (self.growth if truncation else self.automatic).frame

    def at(self, truncation: Truncation | None, step: float) -> float:
        """The radius μ⁻¹(h(Δ)), or the automatic one if there is no truncation."""
        if truncation is None:
            return self._automatic_radius(step)
        mu, level = self.mu(truncation), h(truncation, step)
        if level > float(at_radius(mu, 0.0)) and (barrier := invert(mu, level)) > 0:
            return barrier
        raise self._no_barrier(truncation, step)

    def _no_barrier(self, truncation: Truncation, step: float) -> InputError:
        """The error for an h below all of μ. Its remedy puts the barrier at twice |x(0)|."""
        mu, level = self.mu(truncation), h(truncation, step)
        factor = round_up(min(float(at_radius(mu, 2 * self.sde.scale)) / level, _HUGE_FACTOR))
        return truncation.place.error(
            f"h({step_text(step)}) = {level:.4g} is not above "
            f"μ(0) = {float(at_radius(mu, 0.0)):.4g}, so there is no barrier μ⁻¹(h)",
            f"Multiply {'h' if truncation.h else 'scale'} by {factor} or more, "
            "or leave out `truncation`.",
        )

    def mu(self, truncation: Truncation) -> Expr:
        """μ as an expression in RADIUS: the user's, or else a proved or a sampled power law."""
        if truncation.mu:
            return truncation.mu.valued
        law = self.proved_mu or self.sampled_mu
        if law is None:
            raise truncation.place.error(
                "no power of u bounds the coefficients and their derivatives as (2.7) asks",
                "Give `mu` yourself, or leave out `truncation` for an automatic barrier.",
            )
        return constant(law.factor) * RADIUS ** constant(law.degree)

    @property
    def bounded(self) -> list[list[Expr]]:
        """The vectors that (2.7) bounds: f, every g_j and every G_j^l."""
        coefficients = self.sde.valued
        return coefficients.vectors + [list(v.values()) for v in coefficients.slopes.values()]

    @cached_property
    def proved_mu(self) -> bounds.PowerLaw | None:
        """A power law that satisfies (2.7) by the triangle inequality, if each entry has one."""
        length_bounds = []
        for vector in self.bounded:
            laws = [law for law in map(self.sde.bounds.law, vector) if law]
            if len(laws) < len(vector):
                return None
            degree = bounds.largest(laws).degree
            factor = math.hypot(*(law.as_degree(degree) for law in laws))
            length_bounds.append(bounds.PowerLaw(factor, degree))
        return _as_mu(bounds.largest(length_bounds))

    @cached_property
    def sampled_mu(self) -> bounds.PowerLaw | None:
        """A power law above the `suprema`. None if there is a pole, or growth past any power."""
        if math.isinf(self.growth.degree):
            return None
        if blows_up(self.sde.size(self.bounded, closing_points(self.sde))).any():
            return None
        sizes, _ = self.suprema
        with np.errstate(all="ignore"):
            factor = _SAMPLING_MARGIN * float(np.nanmax(sizes / RADII**self.growth.degree))
        return _as_mu(bounds.PowerLaw(factor, self.growth.degree))

    @cached_property
    def suprema(self) -> tuple[Array, Array]:
        """The left side of (2.7) at `RADII` by sampling, and points (d, radii) that attain it."""
        radii = np.concatenate([_INNER_RADII, RADII])
        points = self.sde.directions()[:, None, :] * radii[:, None]
        sizes = np.nan_to_num(self.sde.size(self.bounded, points), posinf=np.inf)
        on_spheres, worst_directions = sizes.max(1), sizes.argmax(1)
        worst = [int(on_spheres[: k + 1].argmax()) for k in range(len(_INNER_RADII), len(radii))]
        return on_spheres[worst], points[:, worst, worst_directions[worst]]


def _as_mu(law: bounds.PowerLaw) -> bounds.PowerLaw | None:
    """A law that is no smaller for u ≥ 2, is strictly increasing, and has a short factor."""
    if not law.factor < _HUGE_FACTOR:
        return None
    degree = law.degree or 1.0
    return bounds.PowerLaw(float(round_up(law.as_degree(degree) or 1.0)), degree)


def h(truncation: Truncation, step: float) -> float:
    """h(Δ) at one step. Raises InputError unless it is positive and finite."""
    value = float(h_curve(truncation, np.array(step)))
    if not 0 < value < math.inf:
        raise truncation.place.error(
            f"h({step_text(step)}) = {value:.4g} is not a positive, finite number",
            "Give an h that is positive and grows as Δ shrinks, such as 100 Delta^-0.1.",
        )
    return value


def h_curve(truncation: Truncation, steps: Array) -> Array:
    """h at many steps, unchecked: the user's formula, or else scale·Δ^-ε."""
    if truncation.h:
        return np.asarray(evaluate([truncation.h.valued], {STEP: steps})[0])
    with np.errstate(over="ignore"):
        return float(truncation.scale) * steps ** -float(truncation.epsilon)
