"""Where the paths begin."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ...config.initial import draws_in
from ...maths.algebra import TIME, Expr
from ...maths.evaluate import Array, evaluate
from ...maths.families import INDEX, named, offsets
from ...maths.symbols import Draw, UniformDraw
from .job import Job, Track

_GOLDEN, _MIXES = 0x9E3779B97F4A7C15, ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))


def start_rows(job: Job, track: Track, first: int, count: int) -> Array:
    """A track's rows from STATE on at time 0, for `count` paths from `first`: (rows, paths)."""
    if not job.random_start:
        return np.broadcast_to(np.array(track.start)[:, None], (len(track.start), count))
    paths, parts = np.arange(first, first + count, dtype=np.uint64), []
    for expr, row, size in zip(job.random_start, offsets(job.sizes), job.sizes, strict=True):
        places = np.arange(size, dtype=np.uint64)[:, None]
        draws = {
            draw: _draw(
                draw,
                job.noise.key(0, 0, draw.number),
                paths,
                places + np.uint64(row),
            )
            for draw in draws_in(expr)
        }
        parts.append(np.broadcast_to(evaluate([expr], draws | {INDEX: places})[0], (size, count)))
    return with_carried(np.vstack(parts), job.sizes, track.carried, dict(track.values))


def with_carried(
    state: Array,
    sizes: Sequence[int],
    carried: Sequence[tuple[Expr, int]],
    values: Mapping[Expr, float],
) -> Array:
    """The states (d, paths), and below them the rows that follow from them."""
    known = {TIME: 0.0, **values, **named(sizes, state)}
    rows = (
        evaluate([expr], known | {INDEX: np.arange(size)[:, None]})[0] for expr, size in carried
    )
    return np.vstack([state, *rows])


def _draw(draw: Draw, key: int, paths: NDArray[np.uint64], rows: NDArray[np.uint64]) -> Array:
    """A hash of the path and the component, so that any block can be drawn alone."""
    word = _mixed(
        _mixed(paths * np.uint64(_GOLDEN) + np.uint64(key % 2**64)) + rows * np.uint64(_GOLDEN)
    )
    one, other = (((each >> np.uint64(12)) + 0.5) * 2.0**-52 for each in (word, _mixed(word)))
    return np.asarray(
        one
        if isinstance(draw, UniformDraw)
        else np.sqrt(-2 * np.log(one)) * np.cos(2 * np.pi * other)
    )


def _mixed(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64's output function."""
    for shift, factor in _MIXES:
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
    return words ^ (words >> np.uint64(31))
