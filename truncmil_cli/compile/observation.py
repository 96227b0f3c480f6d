"""`Observation`: what a job asks of a track's paths, beside their state."""

from dataclasses import dataclass
from fractions import Fraction

from ..config.events.reading import has_resets
from ..config.study import Study
from ..maths.algebra import Expr
from .between.directions import Directions
from .between.draws import BridgeDraws
from .between.functionals import ContinuousValues
from .carried.path_functionals import RunningValues
from .events.overshoot import ValuesUntilReset


@dataclass(frozen=True)
class Monitoring:
    """What `sup`, `inf` and `first_time` see."""

    continuous: bool = False
    period: Fraction | None = None
    """If they look only at the multiples of this, rather than at every step."""


ON_THE_GRID, CONTINUOUS = Monitoring(), Monitoring(continuous=True)


def monitoring_of(study: Study) -> Monitoring:
    """For `run` and `simulate`. `estimate` is always continuous, and so is a study with resets."""
    is_continuous = study.monitoring == "continuous" or has_resets(study.equation)
    return CONTINUOUS if is_continuous else ON_THE_GRID


@dataclass(frozen=True)
class Observation:
    directions: Directions
    """Those of the job's bridges, which all its tracks share."""
    calls: tuple[Expr, ...] = ()
    """The path calls, each of which gets a running value."""
    monitoring: Monitoring = ON_THE_GRID
    enough: tuple[Expr, ...] = ()
    """Functionals. If there are any, a path stops once they are all settled."""

    def running_values(self, draws: BridgeDraws) -> RunningValues:
        if has_resets(self.directions.sde.equation):
            return ValuesUntilReset(self.calls, draws=draws)
        if self.monitoring.continuous:
            return ContinuousValues(self.calls, draws=draws)
        return RunningValues(self.calls, self.monitoring.period)
