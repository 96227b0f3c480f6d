"""`methods: auto`: the candidate that reaches the target with the least counted work.

No pilot of a fixed size could tell which that is, since a method's cost often lies in rare paths
that only its later rounds meet. So the candidates take turns. Each turn goes to the one whose
forecast of its whole work is least, until that one has finished. The others have then spent
little: each stopped once its forecast passed the winner's work. An answer that draws a warning
counts as much dearer than it was, and one that is no number as dearer than any.

The winner's numbers are those that it would give if the config named it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...analysis.forecast import Forecast
from ...analysis.records import Candidate
from ...calibrate.calibration import Calibration, calibrate
from ...calibrate.candidates import candidates
from ...config.methods import method_text
from ...config.study import Method
from ...diagnostics.findings import Finding
from ...diagnostics.gather import evidence_of_estimate
from ...diagnostics.pipeline import diagnose
from ...engine.running.runner import Runner
from ...errors import InputError
from .attempt import Attempt, Goal

_WORK_OF_TRYING = 1e8
"""A candidate must be calibrated and compiled, which takes as long as this much work, or longer.
So one that has not been tried counts as this dear, and a small, sound job tries no other."""

_PRICE_OF_A_WARNING = 30
"""An answer with no warning is worth so many times the work. Past that, the user should hear of
the warning rather than wait, since it may well be the equation's and come with every method."""


class Contender:
    """A candidate, and how far it has come."""

    def __init__(self, goal: Goal, calibration: Calibration, method: Method) -> None:
        self.method = method
        self.config = method_text(method, automatic_barrier=goal.study.truncation is not None)
        """The value of `methods` that would ask for it."""
        self._goal = replace(goal, study=goal.study.with_method(method))
        self._calibration = calibration
        self._rounds: Iterator[Forecast] | None = None
        self.attempt: Attempt | None = None
        self.forecast: Forecast | None = None
        """The latest. None before its first turn, and if it was refused."""
        self.refusal: InputError | None = None
        self.findings: tuple[Finding, ...] | None = None
        """None until it has finished."""

    @property
    def is_warned(self) -> bool:
        return any(finding.method == self.method.label for finding in self.findings or ())

    @property
    def _has_no_number(self) -> bool:
        if self.attempt is None or self.findings is None:
            return False
        return not all(math.isfinite(each.value) for each in self.attempt.outcome.estimates)

    @property
    def price(self) -> float:
        """What it is ranked by."""
        if self.forecast is None:
            return math.inf if self.refusal else _WORK_OF_TRYING
        if self._has_no_number:
            return math.inf
        if self.is_warned:
            return _PRICE_OF_A_WARNING * max(self.forecast.total, _WORK_OF_TRYING)
        return self.forecast.total

    def take_turn(self, runner: Runner) -> None:
        """Run one round of paths. The first turn only prepares them."""
        try:
            self._rounds = self._rounds or self._prepared().rounds(runner)
            forecast = next(self._rounds, None)
        except InputError as error:
            self.forecast, self.refusal = None, error
            return
        if forecast:
            self.forecast = forecast
            return
        assert self.attempt
        outcome = self.attempt.outcome
        self.forecast = outcome.ladder.final_forecast
        study, calibration = self._goal.study, self.attempt.calibration
        self.findings = diagnose(evidence_of_estimate(study, calibration, [outcome]))

    def _prepared(self) -> Attempt:
        calibration, goal = self._calibration, self._goal
        if self.method.transform:
            methods = goal.study.every_method
            calibration = calibrate(calibration.problem, methods, enough=goal.functionals)
        self.attempt = Attempt(goal, calibration, self.method)
        return self.attempt

    def record(self, *, chosen: bool) -> Candidate:
        """What a result says of it."""
        if self.forecast is None:
            status = "refused" if self.refusal else "not tried"
            return Candidate(self.method.label, self.config, status, None)
        status = "chosen" if chosen else "warned" if self.is_warned else "dearer"
        return Candidate(self.method.label, self.config, status, self.forecast.total)


def contenders_for(goal: Goal, calibration: Calibration) -> list[Contender]:
    return [Contender(goal, calibration, method) for method in candidates(calibration.problem)]


def turns(contenders: Sequence[Contender]) -> Iterator[Contender]:
    """The contender whose turn it is, for the caller to advance, until the cheapest is done."""
    while (best := cheapest(contenders)).findings is None and not best.refusal:
        yield best


def cheapest(contenders: Sequence[Contender]) -> Contender:
    """Of equals, the earliest."""
    return min(contenders, key=lambda contender: (bool(contender.refusal), contender.price))
