"""Sweeps: what must hold of the points before any is computed, and the walk through them."""

import logging
import os
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Protocol, TypeVar

from ..activity import doing
from ..config.study import Grid, Study
from ..config.sweeps import at_point
from ..config.tree import plain_key
from ..engine.jobs.job import Job
from ..engine.running.runner import Progress
from ..errors import InputError, Mistake
from ..report import folders
from ..report.sweep import Sweep, publish_sweep

_T = TypeVar("_T")

_MOST_VETTED = 32  # points, since planning one takes a pilot, and no result comes until it is over
_MOST_PROBLEMS = 10
_LOG = logging.getLogger("truncmil")


class Command(Protocol):
    """`estimate` or `simulate`, with all but these of its arguments given."""

    def __call__(
        self, study: Study, /, *, out: str | os.PathLike[str] | None, progress: Progress | None
    ) -> object: ...


def at_every_point(
    study: Study,
    command: Command,
    *,
    out: str | os.PathLike[str] | None,
    plot: bool,
    marks: bool,
    progress: Progress | None,
) -> Sweep:
    """Run the command at each point in turn, into OUT/NAME/POINT, and gather the results."""
    assert study.sweep
    folder = None if out is None else folders.claim(out, study.name)
    results = tuple(
        command(point, out=folder, progress=share_of(progress, index, len(study.points)))
        for index, point in enumerate(study.points)
    )
    sweep = Sweep(study.config, study.sweep.axes, tuple(study.sweep.settings), results)
    if folder:
        publish_sweep(sweep, folder, plot=plot, marks=marks)
    return sweep


def share_of(progress: Progress | None, index: int, count: int) -> Progress | None:
    """What point number `index` of `count` reports to, so that `progress` hears of the whole."""
    return partial(_report_share, progress, index, count) if progress else None


def _report_share(progress: Progress, index: int, count: int, done: float, total: float) -> None:
    progress(index + (done / total if total else 1), count)


def sweeps(study: Study, key: str) -> bool:
    """Is this top-level key swept?"""
    axes = study.sweep.axes if study.sweep else ()
    return any(plain_key(axis.key) == key for axis in axes)


def some_of(points: Sequence[_T]) -> Sequence[_T]:
    """The points to plan in advance: all, or a few that are spread from the first to the last."""
    if len(points) <= _MOST_VETTED:
        return points
    last = len(points) - 1
    return [points[k * last // (_MOST_VETTED - 1)] for k in range(_MOST_VETTED)]


@doing("checking the sweep's points")
def vet(grid: Grid, job_of: Callable[[Study], Job], *, shared_paths: bool = True) -> None:
    """Refuse a sweep with a point that cannot be planned, and tell of one that would mislead.

    `shared_paths` says whether the user may expect all the points to be on the same paths.
    Of a long sweep, only `some_of` the points are planned now.
    """
    problems: dict[Mistake, Mistake] = {}
    work, grids = [], set()
    for study, setting in some_of(list(zip(grid.studies, grid.settings, strict=True))):
        try:
            job = job_of(study)
        except InputError as error:
            for problem in error.problems:
                problems.setdefault(problem, at_point(problem, setting))
            if len(problems) >= _MOST_PROBLEMS:
                break
        else:
            work.append((job.key, study.paths))
            grids.add((job.noise.step, job.noise.motions))
    if problems:
        raise InputError(*problems.values())
    if shared_paths and len(grids) > 1:
        _LOG.warning(
            "The points differ in reference.step or in the number of Brownian motions, "
            "so they are not all on the same paths."
        )
    if len(work) < len(grid.studies):  # a key may matter only at the points that were left out
        return
    for axis in grid.axes:
        if len(axis.values) > 1 and not _matters(axis.key, grid, work):
            _LOG.warning("No value of %s changes what is computed.", axis.key)


def _matters(key: str, grid: Grid, work: Sequence[Hashable]) -> bool:
    seen: dict[tuple[str, ...], Hashable] = {}
    return any(
        seen.setdefault(tuple(value for name, value in setting.items() if name != key), each)
        != each
        for setting, each in zip(grid.settings, work, strict=True)
    )
