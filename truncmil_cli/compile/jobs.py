"""Putting solvers on one Brownian path, as a job for the engine."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ..config.study import Equation
from ..engine.jobs.job import Job, Noise, Series
from ..engine.machine.adaptive import TICKS
from ..engine.machine.sources import SOURCES
from ..engine.machine.sources.delayed import DELAYED_INCREMENTS
from ..engine.machine.sources.increments import INCREMENTS
from ..maths.algebra import Expr
from ..maths.path_functionals import path_calls
from .between.directions import directions_for
from .delays import delayed_motions
from .events.resets import reset_triggers
from .exact import ExactSolution
from .observation import CONTINUOUS, ON_THE_GRID, Monitoring, Observation
from .particles import for_trials
from .solver import Solver
from .stopping import can_stop

_MOST_WITHOUT_A_GRID = 2
"""Tracks. Without a grid, noise is drawn up to whichever track's step ends first, so each track
makes work for all the others. Two serve a level of `estimate`."""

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
    monitoring: Monitoring | Sequence[Monitoring] = ON_THE_GRID,
    enough: Sequence[Expr] = (),
) -> Job:
    """Each solver at its step size, on a Brownian path that is drawn at steps of `grid`.

    `monitoring` is for all tracks, or for each. `enough` are functionals that are all that will be
    asked of a path, so that it may stop once they are settled.

    One or two tracks whose paths keep their own time need no grid, and get none unless `on_grid`.
    """
    solvers = [solver for solver, _ in tracks]
    equation = solvers[0].problem.equation
    end_time = equation.end_time
    observations = _observations(solvers, series, monitoring, tuple(enough))
    noise = Noise(
        seed,
        stream,
        step=float(grid),
        steps=int(end_time / grid),
        motions=equation.motions,
        correlation=_correlation(equation),
        directions=observations[0].directions.for_the_engine,
    )
    tick = float(grid)
    own_time = observations[0].enough or all(solver.has_variable_steps for solver in solvers)
    if own_time and len(tracks) <= _MOST_WITHOUT_A_GRID and not on_grid:
        noise = replace(noise, step=float(end_time), steps=1, own_clock=True)
        tick = float(end_time / TICKS)
    job = Job(
        noise,
        len(equation.state),
        tuple(
            solver.track(int(step / grid), float(step), tick, observation)
            for (solver, step), observation in zip(tracks, observations, strict=True)
        ),
        tuple(series),
        families=equation.families,
        random_start=equation.random_start,
        path_draws=equation.path_draws,
        path_calls=(*(chain.symbol for chain in equation.switching), *observations[0].calls),
    )
    if any(DELAYED_INCREMENTS.name in track.kernel.sources for track in job.tracks):
        noise = replace(noise, delayed=delayed_motions(tracks[0][0].problem.system, noise.step))
    return _with_noise(for_trials(job, equation), noise)


def _observations(
    solvers: Sequence[Solver | ExactSolution],
    series: Sequence[Series],
    monitoring: Monitoring | Sequence[Monitoring],
    enough: tuple[Expr, ...],
) -> list[Observation]:
    """For each track. Paths stop early either on all the tracks or on none."""
    problem = solvers[0].problem
    monitorings = [monitoring] * len(solvers) if isinstance(monitoring, Monitoring) else monitoring
    if not (can_stop(problem.equation, enough) and all(solver.can_stop for solver in solvers)):
        enough = ()
    if problem.equation.particles:  # the others go on needing a particle that is settled
        enough = ()
    functionals = [each.functional for each in series if each.functional is not None]
    calls = path_calls([*functionals, *enough])
    if triggers := reset_triggers(problem.equation):
        calls, monitorings = (*calls, *triggers.values()), [CONTINUOUS] * len(solvers)
    bridged = calls if any(each.continuous for each in monitorings) else ()
    directions = directions_for(problem, bridged)
    return [Observation(directions, calls, each, enough) for each in monitorings]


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
