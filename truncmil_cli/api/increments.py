"""Brownian increments that the user brings."""

import os

import numpy as np

from ..config.study import Study
from ..errors import Place
from ..maths.evaluate import Array

_CHECKED_AT_ONCE = 2**22


def read_increments(source: str | os.PathLike[str] | Array, study: Study) -> Array:
    """An array of shape (paths, steps, motions). A file is mapped, not loaded."""
    steps = int(study.equation.end_time / study.reference_step)
    motions = study.equation.motions
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    place = Place(path or "increments")
    if study.equation.particles:
        raise place.error(
            "particles cannot be combined with given increments", "Set `seed` instead."
        )
    remedy = f"Give an array of shape (paths, {steps}, {motions}), saved with numpy.save."
    try:
        array = np.asarray(source) if path is None else np.lib.format.open_memmap(path, "r")
    except OSError as error:
        raise place.error(f"cannot be read: {error.strerror}", remedy) from None
    except (ValueError, SyntaxError):
        raise place.error("this is not a whole .npy array of numbers", remedy) from None
    if array.ndim == 2 and motions == 1:
        array = array[..., None]
    if array.shape[1:] != (steps, motions) or not len(array):
        raise place.error(
            f"the shape is {array.shape}, but T/reference.step = {steps} and m = {motions}", remedy
        )
    if array.dtype.kind not in "fiu":
        raise place.error(f"it holds {array.dtype}, not real numbers", remedy)
    stride = max(1, _CHECKED_AT_ONCE // array[0].size)
    for first in range(0, len(array), stride):
        sound = np.isfinite(array[first : first + stride]).all((1, 2))
        if not sound.all():
            raise place.error(f"path {first + sound.argmin()} holds a NaN or an infinity", remedy)
    return array
