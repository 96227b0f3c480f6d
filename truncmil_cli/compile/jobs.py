"""Putting solvers on one Brownian path, as a job for the engine."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ..config.study import Equation
from ..engine.jobs.job import Job, Noise, Series
from ..engine.machine.adaptive import TICKS
from ..engine.machine.sources import SOURCES
from ..engine.machine.sources.increments import INCREMENTS
from ..maths.path_functionals import path_calls
from .exact import ExactSolution
from .solver import Solver

_MOST_WITHOUT_A_GRID = 2
"""Tracks. That serves a level of `estimate`, and more would each cut the others' noise finer."""

_MANY_FINE_STEPS = 8
"""An area over r fine steps is Chen's exact cross terms but for 1/r of its variance. A normal gets
that part's variance right, and leaves under 1/r³ of the fourth cumulant wrong: 0.2 % at 8."""


def build_job(
    grid: Fraction,
    tracks: Sequence[tuple[Solver | ExactSolution, Fraction]],
    series: Sequence[Series] = (),
    *,
    seed: int,
    stream: tuple[int, ...] = (),
    on_grid: bool = False,
) -> Job:
    """Each solver at its step size, on a Brownian path that is drawn at steps of `grid`.

    One or two solvers that all choose their own steps need no grid, and get none unless `on_grid`.
    """
    equation = tracks[0][0].problem.equation
    end_time = equation.end_time
    noise = Noise(
        seed, stream, float(grid), int(end_time / grid), equation.motions, _correlation(equation)
    )
    tick = float(grid)
    all_variable = all(solver.has_variable_steps for solver, _ in tracks)
    if all_variable and len(tracks) <= _MOST_WITHOUT_A_GRID and not on_grid:
        noise = replace(noise, step=float(end_time), steps=1, own_clock=True)
        tick = float(end_time / TICKS)
    calls = path_calls([each.functional for each in series if each.functional is not None])
    job = Job(
        noise,
        len(equation.state),
        tuple(solver.track(int(step / grid), float(step), tick, calls) for solver, step in tracks),
        tuple(series),
        families=equation.families,
        random_start=equation.random_start,
        path_calls=calls,
    )
    return _with_noise(job, noise)


def joins_many_fine_steps(job: Job) -> bool:
    """Do all tracks but the reference, and all output times, span many steps of the grid?"""
    spans = [*(track.stride for track in job.tracks[1:]), *job.output_times[:1]]
    return min(spans) >= _MANY_FINE_STEPS


def with_gaussian_areas(job: Job) -> Job:
    """The job with each fine step's Lévy area drawn as a normal, which is far cheaper.

    That is sound for errors against track 0 if the job `joins_many_fine_steps`.
    """
    return _with_noise(job, replace(job.noise, gaussian_areas=True))


def _with_noise(job: Job, noise: Noise) -> Job:
    """With this noise, and what the sources that its kernels read will cost on it."""
    extra = {name for track in job.tracks for name in track.kernel.sources} - {INCREMENTS.name}
    normals = sum(SOURCES[name].normals(noise) for name in extra)
    return replace(job, noise=replace(noise, extra_normals=normals))


def _correlation(equation: Equation) -> tuple[tuple[float, ...], ...]:
    """The matrix in doubles, or nothing if the motions are independent."""
    matrix = equation.correlation
    if not any(any(row[:j]) for j, row in enumerate(matrix)):
        return ()
    return tuple(tuple(map(float, row)) for row in matrix)
