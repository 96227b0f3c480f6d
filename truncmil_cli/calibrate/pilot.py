"""The pilot: a few paths of the equation, drawn before any result.

They are drawn with no barrier, at a step that is shortened until it is stable and agrees with its
double. They depend on the equation alone, not on the seed or the methods, and so does everything
that is fitted to them, such as the automatic barrier.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..activity import doing
from ..compile import streams
from ..compile.jobs import build_job
from ..compile.methods import default_method, solver_for
from ..compile.tuning import Tuning
from ..engine.jobs.job import LARGE_DIMENSION, Job
from ..engine.jobs.rows import state_of
from ..engine.jobs.starts import start_rows
from ..engine.running.threads import sample
from ..maths.algebra import Expr
from ..maths.evaluate import Array
from ..model.fine_features import feature_limit
from ..model.problem import Problem
from ..model.stability import stability_limit
from ..model.step_limit import Limit
from .events import has_faulty_events

SEED = 0

TIMES = 64
"""At which the paths are kept, after time 0."""

_STEP_COUNTS = (2**10, 2**12, 2**14, 2**16, 2**18, 2**20)
"""Tried in turn. Each has four times the work of the last, so the search adds a third in all."""

_MOST_WORK = 2**27
"""For one try: a few tenths of a second."""

_LOST = 1e150
"""A state beyond this has no square in doubles, so nothing can be computed from it."""

_RUNAWAY = 1e30
"""Times the state's scale. A path that was lost after going this far overflowed."""

_MOST_OVERFLOWS = 0.1
"""If more of the paths overflow, the step is taken to be unstable."""

_UNDEFINED_FROM_THE_START = 2**14
"""If most paths are lost at once even with this many steps, the step is not to blame."""

_AGREEMENT = 0.25
"""Of a component's range. The pilot need only show where paths go, not give their law."""

_COMPARED = 128
"""Components, spread evenly over a larger system, whose paths must agree beside those examined."""

_BATCH = 256
"""Components whose paths are copied at once. All those of a large system take 100 MB."""

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Pilot:
    step: Fraction
    """At which the paths were drawn."""
    settled: bool
    """Whether that step resolves the equation. If no cheap one does, `paths` stay at x(0)."""
    paths: Array
    """Shape (d, times, paths), all finite, at evenly spaced times from 0 to T."""
    stability: Limit | None
    """Of an explicit scheme along these paths."""
    examined_rows: Sequence[int]

    @cached_property
    def states(self) -> Array:
        """The paths of the components that are examined."""
        return self.paths[self.examined_rows]

    @cached_property
    def ranges(self) -> Array:
        """How far each component moves, over time and over the middle eight tenths of the paths."""
        ranges = []
        for first in range(0, len(self.paths), _BATCH):
            ordered = np.sort(self.paths[first : first + _BATCH], axis=2)
            ranges.append(_quantile(ordered, 0.9).max(1) - _quantile(ordered, 0.1).min(1))
        return np.concatenate(ranges)


def _quantile(ordered: Array, share: float) -> Array:
    """Along the last axis, which is sorted. NumPy's own is several times slower on short axes."""
    position = share * (ordered.shape[-1] - 1)
    below, above = ordered[..., math.floor(position)], ordered[..., math.ceil(position)]
    return np.asarray(below + position % 1 * (above - below))


def resting_pilot(problem: Problem) -> Pilot:
    """One that stays at x(0), for an equation that is too large to run."""
    paths = np.tile(problem.system.initial[:, None, None], (1, 2, 1))
    return Pilot(problem.equation.end_time, False, paths, None, problem.examined_rows)


@doing("running pilot paths")
def draw_pilot(problem: Problem, enough: Sequence[Expr] = ()) -> Pilot:
    """Run ever shorter steps, until one resolves the equation or the next would cost too much.

    A path that has settled all the functionals that are `enough` stays where it then is.
    """
    solver = solver_for(problem, default_method(problem), Tuning.untruncated(problem))
    features = feature_limit(problem.examined)
    longest = features.step / 2 if features else math.inf

    def job_of(count: int) -> Job:
        step = problem.equation.end_time / count
        tracks = [(solver, step), (solver, 2 * step)]
        return build_job(step, tracks, seed=SEED, stream=streams.PILOT, on_grid=True, enough=enough)

    found = None
    for count in _step_counts(job_of(_STEP_COUNTS[0])):
        step, job = problem.equation.end_time / count, job_of(count)
        work = job.trial_paths * job.work
        if count > _STEP_COUNTS[0] and work > _MOST_WORK:
            break
        next_is_too_dear = count >= _STEP_COUNTS[0] and 4 * work > _MOST_WORK
        is_last_try = next_is_too_dear or count == _STEP_COUNTS[-1]
        too_long = step > longest * (1 + _ROUNDING)
        if too_long and not is_last_try:
            continue
        fine, coarse, ends = _paths_of(job)
        if has_faulty_events(problem.equation, job.tracks[0], ends, steps=count, last=is_last_try):
            continue
        if _blew_up(problem, fine, count):
            continue
        found = _pilot_of(problem, step, _held_where_lost(fine), settled=True)
        if found.stability:
            longest = min(longest, found.stability.step / 4)
        if step <= longest * (1 + _ROUNDING) and _agrees(problem, found, _held_where_lost(coarse)):
            return found
    if found and not (found.stability and found.step > found.stability.step):
        return found
    at_rest = np.broadcast_to(_starts(job), (job.dimension, TIMES + 1, job.trial_paths))
    return _pilot_of(problem, step, at_rest, settled=False)


def _step_counts(usual: Job) -> tuple[int, ...]:
    """Given the job of the usual first try. Where that is dear, fewer steps are tried before it."""
    count, work = _STEP_COUNTS[0], usual.trial_paths * usual.work
    if usual.families and work > 4 * _MOST_WORK:
        return (count // 16, count // 4, *_STEP_COUNTS)
    if usual.dimension > LARGE_DIMENSION or (usual.families and work > _MOST_WORK):
        return (count // 4, *_STEP_COUNTS)
    return _STEP_COUNTS


def _pilot_of(problem: Problem, step: Fraction, paths: Array, *, settled: bool) -> Pilot:
    times = np.linspace(0, problem.system.end_time, TIMES + 1)
    limit = stability_limit(problem.system, times[1:], paths[:, 1:])
    return Pilot(step, settled, paths, limit, problem.examined_rows)


def _starts(job: Job) -> Array:
    """The initial values, shape (d, 1, paths)."""
    return start_rows(job, job.tracks[0], 0, job.trial_paths)[: job.dimension, None]


def _paths_of(job: Job) -> tuple[Array, Array, Array]:
    """Both tracks' states from time 0 on, shape (d, times, paths), and the first's last rows."""
    kept = sample(job, job.trial_paths, TIMES)
    fine, coarse = (np.concatenate([_starts(job), state_of(job, rows)], axis=1) for rows in kept)
    return fine, coarse, kept[0][:, -1].copy()  # a view would keep all the rows in memory


def _blew_up(problem: Problem, paths: Array, steps: int) -> bool:
    """Does the loss of paths look like the step's fault, rather than the equation's?"""
    lost = np.asarray(~(abs(paths) < _LOST).all(0))
    overflowed = (abs(paths) > _RUNAWAY * problem.system.scale).any((0, 1)) & lost.any(0)
    most_lost_at_once = lost[1].mean() > 0.5
    return bool(
        overflowed.mean() > _MOST_OVERFLOWS
        or (most_lost_at_once and steps < _UNDEFINED_FROM_THE_START)
    )


def _agrees(problem: Problem, pilot: Pilot, other: Array) -> bool:
    """Do other paths have about the same quantiles over time, in every component?"""
    spread = np.linspace(0, len(other) - 1, _COMPARED).round().astype(int)
    rows = np.union1d(problem.examined_rows, spread)
    ours, theirs = (np.quantile(x[rows], [0.1, 0.5, 0.9], axis=2) for x in (pilot.paths, other))
    ranges = ours[2].max(1) - ours[0].min(1)
    allowed = _AGREEMENT * ranges + _ROUNDING * abs(problem.system.initial[rows])
    return bool((abs(ours - theirs).mean((0, 2)) <= allowed).all())


def _held_where_lost(paths: Array) -> Array:
    """Each path, kept at its last finite state."""
    sound = np.minimum.accumulate((abs(paths) < _LOST).all(0), axis=0)
    if sound.all():
        return paths
    last = np.maximum.accumulate(np.where(sound, np.arange(len(sound))[:, None], 0), axis=0)
    return np.take_along_axis(paths, last[None], axis=1)
