"""The paper's barrier μ⁻¹(h(Δ)), and a μ for those who give none."""

import copy
import math
from functools import cached_property

import numpy as np

from ..config.study import Truncation
from ..maths import bounds
from ..maths.algebra import RADIUS, STEP, Expr, constant
from ..maths.evaluate import Array, evaluate
from ..maths.inverse import at_radius, invert
from ..notation import round_up, step_text
from .frame import Frame, fitted_frame, held_components
from .growth import Growth
from .sde import Sde
from .singularities import approaches, blows_up

_SAMPLING_MARGIN = 1.25
RADII = 2 ** np.arange(1, 40, 1 / 8)
"""Where (2.7) is sampled."""


class Barriers:
    """The barrier at any step size, for any truncation of one equation."""

    def __init__(self, sde: Sde, radius_scale: float = 1.0) -> None:
        """`radius_scale` widens the automatic barrier, where `sde` stands for a larger system."""
        self.sde, self.radius_scale = sde, radius_scale
        self.growth = Growth(sde, Frame.ball(sde.dimension))
        """On spheres about 0."""
        self.automatic = self.growth
        """In the frame of the automatic barrier."""

    @cached_property
    def held(self) -> tuple[int, ...]:
        """The components that the automatic barrier holds."""
        return self.growth.frame.held if self.growth.degree == 1 else held_components(self.sde)

    def fitted_to(self, paths: Array) -> "Barriers":
        """A copy whose automatic barrier has the centre and units of paths (d, times, paths)."""
        if self.growth.degree == 1:
            return self
        frame, fitted = fitted_frame(self.held, paths), copy.copy(self)
        if frame != self.growth.frame:
            fitted.automatic = Growth(self.sde, frame)
        return fitted

    def frame(self, truncation: Truncation | None) -> Frame:
        """The paper's barrier is a ball about 0."""
        return (self.growth if truncation else self.automatic).frame

    def at(self, truncation: Truncation | None, step: float) -> float:
        if truncation is None:
            return self.radius_scale * self.automatic.barrier(step)
        mu, level = self.mu(truncation), h(truncation, step)
        floor = float(at_radius(mu, 0.0))
        if not level > floor or not (barrier := invert(mu, level)) > 0:
            factor = round_up(min(float(at_radius(mu, 2 * self.sde.scale)) / level, 1e300))
            raise truncation.place.error(
                f"h({step_text(step)}) = {level:.4g} is not above μ(0) = {floor:.4g}, so there is "
                "no barrier μ⁻¹(h)",
                f"Multiply {'h' if truncation.h else 'scale'} by {factor} or more, "
                "or leave out `truncation`.",
            )
        return barrier

    def mu(self, truncation: Truncation) -> Expr:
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
        """What (2.7) bounds: f, every g_j and every G_j^l."""
        coefficients = self.sde.valued
        return coefficients.vectors + [list(v.values()) for v in coefficients.slopes.values()]

    @cached_property
    def proved_mu(self) -> bounds.PowerLaw | None:
        """A power law that satisfies (2.7), by the triangle inequality."""
        norms = []
        for vector in self.bounded:
            laws = [law for law in map(self.sde.bounds.law, vector) if law]
            if len(laws) < len(vector):
                return None
            degree = bounds.largest(laws).degree
            norms.append(bounds.PowerLaw(math.hypot(*(w.as_degree(degree) for w in laws)), degree))
        return _presentable(bounds.largest(norms))

    @cached_property
    def sampled_mu(self) -> bounds.PowerLaw | None:
        if math.isinf(self.growth.degree):
            return None
        if blows_up(self.sde.size(self.bounded, approaches(self.sde)[1])).any():
            return None
        sizes, _ = self.suprema
        with np.errstate(all="ignore"):
            factor = _SAMPLING_MARGIN * float(np.nanmax(sizes / RADII**self.growth.degree))
        return _presentable(bounds.PowerLaw(factor, self.growth.degree))

    @cached_property
    def suprema(self) -> tuple[Array, Array]:
        """The left side of (2.7) at `RADII` by sampling, and points (d, radii) that attain it."""
        inner = np.concatenate([2.0 ** np.arange(-20, -5), np.arange(1, 64) / 32])
        points = self.sde.directions()[:, None, :] * np.concatenate([inner, RADII])[:, None]
        sizes = np.nan_to_num(self.sde.size(self.bounded, points), posinf=np.inf)
        spheres = sizes.max(1)
        best = [int(spheres[: len(inner) + k + 1].argmax()) for k in range(len(RADII))]
        return spheres[best], points[:, best, sizes.argmax(1)[best]]


def _presentable(law: bounds.PowerLaw) -> bounds.PowerLaw | None:
    """No smaller for u ≥ 2, strictly increasing, and with a short factor."""
    if not law.factor < 1e300:
        return None
    degree = law.degree or 1.0
    return bounds.PowerLaw(float(round_up(law.as_degree(degree) or 1.0)), degree)


def h(truncation: Truncation, step: float) -> float:
    value = float(h_curve(truncation, np.array(step)))
    if not 0 < value < math.inf:
        raise truncation.place.error(
            f"h({step_text(step)}) = {value:.4g} is not a positive, finite number",
            "Give an h that is positive and grows as Δ shrinks, such as 100 Delta^-0.1.",
        )
    return value


def h_curve(truncation: Truncation, steps: Array) -> Array:
    if truncation.h:
        return np.asarray(evaluate([truncation.h.valued], {STEP: steps})[0])
    with np.errstate(over="ignore"):
        return float(truncation.scale) * steps ** -float(truncation.epsilon)
