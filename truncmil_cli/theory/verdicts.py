"""What a check finds. The fields are the keys of `check --json`."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Condition:
    id: str
    verdict: Literal["proved", "sampled", "fails", "unknown"]
    """`sampled`: a numerical search found no counterexample."""
    detail: str

    @property
    def holds(self) -> bool:
        return self.verdict in ("proved", "sampled")


@dataclass(frozen=True)
class Conclusion:
    """The conditions of Theorem 3.7 on one equation, and what follows from them."""

    conditions: tuple[Condition, ...]
    growth_r: float | None
    """The r of Assumption 2.1."""
    max_p: float | None
    """The supremum of p in Assumption 2.2."""
    guaranteed_order: float | None
    summary: str
    edges: tuple[Condition, ...]
    """Feller's test at each finite edge of the domain of a scalar, autonomous equation."""
