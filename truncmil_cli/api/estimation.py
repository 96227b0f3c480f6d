"""`estimate`."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

from ..analysis.multilevel import Ladder
from ..analysis.particle_bias import measure_particle_bias
from ..calibrate.calibration import Calibration, calibrate
from ..config.reader import read_positive
from ..config.study import Method, Study
from ..diagnostics.evidence import LevelEvidence
from ..diagnostics.gather import evidence_of_estimate
from ..diagnostics.pipeline import warnings_from
from ..engine.running.runner import Progress, Runner
from ..engine.running.scheduler import Scheduler
from ..errors import Place
from ..model.problem import problem_of
from ..report import documents, folders
from ..report.estimate import Estimate
from ..report.result import Timing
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
    functionals = [formula.valued for _, formula in study.functionals]
    calibration = calibrate(problem_of(study.equation), study.every_method, enough=functionals)
    # Made first, so that a method which cannot be compiled is refused before any other runs.
    ladders = [_ladder(study, calibration, method) for method in study.methods]
    with open_threads(workers) as threads:
        folder = None if out is None else folders.claim(out, study.name)
        with open_pool(threads, scheduler) as pool:
            runner = runner_on(pool, folder, fresh, progress)
            outcomes = [
                _climb(study, calibration, ladder, runner, target, max_work) for ladder in ladders
            ]
    result = Estimate(
        study.config,
        documents.versions(),
        target,
        tuple(each for outcome in outcomes for each in outcome.estimates),
        warnings_from(evidence_of_estimate(study, calibration, outcomes)),
        Timing(runner.compute_seconds, runner.reused_paths),
    )
    if out is not None:
        result.save(out, plot=plot, marks=marks)
    return result


def _ladder(study: Study, calibration: Calibration, method: Method) -> Ladder:
    functionals = [formula.valued for _, formula in study.functionals]
    return Ladder(calibration, method, functionals, study.seed)


def _climb(
    study: Study,
    calibration: Calibration,
    ladder: Ladder,
    runner: Runner,
    target: float,
    max_work: float,
) -> LevelEvidence:
    """Run one method's levels. If no step brings it to the target, the default takes its place."""
    of_particles = None
    if study.equation.particles:
        solver, step = ladder.calibrated.solver, ladder.first_finest_step
        functionals = [formula.valued for _, formula in study.functionals]
        of_particles = measure_particle_bias(
            runner, solver, step, functionals, seed=study.seed, target=target
        )
    allowed = of_particles.left_of(target) if of_particles else target
    ladder.climb(runner, allowed, max_work)
    replaced = ladder.hopeless
    if replaced:
        default = calibration.default(areas=calibration.of(ladder.method).solver.needs_areas)
        ladder = _ladder(study, calibration, replace(default.method, label=ladder.method.label))
        ladder.climb(runner, allowed, max_work)
    estimates = [ladder.expectation(name, k) for k, (name, _) in enumerate(study.functionals)]
    if of_particles:
        estimates = [of_particles.added_to(each, k, target) for k, each in enumerate(estimates)]
    return LevelEvidence(ladder, tuple(estimates), target, replaced, of_particles)
