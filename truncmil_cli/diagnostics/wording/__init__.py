"""Findings in words. This is the last stage, and nothing reads what it writes."""

from ...analysis.records import ResultWarning
from ..findings import Finding
from .messages import message


def as_warning(finding: Finding) -> ResultWarning:
    change = dict(finding.remedy.change) if finding.remedy else {}
    steps = tuple(map(float, finding.steps))
    return ResultWarning(finding.code, message(finding), finding.method, steps, change or None)
