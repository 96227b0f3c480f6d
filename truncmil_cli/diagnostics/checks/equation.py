"""Equations that are valid as typed, but are not what was meant, or are beyond doubles."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...analysis.functionals import switches
from ...model.rounding import rounded_away
from ...model.singularities import is_discontinuous
from ..evidence import Evidence
from ..findings import Finding


@dataclass(frozen=True)
class PossibleDelay(Finding):
    code = "possible_delay"
    typed: str
    """Such as x(t - 1), which was read as a product."""


@dataclass(frozen=True)
class DiscontinuousStratonovichNoise(Finding):
    code = "jumping_diffusion"


@dataclass(frozen=True)
class LostToRounding(Finding):
    code = "lost_to_rounding"
    component: str
    start: float


def possible_delays(evidence: Evidence) -> Iterator[Finding]:
    equation = evidence.study.equation
    formulas = [*equation.drift, *(entry for row in equation.diffusion for entry in row)]
    formulas += [formula for _, formula in evidence.study.functionals]
    for typed in dict.fromkeys(typed for formula in formulas for typed in formula.delays):
        yield PossibleDelay(typed)


def discontinuous_stratonovich_noise(evidence: Evidence) -> Iterator[Finding]:
    """The correction to Itô's form has g′, which is then a delta function: a local time."""
    if evidence.study.equation.calculus != "stratonovich":
        return
    for sde in evidence.problem.examined.regimes:
        entries = [entry for column in sde.valued.columns for entry in column.values()]
        if switches(*entries) and is_discontinuous(sde, entries):
            yield DiscontinuousStratonovichNoise()
            return


def moves_lost_to_rounding(evidence: Evidence) -> Iterator[Finding]:
    """A component so large that one step's move is among the last digits of its double."""
    sde, step = evidence.problem.examined, evidence.shortest_step
    component = rounded_away(sde, evidence.calibration.pilot.states, step)
    if component is not None:
        name, start = sde.equation.state[component], float(sde.initial[component])
        yield LostToRounding(name, start, steps=(step,))
