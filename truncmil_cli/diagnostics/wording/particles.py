"""The messages for the findings of `checks/particles.py`."""

from ..checks import particles
from .messages import message


@message.register
def _(found: particles.FewParticles) -> str:
    estimate = found.estimate
    advice = f"Set sde.particles to {estimate.particles_needed}."
    if found.remedy is None:
        advice = f"It needs {estimate.particles_needed:.1e} particles, so ask for a larger --rmse."
    return (
        f"{found.method}: with {found.particles:,} particles, {estimate.name} is off its limit by "
        f"about {estimate.particle_bias:.2g}, which is too much for an error of "
        f"{found.target:.2g}. {advice}"
    )


@message.register
def _(found: particles.UnsettledMeans) -> str:
    return (
        f"{found.method}: the means E[...] vary by chance about as much in systems of "
        f"{found.largest_tried:,} particles as in smaller ones, as when a symmetric start is "
        f"unstable. So the values are those of {found.particles:,} particles, and may be far from "
        "the limit for many. If the start is symmetric, move it to the side that you mean. To see "
        "how the values depend on the number, sweep sde.particles."
    )
