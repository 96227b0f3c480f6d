"""What a check finds. The fields are the keys of `check --json`.

| verdict | meaning |
|---|---|
| `proved` | algebra shows that the condition holds |
| `sampled` | a numerical search found no counterexample |
| `fails` | it does not hold, and the detail gives a witness: numbers that a reader can verify |
| `unknown` | none of these could be established |
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Condition:
    """The verdict on one hypothesis, with a sentence or two of evidence."""

    id: str
    verdict: Literal["proved", "sampled", "fails", "unknown"]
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
