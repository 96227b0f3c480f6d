"""How far a mean over N particles is from its limit for many, and how many would be enough.

At the user's N the bias is usually far below the noise of any affordable sample. So it is measured
where it is large: on systems of n, 4n and 16n particles, which share their first particles' noise.
If the bias is c/n^rate, the two differences between them give c and the rate, and so the bias at N.
The rate is 1 for a smooth functional, and is taken to be 1 unless the differences show beyond doubt
that it is less.

That holds only for systems that are already near the limit. Two things show that they may not be:

- the bias comes out too large for the target, as when small systems pass a threshold on E[x] that
  large ones never reach;
- the means that drive the particles do not *settle*: they differ as much between large systems as
  between small ones. From a symmetric start below a phase transition, every system falls into one
  phase or another by chance, while the limit stays symmetric.

In either case the measurement is made again with n four times larger, as far as N and the budget
allow. If the means still do not settle, the bias is unknown.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ..compile import streams
from ..compile.jobs import build_job
from ..compile.observation import CONTINUOUS
from ..compile.particles import with_sizes
from ..compile.solver import Solver
from ..engine.jobs.job import Job, Series
from ..engine.jobs.sums import Sums
from ..engine.running.runner import Request, Runner
from ..maths.algebra import Expr, constant
from ..maths.evaluate import Array
from ..maths.families import with_values
from ..maths.past import lags_in, to_present
from ..model.sde import Sde
from ..notation import round_up
from .records import Expectation

_MOST_SHARE = 0.5
"""The most of the target error that the bias from the number of particles may take. Errors add in
squares, so that leaves 87 % to the step and the sampling, which costs a third more paths."""

_AIM = 1 / 3
"""The share that a proposed number leaves it. The room to spare is for the noise in measuring."""

_SMALLEST, _FACTOR = 16, 4
"""The first n, and the ratio of one size to the next. Below 16, the terms in 1/n² still matter."""

_DIFFERENCES, _VALUES = ((0, 1), (1, 2)), ((1, None), (2, None))
"""Columns of a series, on the tracks of n, 4n and 16n particles."""

_FIRST_SYSTEMS = 256
"""Enough for a mean distance to be known to about 5 %, which `_SETTLING` needs."""

_NOISE_SHARE = 0.1
"""Systems are added until the bias is known to this share of itself or of the target."""

_MOST_WORK = 2**31
"""For one set of three sizes, in scalar steps: a few seconds."""

_BEYOND_DOUBT = 3
"""The standard errors by which the differences must depart from rate 1."""

_A_HINT = 1
"""The standard errors by which they must do so for more systems to be run, to find out."""

_SLOWEST_RATE = 0.25
"""Below this the small systems are too far from the limit to show a rate."""

_SETTLING = _FACTOR**-0.25
"""The most that a mean's distance between two sizes may keep, when both grow by _FACTOR. It keeps ½
by the central limit theorem, and all of it if there is no settling. This is midway, as a ratio."""

_ROUNDING = 1e-9
"""Of a mean's size. A smaller distance shows only that the particles are all alike."""


@dataclass(frozen=True)
class ParticleBias:
    """What it costs each functional to have N particles, and not infinitely many.

    Arrays have an entry for each functional. They are NaN where particles were lost.
    """

    particles: int
    values: Array
    """The mean with so many particles, less its limit."""
    noise: Array
    """The standard errors of those."""
    rates: Array
    """The bias falls like 1/N to this power."""
    may_be_slower: bool
    """Whether some rate was taken as 1 although the differences hint that it is less."""
    unsettled_up_to: int = 0
    """If the means did not settle, the largest system tried. `values` are then no guide."""

    @property
    def sizes(self) -> Array:
        """What each adds to a root-mean-square error."""
        return np.asarray(np.hypot(self.values, self.noise))

    def left_of(self, target: float) -> float:
        """The error that the step and the sampling may have."""
        if self.unsettled_up_to:
            return target
        taken = min(float(np.nan_to_num(self.sizes).max()), _MOST_SHARE * target)
        return target * math.sqrt(1 - (taken / target) ** 2)

    def added_to(self, estimate: Expectation, index: int, target: float) -> Expectation:
        """The estimate of functional number `index`, as one of the limit, if that is known."""
        if self.unsettled_up_to:
            return estimate
        size = float(self.sizes[index])
        if not math.isfinite(size):
            return replace(estimate, rmse=math.nan)
        factor = (size / (_AIM * target)) ** (1 / self.rates[index])
        needed = max(self.particles * factor, min(self.particles, _SMALLEST))
        return replace(
            estimate,
            rmse=math.hypot(estimate.rmse, size),
            particle_bias=float(self.values[index]),
            particles_needed=math.ceil(float(round_up(needed))),
        )


def measure_particle_bias(
    runner: Runner,
    solver: Solver,
    step: Fraction,
    functionals: Sequence[Expr],
    *,
    seed: int,
    target: float,
) -> ParticleBias:
    """Run ever larger systems at this step, until they tell the bias or grow too dear."""
    assert solver.problem.equation.particles
    particles, means = (
        solver.problem.equation.particles.count,
        _driving_means(solver.problem.system),
    )
    series = [Series(_DIFFERENCES, functional=each) for each in functionals]
    for mean in means:
        series += [Series(_DIFFERENCES, functional=mean), Series(_VALUES, functional=mean)]
    tracks = [(solver, step)] * 3
    job = build_job(
        step, tracks, series, seed=seed, stream=streams.PARTICLES, monitoring=CONTINUOUS
    )

    def from_size(smallest: int) -> Job:
        return with_sizes(job, [smallest * _FACTOR**k for k in range(3)])

    smallest = min(particles, _SMALLEST)
    while True:
        found = _measured(runner, from_size(smallest), len(functionals), particles, target)
        is_doubtful = found.unsettled_up_to or (found.sizes > _MOST_SHARE * target).any()
        smallest *= _FACTOR
        is_affordable = _FIRST_SYSTEMS * from_size(smallest).work <= _MOST_WORK
        if not (is_doubtful and is_affordable and _is_nearer_the_middle(smallest, particles)):
            return found


def _is_nearer_the_middle(smallest: int, particles: int) -> bool:
    """Is the user's N nearer to 4n than to n, as a ratio? Then the pair 4n, 16n says more of it."""
    return particles >= math.sqrt(_FACTOR) * smallest


def _driving_means(sde: Sde) -> list[Expr]:
    """The functions of a particle's state whose means the coefficients read, as functionals.

    A functional cannot look back, so a delayed state is taken at the present time. Means of
    terms that hold other means are left out, since they follow from those of the first round.
    """
    equation = sde.equation
    assert equation.particles
    change = to_present(equation.sizes, lags_in(equation.particles.terms, len(equation.sizes)))
    change |= {symbol: constant(value) for symbol, value in sde.parameters.items()}
    terms = zip(equation.particles.terms, equation.particles.rounds, strict=True)
    return [with_values(term, change) for term, round_number in terms if round_number == 0]


def _measured(
    runner: Runner, job: Job, functionals: int, particles: int, target: float
) -> ParticleBias:
    """From one job's three sizes. Systems are added until the bias is known well enough."""
    systems, sums = _FIRST_SYSTEMS, None
    while True:
        (sums,) = runner.sums([Request(job, systems, sums)])
        found = _extrapolated(sums, functionals, job.tracks[0].particles, particles)
        if not _means_settle(sums, first=functionals):
            return replace(found, unsettled_up_to=job.particles)
        uncertain = found.noise > _NOISE_SHARE * np.maximum(abs(found.values), target)
        systems *= 4
        if not (uncertain.any() or found.may_be_slower) or systems * job.work > _MOST_WORK:
            return found


def _means_settle(sums: Sums, first: int) -> bool:
    """Is each mean nearer between 4n and 16n than between n and 4n?

    From `first` on, the series are each mean's _DIFFERENCES and then its _VALUES.
    Distances are averaged as they are, and not squared, so that a heavy tail cannot decide it.
    """
    totals = (sums.mass * sums.top)[first:]  # Σ|value|: `mass` is kept in units of `top`
    (of_small, of_large), sizes = totals[0::2].T, totals[1::2, 1]
    return not (of_large > _SETTLING * of_small + _ROUNDING * sizes).any()


@np.errstate(all="ignore")
def _extrapolated(sums: Sums, functionals: int, smallest: int, particles: int) -> ParticleBias:
    """From the differences n - 4n and 4n - 16n, which are the two columns of the first series."""
    count = sums.count
    means = np.where(sums.nonfinite > 0, np.nan, sums.mean * sums.top)[:functionals]
    squares = np.einsum("skk->sk", sums.cross)
    errors = (sums.top * np.sqrt(squares / (count * (count - 1))))[:functionals]
    first, second = means.T
    # With rate 1, the second difference is a quarter of the first.
    excess = np.sign(first) * (second - first / _FACTOR)
    excess_error = np.hypot(errors[:, 1], errors[:, 0] / _FACTOR)
    is_slower = excess > _BEYOND_DOUBT * excess_error
    may_be_slower = bool((~is_slower & (excess > _A_HINT * excess_error)).any())
    measured = np.clip(np.log(abs(first / second)) / math.log(_FACTOR), _SLOWEST_RATE, 1)
    rates = np.where(is_slower, measured, 1.0)
    column = 1 if _is_nearer_the_middle(smallest, particles) else 0
    size = smallest * _FACTOR**column
    # The difference is c/size^rate·(1 - 4^-rate), and the bias wanted is c/particles^rate.
    factor = (size / particles) ** rates / (1 - float(_FACTOR) ** -rates)
    return ParticleBias(
        particles, factor * means[:, column], factor * errors[:, column], rates, may_be_slower
    )
