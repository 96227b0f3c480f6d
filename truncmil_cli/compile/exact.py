"""A closed-form solution as a track, so that errors can be measured against it.

The formula is in t, W, the initial value and integrals over time. So the kernel carries those, and
computes the state from them. The integrals are by the trapezoidal rule on the finest grid.
"""

from dataclasses import dataclass

import sympy

from ..config.study import Formula
from ..engine.jobs.job import Track
from ..engine.jobs.layout import PEAK, STATE
from ..engine.machine.sources.increments import INCREMENTS
from ..maths.algebra import STEP, TIME, ZERO, name_of
from ..maths.path_functionals import path_calls
from ..maths.symbols import symbols
from ..model.problem import Problem
from ..schemes.step import ELAPSED
from .between.draws import BridgeDraws
from .carried.carried import Ends
from .codegen.draft import AT_THE_CHUNKS_END, Draft
from .codegen.operations import KeepLargest, Load, Operation, Store, When
from .events.exact import events_of_a_step
from .observation import Observation
from .stepper import CarriedState
from .templates import Template
from .timing.fixed import grid_clock


@dataclass(frozen=True)
class ExactSolution:
    """It can stand in a job wherever a `Solver` can, on the finest grid."""

    problem: Problem
    formulas: tuple[Formula, ...]
    has_variable_steps = can_stop = False

    def track(self, ratio: int, step: float, tick: float, observation: Observation) -> Track:
        template = Template.of(self._draft(observation), "The exact solution of")
        return template.track(self.problem.equation, 1, step, None, self.problem.system.values)

    def _draft(self, observation: Observation) -> Draft:
        sde, solution = self.problem.system, [formula.symbolic for formula in self.formulas]
        bridges = BridgeDraws(observation.directions)
        draft = Draft(sde, sources=[INCREMENTS.name, *bridges.noises])
        carried = CarriedState(draft, [observation.running_values(bridges)])
        # As `reference.exact` names them: the motions, the initial value, and the integrals.
        motions, initial = symbols("W", sde.motions), symbols("s", sde.dimension)
        sums = [call for call in path_calls(solution) if name_of(call) == "jumps"]
        sums_row, totals = draft.carry([ZERO] * len(sums)), symbols("jump_sum", len(sums))
        integrals = [call for call in path_calls(solution) if call not in sums]
        integrands = [integral.args[0] for integral in integrals]

        at_zero = dict.fromkeys(motions, ZERO) | dict(zip(initial, sde.state, strict=True))
        zeros = [ZERO] * (len(motions) + len(integrals))
        row = draft.carry([*zeros, *(each.xreplace(at_zero) for each in integrands), *sde.state])

        old_motions, increments = symbols("V", sde.motions), symbols("dW", sde.motions)
        old_integrals = symbols("integral", len(integrals))
        old_integrands = symbols("integrand", len(integrals))
        new_motions = [w + dw for w, dw in zip(old_motions, increments, strict=True)]
        now = dict(zip(motions, new_motions, strict=True)) | {TIME: TIME + ELAPSED}
        new_integrands = [each.xreplace(now) for each in integrands]
        parts = zip(old_integrals, old_integrands, new_integrands, strict=True)
        new_integrals = [total + STEP * (before + after) / 2 for total, before, after in parts]
        known = dict(zip(integrals, new_integrals, strict=True)) | now
        known |= zip(sums, totals, strict=True)
        state = [entry.xreplace(known) for entry in solution]

        at_state = dict(zip(sde.state, state, strict=True)) | {TIME: TIME + ELAPSED}
        old_state = symbols("before", sde.dimension if carried.at_start else 0)
        at_old_state = dict(zip(sde.state, old_state, strict=False))
        ends = Ends(
            start={expr: expr.xreplace(at_old_state) for expr in carried.at_start},
            end={expr: expr.xreplace(at_state) for expr in carried.at_end},
        )
        reporting: list[Operation] = [
            Store(state, STATE),
            KeepLargest(sympy.Add(*(entry**2 for entry in state)), PEAK),
            *carried.update(ends),
        ]
        draft.operations += [
            *grid_clock(),
            *events_of_a_step(draft, observation, carried.first_row, sums, sums_row),
            Load(totals, sums_row),
            Load(increments, f"k * {sde.motions}", view=f"self.{INCREMENTS.name}"),
            *(
                Load(noise.entries, f"k * {len(noise.entries)}", view=f"self.{name}")
                for name, noise in bridges.noises.items()
            ),
            Load(old_state, STATE),
            Load([*old_motions, *old_integrals, *old_integrands, *initial], row),
            Store([*new_motions, *new_integrals, *new_integrands], row),
            *(reporting if carried else [When(AT_THE_CHUNKS_END, reporting)]),
        ]
        return draft
