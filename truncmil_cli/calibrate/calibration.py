"""`calibrate` runs the pilot, and `Calibration` holds what it showed.

A command calls `calibrate` once, with all the methods that it will use. From then on,
`calibration.of(method)` gives a method's solver, its longest sound step and its order.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..activity import doing
from ..compile.methods import default_method, solver_for
from ..compile.solver import Solver
from ..compile.timing.calendar import Calendar
from ..compile.tuning import Tuning
from ..config.study import Method, Transform
from ..errors import InputError
from ..maths.algebra import Expr
from ..maths.evaluate import Array
from ..model.dates import between_dates
from ..model.event_orders import order_on_a_regular_grid
from ..model.fine_features import feature_limit
from ..model.problem import Problem
from ..model.sde import Sde
from ..model.stability import stability_limit
from ..model.step_limit import Limit
from ..model.truncation import Barriers
from ..theory.expansion import Expansion, expand_for
from .pilot import Pilot, draw_pilot, resting_pilot
from .trials import needs_trial, tried_limit

_EULERS_ORDER = 0.5
"""Taken for a scheme that claims no order, and whose expansion shows none."""


@doing("examining the equation")
def calibrate(
    problem: Problem,
    methods: Sequence[Method],
    *,
    enough: Sequence[Expr] = (),
    too_large_is_fine: bool = False,
) -> "Calibration":
    """Draw pilot paths of the problem and of each method's transform, and try schemes on them.

    `enough` are functionals that are all that will be asked, so that paths may stop with them.

    An equation that is too large for a kernel raises InputError. It can still be checked, and for
    that, `too_large_is_fine` gives it a pilot that stays at x(0).
    """
    transformed = {}
    for transform in dict.fromkeys(method.transform for method in methods if method.transform):
        own = [replace(each, transform=None) for each in methods if each.transform == transform]
        change = problem.transformed(transform)
        back = dict(zip(problem.system.state, change.back, strict=True))
        transformed[transform] = calibrate(
            change.problem,
            own,
            enough=[each.xreplace(back) for each in enough],
            too_large_is_fine=too_large_is_fine,
        )
    try:
        pilot = draw_pilot(problem, enough)
        tuning = Tuning.fitted(problem, pilot.paths)
    except InputError:
        if not too_large_is_fine:
            raise
        pilot = resting_pilot(problem)
        tuning = Tuning(problem.barriers, pilot.paths)
    tried = {}
    for method in dict.fromkeys(_scheme_alone(each) for each in methods if not each.transform):
        solver = solver_for(problem, method, tuning)
        if pilot.stability and needs_trial(solver):
            tried[method] = tried_limit(solver, pilot)
    return Calibration(problem, pilot, tuning, transformed, tried)


def _shortest(*limits: Limit | None) -> Limit | None:
    return min(filter(None, limits), key=lambda limit: limit.step, default=None)


def _scheme_alone(method: Method) -> Method:
    return replace(method, transform=None, adapt=None)


@dataclass(frozen=True, eq=False)
class Calibration:
    """What pilot paths showed of one problem."""

    problem: Problem
    pilot: Pilot
    tuning: Tuning
    transformed: Mapping[Transform, "Calibration"]
    """The same of the problem in other variables."""
    tried_limits: Mapping[Method, Limit | None]
    """For the schemes that need not share the pilot's limit of stability. None is for one that was
    tried, and was never unstable. One that is missing was not tried, and has the pilot's limit."""
    _methods: dict[Method, "CalibratedMethod"] = field(default_factory=dict, repr=False)

    @property
    def barriers(self) -> Barriers:
        """With the automatic barrier fitted to the pilot's paths."""
        return self.tuning.barriers

    @cached_property
    def feature_limit(self) -> Limit | None:
        """The step past which a grid misses fine features of the coefficients, where paths go."""
        return feature_limit(self.problem.examined, self.pilot.states)

    @cached_property
    def feature_limit_between_dates(self) -> Limit | None:
        """The same for a grid that has the coefficients' discontinuities in time as points."""
        smooth = between_dates(self.problem.examined.equation)
        return feature_limit(Sde(smooth), self.pilot.states)

    def in_variables_of(self, method: Method) -> "Calibration":
        return self.transformed[method.transform] if method.transform else self

    def of(self, method: Method) -> "CalibratedMethod":
        """One of the methods that were calibrated, or any built-in explicit one."""
        if method not in self._methods:
            stepped = self.in_variables_of(method)
            solver = solver_for(self.problem, method, stepped.tuning)
            self._methods[method] = CalibratedMethod(solver, stepped)
        return self._methods[method]

    def default(self, *, areas: bool = False) -> "CalibratedMethod":
        """The default method. `areas` says that Lévy areas are drawn anyway."""
        return self.of(default_method(self.problem, areas=areas))


@dataclass(frozen=True, eq=False)
class CalibratedMethod:
    """A method's solver, and what the pilot's paths say of it."""

    solver: Solver
    _stepped: Calibration
    """Of the problem in the variables that it steps."""
    calendar: Calendar | None = None
    """The dates at which its steps end, if it was put `on_dates`."""

    @property
    def method(self) -> Method:
        return self.solver.method

    @cached_property
    def limit(self) -> Limit | None:
        """The longest step at which it can follow the equation, if there is one."""
        if self.calendar is None:
            return _shortest(self._stepped.feature_limit, self._stability())
        found = _shortest(self._stepped.feature_limit_between_dates, self._stability())
        stretch = float(self.calendar.stretch_factors.max())
        return replace(found, step=found.step / stretch) if found else None

    def on_dates(self, calendar: Calendar | None) -> "CalibratedMethod":
        """The method with a step ending at each date, if its way through time can do that."""
        timing = self.solver.timing.on_dates(calendar) if calendar else None
        if timing is None:
            return self
        solver = Solver(self.method, self.solver.variables, timing, self.solver.tuning)
        return CalibratedMethod(solver, self._stepped, calendar)

    def resolves(self, step: Fraction) -> bool:
        return self.limit is None or float(step) <= self.limit.step

    @cached_property
    def expansion(self) -> Expansion:
        """Its step against the Itô-Taylor expansion, at states where the paths go."""
        return expand_for(self._stepped.problem, self.solver.settings, self._stepped.pilot.paths)

    @property
    def order(self) -> float:
        """Its strong order, where it converges, or its weak one if it claims only its law.

        A regular grid may leave it less than its scheme has between events.
        """
        summed = self.solver.sums_jumps
        if not (summed or self.method.grid == "regular"):
            return self._schemes_order
        problem = self.solver.problem
        if problem is not self._stepped.problem:  # the pilot's paths are in other variables
            states = problem.examined.initial[:, None]
        else:
            states = self._stepped.pilot.states
        on_the_grid = order_on_a_regular_grid(problem.examined, states, summed=summed)
        return min(self._schemes_order, on_the_grid)

    @property
    def _schemes_order(self) -> float:
        claimed = self.solver.settings.claimed_order
        if claimed is not None:
            return claimed
        return self.expansion.order or _EULERS_ORDER

    def step_shares(self, step: Fraction) -> Array:
        """How much of the ladder's step it takes at each point of the pilot's paths."""
        return self.solver.step_shares(float(step))

    @property
    def rule_is_undefined(self) -> bool:
        """Whether its rule for variable steps gives no number at some point of those paths."""
        # A rule is written in the ladder's Δ, so it needs one. The whole span is the longest.
        step = self.solver.problem.system.end_time
        return bool(np.isnan(self.solver.wanted_steps(step)).any())

    def _stability(self) -> Limit | None:
        """Variable steps can only raise the limit of the same scheme with fixed ones."""
        pilot, system = self._stepped.pilot, self._stepped.problem.system
        fixed = self._stepped.tried_limits.get(_scheme_alone(self.method), pilot.stability)
        if fixed is None or not self.solver.has_variable_steps:
            return fixed
        times = np.linspace(0, system.end_time, pilot.paths.shape[1])
        shares = self.solver.step_shares(fixed.step)
        varied = stability_limit(system, times[1:], pilot.paths[:, 1:], shares[1:])
        return None if varied is None else max(fixed, varied, key=lambda limit: limit.step)
