"""Reading a track's rows: its state, its functionals, and what became of each path.

`rows` always means all the rows of one track, as an array whose first axis is the row.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...config.study import Coordinates
from ...maths.algebra import TIME, Expr
from ...maths.evaluate import Array, evaluate
from ...maths.families import INDEX, named
from .counters import CROSSED, LOST, OVERFLOWED, UNSOLVED, Counter
from .job import Job, Series, Track
from .layout import FAILED, PEAK, STATE

Mask: TypeAlias = NDArray[np.bool_]

_LARGEST = 1e154
"""A state past this counts as lost, since its square is no double."""

_RUNAWAY = 1e20
"""A path that was lost after growing to this many times its start overflowed. Others met an
undefined operation, such as the root of a negative number."""


def state_of(job: Job, rows: Array) -> Array:
    return rows[STATE : STATE + job.dimension]


def peak_radius(rows: Array) -> Array:
    """The largest radius from which each path took a step, in the frame of its barrier."""
    return np.asarray(np.sqrt(rows[PEAK]))


def recorded(track: Track, rows: Array, counter: Counter) -> Array:
    """A counter's row. It is 0 on every path if the kernel does not keep that counter."""
    row = dict(track.kernel.counters).get(counter)
    return np.zeros(rows.shape[1:]) if row is None else np.asarray(rows[row])


def functional_values(job: Job, functional: Expr, rows: Array, time: Array | float) -> Array:
    """A functional on each path, at a time that is counted from the start."""
    values = evaluate([functional], {TIME: time, **_known(job, functional, rows)})[0]
    return np.broadcast_to(values, rows.shape[1:])


def compared(job: Job, series: Series, rows: Array, time: Array | float) -> Array:
    """What a series compares between tracks: a functional's values, or else a vector's."""
    if series.functional is not None:
        return functional_values(job, series.functional, rows, time)
    return _vector_values(job, series.of, rows, time) if series.of else state_of(job, rows)


def _vector_values(job: Job, of: Sequence[Coordinates], rows: Array, time: Array | float) -> Array:
    """A vector of expressions on each path, with its coordinates along a new first axis."""
    flat = rows.reshape(len(rows), -1)  # an index takes the axis before the paths'
    times = np.broadcast_to(time, rows.shape[1:]).ravel()
    parts = []
    for expr, size in of:
        known = _known(job, expr, flat) | {TIME: times, INDEX: np.arange(size)[:, None]}
        parts.append(np.broadcast_to(evaluate([expr], known)[0], (size, len(times))))
    return np.vstack(parts).reshape(-1, *rows.shape[1:])


def _known(job: Job, expr: Expr, rows: Array) -> dict[Expr, Array]:
    """The rows that an expression may use, by what stands for them in it."""
    known = named(job.sizes, rows[STATE:], expr.free_symbols)
    known |= zip(job.path_calls, rows[STATE + job.dimension :], strict=False)
    known |= zip(job.path_draws, rows[len(rows) - len(job.path_draws) :], strict=True)
    return known


def lost_paths(job: Job, rows: Array) -> Mask:
    """Those that are not finite, or were not at some earlier step."""
    finite = (abs(state_of(job, rows)) < _LARGEST).all(0)
    return np.asarray(~(finite & (rows[PEAK] < np.inf)))


class Fates(NamedTuple):
    """What became of the paths of one track."""

    crossed: Mask
    lost: Mask
    counts: list[float]
    """In the order of `job.counters`."""


def fates_of(job: Job, track: Track, rows: Array) -> Fates:
    """From its rows at the end time."""
    barrier = track.barrier or np.inf
    crossed, lost = rows[PEAK] > barrier * barrier, lost_paths(job, rows)
    counts: dict[Counter, float] = {}
    for counter, row in track.kernel.counters:
        counts[counter] = float(np.sum(rows[row] if counter.adds_up else rows[row] > 0))
        if counter.is_crossing and track.barrier and not job.only_barrier_crosses:
            crossed |= rows[row] > 0
    counts[CROSSED], counts[LOST] = float(np.count_nonzero(crossed)), float(np.count_nonzero(lost))
    if counts[LOST]:
        unsolved = rows[FAILED] > 0
        huge = peak_radius(rows) > _RUNAWAY * max(1.0, *map(abs, track.start))
        counts[OVERFLOWED], counts[UNSOLVED] = (lost & huge & ~unsolved).sum(), unsolved.sum()
    return Fates(crossed, lost, [float(counts.get(counter, 0)) for counter in job.counters])


def count_table(fates: list[Fates]) -> Array:
    """Shape (counters, tracks), as `Sums.counts` is."""
    return np.array([each.counts for each in fates]).T
