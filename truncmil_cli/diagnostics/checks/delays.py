"""The strong order that delays leave a scheme, where that is below its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction

from ...config.study import Equation, Formula
from ...maths.algebra import nodes
from ...maths.past import constant_delay, holds_state, lagged_entries
from ...model.delays.grid import reach_of
from ...schemes.language import words_in
from ...schemes.step import variable_of
from ..evidence import Evidence, MethodEvidence
from ..findings import Finding
from .orders import OrderCapped


class DelayCause(Enum):
    NEUTRAL = auto()
    """The present noise depends on a state that carries the noise of every earlier delay."""
    EVENTS = auto()
    """Jumps or switches split the steps, or a jump reads a past that has noise."""
    VARYING = auto()
    OFF_THE_GRID = auto()
    NO_TERM = auto()
    """The scheme has no `correction`, which is where the delayed term is added."""
    ROUGH_PAST = auto()
    """The past is known only at grid points, which is not enough for an order above 1."""


@dataclass(frozen=True)
class OrderCappedByDelay(OrderCapped):
    code = "delay_order"

    cause: DelayCause
    lag: str


def order_capped_by_delay(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    equation = evidence.study.equation
    if not (equation.delays and method.curves and method.calibrated):
        return
    has_term = "correction" in words_in(method.calibrated.method.scheme)
    for coefficient, cause, lag, steps in _causes(equation, method.steps, has_term=has_term):
        highest = 1.0 if cause is DelayCause.ROUGH_PAST else 0.5
        if (own := method.calibrated.order) > highest:
            yield OrderCappedByDelay(
                coefficient, highest, own, cause, lag.text, method=method.label, steps=tuple(steps)
            )
        return


def _causes(
    equation: Equation, steps: Sequence[Fraction], *, has_term: bool
) -> Iterator[tuple[str, DelayCause, Formula, Sequence[Fraction]]]:
    """Each with its coefficient, its lag and the steps at which it holds. The worst comes first."""
    assert equation.delays
    diffusion = [formula for row in equation.diffusion for formula in row]
    is_additive = not holds_state(*(formula.valued for formula in diffusion))
    for coefficient, formulas in (("neutral term", equation.delays.neutral), ("noise", diffusion)):
        for lag in _rough_lags(equation, formulas):
            reaches = {step: reach_of(equation, lag, float(step)) for step in steps}
            is_held = all(reach.is_held for reach in reaches.values())
            off_the_grid = [step for step, reach in reaches.items() if not reach.is_whole]
            if coefficient != "noise" and not (is_additive or is_held):
                yield coefficient, DelayCause.NEUTRAL, lag, ()
            elif equation.events and not is_held:
                yield coefficient, DelayCause.EVENTS, lag, ()
            elif constant_delay(lag.valued) is None and not is_held:
                yield coefficient, DelayCause.VARYING, lag, ()
            elif off_the_grid:
                yield coefficient, DelayCause.OFF_THE_GRID, lag, off_the_grid
            elif coefficient == "noise" and not (has_term or is_held):
                yield coefficient, DelayCause.NO_TERM, lag, ()
    sizes = [Formula("", after, after) for jump in equation.jumps for after in jump.after]
    for lag in _rough_lags(equation, sizes):
        if not reach_of(equation, lag, float(min(steps))).is_held:
            yield "size of a jump", DelayCause.EVENTS, lag, ()
    for lag in _rough_lags(equation, [*equation.drift, *diffusion, *equation.delays.neutral]):
        if not reach_of(equation, lag, float(min(steps))).is_held:
            yield "equation", DelayCause.ROUGH_PAST, lag, ()


def _rough_lags(equation: Equation, formulas: Sequence[Formula]) -> Iterator[Formula]:
    """Those at which they read an entry with noise of its own, jumps or a neutral term."""
    assert equation.delays
    rough = {k for k, row in enumerate(equation.diffusion) if any(g.valued != 0 for g in row)}
    if equation.jumps:
        rough = set(range(len(equation.sizes)))
    if rough:
        rough |= {k for k, each in enumerate(equation.delays.neutral) if holds_state(each.valued)}
    used = set(nodes(*(formula.valued for formula in formulas)))
    for number, lag in enumerate(equation.delays.lags):
        delayed = lagged_entries(equation.sizes, number)
        if any(variable_of(delayed[entry]) in used for entry in rough):
            yield lag
