"""`check`."""

import math
from dataclasses import replace

from ..compile.planner import Planner
from ..config.study import Method, Study
from ..model.families import Unrolling
from ..theory.expansion import scheme_conditions
from ..theory.theorem import check_study
from ..theory.verdicts import Barrier, Check, Condition
from .loading import Source, load_one

_MOST_COMPONENTS = 30  # of an indexed system that is examined whole


def check(study: Source) -> Check:
    """Test the equation and its truncation against the conditions of the paper's Theorem 3.7."""
    study = load_one(study, "check")
    planner = examined = Planner(study.equation, study.seed)
    barriers = _barriers(study, planner)
    if study.equation.families and len(study.equation.state) <= _MOST_COMPONENTS:
        examined = Planner(Unrolling(study.equation).equation, study.seed)
    found = check_study(study, examined.barriers)
    if examined.equation.families:
        found = _of_a_miniature(found, examined.sde.dimension)
    return replace(
        found,
        initial_norm=math.hypot(*planner.system.initial),
        barriers=barriers,
        schemes=scheme_conditions(
            planner.settings(each)
            for method in study.methods
            for each in (method, *method.backstops)
        ),
    )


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
