"""The second route of `simulate`: which steps it takes, and the values of its paths."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy

from ...analysis.step_bias import SPACING
from ...calibrate.calibration import CalibratedMethod, Calibration
from ...calibrate.second_route import Route, finer_step, second_methods
from ...compile.observation import CONTINUOUS, ON_THE_GRID, Monitoring, monitoring_of
from ...compile.streams import STEP_BIAS
from ...compile.timing.calendar import Calendar, fewest_cells
from ...config.study import Study
from ...engine.jobs.job import Job, Series
from ...engine.jobs.layout import TILE
from ...engine.jobs.output_times import values_at
from ...engine.jobs.rows import Mask, peak_radius, state_of
from ...engine.running.threads import sample
from ...maths.evaluate import Array
from ...maths.path_functionals import looks_between_steps
from ...model.dates import MOST_DATES, dates_of

_THREE_STEPS_WORK = 2**25
"""In scalar steps, some 50 ms. If the fewest paths would cost more, one fine step has to do."""

_CELLS, _MOST_CELLS = 1024, 4 * MOST_DATES
"""Of a calendar. More cells keep its grid nearer to the even one, and so the routes better coupled,
but each is a number in the kernel."""


@dataclass(frozen=True)
class Ends:
    """The paths at the end time. The first axis is the track, and the last the path."""

    values: Array
    """Of each series."""
    states: Array
    crossed: Mask
    """Whether each path passed the second method's barrier at its shortest step."""

    def __add__(self, other: "Ends") -> "Ends":
        values = np.concatenate([self.values, other.values], axis=-1)
        states = np.concatenate([self.states, other.states], axis=-1)
        return Ends(values, states, np.concatenate([self.crossed, other.crossed]))


@dataclass(frozen=True)
class BiasRoute:
    """A route, with the series whose means are to be checked."""

    route: Route
    series: Sequence[Series]
    seed: int

    @cached_property
    def job(self) -> Job:
        columns = tuple((track, None) for track in range(len(self.route.tracks())))
        series = [replace(each, columns=columns) for each in self.series]
        return self.route.job(series, seed=self.seed, stream=STEP_BIAS)

    @property
    def ratio(self) -> int:
        """The checked step over the shortest."""
        return int(self.route.step / self.route.second_steps[0])

    @property
    def shares_its_times(self) -> bool:
        """Are the two methods at the same time after each checked step, and not only at T?"""
        calendar = self.route.second.calendar
        is_even = calendar is None or np.allclose(calendar.stretch_factors, 1, rtol=1e-9)
        return is_even and not self.route.checked.solver.has_variable_steps

    @property
    def highest_orders(self) -> Array:
        """Of each series' bias in the second method: ½ where it looks at its own grid alone."""
        on_the_grid = self.route.second_monitoring == ON_THE_GRID
        looking = [
            each.functional is not None and looks_between_steps(each.functional)
            for each in self.series
        ]
        return np.array([0.5 if on_the_grid and looks else math.inf for looks in looking])

    def run(self, paths: int, batch: int, times: int = 1) -> tuple[Array, Ends]:
        """The values at evenly spaced times, shape (tracks, times, series, paths), and the ends.

        Each batch has its own noise.
        """
        noise = replace(self.job.noise, stream=(*STEP_BIAS, batch))
        job = replace(self.job, noise=noise)
        kept = sample(job, paths, times)
        marks = [noise.steps * (k + 1) // times for k in range(times)]
        powers = np.array([each.power for each in self.series])[:, None]
        values = np.moveaxis(values_at(job, marks, kept), 2, 0)
        with np.errstate(over="ignore"):
            values **= powers
        states = np.array([state_of(job, rows)[:, -1] for rows in kept])
        crossed = peak_radius(kept[0][:, -1]) > (job.tracks[0].barrier or math.inf)
        return values, Ends(values[:, -1], states, crossed)


def bias_routes(
    calibration: Calibration,
    checked: CalibratedMethod,
    step: Fraction,
    series: Sequence[Series],
    study: Study,
) -> Iterator[BiasRoute]:
    """The best first. A later one serves if an earlier one's scheme loses paths, as Euler's does
    under a root that Milstein's stays clear of."""
    fine = finer_step(calibration.pilot, step, step)
    functionals = [each.functional for each in series if each.functional is not None]
    dates = dates_of(calibration.problem.equation, functionals)

    def route(second: CalibratedMethod, steps: tuple[Fraction, ...]) -> BiasRoute:
        dated = second.on_dates(_calendar(dates, calibration.problem.equation.end_time, steps[-1]))
        watching = _second_monitoring(study, checked, step, steps)
        return BiasRoute(
            Route(checked, step, dated, steps, monitoring_of(study), watching), series, study.seed
        )

    for second in dict.fromkeys([*second_methods(calibration, checked, fine), checked]):
        # Only two tracks with variable steps can share a path that has no grid.
        if not checked.solver.has_variable_steps:
            of_three = route(second, _three_steps(calibration, second, step))
            if TILE * of_three.job.work <= _THREE_STEPS_WORK:
                yield of_three
                continue
        yield route(second, (fine,))


def _second_monitoring(
    study: Study, checked: CalibratedMethod, step: Fraction, second_steps: tuple[Fraction, ...]
) -> Monitoring:
    """It sees what the user means: the continuous path, unless the config says the step's grid.

    With one step of its own, its bias is inferred from the checked method's, so it must see alike.
    """
    if study.monitoring == "grid" and not checked.solver.has_variable_steps:
        return Monitoring(period=step)
    return CONTINUOUS if len(second_steps) > 1 else monitoring_of(study)


def _three_steps(
    calibration: Calibration, second: CalibratedMethod, step: Fraction
) -> tuple[Fraction, ...]:
    """δ, 3δ and 9δ, where δ is no longer than the pilot's step, and 9δ is well within the limit.

    A prime number of them make the checked step, so that the two grids share no resonance.
    """
    most = float(step)
    if calibration.pilot.settled:
        most = min(most, float(SPACING**2 * calibration.pilot.step))
    if second.limit:
        most = min(most, second.limit.step / 2)
    longest = step
    if most < float(step):
        longest /= int(sympy.nextprime(math.ceil(step / most) - 1))
    return longest / SPACING**2, longest / SPACING, longest


def _calendar(dates: tuple[float, ...], span: Fraction, step: Fraction) -> Calendar | None:
    """One whose cells are whole steps. None if there are no dates, or no number of cells fits.

    With few cells some steps are far longer than the others, but all three steps share that.
    """
    if not dates:
        return None
    divisors = map(int, sympy.divisors(int(span / step)))
    fitting = [cells for cells in divisors if len(dates) < cells <= _MOST_CELLS]
    if not fitting:
        return None
    wanted = max(_CELLS, fewest_cells(dates))
    return Calendar(dates, float(span), min(fitting, key=lambda n: abs(math.log(n / wanted))))
