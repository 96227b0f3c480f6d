"""`check`: the paper's conditions, Feller's test and each scheme's expansion, with no result."""

import math
from dataclasses import replace

from ..activity import doing
from ..calibrate.calibration import Calibration, calibrate
from ..compile.tuning import Tuning
from ..config.events.switching import in_regime, regime_text
from ..config.study import Method, Study
from ..diagnostics.gather import evidence_of_check
from ..diagnostics.pipeline import warnings_from
from ..model.problem import problem_of
from ..model.unrolling import Unrolling
from ..report.check import Barrier, Check
from ..theory.expansion import scheme_condition
from ..theory.regimes import over_regimes
from ..theory.theorem import check_study
from ..theory.verdicts import Conclusion, Condition
from .loading import Source, load_one

_MOST_COMPONENTS = 30
"""Of an indexed system that is written out and examined whole. The searches grow like d³."""


@doing("testing the conditions")
def check(study: Source) -> Check:
    """Test the equation and its truncation against the conditions of the paper's Theorem 3.7."""
    study = load_one(study, "check")
    problem = problem_of(study.equation)
    calibration = calibrate(problem, study.every_method, too_large_is_fine=True)
    barriers = _barriers(study, calibration)
    theorem = _examine_each_regime(study, calibration)
    schemes = [calibration.of(each) for own in study.methods for each in (own, *own.backstops)]
    return Check(
        noise=problem.noise.name,
        growth_r=theorem.growth_r,
        max_p="inf" if theorem.max_p == math.inf else theorem.max_p,
        guaranteed_order=theorem.guaranteed_order,
        conditions=theorem.conditions,
        summary=theorem.summary,
        initial_norm=math.hypot(*problem.system.initial),
        barriers=barriers,
        edges=theorem.edges,
        schemes=tuple(scheme_condition(each.solver.settings, each.expansion) for each in schemes),
        warnings=warnings_from(evidence_of_check(study, calibration)),
    )


def _examine_each_regime(study: Study, calibration: Calibration) -> Conclusion:
    chains, found = study.equation.switching, {}
    if not chains:
        return _examine(study, calibration)
    for sde in calibration.problem.system.regimes:
        problem = problem_of(in_regime(sde.equation, sde.draws))
        own = replace(
            calibration, problem=problem, tuning=Tuning.fitted(problem, calibration.pilot.paths)
        )
        found[regime_text(chains, sde.draws)] = _examine(study, own)
    return over_regimes(found)


def _examine(study: Study, calibration: Calibration) -> Conclusion:
    """The theorem's conditions, on the whole system if it is small enough."""
    problem = calibration.problem
    if not problem.equation.families:
        return check_study(study, calibration.barriers, problem.noise)
    if problem.system.dimension <= _MOST_COMPONENTS:
        whole = problem_of(Unrolling(problem.equation).equation)
        barriers = Tuning.fitted(whole, calibration.pilot.paths).barriers
        return check_study(study, barriers, whole.noise)
    found = check_study(study, calibration.barriers, problem.noise)
    return _of_a_reduced_model(found, problem.examined.dimension)


def _of_a_reduced_model(found: Conclusion, size: int) -> Conclusion:
    """What holds or fails for a few members is only a hint for all of them."""
    conditions = tuple(
        Condition(each.id, "unknown", f"On {size} components, {each.verdict}: {each.detail}")
        for each in found.conditions
    )
    summary = f"Past {_MOST_COMPONENTS} components, only a few members of each kind are examined."
    return replace(
        found,
        conditions=conditions,
        summary=summary,
        growth_r=None,
        max_p=None,
        guaranteed_order=None,
    )


def _barriers(study: Study, calibration: Calibration) -> tuple[Barrier, ...]:
    """Of each method at each step, and of the reference. A scheme with none is left out."""
    tracks = [(method.label, method, step) for method in study.methods for step in study.steps]
    if isinstance(study.reference, Method) and study.steps:
        tracks.append(("reference", study.reference, study.reference_step))
    found = []
    for label, method, step in tracks:
        radius = calibration.of(method).solver.barrier(float(step), float(study.reference_step))
        if radius:
            found.append(Barrier(label, float(step), radius if math.isfinite(radius) else None))
    return tuple(found)
