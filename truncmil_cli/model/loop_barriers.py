"""The barriers of a system whose families stay loops.

Every member gets its own centre and unit from its own paths, as it would if written out. The radius
that is stable in that frame is then found on a reduced model, which keeps the members that bend
most in their own units.
"""

import copy
from dataclasses import replace

import numpy as np

from ..maths.evaluate import Array
from .family_units import bends
from .frame import Frame
from .growth import Growth
from .likeness import rows_of
from .reduced_model import reduced_model
from .sde import Sde
from .truncation import Barriers
from .unrolling import Unrolling


class LoopBarriers(Barriers):
    """`sde` and `frame` are those of the reduced model. `whole_frame` is that of the system."""

    def __init__(self, system: Sde, examined: Sde, model: Unrolling, *, box: bool) -> None:
        super().__init__(examined, box=box)
        self._system, self._model = system, model
        self.whole_frame = Frame.ball(system.dimension)

    def fitted_to(self, paths: Array) -> Barriers:
        """`paths` are those of the whole system."""
        if self.growth.degree == 1:
            return self
        system, fitted = self._system, copy.copy(self)
        entries = sorted({self._model.members[component].entry for component in self.held})
        rows = np.arange(system.dimension)
        held = np.concatenate([rows[rows_of(system.equation.sizes, entry)] for entry in entries])
        whole = fitted.whole_frame = self._fitted_frame(system, tuple(held.tolist()), paths)
        fitted.automatic = Growth(self.sde, _restricted(whole, self._model))
        fitted._limiting = fitted.automatic
        if not whole.plain:
            centre, scales = np.array(whole.centre), np.array(whole.scales)
            farthest = abs(paths[:, -1] - centre[:, None]).max(1)
            units = scales * (float((farthest / scales)[held].max()) or 1.0)
            model = reduced_model(
                system, whole, [bends(system, centre, units), abs(centre) / scales]
            )
            fitted._limiting = Growth(Sde(model.equation), _restricted(whole, model))
        return fitted

    def _automatic_radius(self, step: float) -> float:
        """A ball that holds all the members is wider than one for a few, by the root of their
        ratio."""
        radius = super()._automatic_radius(step)
        if self.box:
            return radius
        return float(radius * np.sqrt(self._system.dimension / self._limiting.sde.dimension))


def _restricted(whole: Frame, model: Unrolling) -> Frame:
    """The frame of the members that a model keeps."""
    held = set(whole.held)
    return replace(
        whole,
        held=tuple(k for k, row in enumerate(model.rows) if row in held),
        centre=tuple(whole.centre[row] for row in model.rows),
        scales=tuple(whole.scales[row] for row in model.rows),
    )
