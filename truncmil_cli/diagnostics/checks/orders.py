"""Whether a method's errors fall as its scheme's should."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ...analysis.convergence import Curve
from ...analysis.functionals import switches, touched_edges
from ...calibrate.calibration import CalibratedMethod, Calibration
from ...config.study import Equation
from ...maths.algebra import nodes
from ...maths.evaluate import Array, length
from ...maths.symbols import LAW
from ...model.event_orders import least_order
from ...model.sde import Sde
from ...model.singularities import is_discontinuous, suspects
from ...theory.expansion import HIGHEST
from ..evidence import Evidence, MethodEvidence
from ..findings import REFERENCE, Action, Advice, Finding
from .references import reference_is_in_doubt
from .schemes import InconsistentScheme, WeakScheme

_ORDER_SLACK = 0.25
"""Half the gap between the orders that schemes have."""

_ORDER_WITH_EDGES = 0.5
"""The strong order that any scheme falls to where paths are absorbed, or reflected in a system."""

_SATURATED = 0.25
"""Of the solution's range. Errors that large have little room left to grow with the step."""

_NEAR_ZERO = 0.01
"""Of an expression's range along the pilot's paths, which may just miss a zero that others meet."""

_HIGHEST_ORDER_ACROSS = {"diffusion": 0.5, "drift": 0.75}
"""The strong order that is left where paths cross a discontinuity of that coefficient."""


class OrderCause(Enum):
    """Why an order is most likely not the scheme's own."""

    EDGE = auto()
    SATURATION = auto()
    ROUGH_COEFFICIENTS = auto()
    MEAN_IN_THE_NOISE = auto()
    LONG_STEPS = auto()


@dataclass(frozen=True)
class ExactToRounding(Finding):
    code = "exact_to_rounding"
    norms: tuple[str, ...]
    largest_error: float


@dataclass(frozen=True)
class OrderCapped(Finding):
    code = "discontinuous"
    coefficient: str
    highest_order: float
    own_order: float


@dataclass(frozen=True)
class UnexpectedOrder(Finding):
    code = "unexpected_order"
    cause: OrderCause
    norm: str
    order: float
    own_order: float
    largest_error: float
    solution_range: float


def exact_to_rounding(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """At the reference's own step an error of 0 says nothing, so a longer one must have it too."""
    exact = [curve for curve in method.curves if curve.rounding.all()]
    if exact and max(method.steps) > evidence.study.reference_step:
        largest = max(float(curve.errors.max()) for curve in exact)
        yield ExactToRounding(tuple(curve.norm for curve in exact), largest, method=method.label)


def order_capped_by_discontinuity(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    if not (method.curves and method.calibrated) or method.calibrated.method.scheme.weak:
        return
    own, states = method.calibrated.order, evidence.calibration.pilot.states
    regimes = evidence.problem.examined.regimes
    for coefficient, highest in _HIGHEST_ORDER_ACROSS.items():
        if own > highest and any(_crosses_discontinuity(s, coefficient, states) for s in regimes):
            yield OrderCapped(coefficient, highest, own, method=method.label)
            return


def _crosses_discontinuity(sde: Sde, coefficient: str, states: Array) -> bool:
    """Is the coefficient discontinuous, and are these paths seen on both sides of a switch?"""
    noise = [entry for column in sde.valued.vectors[1:] for entry in column]
    entries = sde.valued.given_drift if coefficient == "drift" else noise
    entries = [entry for entry in entries if switches(entry)]
    if not (entries and is_discontinuous(sde, entries)):
        return False
    times = np.linspace(0, sde.end_time, states.shape[1])[:, None]
    signs = sde.at(switches(*entries), states, times)
    return bool((signs.min((1, 2)) < signs.max((1, 2))).any())


def unexpected_order(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """The first strong error that is as large as the solution, or whose order is far off.

    It knows no cause for certain, so it speaks only where no other finding explains the errors.
    An expression of the state is passed over, since it has a size and an order of its own.
    """
    if method.calibrated is None or _errors_are_explained(evidence, method):
        return
    for curve in method.curves:
        if not curve.of_the_state or not curve.usable.any():
            continue
        if finding := _odd_curve(evidence.calibration, method.calibrated, curve):
            yield finding
            return


def _errors_are_explained(evidence: Evidence, method: MethodEvidence) -> bool:
    if evidence.paths_are_spoilt(method.label) or reference_is_in_doubt(evidence):
        return True
    found = [*evidence.found_about(method.label), *evidence.found_about(REFERENCE)]
    return any(isinstance(each, InconsistentScheme | WeakScheme | OrderCapped) for each in found)


def _odd_curve(calibration: Calibration, method: CalibratedMethod, curve: Curve) -> Finding | None:
    own, fit = method.order, curve.fit()
    order = own if fit.order is None else fit.order
    slack = max(_ORDER_SLACK, (fit.ci_high or order) - order)
    least = min(own, _ORDER_WITH_EDGES) if calibration.problem.equation.edges else own
    series, summed = curve.job.series[curve.index], method.solver.sums_jumps
    equation = calibration.problem.equation
    least = least_order(equation, least, series.power, sup=series.sup, summed=summed)
    too_low = order < least - slack
    # Small noise leaves an Euler scheme at the drift's order, 1, over any steps that one runs.
    # And the expansion stops at HIGHEST, so a scheme that gets there may have a higher order still.
    own_is_known = own < HIGHEST or method.method.scheme.order is not None
    too_high = own_is_known and order > max(own, 1) + slack

    largest = float(curve.errors[curve.usable].max())
    size = float(length(calibration.pilot.ranges)) or np.inf
    remedy = None
    if too_low and any(touched_edges(calibration.problem, calibration.pilot)):
        cause = OrderCause.EDGE
    elif largest > size or (too_low and largest > _SATURATED * size):
        cause, remedy = OrderCause.SATURATION, Advice(Action.SHORTER_TIME)
    elif too_low and _meets_roughness(calibration):
        cause = OrderCause.ROUGH_COEFFICIENTS
    elif too_low and _misses_the_laws_derivative(equation, own, float(curve.steps.min())):
        cause = OrderCause.MEAN_IN_THE_NOISE
    elif too_low or too_high:
        cause, remedy = OrderCause.LONG_STEPS, Advice(Action.SHORTER_STEPS)
    else:
        return None
    steps = tuple(curve.steps[curve.usable].tolist())
    return UnexpectedOrder(
        cause,
        curve.norm,
        order,
        own,
        largest,
        size,
        method=curve.method,
        steps=steps,
        remedy=remedy,
    )


def _misses_the_laws_derivative(equation: Equation, own_order: float, step: float) -> bool:
    """Does the term that Milstein leaves out with particles outweigh its other errors at this step?

    With a mean in the diffusion, that term is like √(Δ/N) and the others like Δ, for a span of 1.
    """
    if equation.particles is None or own_order < 1:
        return False
    has_mean = LAW in nodes(*(entry.symbolic for row in equation.diffusion for entry in row))
    return has_mean and step * equation.particles.count <= equation.end_time


def _meets_roughness(calibration: Calibration) -> bool:
    """Does a pilot path come near to a root, a kink or a discontinuity of the coefficients?"""
    regimes, states = calibration.problem.examined.regimes, calibration.pilot.states
    values = np.concatenate([sde.at(suspects(sde), states, sde.end_time) for sde in regimes])
    low, high = values.min((1, 2)), values.max((1, 2))
    with np.errstate(all="ignore"):
        near = _NEAR_ZERO * (high - low)
        return bool(((low <= near) & (high >= -near)).any())
