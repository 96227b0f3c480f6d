"""What must hold of a sweep's points before any is computed."""

import logging
from collections.abc import Callable, Hashable, Sequence

from ..config.study import Grid, Study
from ..config.sweeps import at_point
from ..engine.jobs.job import Job
from ..errors import InputError, Mistake

_MOST_PROBLEMS = 10
_LOG = logging.getLogger("truncmil")


def vet(grid: Grid, job_of: Callable[[Study], Job]) -> None:
    """Refuse a sweep with a point that cannot be planned, and tell of one that would mislead."""
    problems: dict[Mistake, Mistake] = {}
    work, grids = [], set()
    for study, setting in zip(grid.studies, grid.settings, strict=True):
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
    if len(grids) > 1:
        _LOG.warning(
            "The points differ in reference.step or in the number of Brownian motions, "
            "so they are not all on the same paths."
        )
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
