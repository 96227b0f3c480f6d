"""The random words, and the normals made from them."""

import math

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import SIGMAS, assert_mean, sde
from truncmil_cli.engine.jobs.layout import TILE
from truncmil_cli.engine.machine.linking import invoke
from truncmil_cli.engine.machine.memory import Numbers, Rows, Stage
from truncmil_cli.engine.machine.simd.lanes import numbers_of, read, write
from truncmil_cli.engine.machine.sources.generator import Generator, normals, restart, words
from truncmil_cli.engine.machine.sources.ziggurat import BOXES, TAIL, boxes


class Transform(Stage):
    rows: Rows
    boxes: Numbers
    waiting: Rows

    def run(self, path, start, end):
        normals(self.rows, end, self.boxes, self.waiting, 1.0)


class Words(Stage):
    generator: Generator
    first_state: Rows
    out: Rows

    def run(self, path, start, end):
        restart(self.generator, path)
        for word in range(4 * TILE):
            write(numbers_of(self.first_state), word, read(numbers_of(self.generator.state), word))
        words(self.generator.state, self.out, 300)
        words(self.generator.state, self.out + 300, end - 300)


def to_normals(words):
    """Words, as many as fill whole tiles, through the compiled transform."""
    rows = np.array(words, np.uint64).reshape(-1, TILE)
    invoke(
        Transform,
        Transform(rows=Rows(rows), boxes=Numbers(boxes()), waiting=Rows(np.zeros((3, TILE)))),
        len(rows),
    )
    return rows.view(np.float64).ravel()


def points(words):
    """Each word's box, and its point across the box."""
    box = words.astype(np.int64) % BOXES
    return box, ((words >> np.uint64(12)) / 2**51 - 1) * boxes()[0, box]


def upper_tail(x):
    return math.erfc(x / math.sqrt(2)) / 2


def assert_share(hits, share):
    assert abs(hits.mean() - share) < SIGMAS * math.sqrt(share * (1 - share) / hits.size)


def test_words_are_numpys_sfc64():
    state, start, words = (np.zeros((rows, TILE), np.uint64) for rows in (4, 4, 1000))
    key = Numbers(np.array([1, 2, 3], np.uint64))
    generator = Generator(
        state=Rows(state), key=key, boxes=key, waiting=Rows(state), first_path=10**12
    )
    invoke(Words, Words(generator=generator, first_state=Rows(start), out=Rows(words)), 1000)
    for lane in range(TILE):
        theirs = np.random.SFC64()
        theirs.state = theirs.state | {"state": {"state": start[:, lane]}}
        assert (theirs.random_raw(1000) == words[:, lane]).all()


def test_the_boxes_have_equal_areas_and_corners_on_the_curve():
    widths, heights = boxes()
    area = math.sqrt(2 * math.pi) * upper_tail(TAIL) + TAIL * math.exp(-(TAIL**2) / 2)
    np.testing.assert_allclose(widths[:-1] * np.diff(heights), area, rtol=1e-10)
    np.testing.assert_allclose(heights[1:], np.exp(-(widths[1:] ** 2) / 2), rtol=1e-14)


def test_points_under_the_box_above_are_kept_exactly():
    words = np.random.SFC64(0).random_raw(2**16)
    box, x = points(words)
    sure = abs(x) < boxes()[0, box + 1]
    assert 0.99 < sure.mean() < 1
    assert (to_normals(words)[sure] == x[sure]).all()


def doubtful(box):
    """Words of one box whose points lie beyond the box above, and what becomes of them."""
    words = np.random.SFC64(box).random_raw(2**22) // np.uint64(BOXES) * np.uint64(BOXES) + box
    x = points(words)[1]
    beyond = abs(x) >= boxes()[0, box + 1]
    return x[beyond], to_normals(words)[beyond]


@pytest.mark.parametrize("box", [1, 500, BOXES - 1])
def test_a_wedge_keeps_the_share_that_lies_under_the_curve(box):
    (outer, inner), (low, high) = boxes()[:, box : box + 2]
    under = math.sqrt(2 * math.pi) * (upper_tail(inner) - upper_tail(outer)) - low * (outer - inner)
    x, found = doubtful(box)
    assert_share(found == x, under / ((outer - inner) * (high - low)))
    assert_mean(found[found != x] ** 2, 1)  # the others start afresh


def test_the_far_tail():
    x, found = doubtful(0)
    assert (found * np.sign(x) > TAIL).all()
    for level in (4.1, 4.5, 5, 5.5):
        assert_share(abs(found) > level, upper_tail(level) / upper_tail(TAIL))


def test_normals_from_numpys_words_have_the_normal_law():
    found = to_normals(np.random.SFC64(1).random_raw(2**18))
    for level in (-3, -1, 0, 0.5, 2):
        assert_share(found > level, upper_tail(level))


@pytest.fixture(scope="module")
def drawn():
    """Shape (paths, steps, motions)."""
    config = {"sde": sde(0, [1, 1, 1], end_time=256)}
    return np.diff(tm.simulate(config, 1, paths=16_384).W, axis=1)


@pytest.mark.slow
def test_moments(drawn):
    """E Z^n is 0 for odd n, and 1·3···(n - 1) for even n."""
    power = np.ones_like(drawn)
    for expected in (0, 1, 0, 3, 0, 15):
        power *= drawn
        assert_mean(power, expected)


@pytest.mark.parametrize("level", [-4.5, -3, -1, 0, 0.5, 2, 4])
@pytest.mark.slow
def test_tails(drawn, level):
    assert_share(drawn > level, upper_tail(level))


@pytest.mark.slow
def test_the_whole_distribution(drawn):
    """Pearson's statistic, on k bins much narrower than the boxes, is about N(k, 2k)."""
    edges = np.linspace(-3.5, 3.5, 7001)
    expected = -drawn.size * np.diff([upper_tail(edge) for edge in edges])
    counts = np.histogram(drawn, len(expected), (-3.5, 3.5))[0]
    pearson = ((counts - expected) ** 2 / expected).sum()
    assert abs(pearson - len(counts)) < SIGMAS * math.sqrt(2 * len(counts))


@pytest.mark.parametrize(
    ("axis", "lag"), [(0, 1), (0, 8), (0, 64), (1, 1), (1, 2), (1, 10), (2, 1)]
)
@pytest.mark.slow
def test_independence_across_paths_steps_and_motions(drawn, axis, lag):
    moved = np.moveaxis(drawn, axis, 0)
    assert_mean(moved[lag:] * moved[:-lag], 0)
    assert_mean((moved[lag:] ** 2 - 1) * (moved[:-lag] ** 2 - 1), 0)


@pytest.mark.slow
def test_the_first_draws_of_neighbouring_paths():
    """Short paths use nothing else, and a weak seeding would show here."""
    first = tm.simulate({"sde": sde(0, [1, 1, 1])}, 1, paths=1_000_000).W[:, 1]
    for column in first.T:
        assert_mean(column, 0)
        assert_mean(column**2, 1)
        assert_mean(column[1:] * column[:-1], 0)
