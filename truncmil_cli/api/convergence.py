"""`run`: a convergence study, or a sweep of them.

One job holds the reference and every method at every step size, so that all share their paths.
"""

import contextlib
import functools
import itertools
import logging
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ..analysis.convergence import Curve
from ..analysis.functionals import is_random
from ..analysis.over_time import errors_over_time
from ..analysis.records import Cost, Fit
from ..analysis.statistics import finite
from ..calibrate.calibration import Calibration, calibrate
from ..compile.delays import with_delayed_areas
from ..compile.exact import ExactSolution
from ..compile.jobs import build_job, joins_many_fine_steps, with_gaussian_areas
from ..compile.observation import monitoring_of
from ..compile.particles import on_systems
from ..compile.solver import Solver
from ..config.study import Method, Study
from ..diagnostics.gather import evidence_of_run
from ..diagnostics.pipeline import warnings_from
from ..engine.jobs.counters import CROSSED, LOST
from ..engine.jobs.job import Job, Series
from ..engine.jobs.output_times import even_output_times
from ..engine.jobs.sums import Sums
from ..engine.running.runner import Progress, Request, Runner
from ..engine.running.scheduler import Scheduler
from ..engine.running.stopwatch import seconds_per_path
from ..engine.running.threads import Threads
from ..errors import Place
from ..maths.evaluate import Array
from ..model.problem import problem_of
from ..report import documents, folders
from ..report.result import Reference, Result, Timing
from ..report.sweep import Sweep, publish_sweep
from .increments import read_increments
from .loading import Source, load_with
from .resources import open_pool, open_threads, runner_on
from .sweeping import share_of, vet

_Increments: TypeAlias = str | os.PathLike[str] | Array


class Plan(NamedTuple):
    """A study that is ready to run."""

    calibration: Calibration
    job: Job
    """Track 0 is the reference. Then come the methods, each at its steps from the coarsest."""
    curves: list[tuple[Method, str]]
    """The method and the norm of each of the job's series."""


def run(
    study: Source,
    *,
    paths: int | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    increments: _Increments | None = None,
    fresh: bool = False,
    plot: bool = True,
    marks: bool = True,
    progress: Progress | None = None,
) -> Result | Any:  # not `| Sweep`, which would make every typed caller test for one
    """Measure each method's error at each step size against the reference, on shared paths.

    `paths` and `seed` replace the config's. `scheduler` is a Dask cluster, client or address.

    With `out`, the result files and checkpoints go under OUT/NAME, and checkpoints found there are
    reused unless `fresh`. `increments`, of shape (paths, T/reference.step, m), replaces the drawn
    noise and sets the number of paths. `progress(done, total)` is called as the work goes on.
    `marks` flags the warned numbers in the plots and the LaTeX tables.

    A config with a `sweep` gives a `Sweep`, which holds a `Result` for each point.
    """
    study = load_with(study, paths=paths, seed=seed)
    if study.sweep:
        if increments is not None and len({point.paths for point in study.points}) > 1:
            cause = "`paths` is swept, but the increments set the number of paths"
            raise study.sweep.place.error(cause, "Leave out one or the other.")
        vet(study.sweep, lambda point: _plan_with(point, increments)[0].job)
    results = []
    with contextlib.ExitStack() as stack:
        threads, pool = stack.enter_context(open_threads(workers)), None
        for index, point in enumerate(study.points):
            planned, given = _plan_with(point, increments)
            if not index and study.sweep and out is not None:
                out = folders.claim(out, study.name)
            folder = None if out is None else folders.claim(out, point.name)
            pool = pool or stack.enter_context(open_pool(threads, scheduler))
            shown = share_of(progress, index, len(study.points)) if study.sweep else progress
            runner = runner_on(pool, folder if given is None else None, fresh, shown)
            results.append(_measure(point, planned, given, runner, threads))
            if out is not None:
                results[-1].save(out, plot=plot, marks=marks)
    if not study.sweep:
        return results[0]
    sweep = Sweep(study.config, study.sweep.axes, tuple(study.sweep.settings), tuple(results))
    if out is not None:
        publish_sweep(sweep, Path(out), plot=plot, marks=marks)
    return sweep


def _plan_with(study: Study, increments: _Increments | None) -> tuple[Plan, Array | None]:
    return plan(study), None if increments is None else read_increments(increments, study)


def _measure(
    study: Study, planned: Plan, given: Array | None, runner: Runner, threads: Threads
) -> Result:
    calibration, job, names = planned
    if given is not None:
        study = replace(study, paths=len(given))
    (sums,) = runner.sums([Request(job, study.paths, increments=given)])
    random = is_random(calibration.problem, calibration.pilot)
    curves = [
        Curve(method.label, norm, job, sums, index, _longest(calibration, method), random)
        for index, (method, norm) in enumerate(names)
    ]
    fits = tuple(curve.fit() for curve in curves)
    return Result(
        config=study.config,
        versions=documents.versions(),
        errors=tuple(row for curve in curves for row in curve.rows()),
        fits=fits,
        warnings=warnings_from(evidence_of_run(study, calibration, curves, given)),
        timing=Timing(runner.compute_seconds, runner.reused_paths),
        noise=calibration.problem.noise.name,
        reference=_reference(study, job, sums),
        costs=tuple(_costs(study, calibration, threads)),
        unmet=tuple(_unmet(study, fits)),
        over_time=tuple(errors_over_time(study, curves)) if study.times else (),
    )


def plan(study: Study) -> Plan:
    """The study's job, whose track 0 is the reference, and each series' method and norm."""
    if not study.steps:
        raise Place(study.file, key="steps").error(
            "a convergence study needs step sizes", "Add, say, `steps: 2^-12 .. 2^-8`."
        )
    if not study.norms:
        _require_weak_errors(study)
    series, names = [], []
    for index, method in enumerate(study.methods):
        first = 1 + index * len(study.steps)
        columns = tuple((track, 0) for track in range(first, first + len(study.steps)))
        series += [Series(columns, norm.power, norm.sup, of=norm.of) for norm in study.norms]
        series += [Series(columns, functional=formula.valued) for _, formula in study.functionals]
        names += [(method, norm.name) for norm in study.norms]
        names += [(method, f"weak:{name}") for name, _ in study.functionals]
    calibration = calibrate(problem_of(study.equation), study.every_method)
    tracks = _tracks(study, calibration)
    job = build_job(
        study.reference_step, tracks, series, seed=study.seed, monitoring=monitoring_of(study)
    )
    job = on_systems(job, study.equation, study.reference_particles)
    job = with_delayed_areas(job)
    if study.times > job.noise.steps:
        notice = "The reference takes %d steps, so the errors are given at that many times, not %d."
        logging.getLogger("truncmil").warning(notice, job.noise.steps, study.times)
    job = replace(job, output_times=even_output_times(job.noise.steps, study.times)[:-1])
    return Plan(calibration, with_gaussian_areas(job) if joins_many_fine_steps(job) else job, names)


def _require_weak_errors(study: Study) -> None:
    """Refuses a study with no norms, unless it has functionals and expects no order."""
    place = Place(study.file, key="norms")
    if not study.functionals:
        raise place.error("there is nothing to measure", "Give a norm, or add `functionals`.")
    if any(method.expected_order for method in study.methods):
        cause = "`expect` is about strong errors, and none is measured"
        raise place.error(cause, "Give a norm, or leave out `expect`.")


def _tracks(
    study: Study, calibration: Calibration
) -> list[tuple[Solver | ExactSolution, Fraction]]:
    reference: Solver | ExactSolution
    if isinstance(study.reference, Method):
        reference = calibration.of(study.reference).solver
    else:
        reference = ExactSolution(calibration.problem, study.reference)
    solvers = [calibration.of(method).solver for method in study.methods]
    return [(reference, study.reference_step), *itertools.product(solvers, study.steps)]


def _longest(calibration: Calibration, method: Method) -> float:
    limit = calibration.of(method).limit
    return limit.step if limit else math.inf


def _reference(study: Study, job: Job, sums: Sums) -> Reference:
    track, tally = job.tracks[0], sums.tally(0)
    name = None
    if isinstance(reference := study.reference, Method):
        # It never adapts, so the label of a method that does would misname it.
        borrowed = any(each.adapt and each.label == reference.label for each in study.methods)
        name = reference.scheme.name if borrowed else reference.label
    return Reference(
        method=name,
        step=track.step,
        barrier=finite(track.barrier),
        barrier_hit_fraction=None if track.barrier is None else tally.share(CROSSED),
        nonfinite_paths=int(tally[LOST]),
    )


def _costs(study: Study, calibration: Calibration, threads: Threads) -> Iterator[Cost]:
    pairs = list(itertools.product(study.methods, study.steps)) if len(study.methods) > 1 else []
    jobs = [
        on_systems(
            build_job(step, [(calibration.of(method).solver, step)], seed=study.seed),
            study.equation,
        )
        for method, step in pairs
    ]
    times = threads.start(functools.partial(seconds_per_path, jobs)).result()
    for (method, step), seconds in zip(pairs, times, strict=True):
        yield Cost(method.label, float(step), study.paths * seconds)


def _unmet(study: Study, fits: Sequence[Fit]) -> Iterator[str]:
    expected = {method.label: method.expected_order for method in study.methods}
    for fit in fits:
        bounds = expected[fit.method]
        if not bounds or fit.norm.startswith("weak:"):
            continue
        if fit.order is None or not bounds[0] <= fit.order <= bounds[1]:
            found = f"none ({fit.note})" if fit.order is None else f"{fit.order:.3f}"
            wanted = f"[{bounds[0]:g}, {bounds[1]:g}]"
            yield f"{fit.method}, {fit.norm}: the order is {found}, not in {wanted}."
