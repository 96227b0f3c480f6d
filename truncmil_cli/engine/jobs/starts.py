"""Where the paths begin: what is drawn for each, its initial value, and the rows that follow."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import sympy
from numpy.typing import NDArray

from ...config.initial import draws_in
from ...config.path_draws import PathDraw
from ...maths.algebra import TIME, Expr
from ...maths.evaluate import Array, evaluate
from ...maths.families import INDEX, named, offsets
from ...maths.symbols import Draw, UniformDraw
from .job import CarriedRows, Job, Track

_Words: TypeAlias = NDArray[np.uint64]

# SplitMix64's increment, and the shifts and factors of its output function.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXES = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_LAST_SHIFT = 31

_NO_COMPONENT = np.zeros(1, np.uint64)


def start_rows(job: Job, track: Track, first: int, count: int) -> Array:
    """A track's rows from STATE on at time 0, for `count` paths from `first`: (rows, paths)."""
    if not job.random_start:
        return np.broadcast_to(np.array(track.start)[:, None], (len(track.start), count))
    paths, entries = np.arange(first, first + count, dtype=np.uint64), []
    shared = {draw: _drawn(job, draw, paths, _NO_COMPONENT) for draw in job.path_draws}
    for expr, row, size in zip(job.random_start, offsets(job.sizes), job.sizes, strict=True):
        places = np.arange(size, dtype=np.uint64)[:, None]
        components = places + np.uint64(row)
        draws = {draw: _drawn(job, draw, paths, components) for draw in draws_in(expr)}
        values = evaluate([expr], draws | shared | {INDEX: places})[0]
        entries.append(np.broadcast_to(values, (size, count)))
    constants: dict[Expr, Array | float] = {**dict(track.constants), **shared}
    for symbol, value in track.constants:
        if isinstance(value, sympy.Expr):  # a first regime, which each path draws
            draws = {draw: _drawn(job, draw, paths, _NO_COMPONENT) for draw in draws_in(value)}
            constants[symbol] = evaluate([value], draws)[0]
    return with_carried(np.vstack(entries), job.sizes, track.carried, constants)


def with_carried(
    state: Array,
    sizes: Sequence[int],
    carried: Sequence[CarriedRows],
    constants: Mapping[Expr, Array | float],
) -> Array:
    """Initial states (d, paths), and below them the carried rows that follow from them."""
    known = {TIME: 0.0, **constants, **named(sizes, state)}
    rows = (
        evaluate([each.start], known | {INDEX: np.arange(each.size)[:, None]})[0]
        for each in carried
    )
    return np.vstack([state, *rows])


def _drawn(job: Job, draw: Draw, paths: _Words, components: _Words) -> Array:
    """A draw for each component and path. It is a hash of both, so any block can be drawn alone."""
    purpose = 1 if isinstance(draw, PathDraw) else 0  # the two kinds are numbered separately
    key = np.uint64(job.noise.key(0, purpose, draw.number) % 2**64)
    word = _mixed(_mixed(paths * _GOLDEN + key) + components * _GOLDEN)
    if isinstance(draw, UniformDraw):
        return _uniform(word)
    radius, angle = np.sqrt(-2 * np.log(_uniform(word))), 2 * np.pi * _uniform(_mixed(word))
    return np.asarray(radius * np.cos(angle))  # by Box and Muller


def _uniform(words: _Words) -> Array:
    """Strictly between 0 and 1, from a word's top 52 bits."""
    return np.asarray(((words >> np.uint64(12)) + 0.5) * 2.0**-52)


def _mixed(words: _Words) -> _Words:
    """SplitMix64's output function."""
    for shift, factor in _MIXES:
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
    return words ^ (words >> np.uint64(_LAST_SHIFT))
