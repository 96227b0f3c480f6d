"""How far a mean over N particles is from its limit for many, and how many would be enough.

At the user's N the bias is far below the noise of any affordable sample. So it is measured where it
is large: on three small systems, each four times the last, which share their first particles'
noise. If the bias is c/n^rate, the two differences between them give c and the rate. That is 1 for
a smooth functional, and is taken to be 1 unless the differences show beyond doubt that it is less.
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
from ..engine.jobs.job import Series
from ..engine.jobs.sums import Sums
from ..engine.running.runner import Request, Runner
from ..maths.algebra import Expr
from ..maths.evaluate import Array
from ..notation import round_up
from .records import Expectation

_MOST_SHARE = 0.5
"""Of the target error: the most that the number of particles may take."""

_AIM = 1 / 3
"""The share that a proposed number leaves it. The room to spare is for the noise in measuring."""

_SMALLEST, _FACTOR = 16, 4
_FIRST_SYSTEMS = 256

_NOISE_SHARE = 0.1
"""Systems are added until the bias is known to this share of itself or of the target."""

_MOST_WORK = 2**31
"""In scalar steps: a few seconds."""

_BEYOND_DOUBT = 3
"""Standard errors."""

_SLOWEST_RATE = 0.25
"""Below this the small systems are too far from the limit to show a rate."""


@dataclass(frozen=True)
class ParticleBias:
    """Arrays have an entry for each functional. They are NaN where particles were lost."""

    particles: int
    values: Array
    """The mean with so many particles, less its limit."""
    noise: Array
    """The standard errors of those."""
    rates: Array

    @property
    def sizes(self) -> Array:
        """What each adds to a root-mean-square error."""
        return np.asarray(np.hypot(self.values, self.noise))

    def left_of(self, target: float) -> float:
        """The error that the step and the sampling may have."""
        taken = min(float(np.nan_to_num(self.sizes).max()), _MOST_SHARE * target)
        return target * math.sqrt(1 - (taken / target) ** 2)

    def added_to(self, estimate: Expectation, index: int, target: float) -> Expectation:
        """The estimate of functional number `index`, as one of the limit."""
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
    """Run small systems at this step, until the bias is known well enough or that grows dear."""
    assert solver.problem.equation.particles
    particles = solver.problem.equation.particles.count
    smallest = min(particles, _SMALLEST)
    series = [Series(((0, 1), (1, 2)), functional=functional) for functional in functionals]
    tracks = [(solver, step)] * 3
    job = build_job(
        step, tracks, series, seed=seed, stream=streams.PARTICLES, monitoring=CONTINUOUS
    )
    job = with_sizes(job, [smallest * _FACTOR**k for k in range(3)])
    systems, sums = _FIRST_SYSTEMS, None
    while True:
        (sums,) = runner.sums([Request(job, systems, sums)])
        found = _extrapolated(sums, smallest, particles)
        uncertain = found.noise > _NOISE_SHARE * np.maximum(abs(found.values), target)
        systems *= 4
        if not uncertain.any() or systems * job.work > _MOST_WORK:
            return found


@np.errstate(all="ignore")
def _extrapolated(sums: Sums, smallest: int, particles: int) -> ParticleBias:
    """From the differences n - 4n and 4n - 16n, which are the two columns of the sums."""
    count = sums.count
    means = np.where(sums.nonfinite > 0, np.nan, sums.mean * sums.top)
    errors = sums.top * np.sqrt(np.einsum("skk->sk", sums.cross) / (count * (count - 1)))
    first, second = means.T
    # With rate 1, the second difference is a quarter of the first.
    excess = np.sign(first) * (second - first / _FACTOR)
    is_slower = excess > _BEYOND_DOUBT * np.hypot(errors[:, 1], errors[:, 0] / _FACTOR)
    measured = np.clip(np.log(abs(first / second)) / math.log(_FACTOR), _SLOWEST_RATE, 1)
    rates = np.where(is_slower, measured, 1.0)
    # The pair of sizes that is nearer to the user's says more about it.
    column = 1 if particles >= _FACTOR * smallest else 0
    size = smallest * _FACTOR**column
    factor = (size / particles) ** rates / (1 - float(_FACTOR) ** -rates)
    return ParticleBias(particles, factor * means[:, column], factor * errors[:, column], rates)
