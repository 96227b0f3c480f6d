"""`check`."""

import math
from dataclasses import replace

from ..analysis.trust.planner import Planner
from ..config.study import Method, Study
from ..model.families import Unrolling
from ..report.check import Barrier, Check
from ..theory.expansion import scheme_condition
from ..theory.theorem import check_study
from ..theory.verdicts import Condition
from .loading import Source, load_one

_MOST_COMPONENTS = 30  # of an indexed system that is examined whole


def check(study: Source) -> Check:
    """Test the equation and its truncation against the conditions of the paper's Theorem 3.7."""
    study = load_one(study, "check")
    planner = examined = Planner(study.equation, study.seed)
    barriers = _barriers(study, planner)
    if study.equation.families and len(study.equation.state) <= _MOST_COMPONENTS:
        examined = Planner(Unrolling(study.equation).equation, study.seed)
    theorem = check_study(study, examined.barriers, examined.noise_class)
    found = Check(
        noise=examined.noise_class.name,
        growth_r=theorem.growth_r,
        max_p="inf" if theorem.max_p == math.inf else theorem.max_p,
        guaranteed_order=theorem.guaranteed_order,
        conditions=theorem.conditions,
        summary=theorem.summary,
        initial_norm=math.hypot(*planner.system.initial),
        barriers=barriers,
        edges=theorem.edges,
        schemes=tuple(
            scheme_condition(planner.settings(each), planner.expansion(each))
            for method in study.methods
            for each in (method, *method.backstops)
        ),
    )
    return _of_a_miniature(found, examined.sde.dimension) if examined.equation.families else found


def _barriers(study: Study, planner: Planner) -> tuple[Barrier, ...]:
    pairs = [(method.label, method, step) for method in study.methods for step in study.steps]
    if isinstance(study.reference, Method) and study.steps:
        pairs.append(("reference", study.reference, study.reference_step))
    return tuple(
        Barrier(label, float(step), radius if math.isfinite(radius) else None)
        for label, method, step in pairs
        if (radius := planner.plan(method).barrier(float(step), float(study.reference_step)))
    )


def _of_a_miniature(found: Check, size: int) -> Check:
    """What holds or fails for a few members is only a hint for all of them."""
    conditions = tuple(
        Condition(each.id, "unknown", f"On {size} components, {each.verdict}: {each.detail}")
        for each in found.conditions
    )
    summary = f"Past {_MOST_COMPONENTS} components, only the ends of each family are examined."
    return replace(
        found,
        conditions=conditions,
        summary=summary,
        growth_r=None,
        max_p=None,
        guaranteed_order=None,
    )
