"""The notice that an estimate will be long, with the time to expect and any far cheaper method.

The time comes from the clock, so the notice may differ between machines. It changes no number.
"""

import logging
from collections.abc import Callable, Iterable, Iterator

from ...analysis.forecast import Forecast
from ...calibrate.calibration import Calibration
from ...diagnostics.gather import evidence_of_estimate
from ...diagnostics.pipeline import warnings_from
from ...engine.running.runner import Runner
from ...notation import duration
from .attempt import Attempt, Goal
from .choosing import Contender, cheapest, contenders_for, turns

_LOG = logging.getLogger("truncmil")

LONG_SECONDS = 20.0
"""A wait that is worth a word, and the few seconds that it takes to look for a cheaper method."""

_PATIENCE_SECONDS = 2.0
"""Rounds that end within this are run first, since the earliest forecasts rest on few paths."""

_MUCH_LONGER = 4
"""A later notice is given only for a forecast so many times the last one that was told."""

_FAR_CHEAPER = 4
"""Times less work. A forecast from few paths can be out by half of that."""

_WORK_FOR_ADVICE = 3e8
"""The most that each candidate may spend to show its cost: under a second."""

_USUAL_PACE = 1e-9
"""Seconds for a scalar step, on one or two cores, until a round has been timed."""


class LongJobNotice:
    """Is shown each forecast of one job before its round is run."""

    def __init__(self, runner: Runner, remarks: Callable[[float], Iterable[str]]) -> None:
        """`remarks` gives what to add to the first notice, from the work that is forecast."""
        self._runner, self._remarks = runner, remarks
        self._told_work = 0.0

    def see(self, label: str, forecast: Forecast) -> None:
        pace = self._runner.seconds_per_work or _USUAL_PACE
        is_early = self._runner.compute_seconds + pace * forecast.next_round < _PATIENCE_SECONDS
        seconds = pace * (forecast.total - forecast.spent)
        if is_early or seconds < LONG_SECONDS or forecast.total < _MUCH_LONGER * self._told_work:
            return
        text = f"{label} will need about {duration(seconds)}, or more."
        if forecast.is_too_much:
            text = (
                f"{label} would need about {duration(seconds)}. That is past --max-steps, so it "
                "will stop short of the target."
            )
        if not self._told_work:
            text = " ".join([text, *self._remarks(forecast.total)])
        self._told_work = forecast.total
        _LOG.warning("%s", text)


def early_warnings(goal: Goal, calibration: Calibration) -> Iterator[str]:
    """Those of the equation itself, which may be why the job is long, and need not wait."""
    for warning in warnings_from(evidence_of_estimate(goal.study, calibration, [])):
        yield f"It will draw the warning {warning.code}: {warning.message}"


def remarks_on(attempt: Attempt, runner: Runner, work: float) -> Iterator[str]:
    """For a method that the config names: a far cheaper one, and then any early warnings."""
    contenders = contenders_for(attempt.goal, attempt.calibration)
    others = [each for each in contenders if each.method != attempt.method]
    if rival := far_cheaper(others, work, runner.aside()):
        saving = float(f"{work / rival.price:.1g}")  # two forecasts give no more than a digit
        yield (
            f"`methods: {rival.config}` would take about {saving:,.0f} times less work, and "
            "`methods: auto` finds such a method by itself."
        )
    yield from early_warnings(attempt.goal, attempt.calibration)


def far_cheaper(contenders: list[Contender], work: float, runner: Runner) -> Contender | None:
    """The cheapest of them, if a short trial shows it to need far less than this work.

    One whose next round would be too dear for a trial is judged by its forecast so far, or is
    passed over if it is still seeking its levels.
    """
    waiting = list(contenders)
    while waiting:
        for contender in turns(waiting):
            forecast = contender.forecast
            if forecast and forecast.spent + forecast.next_round > _WORK_FOR_ADVICE:
                break
            contender.take_turn(runner)
        best = cheapest(waiting)
        if _FAR_CHEAPER * best.price > work:
            return None
        if best.forecast and best.forecast.sees_the_end and not best.is_warned:
            return best
        waiting.remove(best)
    return None
