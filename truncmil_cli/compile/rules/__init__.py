"""Rules after the step. Each is one module with a `Rule`, and one entry in `RULES`."""

from .domain import DomainEdges
from .poles import Poles
from .rule import Rule

RULES: tuple[type[Rule], ...] = (Poles, DomainEdges)
"""In the order that they are applied."""
