"""The operation that solves an implicit line, as both of Newton's kernels need to know it."""

from dataclasses import dataclass
from functools import cached_property

from ...config.domains import Edge, Side
from ...maths.algebra import Expr
from ...schemes.barrier_shape import strict_edge
from ...schemes.step import Root
from ...schemes.values import Axis
from .band import Band, narrowest_band

ITERATIONS = 100
"""After this many, a path fails. Far from a root of degree p, a Newton step gains only the factor
1 - 1/p, and a halved step is an iteration too, so a few would not do."""

LARGEST_START = "1e154"
"""A start beyond this has a square that overflows. Its path has diverged already, so it is not
solved for, and does not keep the other paths of its vector iterating."""


@dataclass(frozen=True)
class Solve:
    """Find the solution of `root` on every path that needs it."""

    root: Root
    axis: Axis
    """That of the unknown."""
    edges: tuple[Edge, ...]
    """The domain's edges that the solution must stay within."""
    mask: Expr
    """Positive on the paths that need it."""

    @property
    def has_families(self) -> bool:
        return max(self.axis) > 1

    @cached_property
    def band(self) -> Band:
        """The order of the components that makes the Jacobian of a family a narrow band."""
        return narrowest_band(self.root.jacobian, self.axis)

    @property
    def extras(self) -> list[Expr]:
        """The expressions that the kernel's source uses, besides those of the root."""
        table = [self.band.places] if self.has_families else []
        return [self.mask, *table, *(strict_edge(edge) for edge in self.edges)]

    @property
    def bounded_entries(self) -> list[int]:
        """The entries of the unknown that have an edge."""
        return list(dict.fromkeys(edge.component for edge in self.edges))

    def inside(self, entry: int, trial: str) -> list[str]:
        """Source for a test at each edge of the entry: whether `trial` is on the domain's side."""
        return [
            f"{trial} {'<=' if edge.side == Side.HIGH else '>='} {strict_edge(edge)}"
            for edge in self.edges
            if edge.component == entry
        ]
