"""Every source, joined onto a coarse grid, against sums over its own fine steps."""

import numpy as np
import pytest

from truncmil_cli.engine.jobs.job import Block, Job, Kernel, Noise, Track
from truncmil_cli.engine.jobs.layout import TILE
from truncmil_cli.engine.machine.linking import Control
from truncmil_cli.engine.machine.program import GridProgram
from truncmil_cli.engine.machine.sources import SOURCES

from ...studies import assert_mean

MOTIONS, STEPS, STEP = 3, 8, 0.125
IDLE = "class Kernel(Advance):\n    def run(self, path: int, start: int, end: int):\n        pass\n"


def noise_on_grids(name, paths=TILE):
    """Fine increments, the source's fine steps, and its one coarse step: (steps, width, paths)."""
    tracks = tuple(Track(Kernel(IDLE, ()), r, r * STEP, None, (), (0.0,)) for r in (1, 2, STEPS))
    program = GridProgram(Block(Job(Noise(0, (), STEP, STEPS, MOTIONS), 1, tracks), 0, paths))
    wanted = [("increments", 1, STEPS), (name, 1, STEPS), (name, STEPS, 1)]
    kept = [program.keep(program.steps(source, ratio), STEPS) for source, ratio, _ in wanted]
    program.run(Control())
    return [
        rows[: steps * program.width(source), 0].reshape(steps, -1, paths)
        for rows, (source, _, steps) in zip(kept, wanted, strict=True)
    ]


def cross_sums(name, increments):
    """What the definition of each quantity adds to the sum of its fine steps."""
    before = increments.cumsum(0) - increments
    if name == "integrals":  # ∫W ds
        return STEP * before.sum(0)
    if name == "areas":  # (∫W_i dW_j - ∫W_j dW_i)/2
        i, j = np.triu_indices(MOTIONS, 1)
        return (before[:, i] * increments[:, j] - before[:, j] * increments[:, i]).sum(0) / 2
    assert name == "increments"
    return 0


@pytest.mark.parametrize("name", ["increments", "areas", "integrals"])
def test_a_coarse_step_is_the_integral_over_its_fine_ones(name):
    increments, fine, (coarse,) = noise_on_grids(name)
    assert coarse == pytest.approx(fine.sum(0) + cross_sums(name, increments), abs=1e-14)


@pytest.mark.parametrize(
    ("name", "variance"), [("increments", 1), ("areas", 1 / 4), ("integrals", 1 / 3)]
)
def test_each_source_scales_as_it_declares(name, variance):
    """The variances over a unit step are those of W, of Lévy's area, and of ∫W ds."""
    _, fine, coarse = noise_on_grids(name, paths=4096)
    assert_mean(coarse[0, 0] ** 2, variance)
    assert_mean(fine[:, 0] ** 2, variance * STEP ** SOURCES[name].scaling)


def test_no_two_sources_share_a_generator():
    assert len({source.generator for source in SOURCES.values()}) == len(SOURCES)
