"""A few paths of the equation, drawn before any result to learn where it lives and how fast."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..engine.jobs.job import Job
from ..engine.jobs.layout import STATE, TILE
from ..engine.jobs.starts import start_rows
from ..engine.running.threads import sample
from ..errors import InputError
from ..maths.evaluate import Array
from ..model.resolution import Limit, stability
from ..model.sde import Sde

_TIMES = 64
_COUNTS = (2**10, 2**12, 2**14, 2**16, 2**18, 2**20)
_MOST_WORK = 2**27
_TRIED_LEVELS = 12
_ASTRAY = 4  # times the farthest that a pilot path went
_AGREEMENT = 0.25  # of a component's range


@dataclass(frozen=True)
class Pilot:
    step: Fraction
    """At which the paths were drawn."""
    settled: bool
    """Whether that step resolves the equation. If no cheap one does, `paths` stay at x(0)."""
    paths: Array
    """Shape (d, times, paths), all finite, at evenly spaced times from 0 to T."""
    stability: Limit | None
    rows: Sequence[int]

    @cached_property
    def states(self) -> Array:
        """Of the components that are examined."""
        return self.paths[self.rows]

    @cached_property
    def ranges(self) -> Array:
        """How far each component moves, over time and most paths."""
        low, high = np.quantile(self.paths, [0.1, 0.9], axis=2)
        return np.asarray(high.max(1) - low.min(1))


def survey(
    sde: Sde, rows: Sequence[int], changes: Limit | None, job_at: Callable[[Fraction], Job]
) -> Pilot:
    """Refine until a step is stable and agrees with its double.

    `job_at(step)` has a track at that step and one at twice it, neither with a barrier.
    """
    times = np.linspace(0, sde.end_time, _TIMES + 1)
    job = job_at(sde.equation.end_time / _COUNTS[0])
    start = start_rows(job, job.tracks[0], 0, TILE)[: sde.dimension, None]
    start = np.broadcast_to(start, (sde.dimension, len(times), TILE))
    longest = min(changes.step / 2 if changes else np.inf, sde.end_time / _COUNTS[0])
    found = None
    for count in _COUNTS:
        step = sde.equation.end_time / count
        job = job_at(step)
        if count > _COUNTS[0] and TILE * job.work > _MOST_WORK:
            break
        if (
            step > longest * (1 + 1e-9)
            and 4 * TILE * job.work <= _MOST_WORK
            and count < _COUNTS[-1]
        ):
            continue
        fine, coarse = (
            np.concatenate([start[:, :1], kept[STATE : STATE + sde.dimension]], axis=1)
            for kept in sample(job, TILE, _TIMES)
        )
        lost = np.asarray(~(abs(fine) < 1e150).all(0))
        overflowed = (abs(fine) > 1e30 * sde.scale).any((0, 1)) & lost.any(0)
        if overflowed.mean() > 0.1 or (lost[1].mean() > 0.5 and count < _COUNTS[2]):
            continue
        states = _held_where_lost(fine)
        found = Pilot(step, True, states, stability(sde, times[1:], states[:, 1:]), rows)
        longest = min(longest, found.stability.step / 4) if found.stability else longest
        gaps = np.quantile(states[rows], [0.1, 0.5, 0.9], axis=2) - np.quantile(
            _held_where_lost(coarse)[rows], [0.1, 0.5, 0.9], axis=2
        )
        agree = (
            abs(gaps).mean((0, 2))
            <= _AGREEMENT * found.ranges[rows] + 1e-9 * abs(sde.initial[rows])
        ).all()
        if step <= longest * (1 + 1e-9) and agree:
            return found
    if found and not (found.stability and found.step > found.stability.step):
        return found
    return Pilot(step, False, start, stability(sde, times[1:], start[:, 1:]), rows)


def own_limit(pilot: Pilot, end_time: Fraction, job_at: Callable[[Fraction], Job]) -> Limit | None:
    """The limit of stability for a scheme that need not share Euler's, found by trying it.

    Longer and longer steps are taken, until most paths go far beyond where the pilot's went.
    """
    assert pilot.stability
    middle = np.median(pilot.paths, axis=(1, 2))[:, None, None]
    reach = abs(pilot.paths - middle).max((1, 2), keepdims=True)
    finest = min(math.floor(math.log2(end_time / pilot.stability.step)), _TRIED_LEVELS)
    for level in range(finest, -1, -1):
        try:
            job = job_at(end_time / 2**level)
        except InputError:  # no barrier at so long a step
            break
        job = replace(job, noise=replace(job.noise, seed=0))
        states = sample(job, TILE, min(2**level, _TIMES))[0][STATE : STATE + job.dimension]
        near = abs(states - middle) <= (
            _ASTRAY * reach + 1e-9 * abs(middle) if pilot.settled else 1e100
        )
        if near.all((0, 1)).mean() < 0.5:
            longest = (
                pilot.stability.step if level == finest else float(end_time / 2 ** (level + 1))
            )
            return replace(pilot.stability, step=longest)
    return None


def _held_where_lost(states: Array) -> Array:
    """Each path, kept at its last finite state."""
    sound = np.minimum.accumulate((abs(states) < 1e150).all(0), axis=0)
    last = np.maximum.accumulate(np.where(sound, np.arange(len(sound))[:, None], 0), axis=0)
    return np.take_along_axis(states, last[None], axis=1)
