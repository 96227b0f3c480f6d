"""The threads, cluster and checkpoints of one call."""

import numbers
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from .. import limits
from ..engine.running.checkpoints import Checkpoints
from ..engine.running.runner import Pool, Progress, Runner
from ..engine.running.scheduler import Scheduler
from ..engine.running.threads import Threads
from ..errors import Place
from ..report.folders import CHECKPOINTS


def whole_number(value: object, option: str, most: int, least: int = 1) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise Place(option).error(
            f"{value!r} is out of range", f"Give a whole number from {least} to {most:,}."
        )
    return int(value)


def open_threads(workers: int | None) -> "closing[Threads]":
    count = None if workers is None else whole_number(workers, "--workers", limits.WORKERS)
    return closing(Threads(count))


@contextmanager
def open_pool(threads: Threads, scheduler: Scheduler | None) -> Iterator[Pool]:
    if scheduler is None:
        yield threads
        return
    from ..engine.running.cluster import Cluster

    with closing(Cluster(scheduler)) as cluster:
        yield cluster


def runner_on(pool: Pool, folder: Path | None, fresh: bool, progress: Progress | None) -> Runner:
    checkpoints = Checkpoints(folder / CHECKPOINTS, fresh=fresh) if folder else None
    return Runner(pool, checkpoints, progress)
