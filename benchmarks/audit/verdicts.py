"""The verdict on each run, and the limits on their totals."""

import time
import zlib
from collections import Counter
from dataclasses import dataclass
from enum import Enum

from .problems import ORDINARY, REQUIRED, Problem

REASSURANCES = {"exact_to_rounding"}  # these vouch for an answer, so they excuse no wrong one
WORST_PROBLEM_SEEDS = 10  # with fewer, a single miss by chance would pass that limit


class Verdict(Enum):
    RIGHT = "right"
    WARNED = "warned"
    CAUTIOUS = "warned although right"
    WITHHELD = "withheld"
    FALSE_ALARM = "false alarm"
    WRONG = "silently wrong"


@dataclass(frozen=True)
class Outcome:
    seed: int
    """As in the config."""
    verdict: Verdict
    readings: tuple
    messages: tuple
    """Pairs of a code and its text."""
    seconds: float


@dataclass(frozen=True)
class Record:
    problem: Problem
    outcomes: tuple

    @property
    def counts(self):
        return Counter(outcome.verdict for outcome in self.outcomes)


@dataclass(frozen=True)
class Limit:
    what: str
    count: int
    among: int
    percent: float

    @property
    def met(self):
        return 100 * self.count <= self.percent * self.among


def verdict(kind, right, codes):
    if not right and set(codes) <= REASSURANCES:
        return Verdict.WRONG
    if not codes:
        return Verdict.RIGHT
    if kind is ORDINARY:
        return Verdict.FALSE_ALARM
    if kind is REQUIRED:
        return Verdict.WITHHELD
    return Verdict.CAUTIOUS if right else Verdict.WARNED


def judge(problem, seed):
    seed += zlib.crc32(problem.name.encode())  # problems that shared their noise would err together
    _ = problem.known  # a solver's failure is not truncmil's, and nor is its time
    start = time.perf_counter()
    try:
        readings, warnings = problem.answer(problem.config(seed))
    except Exception as error:
        readings, found, messages = [], Verdict.WRONG, [(type(error).__name__, str(error))]
    else:
        messages = [(warning.code, warning.message) for warning in warnings]
        right = bool(readings) and all(reading.right for reading in readings)
        found = verdict(problem.kind, right, [code for code, _ in messages])
    return Outcome(seed, found, tuple(readings), tuple(messages), time.perf_counter() - start)


def limits(records):
    wrong = [record.counts[Verdict.WRONG] for record in records]
    seeds = len(records[0].outcomes)
    alarms = [Verdict.FALSE_ALARM in r.counts for r in records if r.problem.kind is ORDINARY]
    totals = [
        Limit("silently wrong runs", sum(wrong), seeds * len(records), 0.5),
        Limit("ordinary problems with a warning", sum(alarms), len(alarms), 2),
    ]
    if seeds >= WORST_PROBLEM_SEEDS:
        totals.append(Limit("silently wrong seeds of the worst problem", max(wrong), seeds, 10))
    return totals
