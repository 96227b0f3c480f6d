"""One compiled iteration of Newton's method on a band, against LAPACK."""

import numpy as np
import pytest

from truncmil_cli.engine.jobs.layout import TILE
from truncmil_cli.engine.machine.banded import SOLVED, newton_update
from truncmil_cli.engine.machine.linking import invoke
from truncmil_cli.engine.machine.memory import Numbers, Rows, Stage
from truncmil_cli.engine.machine.simd.lanes import WIDTH, load, store


class Iteration(Stage):
    work: Rows
    places: Numbers
    least: Rows
    half_width: int

    def run(self, path, start, end):
        for lane in range(0, TILE, WIDTH):
            least = load(self.least, 0, lane)
            least = newton_update(self.work, self.places, end, self.half_width, lane, least)
            store(self.least, 0, lane, least)


def iterated(trial, best, residual, matrix, half_width, places, least):
    """The new trial, best point and least residual, on a tile whose paths are all alike."""
    padded = np.pad(matrix, [(0, 0), (half_width, 2 * half_width)])
    band = [row[k : k + 3 * half_width + 1] for k, row in enumerate(padded)]
    work = np.repeat(np.concatenate([trial, best, residual, *band])[:, None], TILE, axis=1)
    least, size = np.full((1, TILE), float(least)), len(trial)
    places = Numbers(np.array(places, float))
    stage = Iteration(work=Rows(work), places=places, least=Rows(least), half_width=half_width)
    invoke(Iteration, stage, size)
    return work[:size, -1], work[size : 2 * size, -1], least[0, -1]


@pytest.mark.parametrize(("size", "half_width"), [(1, 0), (6, 1), (9, 3), (3, 2)])
def test_a_better_trial_takes_newtons_update(size, half_width):
    random = np.random.default_rng(size)
    full = random.uniform(-1, 1, (size, size)) + 2 * size * np.eye(size)  # well conditioned
    matrix = np.triu(np.tril(full, half_width), -half_width)
    (trial, best, residual), places = random.normal(size=(3, size)), random.permutation(size)
    moved, kept, least = iterated(trial, best, residual, matrix, half_width, places, np.inf)
    np.testing.assert_allclose(moved, trial - np.linalg.solve(matrix, residual)[places], atol=1e-14)
    np.testing.assert_array_equal(kept, trial)
    assert least == pytest.approx(abs(residual).sum())


@pytest.mark.parametrize(("size", "half_width"), [(2, 1), (6, 1), (10, 3)])
def test_zeros_on_the_diagonal_are_pivoted_away(size, half_width):
    random = np.random.default_rng(size)
    full = random.uniform(1, 2, (size, size)) * (1 - np.eye(size))
    matrix = np.triu(np.tril(full, half_width), -half_width)
    residual, zeros = random.normal(size=size), np.zeros(size)
    moved, _, _ = iterated(zeros, zeros, residual, matrix, half_width, range(size), np.inf)
    np.testing.assert_allclose(-moved, np.linalg.solve(matrix, residual), rtol=1e-10)


def test_a_small_component_is_not_solved_by_the_size_of_a_large_one():
    """Its residual is a tenth of itself, and 10⁻¹¹ of the other component."""
    trial = [1e6, 1e-4]
    _, _, least = iterated(trial, trial, [0.0, 1e-5], np.eye(2), 0, [0, 1], np.inf)
    assert least == 1e-5


@pytest.mark.parametrize(
    ("residual", "slope", "least", "expected"),
    [
        (3.0, 1.0, 2.0, (3.0, 2.0)),
        (2.0**-40, 1.0, 2.0, (4 - 2.0**-40, SOLVED)),
        (2.0**-40, 2.0**-40, 2.0, (3.0, 2.0**-40)),
        (1.0, 2.0**50, 2.0, (4 - 2.0**-50, SOLVED)),
        (1.0, 1.0, SOLVED, (4.0, SOLVED)),
    ],
    ids=["worse", "converged", "flat", "stiff", "solved before"],
)
def test_what_becomes_of_a_trial_at_four_whose_best_was_two(residual, slope, least, expected):
    (moved,), _, least = iterated([4.0], [2.0], [residual], [[slope]], 0, [0], least)
    assert (moved, least) == expected
