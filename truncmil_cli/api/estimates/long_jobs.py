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

_MUCH = 4
"""A later notice is given only once the forecast has grown or shrunk by this factor."""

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
        if self._told_work:
            is_news = not 1 / _MUCH < forecast.total / self._told_work < _MUCH
            is_news = is_news and forecast.sees_the_end
        else:
            is_news = not is_early and seconds >= LONG_SECONDS
        if not is_news:
            return
        remarks = () if self._told_work else self._remarks(forecast.total)
        _LOG.warning("%s", " ".join([_expectation(label, forecast, seconds), *remarks]))
        self._told_work = forecast.total


def _expectation(label: str, forecast: Forecast, seconds: float) -> str:
    time = duration(max(seconds, 1))
    if forecast.is_too_much:
        return (
            f"{label} would need about {time}. That is past --max-steps, so it will stop short of "
            "the target."
        )
    if forecast.is_doubtful:
        return f"{label} may need {time} more, but that rests on a few rare paths."
    return f"{label} will need about {time} more."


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
            f"On a short trial, `methods: {rival.config}` needs about {saving:,.0f} times less "
            "work. `methods: auto` chooses such a method by itself."
        )
    yield from early_warnings(attempt.goal, attempt.calibration)


def far_cheaper(contenders: list[Contender], work: float, runner: Runner) -> Contender | None:
    """The cheapest of them, if a short trial shows it to need far less than this work.

    One whose next round would be too dear for a trial is judged by its forecast so far, or is
    passed over if that is not to be trusted.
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
        forecast = best.forecast
        if forecast and forecast.sees_the_end and not (forecast.is_doubtful or best.is_warned):
            return best
        waiting.remove(best)
    return None
