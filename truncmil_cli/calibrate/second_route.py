"""What a result is checked against: another method, at another step, on the same noise."""

import math
from dataclasses import replace
from fractions import Fraction

import sympy

from ..config.study import Adaptation
from .calibration import CalibratedMethod, Calibration
from .pilot import Pilot


def second_method(
    calibration: Calibration, checked: CalibratedMethod, step: Fraction
) -> CalibratedMethod:
    """The default method, with variable steps if the checked one has them.

    Where that would be unstable at twice this step, the method has to check itself.
    """
    default = calibration.default(areas=checked.solver.needs_areas)
    if checked.solver.has_variable_steps:
        default = calibration.of(replace(default.method, adapt=Adaptation()))
    return default if calibration.pilot.settled and default.resolves(2 * step) else checked


def finer_step(pilot: Pilot, step: Fraction, most: Fraction) -> Fraction:
    """A step for checking this one, no longer than `most` or than the pilot's.

    It is a prime number of times shorter, 3 or more, so that the two grids share no resonance.
    """
    if pilot.settled:
        most = min(most, pilot.step)
    least_factor = max(3, math.ceil(step / most))
    return Fraction(step / int(sympy.nextprime(least_factor - 1)))
