"""A pool that computes blocks on a Dask cluster.

A task carries its whole job, so workers need no shared disk, and each compiles the job's code for
its own processor. All must have this very version of truncmil, or their sums could not be merged
with ours. `connection` keeps a broken cluster from hanging the run.
"""

import asyncio
import concurrent.futures
import functools
import logging
import uuid
from collections.abc import Callable, Sequence
from typing import Any

from ...errors import RunError
from ...version import fingerprint
from ..jobs.job import Block, Job, Kernel
from ..machine.linking import Control
from .connection import Connection, in_background
from .mismatch import REINSTALL
from .scheduler import Scheduler
from .threads import POLL_SECONDS, compile_for, compute

TRIAL_SECONDS = 60.0
"""For an empty task, which shows whether a cluster with other versions runs tasks at all."""
TASK_SECONDS = 600.0
"""For any other task, besides its work. It may have to compile, or queue behind other users."""
_SECONDS_PER_WORK = 1e-6
"""Allowed for each unit of `Job.work`, which is hundreds of times what one takes."""


class Cluster:
    """The workers of a scheduler, as a `runner.Pool`."""

    most_blocks_per_task = 8  # a task costs the scheduler milliseconds

    def __init__(self, scheduler: Scheduler) -> None:
        self._connection = Connection(scheduler)
        self._compiled: set[Kernel] = set()
        try:
            self._check_versions()
        except BaseException:
            self.close()
            raise

    @property
    def size(self) -> int:
        return self._connection.threads

    def prepare(self, job: Job) -> None:
        """Compile on each worker. A failure is passed over, since it recurs in the first task."""
        kernels = {track.kernel for track in job.tracks}
        if not kernels <= self._compiled:
            self._compiled |= kernels
            self._on_every_worker(_compile, job, on_error="ignore")

    def submit(self, blocks: Sequence[Block]) -> "RemoteTask":
        work = sum(block.work for block in blocks)
        return self._task(blocks, TASK_SECONDS + _SECONDS_PER_WORK * work)

    def close(self) -> None:
        self._connection.close()

    def _check_versions(self) -> None:
        """Refuse workers with another truncmil, and warn of any other difference of versions."""
        for worker, answer in self._on_every_worker(fingerprint, on_error="return").items():
            has_left = isinstance(answer, OSError)
            if answer != fingerprint() and not has_left:
                has = "another version of" if isinstance(answer, str) else "no working"
                cause = f"the worker at {worker} has {has} truncmil"
                raise self._connection.failure(f"{cause}. {REINSTALL}")
        mismatch = self._connection.mismatch
        if mismatch.found:
            self._task([], TRIAL_SECONDS).result()  # some versions take tasks and never run them
            logging.getLogger("truncmil").warning("Version mismatch: %s.", mismatch.found)
        mismatch.seems_harmless = True

    def _on_every_worker(self, *call: Any, on_error: str) -> Any:
        """Call a function with its arguments on each worker. Returns address → answer."""
        run = functools.partial(self._connection.client.run, *call, on_error=on_error)
        return RemoteTask(self._connection, run, TASK_SECONDS).result()

    def _task(self, blocks: Sequence[Block], seconds: float) -> "RemoteTask":
        # As a partial, the blocks are opaque to Dask, which would search them for futures.
        task = functools.partial(_work, fingerprint(), blocks)
        key = f"truncmil-{uuid.uuid4().hex}"
        future = self._connection.ask(lambda: self._connection.client.submit(task, key=key))
        return RemoteTask(self._connection, future.result, seconds)


class RemoteTask:
    """A blocking call that needs the workers, as a `runner.Task`.

    The call is made, and its `seconds` start to count, when the task is first waited for.
    """

    paths_done = 0.0

    def __init__(self, connection: Connection, call: Callable[[], Any], seconds: float) -> None:
        self._connection, self._call, self._seconds = connection, call, seconds
        self._future: concurrent.futures.Future[Any] | None = None
        self._waited = 0.0

    def ready(self) -> bool:
        """Wait a moment at most. Raises RunError if the cluster has failed, or time has run out."""
        self._connection.take_census()
        self._future = self._future or in_background(self._call)
        if concurrent.futures.wait([self._future], POLL_SECONDS).done:
            return True
        self._waited += POLL_SECONDS
        if self._waited > self._seconds:
            raise self._connection.failure(
                f"the cluster has not finished a task in {self._seconds:,.0f} s. "
                "See whether other work fills it, and run this again."
            )
        return False

    def result(self) -> Any:
        """Wait for the call's result. Any failure is raised as a RunError, with a remedy."""
        from distributed import KilledWorker

        while not (self._future and self._future.done()):
            self.ready()
        try:
            return self._future.result()
        except (OSError, concurrent.futures.CancelledError):
            raise self._connection.lost() from None
        except KilledWorker as error:
            raise self._connection.failure(
                f"Dask gave up on a task, since {error.allowed_failures + 1} workers died while "
                f"they held it, the last at {error.last_worker.address}. Their logs say why: often "
                "a limit on memory, or a batch job's time running out. Give them more of that, or "
                "raise Dask's distributed.scheduler.allowed-failures, and run this again."
            ) from None
        except RunError:
            raise
        except Exception as error:
            cause = f"a task failed on the cluster: {error!r}"
            raise self._connection.failure(f"{cause}. {REINSTALL}") from None


# These two run on the workers.


def _work(expected: str, blocks: Sequence[Block]) -> list[bytes]:
    """Each block's packed sums, if this worker's truncmil has the expected fingerprint."""
    if fingerprint() != expected:  # a worker that joined after the first check
        raise RunError(f"a worker has another version of truncmil. {REINSTALL}")
    return compute(blocks, Control())


async def _compile(job: Job) -> None:
    await asyncio.to_thread(compile_for, job)  # the worker must keep answering meanwhile
