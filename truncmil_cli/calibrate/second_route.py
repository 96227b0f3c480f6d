"""What a result is checked against: another method, at another step, on the same noise."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import sympy

from ..compile.jobs import build_job
from ..config.study import Adaptation
from ..engine.jobs.job import Job, Series
from .calibration import CalibratedMethod, Calibration
from .pilot import Pilot


def second_method(
    calibration: Calibration, checked: CalibratedMethod, step: Fraction
) -> CalibratedMethod:
    """The default method, with variable steps and dates if the checked one has them.

    Where that would be unstable at twice this step, the method has to check itself.
    """
    default = calibration.default(areas=checked.solver.needs_areas)
    if checked.solver.has_variable_steps:
        default = calibration.of(replace(default.method, adapt=Adaptation()))
    default = default.on_dates(checked.calendar)
    return default if calibration.pilot.settled and default.resolves(2 * step) else checked


def second_route_job(
    calibration: Calibration,
    checked: CalibratedMethod,
    step: Fraction,
    fine: Fraction,
    series: Sequence[Series],
    *,
    seed: int,
    stream: tuple[int, ...],
) -> Job:
    """Track 0 is the second method at the step `fine`, and track 1 the checked one at `step`."""
    second = second_method(calibration, checked, fine)
    tracks = [(second.solver, fine), (checked.solver, step)]
    return build_job(fine, tracks, series, seed=seed, stream=stream)


def finer_step(pilot: Pilot, step: Fraction, most: Fraction) -> Fraction:
    """A step for checking this one, no longer than `most` or than the pilot's.

    It is a prime number of times shorter, 3 or more, so that the two grids share no resonance.
    """
    if pilot.settled:
        most = min(most, pilot.step)
    least_factor = max(3, math.ceil(step / most))
    return Fraction(step / int(sympy.nextprime(least_factor - 1)))
