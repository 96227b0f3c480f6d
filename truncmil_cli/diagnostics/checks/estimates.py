"""Multilevel estimates that are not what was asked for: another scheme's, or less accurate."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...analysis.records import Expectation
from ...notation import round_up
from ..changes import looser_target, use_scheme
from ..evidence import Evidence, MethodEvidence
from ..findings import Finding
from .lost_paths import has_lost_paths
from .particles import FewParticles

_ROOM_IN_ERROR, _ROOM_IN_WORK = 1.2, 2
"""On a proposed --rmse and --max-steps, since both come from variances that are only estimated."""

_ROOM_FOR_BIAS = 3
"""On a proposed --rmse where the error is bias, which may make up only half of a target."""


@dataclass(frozen=True)
class SchemeReplaced(Finding):
    code = "scheme_replaced"
    scheme: str
    """The one that was used instead."""


@dataclass(frozen=True)
class OutOfWork(Finding):
    code = "not_converged"
    estimate: Expectation
    target: float
    wanted_work: float


@dataclass(frozen=True)
class OutOfLevels(Finding):
    code = "not_converged"
    estimate: Expectation
    target: float


def replaced_scheme(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    if method.levels and method.levels.replaced and method.calibrated:
        scheme = method.calibrated.method.scheme.name
        remedy = use_scheme(evidence.study, method.label, scheme)
        yield SchemeReplaced(scheme, method=method.label, remedy=remedy)


def missed_targets(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """Unless paths were lost, or the levels stopped at a barrier: those have their own findings."""
    levels = method.levels
    if levels is None or levels.ladder.walled_in or has_lost_paths(evidence, method):
        return
    work = levels.ladder.wanted_work
    if not work and any(isinstance(each, FewParticles) for each in evidence.found):
        return
    for estimate in (each for each in levels.estimates if each.rmse > levels.target):
        looser = round_up((_ROOM_IN_ERROR if work else _ROOM_FOR_BIAS) * estimate.rmse)
        enough = round_up(_ROOM_IN_WORK * work) if work else None
        remedy = evidence.root_remedy(method.label) or looser_target(looser, enough)
        if work:
            yield OutOfWork(estimate, levels.target, work, method=method.label, remedy=remedy)
        else:
            yield OutOfLevels(estimate, levels.target, method=method.label, remedy=remedy)
