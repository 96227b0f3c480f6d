"""`estimate`."""

import os
from dataclasses import replace
from fractions import Fraction

from ..analysis.multilevel import Ladder
from ..analysis.records import Caveat, Expectation
from ..analysis.trust.estimates import estimate_caveats, replacement_caveat
from ..analysis.trust.inputs import input_caveats, stuck_rules
from ..analysis.trust.planner import Planner
from ..analysis.trust.remedies import Remedies
from ..calibrate.calibration import calibrate
from ..config.reader import read_positive
from ..engine.running.runner import Progress
from ..errors import Place
from ..model.problem import problem_of
from ..report import documents, folders
from ..report.estimate import Estimate
from ..report.result import Timing
from .loading import Source, load_one
from .resources import open_pool, open_threads, runner_on


def estimate(
    study: Source,
    rmse: float | str,
    *,
    max_steps: float | str = 1e12,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    plot: bool = True,
    progress: Progress | None = None,
) -> Estimate:
    """Estimate each of the config's functionals by multilevel Monte Carlo, with each method.

    `rmse` is the root-mean-square error to reach, bias included. If that would take more than
    `max_steps` scalar time steps over all paths, the result says `not_converged` instead. The
    other arguments are as for `run`.
    """
    study = load_one(study, "estimate")
    target = float(read_positive(rmse, "--rmse"))
    max_work = float(read_positive(max_steps, "--max-steps"))
    if not study.functionals:
        first = study.equation.state[0]
        raise Place(study.file, key="functionals").error(
            "there is nothing to estimate",
            f"Add, say, `functionals: {{mean: {first}, square: {first}^2}}`.",
        )
    calibration = calibrate(problem_of(study.equation), study.every_method)
    planner = Planner(calibration, study.seed)
    functionals = [formula.valued for _, formula in study.functionals]
    ladders = {
        method.label: Ladder(calibration, method, functionals, study.seed)
        for method in study.methods
    }
    estimates: list[Expectation] = []
    warnings: list[Caveat] = []
    with open_threads(workers) as threads:
        folder = None if out is None else folders.claim(out, study.name)
        remedies = Remedies(planner)
        with open_pool(threads, scheduler) as pool:
            runner = runner_on(pool, folder, fresh, progress)
            for label, ladder in ladders.items():
                ladder.climb(runner, target, max_work)
                if ladder.hopeless:
                    default = planner.default_method(areas=planner.needs_areas(ladder.method))
                    warnings.append(replacement_caveat(label, default.scheme.name))
                    ladder = Ladder(
                        calibration, replace(default, label=label), functionals, study.seed
                    )
                    ladder.climb(runner, target, max_work)
                found = [
                    ladder.expectation(name, k) for k, (name, _) in enumerate(study.functionals)
                ]
                estimates += found
                warnings += estimate_caveats(ladder, found, target, remedies)
    shortest = min(each.levels[-1].step for each in estimates)
    warnings[:0] = [
        *input_caveats(study, planner, shortest),
        *stuck_rules(study, planner, Fraction(shortest)),
    ]
    timing = Timing(runner.compute_seconds, runner.reused_paths)
    result = Estimate(
        study.config, documents.versions(), target, tuple(estimates), tuple(warnings), timing
    )
    if out is not None:
        result.save(out, plot=plot)
    return result
