"""The runner, on a pool whose path i has the value i, so that its sums have a closed form."""

from dataclasses import replace

import numpy as np
import pytest

from truncmil_cli.engine.jobs.job import Block, Job, Kernel, Noise, Series, Track
from truncmil_cli.engine.jobs.sums import blank
from truncmil_cli.engine.running.checkpoints import Checkpoints
from truncmil_cli.engine.running.runner import TASKS_PER_THREAD, Request, Runner

TRACK = Track(Kernel("", ()), 1, 2.0**-20, None, (), (0.0,))
JOB = Job(Noise(0, (), 2.0**-20, 2**20, 1), 1, (TRACK,), (Series(((0, None),)),))
BLOCK = JOB.block_size


def packed(block):
    values, one = block.first + np.arange(block.count), np.ones((1, 1))
    sums = replace(
        blank(block.job, 1),
        paths=np.array(block.count),
        top=one,
        mean=one * values.mean(),
        cross=one[None] * values.var() * block.count,
    )
    return sums.packed()


class Task:
    """It is half done when it is first asked, and done the next time."""

    def __init__(self, pool, blocks):
        self.pool, self.blocks, self.paths_done = pool, blocks, 0

    def ready(self):
        self.paths_done += self.blocks[0].count / 2
        return self.paths_done >= self.blocks[0].count

    def result(self):
        self.pool.in_flight -= 1
        return list(map(packed, self.blocks))


class Pool:
    def __init__(self, size=1, most_blocks_per_task=1):
        self.size, self.most_blocks_per_task = size, most_blocks_per_task
        self.tasks, self.in_flight, self.most_in_flight = [], 0, 0

    def prepare(self, job):
        pass

    def submit(self, blocks):
        self.tasks.append([block.first // BLOCK for block in blocks])
        self.in_flight += 1
        self.most_in_flight = max(self.most_in_flight, self.in_flight)
        return Task(self, blocks)


def assert_sums_of_the_first(count, sums):
    """0, ..., n - 1 have the mean (n - 1)/2, and squared deviations that sum to n(n² - 1)/12."""
    assert sums.count == count
    assert sums.mean.item() == pytest.approx((count - 1) / 2, rel=1e-12)
    assert sums.cross.item() == pytest.approx(count * (count**2 - 1) / 12, rel=1e-12)


def test_each_request_gets_the_sums_of_its_own_paths():
    counts = [1, 20 * BLOCK + 5, BLOCK]
    answers = Runner(Pool(2)).sums([Request(JOB, count) for count in counts])
    for count, sums in zip(counts, answers, strict=True):
        assert_sums_of_the_first(count, sums)


def test_the_pool_changes_no_bit_and_holds_only_a_window():
    pools = [Pool(1), Pool(3), Pool(2, most_blocks_per_task=8)]
    answers = {Runner(pool).sums([Request(JOB, 70 * BLOCK + 1)])[0].packed() for pool in pools}
    assert len(answers) == 1
    assert [pool.most_in_flight for pool in pools] == [TASKS_PER_THREAD * p.size for p in pools]
    assert pools[-1].tasks[0] == [0, 1, 2, 3]  # 35 blocks for each thread, in at least 8 tasks


def test_earlier_sums_are_extended():
    pool = Pool()
    runner = Runner(pool)
    (earlier,) = runner.sums([Request(JOB, BLOCK + 3)])
    pool.tasks.clear()
    assert_sums_of_the_first(3 * BLOCK, *runner.sums([Request(JOB, 3 * BLOCK, earlier)]))
    assert pool.tasks == [[1], [2]]


def test_only_the_blocks_without_a_checkpoint_are_computed(tmp_path):
    checkpoints, pool, reports = Checkpoints(tmp_path, fresh=False), Pool(), []
    for number in (1, 3):
        block = Block(JOB, number * BLOCK, BLOCK)
        checkpoints.write(block, packed(block))
    runner = Runner(pool, checkpoints, lambda *report: reports.append(report))
    for _ in range(2):
        assert_sums_of_the_first(5 * BLOCK, *runner.sums([Request(JOB, 5 * BLOCK)]))
    assert pool.tasks == [[0], [2], [4]]
    assert runner.reused_paths == (2 + 5) * BLOCK
    assert reports[-1] == (3 * BLOCK * JOB.work,) * 2


def test_progress_counts_the_paths_of_an_unfinished_task():
    reports = []
    Runner(Pool(), progress=lambda *report: reports.append(report)).sums([Request(JOB, 2 * BLOCK)])
    assert [done / total for done, total in reports] == [0.25, 0.5, 0.75, 1]
