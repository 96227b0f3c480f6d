"""Systems with too few particles for what is asked of them."""

from collections.abc import Iterator
from dataclasses import dataclass

from ... import limits
from ...analysis.records import Expectation
from ..evidence import Evidence, MethodEvidence
from ..findings import Finding, Remedy


@dataclass(frozen=True)
class FewParticles(Finding):
    code = "few_particles"
    estimate: Expectation
    particles: int
    target: float


@dataclass(frozen=True)
class UnsettledMeans(Finding):
    """The means are random even in large systems, so the estimates may not be the limit's."""

    code = "few_particles"
    particles: int
    largest_tried: int


def few_particles(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """An estimate whose bias from the number of particles is unknown or too large."""
    particles, levels = evidence.study.equation.particles, method.levels
    if particles is None or levels is None:
        return
    if levels.particle_bias and (largest := levels.particle_bias.unsettled_up_to):
        yield UnsettledMeans(particles.count, largest, method=method.label)
        return
    missed = [each for each in levels.estimates if each.rmse > levels.target]
    worst = max(missed, key=lambda each: each.particles_needed or 0, default=None)
    if worst and (needed := worst.particles_needed or 0) > particles.count:
        remedy = Remedy(change={"sde.particles": str(needed)})
        yield FewParticles(
            worst,
            particles.count,
            levels.target,
            method=method.label,
            remedy=remedy if needed <= limits.PARTICLES else None,
        )
