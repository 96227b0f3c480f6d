"""The kernels that compute the terms of a system's means, and jobs whose paths are systems.

A particle's own kernel is compiled as any path's is, and reads its means from a table. This module
makes the small kernels that run before it, and compute on each particle the *terms* to be averaged:
x and x² for the drift E[x] - E[x²]. `config.particles` has the table's layout.

The means are taken as a step begins, and are held over it. So an implicit line solves for each
particle by itself, and Milstein's correction has no derivative by the law. A scheme that projects
takes them over the projected particles, or one far particle would throw all the others out.

A job with particles is read in one of two ways:

| made by | a path is | for |
|---|---|---|
| `for_trials` | a particle of a small system | the pilot and other trials, which look at paths |
| `on_systems`, `with_sizes`, `with_trial_systems` | a whole system | sums of independent values |
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..config.study import Equation
from ..engine.jobs.job import Job, Round, Track
from ..engine.jobs.layout import STATE, TILE
from ..maths.algebra import STEP, Expr
from ..maths.past import lagged_entries, lags_in
from ..model.sde import Sde
from ..schemes.barrier_shape import BarrierShape
from ..schemes.loops import step_for
from ..schemes.step import BARRIER, Definition, Step
from .codegen.draft import Draft
from .codegen.horner import whole_powers
from .codegen.operations import Load, Store
from .delays import with_past, with_ring
from .templates import Template
from .timing.fixed import grid_clock

TRIAL_PARTICLES = TILE
"""The most in the systems of the pilot and of other trials. They only show where particles go,
and fewer than a tile would cost as much."""


@dataclass(frozen=True)
class TermsKernel:
    """Computes one round of terms: first those to be averaged, and then those to be kept."""

    template: Template
    places: tuple[int, ...]
    """Where each term goes in the table."""
    means: int
    """How many are averaged."""


def terms_kernels(
    sde: Sde, shape: BarrierShape, radius: Expr | None, constants: Mapping[Expr, float]
) -> list[TermsKernel]:
    """One for each round. `radius` is what the scheme projects onto, in a barrier of this shape."""
    particles, kernels = sde.equation.particles, []
    assert particles
    for number in sorted(set(particles.rounds)):
        own = [k for k, each in enumerate(particles.rounds) if each == number]
        step, terms = step_for(sde), [whole_powers(particles.terms[k], constants) for k in own]
        # A radius that depends on the step's own work, such as its noise, is not known yet.
        if radius is not None and radius.free_symbols <= {STEP, BARRIER, *constants}:
            terms = _at_projected_states(terms, step, radius, shape)
        draft = Draft(sde, sources=["state"])
        draft.operations += [
            *grid_clock(),
            Load(step.y, STATE, view="self.state"),
            *(each for each in step.statements if isinstance(each, Definition)),
            Store(terms, 0),
        ]
        template = Template.of(with_past(draft, step), "The terms of the means in")
        means = sum(k < particles.means for k in own)
        kernels.append(TermsKernel(template, tuple(1 + k for k in own), means))
    return kernels


def _at_projected_states(
    terms: list[Expr], step: Step, radius: Expr, shape: BarrierShape
) -> list[Expr]:
    """The terms with the state projected, and so any delayed state that they read."""
    sizes = step.state_axis
    change: dict[Expr, Expr] = {}
    for point in (step.y, *(lagged_entries(sizes, lag) for lag in lags_in(terms, len(sizes)))):
        # A `DelayedStep`'s own method would project the lags of the coefficients instead.
        change.update(zip(point, Step.project(step, point, radius, shape), strict=True))
    return [term.xreplace(change) for term in terms]


def with_means(
    track: Track, equation: Equation, kernels: Sequence[TermsKernel], values: Mapping[Expr, float]
) -> Track:
    """The track with the kernels that fill its table. They get its own constants, `values`."""
    rounds = []
    for each in kernels:
        terms = each.template.track(equation, track.ratio, track.step, track.barrier, values)
        rounds.append(Round(with_ring(terms, values), each.places, each.means))
    return replace(track, rounds=tuple(rounds))


def for_trials(job: Job, equation: Equation) -> Job:
    """The job on small systems, whose particles `sample` gives as if they were paths."""
    if equation.particles is None:
        return job
    count = min(equation.particles.count, TRIAL_PARTICLES)
    return replace(job, tracks=tuple(replace(track, particles=count) for track in job.tracks))


def on_systems(job: Job, equation: Equation, reference: int = 0) -> Job:
    """The job whose paths are whole systems. Track 0 has `reference` particles, if given."""
    if equation.particles is None:
        return job
    count = equation.particles.count
    return with_sizes(job, [reference or count, *[count] * (len(job.tracks) - 1)])


def with_trial_systems(job: Job) -> Job:
    """A trial's job, with its small systems as the paths, as sums need."""
    return replace(job, paths_are_systems=job.particles > 0)


def with_sizes(job: Job, sizes: Sequence[int]) -> Job:
    """The job whose paths are systems, with so many particles in each track."""
    pairs = zip(job.tracks, sizes, strict=True)
    tracks = tuple(replace(track, particles=size) for track, size in pairs)
    return replace(job, tracks=tracks, paths_are_systems=True)
