"""Rules after the step. Each is one module with a `Rule`, and one entry in `RULES`."""

from .domain import DomainEdges
from .edges import ActingEdges
from .neutral import NeutralTerm
from .poles import Poles
from .rule import Rule

RULES: tuple[type[Rule], ...] = (NeutralTerm, Poles, ActingEdges, DomainEdges)
"""In the order that they are applied."""
