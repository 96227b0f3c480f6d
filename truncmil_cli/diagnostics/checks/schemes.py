"""A config's own schemes: does the step's expansion in Δ match the equation's?"""

from collections.abc import Iterator
from dataclasses import dataclass

from ...config.study import Method
from ...theory.expansion import scheme_condition
from ..evidence import Evidence
from ..findings import REFERENCE, Finding


@dataclass(frozen=True)
class InconsistentScheme(Finding):
    code = "inconsistent_scheme"
    scheme: str
    label: str
    """Of the method that has the scheme, which may be the reference or a backstop."""
    is_backstop: bool
    converges: bool
    """If so, only the order that it claims is wrong."""
    detail: str
    """The term that differs, as `check` reports it."""
    right_in_law: bool = False
    """If so, it lacks only `weak: true`."""


@dataclass(frozen=True)
class WeakScheme(Finding):
    """Strong errors were measured of a scheme, or against one, that claims only its law."""

    code = "weak_scheme"
    scheme: str
    is_reference: bool


def strong_errors_of_weak_schemes(evidence: Evidence) -> Iterator[Finding]:
    study = evidence.study
    if not study.norms:
        return
    for method in study.methods:
        if method.scheme.weak:
            yield WeakScheme(method.scheme.name, is_reference=False, method=method.label)
        elif isinstance(study.reference, Method) and study.reference.scheme.weak:
            yield WeakScheme(study.reference.scheme.name, is_reference=True, method=method.label)


def inconsistent_schemes(evidence: Evidence) -> Iterator[Finding]:
    study = evidence.study
    for method in study.methods:
        yield from _inconsistent(evidence, method, method.label)
    if isinstance(study.reference, Method) and study.reference not in study.methods:
        yield from _inconsistent(evidence, study.reference, REFERENCE)
    for method in study.methods:
        for backstop in method.backstops:
            yield from _inconsistent(evidence, backstop, method.label, is_backstop=True)


def _inconsistent(
    evidence: Evidence, method: Method, concerned: str, *, is_backstop: bool = False
) -> Iterator[Finding]:
    if method.scheme.built_in:
        return
    calibrated = evidence.calibration.of(method)
    condition = scheme_condition(calibrated.solver.settings, calibrated.expansion)
    if condition.verdict == "fails":
        yield InconsistentScheme(
            method.scheme.name,
            method.label,
            is_backstop,
            converges=bool(calibrated.expansion.order),
            detail=condition.detail,
            right_in_law=calibrated.expansion.right_in_law,
            method=concerned,
        )
