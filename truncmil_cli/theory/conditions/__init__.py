"""The hypotheses of Theorem 3.7, one in each module.

| module | hypothesis | with the help of |
|---|---|---|
| `smoothness` | f and g have two continuous derivatives | `labels`, `defects` |
| `lipschitz` | Assumption 2.1 | `labels`, `defects` |
| `monotonicity` | Assumption 2.2 | `leading_terms`, `spectra`, `pairs` |
| `commutativity` | L^j g_k = L^k g_j | |
| `mu_bound` | (2.7) | `norms`, `polynomial_mu` |
| `h_bound` | (2.8) | `norms`, `small_steps` |
| `rate` | (3.25) | `small_steps` |

Each tries algebra first, for a verdict of `proved`, and then searches for a counterexample.
`edges` is no hypothesis of the theorem. It asks whether the domain holds the solution.
"""
