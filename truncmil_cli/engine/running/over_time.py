"""Running a program through its output times, in memory that does not grow with their number.

The rows are kept in a fixed number of slots. When those are full, the program pauses, the slots
are summed, and it goes on. Only a single tile can pause, so a job with many times goes by tiles.
"""

from collections.abc import Sequence

from ..jobs.job import Job
from ..jobs.layout import STATE, TILE
from ..jobs.output_times import summarise_at
from ..jobs.starts import start_rows
from ..jobs.sums import Sums, joined
from ..machine.linking import Control
from ..machine.memory import Rows
from ..machine.program import GridProgram

_KEPT_NUMBERS = 2**20
"""8 MB for each thread, which is enough for NumPy's overhead on a call to be small."""


def _slots_for_a_tile(job: Job) -> int:
    return max(1, _KEPT_NUMBERS // (TILE * job.numbers_per_path))


def piece_size(job: Job) -> int:
    """Paths in one program: as many tiles, in a power of two, as have room for all the times."""
    tiles = max(1, _slots_for_a_tile(job) // len(job.output_times))
    return min(job.slice_size, TILE * int(2 ** (tiles.bit_length() - 1)))


def run_over_time(program: GridProgram, tracks: Sequence[Rows], control: Control) -> Sums:
    """Run it to the end, and give the sums at the output times. `tracks` are its `states()`."""
    block, job = program.block, program.block.job
    slots = min(len(job.output_times), _slots_for_a_tile(job))
    kept = [program.keep_at_output_times(rows, slots) for rows in tracks]
    if job.output_times[0] == 0:  # no chunk ends there
        for track, rows in zip(job.tracks, kept, strict=True):
            rows[STATE:, 0] = start_rows(job, track, block.first, block.count)
    parts, reached = [], 0
    for first in range(0, len(job.output_times), slots):
        times = job.output_times[first : first + slots]
        last = job.noise.steps if times[-1] == job.output_times[-1] else times[-1]
        program.run(control, reached, last)
        parts.append(summarise_at(job, times, [rows[:, : len(times)] for rows in kept]))
        reached = last
        if control.stop[0]:
            break
    return joined(parts)
