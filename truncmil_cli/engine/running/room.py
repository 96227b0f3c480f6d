"""Refusing a job, before it starts, whose paths' past would not fit in memory."""

import math

from ...errors import Place
from ...notation import byte_size, step_text
from ..jobs.job import Job
from ..jobs.layout import TILE
from ..machine.memory import WORD_BYTES
from .control_groups import memory_limit

_MEMORY_SHARE = 0.6

_SURE_TO_FIT = 2**28
"""Bytes. Less is not worth the import that asking takes."""


def usable_memory() -> float:
    """A share of the least of the machine's memory, a container's limit, and the process's."""
    import psutil

    sizes = [psutil.virtual_memory().total, memory_limit()]
    if hasattr(psutil, "RLIMIT_AS"):
        sizes.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return _MEMORY_SHARE * min(size for size in sizes if size > 0)


def require_room_for_past(job: Job, paths: int, threads: int) -> None:
    """Raises InputError. Each thread that has work keeps the past of one tile of paths."""
    threads = min(threads, math.ceil(paths / job.block_size))
    each = job.past_rows * TILE * WORD_BYTES
    if threads * each <= _SURE_TO_FIT or threads * each <= (room := usable_memory()):
        return
    remedy = f"Take steps {math.ceil(threads * each / room):,} times as long, or a shorter delay."
    if each <= room:
        remedy += f" Or use --workers {int(room // each)}."
    raise Place("sde.history").error(
        f"at step {step_text(job.noise.step)}, keeping the paths' past needs "
        f"{byte_size(threads * each)} of memory, but there is room for {byte_size(room)}",
        remedy,
    )
