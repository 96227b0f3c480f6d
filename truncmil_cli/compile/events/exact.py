"""Events for an exact solution, which needs only its regimes and its sums over jumps."""

from collections.abc import Sequence

from ...engine.jobs.layout import STATE
from ...maths.algebra import ONE, TIME, Expr
from ...schemes.loops import step_for
from ...schemes.step import ELAPSED, Definition, Point
from ..codegen.draft import Draft
from ..codegen.operations import Load, Operation
from ..observation import Observation
from .arrivals import Arrivals
from .paths import EventTimes, Paths
from .processes import processes_of


class _SolvedPaths(Paths):
    """The formula gives the state, so an event reads that of the last grid point, and sets none."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.step = draft, step_for(draft.sde)

    def load(self, time: Expr) -> tuple[list[Operation], Point]:
        state = self.step.point(self.step.state_axis)
        return [self.load_regimes(), Load(state, STATE)], state

    def store(self, state: Point, time: Expr, mask: Expr) -> list[Operation]:
        return self.pending()

    def report(self, time: Expr, mask: Expr) -> list[Operation]:
        return []

    def pending(self) -> list[Operation]:
        statements, self.step.statements = self.step.statements, []
        return [each for each in statements if isinstance(each, Definition)]


def events_of_a_step(
    draft: Draft, observation: Observation, first_row: int, sums: Sequence[Expr], sums_row: int
) -> list[Operation]:
    """The functionals have rows from `first_row`, and the solution's own `sums` from `sums_row`."""
    if not draft.sde.equation.events:
        return []
    if observation.monitoring.continuous and observation.directions.vectors:
        raise draft.sde.equation.place.error(
            "an exact solution with jumps or switching cannot be watched between the steps",
            "Use reference.method, or `monitoring: grid`.",
        )
    paths, processes = _SolvedPaths(draft), processes_of(draft.sde)
    arrivals = Arrivals(paths, processes, observation.calls, first_row)
    arrivals.effects.sums += [(call, row) for row, call in enumerate(sums, start=sums_row)]
    return [
        *arrivals.follow_rates(processes, EventTimes(TIME, TIME), ONE, ELAPSED),
        *arrivals.loop(processes, TIME, ELAPSED, ONE),
        paths.load_regimes(),
    ]
