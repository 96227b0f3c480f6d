"""A small job with a known answer, so that code that was compiled wrongly gives no number.

It takes the noise, its coarsening, the driver, the vector functions and every argument of a kernel
through the same compiler and linker as any other job. That code relies on Numba's internal calling
convention, which a new release could change.
"""

import functools
import threading

import numpy as np

from ..jobs.job import Block, Job, Kernel, Noise, Track
from ..jobs.layout import STATE, TILE
from .cache import unsupported
from .linking import Control
from .program import ends_of

STEPS = 1024  # enough normals for some to come from the ziggurat's wedges and tail
SUM_OF_SQUARES = 76.76064304437901
"""Of W(1) over the first 64 paths of seed 0, which no release may change."""

_KERNEL = f"""\
# The self-check: W, the integral of 2t, and some functions of W.
class Kernel(Advance):
    increments: Rows

    def run(self, path: int, start: int, end: int):
        rows, first, step = self.rows, start // self.ratio, read(self.constants, 0)
        for k in range(end // self.ratio - first):
            for lane in range(0, TILE, WIDTH):
                w = load(rows, {STATE}, lane) + load(self.increments, k, lane)
                area = (2 * (first + k) + 1) * step * step
                root = sqrt(clamp(w, spread(read(self.constants, 1))))
                store(rows, {STATE}, lane, w)
                store(rows, {STATE + 1}, lane, load(rows, {STATE + 1}, lane) + area)
                store(rows, {STATE + 2}, lane, exp(w) + log(absolute(w)))
                store(rows, {STATE + 3}, lane, 1.0 / root)
"""


_LOCK = threading.Lock()


def require_sound_code() -> None:
    """Raise RunError unless the known answer comes out. After one success, this costs nothing."""
    with _LOCK:
        _check_once()


@functools.cache
def _check_once() -> None:
    if not _passes():
        raise unsupported("its compiled code gave a wrong answer to a known problem")


def _passes() -> bool:
    noise = Noise(seed=0, stream=(), step=1 / STEPS, steps=STEPS, motions=1)
    tracks = tuple(
        Track(
            Kernel(_KERNEL, ("increments",)),
            ratio,
            ratio / STEPS,
            barrier=1.0,
            parameters=(),
            start=(0.0,) * 4,
        )
        for ratio in (1, 64)
    )
    job = Job(noise, 4, tracks)
    for rows in ends_of(Block(job, 0, TILE), Control()):
        w, *found = rows[STATE:]
        with np.errstate(all="ignore"):  # half of the roots must be NaN
            known = SUM_OF_SQUARES, 1.0, np.exp(w) + np.log(abs(w)), np.clip(w, -1, 1) ** -0.5
            for ours, right in zip([(w * w).sum(), *found], known, strict=True):
                if not np.allclose(ours, right, rtol=1e-11, atol=1e-11, equal_nan=True):
                    return False
    return True
