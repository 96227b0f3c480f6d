"""One remedy for one cause: the remedies of a result's findings, made to agree with each other.

Each check finds what would mend its own fault. But a result has one step, one reference and one
target, so where several findings name a value for one of these, all get the value that serves all.
Their changes can then be applied together, in any order.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from .changes import STEP_KEYS, finer_reference, looser_target, shorter_steps, shrinking_factor
from .evidence import Evidence
from .findings import (
    Action,
    Advice,
    Finding,
    FinerReference,
    LooserTarget,
    RaiseBarrier,
    Remedy,
    ShorterSteps,
    UseScheme,
)

_ABOUT_STEPS = (Action.SHORTER_STEPS, Action.SHORTER_LEAST_STEP, Action.STEPS_BELOW_ONE)


def reconciled(evidence: Evidence) -> tuple[Finding, ...]:
    remedies = [finding.remedy for finding in evidence.found]
    if evidence.user_sets_steps:
        remedies = _with_one_reference(evidence, _with_one_step(evidence, remedies))
    else:
        remedies = _with_one_target([_without_steps(evidence, each) for each in evidence.found])
    pairs = zip(evidence.found, remedies, strict=True)
    return tuple(replace(finding, remedy=remedy) for finding, remedy in pairs)


def _named_step(remedy: Remedy | None) -> Fraction | None:
    return remedy.longest if isinstance(remedy, ShorterSteps | RaiseBarrier | UseScheme) else None


def _with_one_step(evidence: Evidence, remedies: Sequence[Remedy | None]) -> list[Remedy | None]:
    """The shortest that is named. It also takes the place of a bare "take shorter steps"."""
    step = min(filter(None, map(_named_step, remedies)), default=None)
    if step is None:
        return list(remedies)
    change = shorter_steps(evidence, step)

    def with_the_step(remedy: Remedy | None) -> Remedy | None:
        if remedy == Advice(Action.SHORTER_STEPS):
            return ShorterSteps(step, change=change)
        if isinstance(remedy, ShorterSteps | RaiseBarrier | UseScheme) and remedy.longest:
            others = {key: value for key, value in remedy.change.items() if key not in STEP_KEYS}
            return replace(remedy, longest=step, change=others | change)
        return remedy

    return list(map(with_the_step, remedies))


def _with_one_reference(evidence: Evidence, remedies: list[Remedy | None]) -> list[Remedy | None]:
    """The finest step that is named for it, shrunk with the study's steps if all of those are.

    `_with_one_step` comes first, so the remedies that name a step all name the same one.
    """
    wanted = [remedy.step for remedy in remedies if isinstance(remedy, FinerReference)]
    if not wanted:
        return remedies
    longest = next(filter(None, map(_named_step, remedies)), None)
    factor = shrinking_factor(evidence.study, longest) if longest else 1
    finer = finer_reference(min(wanted) / factor)

    def with_the_reference(remedy: Remedy | None) -> Remedy | None:
        if isinstance(remedy, FinerReference):
            return finer
        if remedy and "reference.step" in remedy.change:
            return replace(remedy, change={**remedy.change, **finer.change})
        return remedy

    return list(map(with_the_reference, remedies))


def _without_steps(evidence: Evidence, finding: Finding) -> Remedy | None:
    """An estimate chooses its own steps. It stopped for want of work, or at its finest level."""
    remedy = finding.remedy
    is_general = isinstance(remedy, Advice) and remedy.action in _ABOUT_STEPS
    if not (is_general or isinstance(remedy, ShorterSteps)):
        return remedy
    levels = (method.levels for method in evidence.methods if method.label == finding.method)
    out_of_work = any(each and each.ladder.wanted_work for each in levels)
    return Advice(Action.MORE_WORK if out_of_work else Action.SHORTER_TIME)


def _with_one_target(remedies: list[Remedy | None]) -> list[Remedy | None]:
    """The loosest that is named, and the most work."""
    named = [remedy for remedy in remedies if isinstance(remedy, LooserTarget)]
    if not named:
        return remedies
    target = max((remedy.target for remedy in named), key=float)
    work = max((remedy.or_work for remedy in named if remedy.or_work), key=float, default=None)

    def with_the_target(remedy: Remedy | None) -> Remedy | None:
        if isinstance(remedy, LooserTarget):
            return looser_target(target, work if remedy.or_work else None)
        return remedy

    return list(map(with_the_target, remedies))
