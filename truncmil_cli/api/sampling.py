"""`simulate`."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from .. import limits
from ..analysis.moments import MomentSeries, moment_series, moment_times, series_to_sample
from ..analysis.records import Distribution, Moment, Spread
from ..analysis.statistics import finite
from ..calibrate.calibration import Calibration, calibrate
from ..compile.jobs import build_job
from ..compile.observation import monitoring_of
from ..compile.particles import on_systems
from ..compile.solver import Solver
from ..config.reader import read_positive
from ..config.steps import check_nesting, count_steps
from ..config.study import Study
from ..diagnostics.evidence import Evidence
from ..diagnostics.gather import evidence_of_simulate
from ..diagnostics.pipeline import warnings_from
from ..engine.jobs.job import Job
from ..engine.particles.tracing import trace_systems
from ..engine.running.runner import Progress
from ..engine.running.whole_paths import Trace, point_count, trace, trace_bytes
from ..errors import InputError, Place
from ..model.problem import problem_of
from ..report import folders
from ..report.paths import MeanSquare, Paths
from ..report.sweep import Sweep
from .capacity import require_room
from .loading import Source, load, load_with
from .resources import open_threads, whole_number
from .sweeping import at_every_point, sweeps, vet

_PATHS = 20
_LEEWAY = 16  # variable steps get a grid this much finer than the pilot's paths would need
_FINEST_SHARE = 2.0**-12
_CSV_BYTES_PER_NUMBER = 24


def simulate(
    study: Source,
    step: float | str | None = None,
    *,
    paths: int | None = None,
    seed: int | None = None,
    keep: int | None = None,
    grid: float | str | None = None,
    every: int = 1,
    out: str | os.PathLike[str] | None = None,
    csv: bool = False,
    workers: int | None = None,
    plot: bool = True,
    marks: bool = True,
    progress: Progress | None = None,
) -> Paths | Any:  # not `| Sweep`, as for `run`
    """Sample paths of every method at one step size, on the same noise.

    A `grid` finer than the step evaluates the continuous version (2.15) between the steps. Every
    `every`-th point is kept, and the end time. Only the first `keep` paths are stored, while the
    statistics are over all of them. With `out`, the files go under OUT/NAME.

    Without a `step`, the config's `steps` must hold just one, and so can be swept. There are 20
    `paths` unless they are given or swept. A config with a `sweep` gives a `Sweep`.
    """
    study = load_with(study, seed=seed)
    if study.sweep:
        sample = partial(simulate, keep=keep, every=every, csv=csv, workers=workers)
        return sample_sweep(
            study, sample, step, grid, paths, out=out, plot=plot, marks=marks, progress=progress
        )
    calibration, job, size, names = plan_sample(study, step, grid)
    end_time, count = study.equation.end_time, job.noise.steps
    paths = whole_number(_PATHS if paths is None else paths, "--paths", limits.PATHS)
    keep = _kept(keep, paths, job)
    every = whole_number(every, "--every", limits.STEPS_PER_PATH)
    ticks = int((size if grid is None else read_positive(grid, "--grid")) * count / end_time)
    outputs = moment_times(count // ticks, every, study.times)
    job, every = replace(job, output_times=tuple(ticks * each for each in outputs)), every * ticks
    points, memory = point_count(job, every), trace_bytes(job, keep, every)
    numbers = len(job.tracks) * keep * points * (3 + job.noise.motions + job.dimension)
    disk = memory + csv * _CSV_BYTES_PER_NUMBER * numbers
    require_room(f"{keep:,} paths of {points:,} points", memory, disk, out)
    with open_threads(workers) as threads:
        if out is not None:
            folders.claim(out, study.name)
        traced = (trace_systems if job.particles else trace)(
            job, paths, keep, every, threads, progress
        )
        start = float(study.equation.start_time)
        times = start + np.array(job.output_times) * float(end_time) / count
        problem, pilot = calibration.problem, calibration.pilot
        found = moment_series(study, problem, pilot, names, times, job, traced.sums)
        evidence = evidence_of_simulate(study, calibration, size, found)
        warnings = warnings_from(evidence)
    reported = [course for own in found for course in own[: len(names)]]
    peaks = np.argmax(traced.mean_squares, axis=1)
    result = Paths(
        name=study.name,
        state=study.equation.state,
        t=start + traced.indices * float(end_time) / count,
        W=traced.motions,
        methods=tuple(method.label for method in study.methods),
        Y=traced.states,
        barriers=tuple(finite(track.barrier) for track in job.tracks),
        mean_squares=tuple(
            MeanSquare(
                method.label,
                float(row[-1]),
                float(row[k]),
                start + float(end_time * traced.stride * int(k) / count),
            )
            for method, row, k in zip(study.methods, traced.mean_squares, peaks, strict=True)
        ),
        warnings=warnings,
        count=paths,
        _balls=tuple(calibration.of(method).solver.barrier_is_ball for method in study.methods),
        step=float(size),
        steps=traced.sizes,
        jumps=None if traced.events.jumps is None else traced.events.jumps.astype(np.int64),
        regimes=traced.events.by_name([chain.name for chain in study.equation.switching]),
        spread=None if traced.quantiles is None else Spread(job.particles, times, traced.quantiles),
        moments=tuple(_moments(evidence)),
        distributions=tuple(_distribution(course, traced) for course in reported),
    )
    if out is not None:
        result.save(out, plot=plot, csv=csv, marks=marks)
    return result


def _kept(keep: int | None, paths: int, job: Job) -> int:
    """How many paths to store. With particles, they are the first of the first system."""
    if keep is None:
        keep = _PATHS if job.particles else paths
    return min(job.particles or paths, whole_number(keep, "--keep", limits.PATHS, 0))


def sample_sweep(
    study: Study,
    sample: Callable[..., Paths],
    step: float | str | None,
    grid: float | str | None,
    paths: int | None,
    *,
    out: str | os.PathLike[str] | None,
    plot: bool,
    marks: bool,
    progress: Progress | None,
) -> Sweep:
    """`simulate` for a sweep. `sample` is that function, with its other arguments given."""
    assert study.sweep
    vet(study.sweep, lambda point: plan_sample(point, step, grid)[1], shared_paths=False)

    def at_a_point(
        point: Study, *, out: str | os.PathLike[str] | None, progress: Progress | None
    ) -> Paths:
        count = point.paths if paths is None and sweeps(study, "paths") else paths
        return sample(
            point, step, paths=count, grid=grid, out=out, plot=plot, marks=marks, progress=progress
        )

    return at_every_point(study, at_a_point, out=out, plot=plot, marks=marks, progress=progress)


def load_sampled(source: Source, overrides: Mapping[str, object]) -> Study:
    """For the command, whose `paths` are 20 unless they are overridden or swept."""
    with contextlib.suppress(InputError):  # which may be over the `paths` that are not used
        study = load(source, overrides)
        if sweeps(study, "paths"):
            return study
    return load(source, {"paths": _PATHS, **overrides})


def plan_sample(
    study: Study, step: float | str | None, grid: float | str | None
) -> tuple[Calibration, Job, Fraction, list[str]]:
    """With the job come its step, and the names of the series to report."""
    end_time, size = study.equation.end_time, _step_size(study, step)
    count_steps(size, end_time, Place("--step"))
    fine = size if grid is None else read_positive(grid, "--grid")
    count_steps(fine, end_time, Place("--grid"))
    check_nesting(size, fine, "--grid", end_time, Place("--step"))
    calibration = calibrate(problem_of(study.equation), study.every_method)
    solvers = [calibration.of(method).solver for method in study.methods]
    names, series = series_to_sample(study)
    tracks = [(solver, size) for solver in solvers]
    job = build_job(
        _fine_enough(fine, size, solvers),
        tracks,
        series,
        seed=study.seed,
        on_grid=True,
        monitoring=monitoring_of(study),
    )
    return calibration, on_systems(job, study.equation), size, names


def _step_size(study: Study, step: float | str | None) -> Fraction:
    """The step that was given, or else the config's only one."""
    if step is not None:
        return read_positive(step, "--step")
    if len(study.steps) != 1:
        raise Place("--step").error(
            f"Missing, and the config's `steps` has {len(study.steps)} to choose from",
            'Give one, as in `--step "2^-8"`. For several, write `sweep: {steps: [1/4, 1/8]}`.',
        )
    return study.steps[0]


def _fine_enough(grid: Fraction, step: Fraction, solvers: Sequence[Solver]) -> Fraction:
    """The grid, halved until it is well below the shortest variable step that the pilot needs."""
    variable = [solver for solver in solvers if solver.has_variable_steps]
    if not variable:
        return grid
    shortest = min(solver.step_shares(float(step)).min() for solver in variable)
    wanted = step * max(shortest / _LEEWAY, _FINEST_SHARE)
    end_time = solvers[0].problem.equation.end_time
    while grid > wanted and 2 * end_time / grid <= limits.STEPS_PER_PATH:
        grid /= 2
    return grid


def _moments(evidence: Evidence) -> Iterator[Moment]:
    """The rows of every reported mean, each with its step's bias where that was measured."""
    for method in evidence.methods:
        for series in evidence.reported(method):
            if method.bias is None:
                yield from series.rows()
                continue
            biases, margins = method.bias.values[series.index], method.bias.margins[series.index]
            for row, bias, margin in zip(series.rows(), biases, margins, strict=True):
                yield replace(row, step_bias=finite(bias), step_bias_margin=finite(margin))


def _distribution(course: MomentSeries, traced: Trace) -> Distribution:
    found = traced.histograms[course.index][course.track]
    edges, counts = tuple(found.edges.tolist()), tuple(map(int, found.counts))
    return Distribution(course.method, course.name, edges, counts, found.outside, found.nonfinite)
