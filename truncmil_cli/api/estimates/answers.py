"""The two ways to an answer: with each method that the config names, or with the cheapest."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from ...analysis.records import Candidate, Expectation, ResultWarning
from ...calibrate.calibration import Calibration
from ...config.methods import fuller_label
from ...diagnostics.gather import evidence_of_estimate
from ...diagnostics.pipeline import in_words, warnings_from
from ...engine.running.runner import Runner
from .attempt import Attempt, Goal
from .choosing import cheapest, contenders_for, turns
from .long_jobs import LongJobNotice, early_warnings, remarks_on


class Answer(NamedTuple):
    estimates: tuple[Expectation, ...]
    warnings: tuple[ResultWarning, ...]
    candidates: tuple[Candidate, ...] = ()


def with_each(attempts: Sequence[Attempt], runner: Runner) -> Answer:
    """Run the attempts to their ends, one after another. They share a goal and a calibration."""
    for attempt in attempts:
        notice = LongJobNotice(runner, partial(remarks_on, attempt, runner))
        method = attempt.method  # whose advised rival may have the same scheme
        label = fuller_label(method) if method.label == method.scheme.name else method.label
        for forecast in attempt.rounds(runner):
            notice.see(label, forecast)
    outcomes = [attempt.outcome for attempt in attempts]
    evidence = evidence_of_estimate(attempts[0].goal.study, attempts[0].calibration, outcomes)
    estimates = tuple(each for outcome in outcomes for each in outcome.estimates)
    return Answer(estimates, warnings_from(evidence))


def with_the_cheapest(goal: Goal, calibration: Calibration, runner: Runner) -> Answer:
    """Raises the default method's InputError if every candidate is refused."""
    contenders = contenders_for(goal, calibration)
    notice = LongJobNotice(runner, lambda _: early_warnings(goal, calibration))
    for contender in turns(contenders):
        if contender.forecast:
            notice.see(f"The cheapest method so far, {contender.method.label},", contender.forecast)
        contender.take_turn(runner)
    chosen = cheapest(contenders)
    if chosen.refusal:
        raise chosen.refusal
    assert chosen.attempt
    return Answer(
        chosen.attempt.outcome.estimates,
        in_words(chosen.findings or ()),
        tuple(each.record(chosen=each is chosen) for each in contenders),
    )
