"""What a result is checked against: another scheme, at another step, on the same noise.

A shorter step shows the mistakes that fall with the step. Only another scheme shows those that do
not, such as a correction that is wrong where the expansion behind it fails. Truncated Euler has no
term beyond the coefficients themselves, so it checks every scheme of a higher order. Truncated
Milstein checks the Euler schemes, where it needs no Lévy areas.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy

from ..compile.jobs import build_job
from ..compile.observation import CONTINUOUS, Monitoring
from ..compile.solver import Solver
from ..config.methods import plain_method
from ..config.schemes import built_in
from ..config.study import Adaptation, Method
from ..engine.jobs.job import Job, Series
from ..maths.algebra import Expr
from .calibration import CalibratedMethod, Calibration
from .pilot import Pilot

_EULERS_ORDER = 0.5


@dataclass(frozen=True)
class Route:
    """A method at its step, beside a second method at shorter ones."""

    checked: CalibratedMethod
    step: Fraction
    second: CalibratedMethod
    second_steps: tuple[Fraction, ...]
    """The shortest first. It divides all the others, and `step`."""
    monitoring: Monitoring = CONTINUOUS
    second_monitoring: Monitoring = CONTINUOUS

    def tracks(self) -> list[tuple[Solver, Fraction]]:
        """The second method at each of its steps, and last the checked one."""
        fine = [(self.second.solver, step) for step in self.second_steps]
        return [*fine, (self.checked.solver, self.step)]

    def job(
        self,
        series: Sequence[Series],
        *,
        seed: int,
        stream: tuple[int, ...],
        enough: Sequence[Expr] = (),
    ) -> Job:
        """`enough` is as for `build_job`."""
        monitoring = [*[self.second_monitoring] * len(self.second_steps), self.monitoring]
        return build_job(
            self.second_steps[0],
            self.tracks(),
            series,
            seed=seed,
            stream=stream,
            monitoring=monitoring,
            enough=enough,
        )


def trusted_methods(calibration: Calibration, checked: CalibratedMethod) -> list[CalibratedMethod]:
    """Those to check a method against, with variable steps and dates if it has them.

    The first has another scheme than it, if there is one. The last is the default method.
    """
    methods = [calibration.default(areas=checked.solver.needs_areas).method]
    # With additive noise the correction is 0, and the two schemes are one.
    if checked.order > _EULERS_ORDER and calibration.problem.noise.name != "additive":
        methods.insert(0, plain_method(built_in("truncated_euler"), methods[0].place))

    def like_the_checked(method: Method) -> CalibratedMethod:
        if checked.solver.has_variable_steps:
            method = replace(method, adapt=Adaptation())
        return calibration.of(method).on_dates(checked.calendar)

    return list(map(like_the_checked, dict.fromkeys(methods)))


def second_methods(
    calibration: Calibration, checked: CalibratedMethod, step: Fraction
) -> list[CalibratedMethod]:
    """The trusted methods that are stable at twice this step. If none is, it must check itself."""
    if not calibration.pilot.settled:
        return [checked]
    stable = [each for each in trusted_methods(calibration, checked) if each.resolves(2 * step)]
    return stable or [checked]


def finer_step(pilot: Pilot, step: Fraction, most: Fraction) -> Fraction:
    """A step for checking this one, no longer than `most` or than the pilot's.

    It is a prime number of times shorter, 3 or more, so that the two grids share no resonance.
    """
    if pilot.settled:
        most = min(most, pilot.step)
    least_factor = max(3, math.ceil(step / most))
    return Fraction(step / int(sympy.nextprime(least_factor - 1)))
