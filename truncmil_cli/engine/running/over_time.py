"""Running a program through its job's marks, in memory that does not grow with their number."""

from collections.abc import Sequence

from ..jobs.job import Job
from ..jobs.layout import STATE, TILE
from ..jobs.output_times import joined, summarise_at
from ..jobs.starts import start_rows
from ..jobs.sums import Sums
from ..machine.memory import Rows
from ..machine.program import Control, Program

_NUMBERS = 2**20  # kept at once


def _marks_in_a_tile(job: Job) -> int:
    numbers = sum(STATE + len(track.start) for track in job.tracks)
    numbers += sum(len(series.columns) for series in job.series)
    return max(1, _NUMBERS // (TILE * numbers))


def piece_size(job: Job) -> int:
    """Paths in a program. Where all the marks do not fit, it is one tile, which can pause."""
    tiles = max(1, _marks_in_a_tile(job) // len(job.output_times))
    return min(job.slice_size, TILE << tiles.bit_length() - 1)


def run_over_time(program: Program, tracks: Sequence[Rows], control: Control) -> Sums:
    """Run it to the end, and give the sums at the marks. `tracks` are its `states`."""
    block, job = program.block, program.block.job
    slots = min(len(job.output_times), _marks_in_a_tile(job))
    kept = [program.keep_at_output_times(rows, slots) for rows in tracks]
    if job.output_times[0] == 0:
        for track, rows in zip(job.tracks, kept, strict=True):
            rows[STATE:, 0] = start_rows(job, track, block.first, block.count)
    parts, reached = [], 0
    for first in range(0, len(job.output_times), slots):
        marks = job.output_times[first : first + slots]
        last = job.noise.steps if marks[-1] == job.output_times[-1] else marks[-1]
        program.run(control, reached, last)
        parts.append(summarise_at(job, marks, [rows[:, : len(marks)] for rows in kept]))
        reached = last
        if control.stop[0]:
            break
    return joined(parts)
