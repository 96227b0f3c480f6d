"""Findings in words. This is the last stage, and nothing reads what it writes."""

from ...analysis.records import ResultWarning
from ..findings import Finding
from . import (  # noqa: F401  (importing them registers their messages)
    barrier,
    delays,
    domain,
    equation,
    estimates,
    events,
    functionals,
    lost_paths,
    orders,
    particles,
    poles,
    references,
    schemes,
    steps,
    tails,
    underflow,
)
from .messages import message


def as_warning(finding: Finding) -> ResultWarning:
    change = dict(finding.remedy.change) if finding.remedy else {}
    sizes = tuple(map(float, finding.steps))
    return ResultWarning(finding.code, message(finding), finding.method, sizes, change or None)
