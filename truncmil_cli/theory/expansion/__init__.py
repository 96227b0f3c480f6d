"""A scheme's order, from its step and the Itô-Taylor expansion of the solution.

Both are written as series in h = √Δ, at a few states that sample paths visit. The first power at
which they differ gives the local error. Series give the limit Δ → 0 itself, so units do not matter.

| module | job |
|---|---|
| `states` | where to compare |
| `noise_samples` | values for the noise of one step, and means over them |
| `step_series` | the scheme's step as a series |
| `taylor` | the solution's step as a series |
| `local_error` | the term of their difference that limits the order, at one state |
| `moments` | the same for the law alone, from the moments of the increment |
| `comparison` | the worst of those, and the verdict on the scheme |
"""

from .comparison import Expansion, expand, expand_for, scheme_condition
from .local_error import HIGHEST

__all__ = ["HIGHEST", "Expansion", "expand", "expand_for", "scheme_condition"]
