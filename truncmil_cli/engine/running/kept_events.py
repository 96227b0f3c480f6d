"""The regimes and the counts of jumps of the paths that `simulate` keeps."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...maths.regimes import regimes_in
from ..jobs.job import Job
from ..jobs.layout import STATE
from ..jobs.starts import start_rows
from ..machine.events import JUMPS
from ..machine.memory import Rows
from ..machine.program import GridProgram


class KeptEvents:
    """Arrays of shape (tracks, kept paths, points). Each is None if the equation has no such."""

    def __init__(self, job: Job, shape: tuple[int, int, int], every: int) -> None:
        self._job, self._every = job, every
        self._chains = sum(call in regimes_in(call) for call in job.path_calls)
        self.regimes = np.empty((*shape, self._chains)) if self._chains else None
        """With one more axis, for the chains."""
        self.jumps = np.zeros(shape) if JUMPS in job.counters else None
        if self.regimes is not None:
            for k, track in enumerate(job.tracks):
                start = start_rows(job, track, 0, shape[1])
                self.regimes[k, :, 0] = start[job.dimension :][: self._chains].T

    def by_name(self, chains: Sequence[str]) -> dict[str, NDArray[np.int64]]:
        """The regimes of each chain, given their names."""
        if self.regimes is None:
            return {}
        return {name: self.regimes[..., k].astype(np.int64) for k, name in enumerate(chains)}

    def fill_from(self, program: GridProgram, states: list[Rows], paths: slice) -> None:
        """Add the stages that copy out these paths. `states` are the tracks' rows."""
        job, every = self._job, self._every
        for k, (track, rows) in enumerate(zip(job.tracks, states, strict=True)):
            if self.regimes is not None:
                regimes = Rows(rows.array[STATE + job.dimension :][: self._chains])
                program.keep(regimes, every, self.regimes[k, paths, 1:].T)
            if self.jumps is not None:
                row = dict(track.kernel.counters)[JUMPS]
                program.keep(
                    Rows(rows.array[row : row + 1]), every, self.jumps[k, paths, 1:].T[None]
                )
