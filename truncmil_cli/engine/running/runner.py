"""Ranges of paths to sums: cut into blocks, computed or recalled, and merged in block order.

A `Pool` computes blocks, on threads or on a cluster, and may finish them in any order. The runner
waits for them in order, so that the sums are the same to the last bit for any number of workers.
Only a window of tasks is in flight, so memory does not grow with the number of paths.
"""

import itertools
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from ...maths.evaluate import Array
from ..jobs.job import Block, Job
from ..jobs.sums import Sums, merge, unpack
from .checkpoints import Checkpoints
from .room import require_room_for_past

Progress: TypeAlias = Callable[[float, float], None]
"""Takes the work done and the work in all. The latter may change as the run goes."""

TASKS_PER_THREAD = 4
"""In flight at once, so that threads have work while the runner waits for the oldest task."""

_FEWEST_TASKS_PER_THREAD = 2 * TASKS_PER_THREAD
"""Blocks share a task only as far as each thread still gets this many, so that all end together."""


class Task(Protocol):
    """Blocks that a pool is computing."""

    @property
    def paths_done(self) -> float:
        """How far it has come, for the progress bar. 0 if the pool cannot tell."""

    def ready(self) -> bool:
        """Wait a moment at most, and say whether it has finished."""

    def result(self) -> list[bytes]:
        """The packed sums of each block."""


class Pool(Protocol):
    """Somewhere to compute blocks: `threads.Threads` or `cluster.Cluster`."""

    most_blocks_per_task: int

    @property
    def size(self) -> int:
        """Its number of threads, which may change during a run."""

    def prepare(self, job: Job) -> None:
        """Compile the job's code, so that no task has to."""

    def submit(self, blocks: Sequence[Block]) -> Task:
        """Start computing the blocks, and return at once."""

    def close(self) -> None:
        """Abandon any tasks, and release the threads or the connection."""


@dataclass(frozen=True)
class Request:
    """Asks for the sums of a job's first `paths` paths."""

    job: Job
    paths: int
    earlier: Sums | None = None
    """The sums of some of those, from the first on, which need not be computed again."""
    increments: Array | None = None
    """The user's own, for the paths that are to be computed."""

    @property
    def first(self) -> int:
        """The first path to compute."""
        return self.earlier.count if self.earlier else 0

    @property
    def work(self) -> int:
        """Of the paths that are to be computed."""
        return (self.paths - self.first) * self.job.work

    def blocks(self) -> Iterator[Block]:
        whole = Block(self.job, self.first, self.paths - self.first, self.increments)
        return whole.pieces(self.job.block_size)


@dataclass(frozen=True)
class _Stored:
    """A block whose sums were read from a checkpoint."""

    request: int
    """The position of its request."""
    block: Block
    packed: bytes


@dataclass(frozen=True)
class _Submitted:
    """Consecutive blocks that the pool is computing as one task."""

    request: int
    blocks: list[Block]
    task: Task

    @property
    def work_done(self) -> float:
        """How much of its first block is done. Pools that report any give a task one block."""
        block = self.blocks[0]
        return min(self.task.paths_done, block.count) * block.job.work


class Runner:
    """Answers requests with one pool, and keeps the time and the progress over all of them."""

    def __init__(
        self, pool: Pool, checkpoints: Checkpoints | None = None, progress: Progress | None = None
    ) -> None:
        self._pool, self._checkpoints = pool, checkpoints
        self._progress = progress or (lambda done, total: None)
        self._done = self._total = 0
        self._work_taken = 0.0
        self.compute_seconds = 0.0
        """Spent in `sums`, compilation apart."""
        self.reused_paths = 0
        """Read from checkpoints."""

    @property
    def seconds_per_work(self) -> float:
        """Its pace so far, by the steps that were really taken. 0 if it has computed nothing."""
        return self.compute_seconds / self._work_taken if self._work_taken else 0.0

    def aside(self) -> "Runner":
        """A runner on the same pool, whose paths are not saved, shown or counted in this one."""
        return Runner(self._pool)

    def sums(self, requests: Sequence[Request]) -> list[Sums]:
        """The sums of each request, which must ask for at least one path."""
        for request in requests:
            require_room_for_past(request.job, request.paths, self._pool.size)
            self._pool.prepare(request.job)
            self._total += request.work
        started = time.perf_counter()
        totals = [request.earlier for request in requests]
        for index, packed in self._in_order(requests):
            job, before = requests[index].job, totals[index]
            sums = unpack(job, packed)
            totals[index] = merge(job, before, sums) if before else sums
        self.compute_seconds += time.perf_counter() - started
        return [total for total in totals if total]

    def _in_order(self, requests: Sequence[Request]) -> Iterator[tuple[int, bytes]]:
        """Every block's packed sums in turn, with the position of its request."""
        batches = itertools.chain.from_iterable(itertools.starmap(self._start, enumerate(requests)))
        window: deque[_Stored | _Submitted] = deque()
        while True:
            room = TASKS_PER_THREAD * self._pool.size - len(window)
            window.extend(itertools.islice(batches, max(room, 0)))
            if not window:
                return
            oldest = window[0]
            if isinstance(oldest, _Stored):
                self.reused_paths += oldest.block.count
                self._total -= oldest.block.work
                results = [oldest.packed]
            else:
                results = self._finish(oldest, window)
            window.popleft()
            for packed in results:
                yield oldest.request, packed

    def _start(self, index: int, request: Request) -> Iterator[_Stored | _Submitted]:
        """The request's blocks in order. Each task is submitted only when it is asked for."""
        per_thread = (request.paths - request.first) // request.job.block_size // self._pool.size
        per_task = min(per_thread // _FEWEST_TASKS_PER_THREAD, self._pool.most_blocks_per_task)
        batch: list[Block] = []
        for block in request.blocks():
            stored = self._checkpoints.read(block) if self._checkpoints else None
            if not stored:
                batch.append(block)
            if batch and (stored or len(batch) >= per_task):
                yield _Submitted(index, batch, self._pool.submit(batch))
                batch = []
            if stored:
                yield _Stored(index, block, stored)
        if batch:
            yield _Submitted(index, batch, self._pool.submit(batch))

    def _finish(self, batch: _Submitted, window: Iterable[_Stored | _Submitted]) -> list[bytes]:
        """Wait for a task, reporting the whole window's progress, and save what it gives."""
        while not batch.task.ready():
            begun = sum(each.work_done for each in window if isinstance(each, _Submitted))
            self._progress(self._done + begun, self._total)
        results = batch.task.result()
        for block, packed in zip(batch.blocks, results, strict=True):
            if self._checkpoints:
                self._checkpoints.write(block, packed)
            self._done += block.work
            job = block.job
            multiple = unpack(job, packed).step_multiple(job) if job.noise.own_clock else 1
            self._work_taken += multiple * block.work
        self._progress(self._done, self._total)
        return results
