"""Warnings on a config's own schemes."""

from collections.abc import Iterator

from ...config.study import Method, Study
from ...theory.expansion import scheme_condition
from ..records import Caveat
from .planner import Planner


def scheme_caveats(study: Study, planner: Planner) -> Iterator[Caveat]:
    methods = {method.label: method for method in study.methods}
    if isinstance(study.reference, Method) and study.reference not in study.methods:
        methods[f"The reference, {study.reference.label}"] = study.reference
    methods |= {
        f"{each.label}: its backstop": own for each in study.methods for own in each.backstops
    }
    for name, method in methods.items():
        if method.scheme.built_in:
            continue
        settings = planner.settings(method)
        condition = scheme_condition(settings, planner.expansion(method))
        if condition.verdict == "fails":
            key = "Lower `order`, or correct" if planner.expansion(method).order else "Correct"
            remedy = f"{key} the step of {method.scheme.name}."
            yield Caveat("inconsistent_scheme", f"{name}: {condition.detail} {remedy}")
