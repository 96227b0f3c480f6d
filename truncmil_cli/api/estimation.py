"""`estimate`."""

import os
from functools import partial
from typing import Any

from ..calibrate.calibration import calibrate
from ..config.reader import read_positive
from ..engine.running.runner import Progress
from ..engine.running.scheduler import Scheduler
from ..errors import Place
from ..model.problem import problem_of
from ..report import documents, folders
from ..report.estimate import Estimate
from ..report.result import Timing
from .estimates.answers import with_each, with_the_cheapest
from .estimates.attempt import Attempt, Goal
from .loading import Source, load_with
from .resources import open_pool, open_threads, runner_on
from .sweeping import at_every_point


def estimate(
    study: Source,
    rmse: float | str,
    *,
    seed: int | None = None,
    max_steps: float | str = 1e12,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    fresh: bool = False,
    plot: bool = True,
    marks: bool = True,
    progress: Progress | None = None,
) -> Estimate | Any:  # not `| Sweep`, as for `run`
    """Estimate each of the config's functionals by multilevel Monte Carlo, with each method.

    `rmse` is the root-mean-square error to reach, bias included. If that would take more than
    `max_steps` scalar time steps over all paths, the result says `not_converged` instead. The
    other arguments are as for `run`, and a config with a `sweep` likewise gives a `Sweep`.
    With `methods: auto`, the result's `candidates` say which method was cheapest.
    """
    study = load_with(study, seed=seed)
    target = float(read_positive(rmse, "--rmse"))
    max_work = float(read_positive(max_steps, "--max-steps"))
    if not all(point.functionals for point in study.points):
        first = study.equation.state[0]
        raise Place(study.file, key="functionals").error(
            "there is nothing to estimate",
            f"Add, say, `functionals: {{mean: {first}, square: {first}^2}}`.",
        )
    if study.sweep:
        at_a_point = partial(
            estimate,
            rmse=rmse,
            max_steps=max_steps,
            workers=workers,
            scheduler=scheduler,
            fresh=fresh,
            plot=plot,
            marks=marks,
        )
        return at_every_point(study, at_a_point, out=out, plot=plot, marks=marks, progress=progress)
    goal = Goal(study, target, max_work)
    problem = problem_of(study.equation)
    calibration = calibrate(problem, study.every_method, enough=goal.functionals)
    if study.chooses_method:
        find_answer = partial(with_the_cheapest, goal, calibration)
    else:  # made first, so that a method which cannot be compiled is refused before any other runs
        attempts = [Attempt(goal, calibration, method) for method in study.methods]
        find_answer = partial(with_each, attempts)
    with open_threads(workers) as threads:
        folder = None if out is None else folders.claim(out, study.name)
        with open_pool(threads, scheduler) as pool:
            runner = runner_on(pool, folder, fresh, progress)
            answer = find_answer(runner)
    result = Estimate(
        study.config,
        documents.versions(),
        target,
        answer.estimates,
        answer.warnings,
        Timing(runner.compute_seconds, runner.reused_paths),
        answer.candidates,
    )
    if out is not None:
        result.save(out, plot=plot, marks=marks)
    return result
