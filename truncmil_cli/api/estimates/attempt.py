"""One method's estimate, computed a round of paths at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...analysis.forecast import Forecast
from ...analysis.multilevel import Ladder
from ...analysis.particle_bias import measure_particle_bias
from ...calibrate.calibration import Calibration
from ...config.study import Method, Study
from ...diagnostics.evidence import LevelEvidence
from ...engine.running.runner import Runner
from ...maths.algebra import Expr


@dataclass(frozen=True)
class Goal:
    """What every attempt is asked for."""

    study: Study
    rmse: float
    max_work: float

    @property
    def functionals(self) -> list[Expr]:
        return [formula.valued for _, formula in self.study.functionals]


class Attempt:
    """Its numbers depend on the goal and the method alone, however often it is paused."""

    def __init__(self, goal: Goal, calibration: Calibration, method: Method) -> None:
        """Runs no paths. Raises InputError if the method cannot be compiled."""
        self.goal, self.calibration, self.method = goal, calibration, method
        self._first_ladder = self._ladder(method)
        self._outcome: LevelEvidence | None = None

    @property
    def outcome(self) -> LevelEvidence:
        """The estimates, once `rounds` has ended."""
        assert self._outcome
        return self._outcome

    def rounds(self, runner: Runner) -> Iterator[Forecast]:
        """Run the levels, and yield a forecast before each round.

        If no step brings the method to the target, the default method takes its place.
        """
        goal, ladder = self.goal, self._first_ladder
        of_particles = None
        if goal.study.equation.particles:
            solver, step = ladder.calibrated.solver, ladder.first_finest_step
            of_particles = measure_particle_bias(
                runner, solver, step, goal.functionals, seed=goal.study.seed, target=goal.rmse
            )
        allowed = of_particles.left_of(goal.rmse) if of_particles else goal.rmse
        yield from ladder.climb(runner, allowed, goal.max_work)
        replaced = ladder.hopeless
        if replaced:
            default = self.calibration.default(areas=ladder.calibrated.solver.needs_areas)
            ladder = self._ladder(replace(default.method, label=self.method.label))
            yield from ladder.climb(runner, allowed, goal.max_work)
        names = [name for name, _ in goal.study.functionals]
        estimates = [ladder.expectation(name, k) for k, name in enumerate(names)]
        if of_particles:
            estimates = [
                of_particles.added_to(each, k, goal.rmse) for k, each in enumerate(estimates)
            ]
        self._outcome = LevelEvidence(ladder, tuple(estimates), goal.rmse, replaced, of_particles)

    def _ladder(self, method: Method) -> Ladder:
        return Ladder(self.calibration, method, self.goal.functionals, self.goal.study.seed)
