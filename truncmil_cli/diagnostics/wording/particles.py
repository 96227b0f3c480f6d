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
